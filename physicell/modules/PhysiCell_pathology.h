/* Pictures of a section through the cells, and the ways to colour them. */
#ifndef MOR_PHYSICELL_MODULES_PATHOLOGY_H
#define MOR_PHYSICELL_MODULES_PATHOLOGY_H

#include "physicell/core/PhysiCell.h"
#include "physicell/modules/PhysiCell_SVG.h"

#include <iosfwd>
#include <string>
#include <vector>

namespace PhysiCell
{

/* As in PhysiCell, the font's size follows the picture's, and the time is in days, hours and
 * minutes. The members for those are there for projects' own pictures. */
struct PhysiCell_SVG_options_struct {
    bool plot_nuclei = true;
    std::string simulation_time_units = "min", mu = "&#956;", simulation_space_units = "&#956;m";
    std::string label_time_units = "days";
    double font_size = 200;
    std::string font_color = "black", font = "Arial";
    double length_bar = 100;
};

extern PhysiCell_SVG_options_struct PhysiCell_SVG_options;

/* Each of these gives four colours: the cytoplasm's, its outline's, the nucleus's and its
 * outline's. */
std::vector<std::string> simple_cell_coloring(Cell *cell);
std::vector<std::string> paint_by_number_cell_coloring(Cell *cell);
std::vector<std::string> false_cell_coloring_Ki67(Cell *cell);
std::vector<std::string> false_cell_coloring_live_dead(Cell *cell);
std::vector<std::string> false_cell_coloring_cycling_quiescent(Cell *cell);
std::vector<std::string> false_cell_coloring_cytometry(Cell *cell);
std::vector<std::string> hematoxylin_and_eosin_cell_coloring(Cell *cell);

/* The red, green and blue that pass a stained slice, by the law of Beer and Lambert. */
std::vector<double> transmission(std::vector<double> &light, std::vector<double> &absorption,
                                 double thickness, double stain);

/* These use the colour map of the settings. The second adds its colours to a list, in order. */
std::string paint_by_density_percentage(double density, double most, double least);
void setup_svg_substrate_colormap(std::vector<std::string> &colors);

std::string formatted_minutes_to_DDHHMM(double minutes);

/* `write_counts` may write the heading's second line, of up to 1,023 bytes. */
void SVG_plot(std::string filename, BioFVM::Microenvironment &where, double z_slice, double time,
              std::vector<std::string> (*cell_colors)(Cell *),
              std::string (*substrate_color)(double, double, double) = paint_by_density_percentage,
              void (*write_counts)(char *) = nullptr);
void create_plot_legend(std::string filename, std::vector<std::string> (*cell_colors)(Cell *));

/* These draw a cell for the two calls above, unless its `functions` name others. */
void standard_agent_SVG(std::ofstream &out, Cell *cell, double z_slice,
                        std::vector<std::string> (*cell_colors)(Cell *), double X_lower,
                        double Y_lower);
void standard_agent_legend(std::ofstream &out, Cell_Definition *definition, double &cursor_x,
                           double &cursor_y, std::vector<std::string> (*cell_colors)(Cell *),
                           double radius);

} // namespace PhysiCell

#endif
