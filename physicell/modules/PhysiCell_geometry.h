/* The starting cells: from a table, or packed into a shape; and their values from distributions. */
#ifndef MOR_PHYSICELL_MODULES_GEOMETRY_H
#define MOR_PHYSICELL_MODULES_GEOMETRY_H

#include <pugixml.hpp>

#include <string>
#include <vector>

namespace PhysiCell
{

class Cell;
class Cell_Definition;

/* Loads the table that the settings name, and says whether there was one. */
bool load_cells_from_pugixml();
bool load_cells_from_pugixml(pugi::xml_node root);

/* All three take a table with or without a header. */
void load_cells_csv(std::string filename);
void load_cells_csv_v1(std::string filename);
void load_cells_csv_v2(std::string filename);
std::vector<std::string> split_csv_labels(std::string line);
Cell *process_csv_v2_line(std::string line, std::vector<std::string> labels);

/* As in PhysiCell, these two only say that the format is not supported, and end the run. */
void load_cells_mat(std::string filename);
void load_cells_physicell(std::string filename);

/* Draws the <initial_parameter_distributions> for the cells that exist. */
void set_parameters_from_distributions();
void set_parameters_from_distributions(pugi::xml_node root);
void set_distributed_parameters(pugi::xml_node distributions, Cell_Definition *definition);
void set_distributed_parameter(pugi::xml_node distribution, Cell_Definition *definition);
void set_distributed_parameter(Cell_Definition *definition, std::string behavior, std::string type,
                               pugi::xml_node distribution);
void set_distributed_parameter(Cell *cell, std::string behavior, double value);
void get_log_normal_bounds(pugi::xml_node distribution, std::string behavior,
                           Cell_Definition *definition, double &lower, double &upper,
                           double base_value, bool checks_base);
void print_drawing_expectations(double mu, double sigma, double lower, double upper, int count);

/* Both ignore case, and the second is true for equal texts. */
bool is_in(std::string text, std::vector<std::string> choices);
bool strcmpi(std::string one, std::string other);

/* These pack cells of a definition, or of the type with that ID, at `compression` times their
 * diameter, which is 1 if it is not given. Bounds are the least x, y and z and then the greatest;
 * those of a rectangle may leave z out. */
#define MOR_DECLARE_SHAPE(name, ...)                                         \
    void name(__VA_ARGS__, Cell_Definition *definition, double compression); \
    void name(__VA_ARGS__, Cell_Definition *definition);                     \
    void name(__VA_ARGS__, int type, double compression);                    \
    void name(__VA_ARGS__, int type)

MOR_DECLARE_SHAPE(draw_line, std::vector<double> start, std::vector<double> end);
MOR_DECLARE_SHAPE(fill_rectangle, std::vector<double> bounds);
MOR_DECLARE_SHAPE(fill_circle, std::vector<double> center, double radius);
MOR_DECLARE_SHAPE(fill_annulus, std::vector<double> center, double outer_radius,
                  double inner_radius);
MOR_DECLARE_SHAPE(fill_box, std::vector<double> bounds);
MOR_DECLARE_SHAPE(fill_sphere, std::vector<double> center, double radius);

#undef MOR_DECLARE_SHAPE

} // namespace PhysiCell

#endif
