/* The add-on PhysiBoSS: a MaBoSS network in each cell. All cells of a definition share the network
 * itself, with its mutations and mappings, as the settings give them. */
#ifndef MOR_PHYSICELL_ADDONS_MABOSS_INTRACELLULAR_H
#define MOR_PHYSICELL_ADDONS_MABOSS_INTRACELLULAR_H

#include "physicell/core/PhysiCell_phenotype.h"

#include <string>
#include <vector>

extern "C" {
struct mor_pc_model;
}

extern std::string PhysiBoSS_Version, PhysiBoSS_DOI, PhysiBoSS_URL;

/* One cell's nodes and parameters. A parameter's name starts with $. */
class MaBoSSNetwork
{
  public:
    bool has_init() const;
    void restart_node_values();
    void run_simulation();

    bool has_node(std::string name);
    bool get_node_value(std::string name);
    void set_node_value(std::string name, bool value);
    double get_parameter_value(std::string name);
    void set_parameter_value(std::string name, double value);

    /* The first names the nodes that are on, but for internal ones. */
    std::string get_state();
    void print_nodes();

    /* These last for this cell, and its daughters start from its model's members again. */
    void set_update_time_step(double minutes);
    void set_scaling(double minutes);
    void set_time_stochasticity(double deviation);
    double get_update_time_step();
    double get_time_to_update(); /* the minutes that the next run will cover */

  private:
    friend class MaBoSSIntracellular;

    const mor_pc_model *model = nullptr;
    std::vector<double> record;
    double step = 12, unit = 1, stochasticity = 0;

    const mor_pc_model &loaded() const;
    double &parameter(const std::string &name);
};

class MaBoSSIntracellular : public PhysiCell::Intracellular
{
  public:
    /* As in PhysiCell, a change to these three takes effect in the model's clones. */
    double time_step = 12, scaling = 1, time_stochasticity = 0;
    double start_time = 0, next_physiboss_run = 0;
    bool inherit_state = false;
    MaBoSSNetwork maboss;

    MaBoSSIntracellular();
    MaBoSSIntracellular(pugi::xml_node &node);
    MaBoSSIntracellular(MaBoSSIntracellular *copy);

    /* A clone draws its own nodes, and has the parameters of the settings. */
    Intracellular *clone() override;
    Intracellular *getIntracellularModel();
    void initialize_intracellular_from_pugixml(pugi::xml_node &node) override;
    void start() override;
    void inherit(PhysiCell::Cell *mother) override;

    bool need_update() override;
    void update() override;
    void update(PhysiCell::Cell *cell, PhysiCell::Phenotype &phenotype, double dt) override;
    void update_inputs(PhysiCell::Cell *cell, PhysiCell::Phenotype &phenotype, double dt);
    void update_outputs(PhysiCell::Cell *cell, PhysiCell::Phenotype &phenotype, double dt);

    bool has_variable(std::string name) override;
    bool get_boolean_variable_value(std::string name) override;
    void set_boolean_variable_value(std::string name, bool value) override;
    double get_parameter_value(std::string name) override;
    void set_parameter_value(std::string name, double value) override;
    std::string get_state() override;
    void print_current_nodes() override;
    void display(std::ostream &out) override;

    /* Writes the ID and the state of each cell that has a network. */
    static void save(std::string filename);

    /* These concern models in SBML, and do nothing. */
    int update_phenotype_parameters(PhysiCell::Phenotype &phenotype) override;
    int validate_PhysiCell_tokens(PhysiCell::Phenotype &phenotype) override;
    int validate_SBML_species() override;
    int create_custom_data_for_SBML(PhysiCell::Phenotype &phenotype) override;

  private:
    void take(const mor_pc_model &model);
};

MaBoSSIntracellular *getMaBoSSModel(PhysiCell::Phenotype &phenotype);

#endif
