/* The add-on libRoadrunner: an SBML model in each cell, which morula's own solver runs. */
#ifndef MOR_PHYSICELL_ADDONS_LIBRR_INTRACELLULAR_H
#define MOR_PHYSICELL_ADDONS_LIBRR_INTRACELLULAR_H

#include "physicell/core/PhysiCell_phenotype.h"

#include <string>
#include <vector>

extern "C" {
struct mor_pc_model;
}

/* Projects declare a function of this type without calling it. The rest of that API is lacking. */
namespace rrc
{
typedef void *RRHandle;
}

class RoadRunnerIntracellular : public PhysiCell::Intracellular
{
  public:
    double next_librr_run = 0; /* From this time on it is updated in each step of diffusion. */

    RoadRunnerIntracellular();
    RoadRunnerIntracellular(pugi::xml_node &node);
    RoadRunnerIntracellular(RoadRunnerIntracellular *copy);

    /* A clone, and so a daughter, has the model's starting values. */
    Intracellular *clone() override;
    Intracellular *getIntracellularModel();
    void initialize_intracellular_from_pugixml(pugi::xml_node &node) override;
    void start() override;
    void inherit(PhysiCell::Cell *mother) override;

    /* An update advances the model by 0.01. The second then sets the phenotype from it. */
    bool need_update() override;
    void update() override;
    void update(PhysiCell::Cell *cell, PhysiCell::Phenotype &phenotype, double dt) override;
    int update_phenotype_parameters(PhysiCell::Phenotype &phenotype) override;

    /* These take the id of a species, whose value is its concentration. */
    double get_parameter_value(std::string name) override;
    void set_parameter_value(std::string name, double value) override;

    std::string get_state() override; /* This is the path of the SBML file. */
    void display(std::ostream &out) override;

    /* The maps were checked when they were read, so these do nothing. */
    int validate_PhysiCell_tokens(PhysiCell::Phenotype &phenotype) override;
    int validate_SBML_species() override;
    int create_custom_data_for_SBML(PhysiCell::Phenotype &phenotype) override;

    /* These concern Boolean networks, and do nothing. */
    bool has_variable(std::string name) override;
    bool get_boolean_variable_value(std::string name) override;
    void set_boolean_variable_value(std::string name, bool value) override;
    void print_current_nodes() override;

  private:
    const mor_pc_model *model = nullptr;
    std::vector<double> record;
    bool was_set = false; /* since the last update */

    const mor_pc_model &loaded() const;
    void advance(unsigned updates);
};

RoadRunnerIntracellular *getRoadRunnerModel(PhysiCell::Phenotype &phenotype);

#endif
