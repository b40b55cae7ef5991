/* A cell's phenotype, and the functions that change it. Lengths are in um and times in min.
 *
 * A vector with an entry for each cell type is in the order of `cell_definitions_by_index`, and one
 * with an entry for each substrate in that of the microenvironment. The calls that take a type's or
 * a substrate's name give a notice if there is none of that name. */
#ifndef MOR_PHYSICELL_CORE_PHENOTYPE_H
#define MOR_PHYSICELL_CORE_PHENOTYPE_H

#include "physicell/BioFVM/BioFVM.h"
#include "physicell/core/PhysiCell_constants.h"
#include "physicell/modules/PhysiCell_settings.h"

#include <fstream>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

using namespace BioFVM;

namespace PhysiCell
{

class Cell;
class Cell_Definition;
class Cycle_Model;
class Phenotype;

class Phase
{
  public:
    int index = 0; /* within its model */
    int code = 0;  /* one of PhysiCell_constants */
    std::string name = "unnamed";
    bool division_at_phase_exit = false, removal_at_phase_exit = false;
    void (*entry_function)(Cell *, Phenotype &, double dt) = nullptr;
};

class Phase_Link
{
  public:
    int start_phase_index = 0, end_phase_index = 0;
    bool fixed_duration = false; /* The link is then taken after just 1 / rate. */
    /* While this returns true, the link is not taken. */
    bool (*arrest_function)(Cell *, Phenotype &, double dt) = nullptr;
    void (*exit_function)(Cell *, Phenotype &, double dt) = nullptr;
};

/* This is one cell's place in a cycle or a death, and its own rates. */
class Cycle_Data
{
  public:
    Cycle_Model *pCycle_Model = nullptr;
    std::string time_units = "min";
    std::vector<std::vector<double>> transition_rates; /* for each phase and each of its links */
    int current_phase_index = 0;
    double elapsed_time_in_phase = 0;

    Phase &current_phase();
    void sync_to_cycle_model();

    /* As in PhysiCell, a link that the phase lacks stands for its first one. */
    double &transition_rate(int start_phase_index, int end_phase_index);

    /* Returns the rate of a phase's first link. */
    double &exit_rate(int phase_index);

  private:
    /* The data keep their own list of links, since they may outlast the model. */
    struct Link {
        int start, end, place;
    };
    std::vector<Link> links;

    double &rate_at(int phase_index, int place);
};

/* This is a cell cycle, or a way to die. */
class Cycle_Model
{
  public:
    std::string name = "unnamed";
    int code = PhysiCell_constants::custom_cycle_model;
    int default_phase_index = 0;
    std::vector<Phase> phases;
    std::vector<std::vector<Phase_Link>> phase_links; /* those that leave each phase */
    Cycle_Data data; /* A cell that takes up the model starts with a copy. */

    Cycle_Model();

    /* Takes at most one of the links that leave the cell's phase. */
    void advance_model(Cell *cell, Phenotype &phenotype, double dt);

    /* The first returns the phase's index, and the others the link's place among its phase's. */
    int add_phase(int code, const std::string &name);
    int add_phase_link(int start_index, int end_index,
                       bool (*arrest_function)(Cell *, Phenotype &, double));
    int add_phase_link(int start_index, int end_index, double rate,
                       bool (*arrest_function)(Cell *, Phenotype &, double));

    /* As in PhysiCell, these return 0 if there is no such phase. */
    int find_phase_index(int code) const;
    int find_phase_index(const std::string &name) const;

    double &transition_rate(int start_index, int end_index);
    Phase_Link &phase_link(int start_index, int end_index);
    std::ostream &display(std::ostream &out);
};

class Asymmetric_Division
{
  public:
    std::vector<double> asymmetric_division_probabilities = {0}; /* of each type of daughter */

    void sync_to_cell_definitions();
    double probabilities_total() const;
    double &asymmetric_division_probability(const std::string &type_name);
};

class Cycle
{
  public:
    Cycle_Model *pCycle_Model = nullptr;
    Cycle_Data data;
    Asymmetric_Division asymmetric_division;

    void advance_cycle(Cell *cell, Phenotype &phenotype, double dt);
    Cycle_Model &model();
    Phase &current_phase();
    int &current_phase_index();

    /* Starts the model afresh, with its own rates. The model must outlast the phenotype. */
    void sync_to_cycle_model(Cycle_Model &model);
};

class Death_Parameters
{
  public:
    std::string time_units = "min";
    double unlysed_fluid_change_rate, lysed_fluid_change_rate;
    double cytoplasmic_biomass_change_rate, nuclear_biomass_change_rate;
    double calcification_rate;
    double relative_rupture_volume; /* as a multiple of the volume at death */

    Death_Parameters();
};

class Death
{
  public:
    /* Each of these three has an entry for every way to die. */
    std::vector<double> rates;
    std::vector<Cycle_Model *> models;
    std::vector<Death_Parameters> parameters;
    bool dead = false;
    int current_death_model_index = 0;

    int add_death_model(double rate, Cycle_Model *model);
    int add_death_model(double rate, Cycle_Model *model, const Death_Parameters &death_parameters);

    /* As in PhysiCell, these return 0 if there is no such model. */
    int find_death_model_index(int code) const;
    int find_death_model_index(const std::string &name) const;

    /* These two only mark the death. Cell::start_death() also brings about its effects. */
    bool check_for_death(double dt);
    void trigger_death(int death_model_index);

    Cycle_Model &current_model();
    Death_Parameters &current_parameters();
    double &apoptosis_rate();
    double &necrosis_rate();
};

class Volume
{
  public:
    double total, solid, fluid, fluid_fraction;
    double nuclear, nuclear_fluid, nuclear_solid;
    double cytoplasmic, cytoplasmic_fluid, cytoplasmic_solid;
    double calcified_fraction, cytoplasmic_to_nuclear_ratio;
    double rupture_volume;

    double cytoplasmic_biomass_change_rate, nuclear_biomass_change_rate;
    double fluid_change_rate, calcification_rate;
    double target_solid_cytoplasmic, target_solid_nuclear;
    double target_fluid_fraction, target_cytoplasmic_to_nuclear_ratio;
    double relative_rupture_volume;

    Volume();

    /* These scale the targets too, so the new size lasts. */
    void divide();
    void multiply_by_ratio(double ratio);
};

class Geometry
{
  public:
    double radius, nuclear_radius, surface_area;
    double polarity = 0; /* At 1 a cell divides at right angles to its orientation. */

    Geometry();

    /* These follow the phenotype's volumes. The cell may be NULL. */
    void update_radius(Cell *cell, Phenotype &phenotype, double dt);
    void update_nuclear_radius(Cell *cell, Phenotype &phenotype, double dt);
    void update_surface_area(Cell *cell, Phenotype &phenotype, double dt);
    void update(Cell *cell, Phenotype &phenotype, double dt);
};

class Mechanics
{
  public:
    double cell_cell_adhesion_strength, cell_cell_repulsion_strength;
    double relative_maximum_adhesion_distance; /* as a multiple of the radius */
    std::vector<double> cell_adhesion_affinities = {1};

    double attachment_rate = 0, detachment_rate = 0, attachment_elastic_constant;
    int maximum_number_of_attachments;

    double cell_BM_adhesion_strength, cell_BM_repulsion_strength; /* with a basement membrane */

    /* Only a project's own code reads these three. */
    double relative_maximum_attachment_distance, relative_detachment_distance;
    double maximum_attachment_rate = 1;

    Mechanics();

    double &cell_adhesion_affinity(const std::string &type_name);
    void sync_to_cell_definitions();
    void set_fully_heterotypic();

    /* As in PhysiCell, this sets every affinity to 0, also that to the cell's own type. */
    void set_fully_homotypic(Cell *cell);

    /* These change the adhesion. The first keeps the distance at which two such cells rest. */
    void set_relative_maximum_adhesion_distance(double distance);
    void set_relative_equilibrium_distance(double distance);
    void set_absolute_equilibrium_distance(Phenotype &phenotype, double distance);
};

class Motility
{
  public:
    bool is_motile = false, restrict_to_2D = false;
    double persistence_time, migration_speed;
    std::vector<double> motility_vector = {0, 0, 0};
    double migration_bias = 0;
    std::vector<double> migration_bias_direction = {0, 0, 0};
    int chemotaxis_index = 0, chemotaxis_direction = 1;
    std::vector<double> chemotactic_sensitivities;

    Motility();

    double &chemotactic_sensitivity(const std::string &name);
    void sync_to_current_microenvironment();
    void sync_to_microenvironment(Microenvironment *environment);
};

/* As in PhysiCell, new rates act once the cell's volume is next set, as in each step of the
 * phenotype, or after set_internal_uptake_constants(). */
class Secretion
{
  public:
    Microenvironment *pMicroenvironment;
    std::vector<double> secretion_rates, uptake_rates, saturation_densities, net_export_rates;

    Secretion();

    void sync_to_current_microenvironment();
    void sync_to_microenvironment(Microenvironment *environment);

    /* Points the agent's rates at these. */
    void sync_to_cell(Basic_Agent *cell);

    /* Has one cell secrete and take up now, beside what it does in each step. */
    void advance(Basic_Agent *cell, Phenotype &phenotype, double dt);

    /* Secretion includes the net export here. */
    void set_all_secretion_to_zero();
    void set_all_uptake_to_zero();
    void scale_all_secretion_by_factor(double factor);
    void scale_all_uptake_by_factor(double factor);

    double &secretion_rate(const std::string &name);
    double &uptake_rate(const std::string &name);
    double &saturation_density(const std::string &name);
    double &net_export_rate(const std::string &name);
};

/* Any of the functions may be NULL. They run on one thread, in the order of `all_cells`. */
class Cell_Functions
{
  public:
    /* These run in each step of mechanics, in this order. The first runs for each attached cell. */
    void (*contact_function)(Cell *, Phenotype &, Cell *other, Phenotype &, double dt) = nullptr;
    void (*custom_cell_rule)(Cell *, Phenotype &, double dt) = nullptr;
    void (*update_velocity)(Cell *, Phenotype &, double dt) = nullptr;

    /* The standard velocity calls these. The second leaves its normal in `displacement`. */
    void (*add_cell_basement_membrane_interactions)(Cell *, Phenotype &, double dt) = nullptr;
    double (*calculate_distance_to_membrane)(Cell *, Phenotype &, double dt) = nullptr;
    void (*update_migration_bias)(Cell *, Phenotype &, double dt) = nullptr;

    /* These run in each step of the phenotype. */
    void (*update_phenotype)(Cell *, Phenotype &, double dt) = nullptr;
    void (*volume_update_function)(Cell *, Phenotype &, double dt) = nullptr;

    /* These run round each update of an intracellular model. */
    void (*pre_update_intracellular)(Cell *, Phenotype &, double dt) = nullptr;
    void (*post_update_intracellular)(Cell *, Phenotype &, double dt) = nullptr;

    /* These run when a cell is made. */
    Cell *(*instantiate_cell)() = nullptr;
    void (*set_orientation)(Cell *, Phenotype &, double dt) = nullptr;
    void (*cell_division_function)(Cell *mother, Cell *daughter) = nullptr;

    void (*plot_agent_SVG)(std::ofstream &, Cell *, double z_slice,
                           std::vector<std::string> (*colors)(Cell *), double X_lower,
                           double Y_lower) = nullptr;
    void (*plot_agent_legend)(std::ofstream &, Cell_Definition *, double &cursor_x,
                              double &cursor_y, std::vector<std::string> (*colors)(Cell *),
                              double radius) = nullptr;

    Cycle_Model cycle_model;
};

/* PhysiCell defines no more of this class than is here. */
class Bools
{
  public:
    std::vector<bool> values;
    std::unordered_map<std::string, int> name_map;
    std::vector<std::string> units;

    int size() const;
};

/* This is what a cell holds of each substrate, if the settings have that tracked. */
class Molecular
{
  public:
    Microenvironment *pMicroenvironment;
    std::vector<double> internalized_total_substrates;
    std::vector<double> fraction_released_at_death, fraction_transferred_when_ingested;

    Molecular();

    void sync_to_current_microenvironment();
    void sync_to_microenvironment(Microenvironment *environment);

    /* Points the agent's stores and fractions at these. */
    void sync_to_cell(Basic_Agent *cell);

    double &internalized_total_substrate(const std::string &name);
};

/* This is a model within a cell, such as a network. A phenotype owns its model, and clones it when
 * it is copied. In each step of diffusion the model is updated if it says that it needs to be. */
class Intracellular
{
  public:
    std::string intracellular_type;

    Intracellular();
    virtual ~Intracellular() = default;
    virtual Intracellular *clone() = 0;
    virtual void initialize_intracellular_from_pugixml(pugi::xml_node &node) = 0;
    virtual void start() = 0;
    virtual void inherit(Cell *mother) = 0;

    virtual bool need_update() = 0;
    virtual void update() = 0;
    virtual void update(Cell *cell, Phenotype &phenotype, double dt) = 0;

    virtual double get_parameter_value(std::string name) = 0;
    virtual void set_parameter_value(std::string name, double value) = 0;
    virtual std::string get_state() = 0;
    virtual void display(std::ostream &out) = 0;

    /* These concern Boolean networks. */
    virtual bool has_variable(std::string name) = 0;
    virtual bool get_boolean_variable_value(std::string name) = 0;
    virtual void set_boolean_variable_value(std::string name, bool value) = 0;
    virtual void print_current_nodes() = 0;

    /* These concern models in SBML. */
    virtual int update_phenotype_parameters(Phenotype &phenotype) = 0;
    virtual int validate_PhysiCell_tokens(Phenotype &phenotype) = 0;
    virtual int validate_SBML_species() = 0;
    virtual int create_custom_data_for_SBML(Phenotype &phenotype) = 0;
};

class Cell_Interactions
{
  public:
    double apoptotic_phagocytosis_rate = 0, necrotic_phagocytosis_rate = 0;
    double other_dead_phagocytosis_rate = 0;
    Cell *pAttackTarget = nullptr;
    std::vector<double> live_phagocytosis_rates = {0}, attack_rates = {0}, fusion_rates = {0};
    std::vector<double> immunogenicities = {1}; /* scale each type's rate of attack on this cell */
    double attack_damage_rate, attack_duration, total_damage_delivered = 0;

    Cell_Interactions();

    void sync_to_cell_definitions();
    double &live_phagocytosis_rate(const std::string &type_name);
    double &attack_rate(const std::string &type_name);
    double &fusion_rate(const std::string &type_name);
    double &immunogenicity(const std::string &type_name);
};

class Cell_Transformations
{
  public:
    std::vector<double> transformation_rates = {0};

    void sync_to_cell_definitions();
    double &transformation_rate(const std::string &type_name);
};

class Cell_Integrity
{
  public:
    double damage = 0, damage_rate = 0, damage_repair_rate = 0;

    void advance_damage(double dt);
};

class Phenotype
{
  public:
    /* The parts that each step of mechanics reads come first, and so share lines of the cache. */
    Geometry geometry;
    Mechanics mechanics;
    Motility motility;
    Cell_Interactions cell_interactions;
    Intracellular *intracellular = nullptr;
    Death death;
    Volume volume;
    Cycle cycle;
    Secretion secretion;
    Molecular molecular;
    Cell_Integrity cell_integrity;
    Cell_Transformations cell_transformations;
    bool flagged_for_division = false, flagged_for_removal = false;

    Phenotype();
    Phenotype(const Phenotype &other);
    Phenotype &operator=(const Phenotype &other);
    ~Phenotype();

    /* These start the cycle of the given functions, or of those of `cell_defaults`. */
    void sync_to_functions(Cell_Functions &functions);
    void sync_to_default_functions();

    void sync_to_microenvironment(Microenvironment *environment);
};

} // namespace PhysiCell

#endif
