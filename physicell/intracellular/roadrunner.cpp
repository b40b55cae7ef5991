/* The class of the add-on libRoadrunner, as a front to
 * features/physicell/intracellular/roadrunner.h. */
#include "physicell/addons/libRoadrunner/src/librr_intracellular.h"

#include "physicell/cells/values.h"
#include "physicell/engine/engine.h"
#include "physicell/intracellular/models.h"
#include "physicell/modules/PhysiCell_settings.h"

#include <ostream>

extern "C" {
#include "features/physicell/intracellular/roadrunner.h"
}

using namespace PhysiCell;

namespace
{

mor_pc_symbol find_symbol(const mor_pc_model &model, const std::string &name)
{
    const mor_pc_symbol symbol = mor_pc_sbml_find(&model, name.c_str());
    if (symbol.place < 0)
        morula::fail("the project's code names the species '%.200s', which is not in %.1000s",
                     name.c_str(), model.files[0]);
    if (!symbol.is_floating)
        morula::notice(
            "the project's code names '%.200s' of %.1000s, which is no floating species; "
            "it is used here, but PhysiCell 1.14.2 takes the first such species instead",
            name.c_str(), model.files[0]);
    return symbol;
}

double &member_of(Phenotype &phenotype, const mor_pc_mapping &output)
{
    const mor_word_ref meaning = output.meaning;
    switch (meaning.word) {
    case PC_CYTOPLASM_TARGET:
        return phenotype.volume.target_solid_cytoplasmic;
    case PC_NUCLEUS_TARGET:
        return phenotype.volume.target_solid_nuclear;
    case PC_FLUID_TARGET:
        return phenotype.volume.target_fluid_fraction;
    case PC_EXIT:
        return phenotype.cycle.data.transition_rate(meaning.subject, output.next_phase);
    default:
        double *member = morula::value_in(phenotype, static_cast<mor_pc_behaviour>(meaning.word),
                                          meaning.subject);
        if (!member)
            morula::fail("a cell's phenotype has no '%s', which its SBML model sets", output.name);
        return *member;
    }
}

} // namespace

RoadRunnerIntracellular::RoadRunnerIntracellular()
{
    intracellular_type = "sbml";
}

RoadRunnerIntracellular::RoadRunnerIntracellular(pugi::xml_node &node)
{
    intracellular_type = "roadrunner";
    RoadRunnerIntracellular::initialize_intracellular_from_pugixml(node);
}

RoadRunnerIntracellular::RoadRunnerIntracellular(RoadRunnerIntracellular *copy) : model(copy->model)
{
    intracellular_type = copy->intracellular_type;
    if (model)
        RoadRunnerIntracellular::start();
}

const mor_pc_model &RoadRunnerIntracellular::loaded() const
{
    if (!model)
        morula::fail("the project's code uses an SBML model that was not read from the settings");
    return *model;
}

Intracellular *RoadRunnerIntracellular::clone()
{
    return new RoadRunnerIntracellular(this);
}

Intracellular *RoadRunnerIntracellular::getIntracellularModel()
{
    return this;
}

void RoadRunnerIntracellular::initialize_intracellular_from_pugixml(pugi::xml_node &node)
{
    model = &morula::model_of(node, PC_ROADRUNNER);
    RoadRunnerIntracellular::start();
}

void RoadRunnerIntracellular::start()
{
    const mor_pc_model &own = loaded();
    record.assign(own.blank, own.blank + own.size);
    was_set = false;
}

void RoadRunnerIntracellular::inherit(Cell *)
{
}

bool RoadRunnerIntracellular::need_update()
{
    return PhysiCell_globals.current_time >= next_librr_run;
}

void RoadRunnerIntracellular::advance(unsigned updates)
{
    const mor_pc_model &own = loaded();
    if (was_set)
        mor_pc_sbml_renew_triggers(&own, record.data());
    was_set = false;
    morula::check(mor_pc_sbml_advance(&own, {record.data(), 1, 0}, updates,
                                      PhysiCell_globals.current_time,
                                      mor_pc_error_of(morula::sim())));
}

void RoadRunnerIntracellular::update()
{
    advance(1);
}

void RoadRunnerIntracellular::update(Cell *, Phenotype &phenotype, double)
{
    update();
    update_phenotype_parameters(phenotype);
}

int RoadRunnerIntracellular::update_phenotype_parameters(Phenotype &phenotype)
{
    const mor_pc_model &own = loaded();
    if (was_set)
        advance(0);
    for (size_t i = 0; i < own.output_count; i++)
        member_of(phenotype, own.outputs[i]) =
            mor_pc_sbml_get(&own, record.data(), own.outputs[i].place);
    return 0;
}

double RoadRunnerIntracellular::get_parameter_value(std::string name)
{
    const mor_pc_symbol symbol = find_symbol(loaded(), name);
    if (was_set && symbol.is_derived)
        advance(0);
    return mor_pc_sbml_get(model, record.data(), symbol.place);
}

void RoadRunnerIntracellular::set_parameter_value(std::string name, double value)
{
    const mor_pc_symbol symbol = find_symbol(loaded(), name);
    if (symbol.is_derived)
        morula::notice("the project's code sets '%.200s' of %.1000s to no effect, since a rule of "
                       "the model gives its value",
                       name.c_str(), model->files[0]);
    mor_pc_sbml_set(model, record.data(), symbol.place, value);
    was_set = true;
}

std::string RoadRunnerIntracellular::get_state()
{
    return model ? model->files[0] : "";
}

void RoadRunnerIntracellular::display(std::ostream &out)
{
    if (model)
        out << "\tan SBML model sets " << model->output_count << " values of the phenotype\n";
}

int RoadRunnerIntracellular::validate_PhysiCell_tokens(Phenotype &)
{
    return 0;
}

int RoadRunnerIntracellular::validate_SBML_species()
{
    return 0;
}

int RoadRunnerIntracellular::create_custom_data_for_SBML(Phenotype &)
{
    return 0;
}

bool RoadRunnerIntracellular::has_variable(std::string)
{
    return false;
}

bool RoadRunnerIntracellular::get_boolean_variable_value(std::string)
{
    return false;
}

void RoadRunnerIntracellular::set_boolean_variable_value(std::string, bool)
{
}

void RoadRunnerIntracellular::print_current_nodes()
{
}

RoadRunnerIntracellular *getRoadRunnerModel(Phenotype &phenotype)
{
    return dynamic_cast<RoadRunnerIntracellular *>(phenotype.intracellular);
}
