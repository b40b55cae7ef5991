/* Cells, and the definitions of their types. */
#ifndef MOR_PHYSICELL_CORE_CELL_H
#define MOR_PHYSICELL_CORE_CELL_H

#include "physicell/core/PhysiCell_cell_container.h"
#include "physicell/core/PhysiCell_constants.h"
#include "physicell/core/PhysiCell_custom.h"
#include "physicell/core/PhysiCell_phenotype.h"
#include "physicell/core/PhysiCell_standard_models.h"

#include <algorithm>

namespace PhysiCell
{

/* These are for update_cell_and_death_parameters_O2_based(). Oxygen is in mmHg. */
class Cell_Parameters
{
  public:
    double o2_hypoxic_threshold = 15, o2_hypoxic_response = 8, o2_hypoxic_saturation = 4;
    double o2_proliferation_saturation = 160, o2_proliferation_threshold = 5, o2_reference = 160;
    double o2_necrosis_threshold = 5, o2_necrosis_max = 2.5;
    Phenotype *pReference_live_phenotype = nullptr;
    double max_necrosis_rate = 1 / 360.0;
    int necrosis_type = PhysiCell_constants::deterministic_necrosis;
};

/* Each definition enters `cell_definitions_by_index` when it is constructed. */
class Cell_Definition
{
  public:
    int type = 0;
    std::string name = "unnamed";
    bool is_movable = true; /* As in PhysiCell, a copy does not take this one over. */
    Microenvironment *pMicroenvironment;
    Cell_Parameters parameters;
    Custom_Cell_Data custom_data;
    Cell_Functions functions;
    Phenotype phenotype;

    Cell_Definition();
    Cell_Definition(const Cell_Definition &other);
    Cell_Definition &operator=(const Cell_Definition &other);
    ~Cell_Definition();
};

extern Cell_Definition cell_defaults;

class Cell_State
{
  public:
    /* The standard velocity renews these two. Neighbours are within the reach of adhesion. */
    std::vector<Cell *> neighbors;
    double simple_pressure = 0;

    std::vector<Cell *> spring_attachments;
    std::vector<Cell *> attached_cells; /* those for which the contact function runs */
    std::vector<double> orientation = {0, 0, 0};
    double total_attack_time = 0;
    int number_of_nuclei = 1;
    bool contact_with_basement_membrane = false;

    int number_of_attached_cells() const
    {
        return static_cast<int>(attached_cells.size());
    }
};

/* This is what the library notes about a cell. It is no part of PhysiCell's interface. */
struct Cell_Record {
    Cell_Container *container = nullptr;
    unsigned long serial = 0;    /* Unlike an ID, which a project may set, it is unique. */
    unsigned long listed_at = 0; /* the sum of forces from which it has its neighbours */
    int box = -1;                /* the container's voxel in which the cell is listed */
    bool is_new = true;
    bool will_divide = false, will_die = false;
    bool is_removed = false; /* It has left `all_cells`, and will be freed before long. */
};

class Cell : public Basic_Agent
{
  public:
    Cell_Record morula_record;
    bool is_out_of_domain = false, is_movable = true;
    Cell_State state;
    Cell_Functions functions;
    Phenotype phenotype;
    std::string type_name;
    Custom_Cell_Data custom_data;
    Cell_Parameters parameters;
    std::vector<double> displacement = {0, 0, 0};

    /* A new cell is a copy of `cell_defaults`. Only create_cell() enters it in `all_cells`. */
    Cell();
    ~Cell() override;

    /* These return false for a place outside the domain, where the cell stays as it is for good. */
    bool assign_position(const std::vector<double> &new_position);
    bool assign_position(double x, double y, double z);
    void assign_orientation();
    void set_previous_velocity(double x, double y, double z);

    /* The first two scale all parts and their targets, and the others the targets alone. */
    void set_total_volume(double volume);
    void set_radius(double radius);
    void set_target_volume(double volume);
    void set_target_radius(double radius);
    double &get_total_volume();
    void update_radius();

    /* These are the parts of a step. */
    void advance_bundled_phenotype_functions(double dt);
    void add_potentials(Cell *other);
    void update_motility_vector(double dt);
    void update_position(double dt);
    void update_voxel_in_container();

    void flag_for_division();
    void flag_for_removal();
    Cell *divide();
    void start_death(int death_model_index);
    void lyse_cell();
    void die(); /* This removes the cell at once. */
    void turn_off_reactions(double dt);

    void ingest_cell(Cell *prey);
    void attack_cell(Cell *target, double dt);
    void fuse_cell(Cell *other);

    /* The first four change only this cell's list. attach_cells() and its kin change both. */
    void attach_cell(Cell *other);
    void detach_cell(Cell *other);
    void attach_cell_as_spring(Cell *other);
    void detach_cell_as_spring(Cell *other);
    void remove_all_attached_cells();
    void remove_all_spring_attachments();
    void remove_self_from_all_neighbors();

    /* The cell keeps its volumes, its stores and its conserved data. */
    void convert_to_cell_definition(Cell_Definition &definition);
    void set_phenotype(Phenotype &new_phenotype);
    void copy_data(Cell *other);
    void copy_function_pointers(Cell *other);

    Cell_Container *get_container()
    {
        return morula_record.container ? morula_record.container : find_container();
    }
    int get_current_mechanics_voxel_index() const
    {
        return morula_record.box;
    }
    std::vector<Cell *> &cells_in_my_container();
    std::vector<Cell *> nearby_cells();
    std::vector<Cell *> nearby_interacting_cells();

  private:
    Cell_Container *find_container();
};

/* A new cell has no place until it is given one with assign_position(). */
Cell *create_cell(Cell *(*custom_instantiate)() = nullptr);
Cell *create_cell(Cell_Definition &definition);
void delete_cell(int index);
void delete_cell(Cell *cell);

/* This draws the axis of a division. */
extern std::vector<double> (*cell_division_orientation)();

void attach_cells(Cell *first, Cell *second);
void detach_cells(Cell *first, Cell *second);
void attach_cells_as_spring(Cell *first, Cell *second);
void detach_cells_as_spring(Cell *first, Cell *second);

/* Tells whether a box that adjoins the cell's own may hold a cell within its reach. */
bool is_neighbor_voxel(Cell *cell, const std::vector<double> &own_center,
                       const std::vector<double> &other_center, int other_voxel_index);

/* The first gives all cells of those boxes and of its own, with the cell itself. The second gives
 * the others that are within reach. */
std::vector<Cell *> find_nearby_cells(Cell *cell);
std::vector<Cell *> find_nearby_interacting_cells(Cell *cell);

extern std::vector<Cell_Definition *> cell_definitions_by_index;
extern std::unordered_map<std::string, Cell_Definition *> cell_definitions_by_name;
extern std::unordered_map<int, Cell_Definition *> cell_definitions_by_type;
extern std::unordered_map<std::string, int> cell_definition_indices_by_name;
extern std::unordered_map<int, int> cell_definition_indices_by_type;

/* The first fills the four maps from the definitions, and the second those of the indices from the
 * settings. */
void build_cell_definitions_maps();
void prebuild_cell_definition_index_maps();
void display_cell_definitions(std::ostream &out);

/* Where there is no such definition, these give NULL, -1 and `cell_defaults`. */
Cell_Definition *find_cell_definition(const std::string &name);
Cell_Definition *find_cell_definition(int type);
int find_cell_definition_index(const std::string &name);
int find_cell_definition_index(int type);
Cell_Definition &get_cell_definition(const std::string &name);
Cell_Definition &get_cell_definition(int type);

/* The nodes must be those of the settings that were loaded. */
Cell_Definition *initialize_cell_definition_from_pugixml(pugi::xml_node node);
void initialize_cell_definitions_from_pugixml(pugi::xml_node root);
void initialize_cell_definitions_from_pugixml();

} // namespace PhysiCell

#endif
