/* PhysiBoSS's classes, as a front to features/physicell/intracellular/physiboss.h. */
#include "physicell/addons/PhysiBoSS/src/maboss_intracellular.h"

#include "physicell/core/PhysiCell.h"
#include "physicell/engine/engine.h"
#include "physicell/files/writing.h"
#include "physicell/intracellular/models.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/signals/dictionary.h"
#include "physicell/signals/random.h"

#include <iostream>

extern "C" {
#include "features/physicell/intracellular/physiboss.h"
}

using namespace PhysiCell;

MOR_EARLY(0) std::string PhysiBoSS_Version = "2.2.3";
MOR_EARLY(0) std::string PhysiBoSS_DOI = "10.1038/s41540-023-00314-4";
MOR_EARLY(0) std::string PhysiBoSS_URL = "https://github.com/PhysiBoSS/PhysiBoSS";

const mor_pc_model &MaBoSSNetwork::loaded() const
{
    if (!model)
        morula::fail(
            "the project's code uses a MaBoSS network that was not read from the settings");
    return *model;
}

bool MaBoSSNetwork::has_init() const
{
    return model != nullptr;
}

void MaBoSSNetwork::restart_node_values()
{
    const mor_pc_timing timing = {step, unit, stochasticity, 0};
    mor_pc_network_start(&loaded(), &timing, record.data(), morula::generator());
}

void MaBoSSNetwork::run_simulation()
{
    const mor_pc_model &own = loaded();
    if (!(step > 0 && unit > 0))
        morula::fail("the project's code has given a network the time step %g and the scaling %g, "
                     "but both must be above 0",
                     step, unit);
    const mor_pc_timing timing = {step, unit, stochasticity, 0};
    mor_pc_network_prepare(&timing, record.data(), morula::generator());
    morula::check(mor_pc_networks_run(&own, {record.data(), 1, 0}, PhysiCell_globals.current_time,
                                      mor_pc_error_of(morula::sim())));
}

bool MaBoSSNetwork::has_node(std::string name)
{
    return model && mor_pc_node_place(model, name.c_str()) != 0;
}

bool MaBoSSNetwork::get_node_value(std::string name)
{
    const size_t place = mor_pc_node_place(&loaded(), name.c_str());
    if (!place)
        morula::notice("the project's code reads the node '%.200s', which is not in %.1000s, so as "
                       "in PhysiCell it is on",
                       name.c_str(), model->files[0]);
    return !place || record[place] != 0;
}

void MaBoSSNetwork::set_node_value(std::string name, bool value)
{
    if (const size_t place = mor_pc_node_place(&loaded(), name.c_str()))
        record[place] = value;
    else
        morula::notice("the project's code sets the node '%.200s', which is not in %.1000s, so "
                       "nothing happens",
                       name.c_str(), model->files[0]);
}

double &MaBoSSNetwork::parameter(const std::string &name)
{
    const size_t place = mor_pc_variable_place(&loaded(), name.c_str());
    if (!place)
        morula::fail("the project's code names the parameter '%.200s', which is not in %.1000s%s",
                     name.c_str(), model->files[1],
                     name[0] == '$' ? "" : "; a parameter's name starts with $");
    return record[place];
}

double MaBoSSNetwork::get_parameter_value(std::string name)
{
    return parameter(name);
}

void MaBoSSNetwork::set_parameter_value(std::string name, double value)
{
    parameter(name) = value;
}

std::string MaBoSSNetwork::get_state()
{
    std::string name(mor_pc_state_name(&loaded(), record.data(), nullptr), ' ');
    mor_pc_state_name(model, record.data(), name.data());
    return name;
}

void MaBoSSNetwork::print_nodes()
{
    for (size_t node = 0; node < loaded().node_count; node++)
        std::cout << mor_pc_node_name(model, node) << '=' << (record[PC_FIRST_NODE + node] != 0)
                  << "; ";
    std::cout << '\n';
}

void MaBoSSNetwork::set_update_time_step(double minutes)
{
    step = minutes;
}

void MaBoSSNetwork::set_scaling(double minutes)
{
    unit = minutes;
}

void MaBoSSNetwork::set_time_stochasticity(double deviation)
{
    stochasticity = deviation;
}

double MaBoSSNetwork::get_update_time_step()
{
    return step;
}

double MaBoSSNetwork::get_time_to_update()
{
    loaded();
    return record[PC_NEXT_SPAN];
}

MaBoSSIntracellular::MaBoSSIntracellular()
{
    intracellular_type = "maboss";
}

MaBoSSIntracellular::MaBoSSIntracellular(pugi::xml_node &node) : MaBoSSIntracellular()
{
    MaBoSSIntracellular::initialize_intracellular_from_pugixml(node);
}

MaBoSSIntracellular::MaBoSSIntracellular(MaBoSSIntracellular *copy)
    : time_step(copy->time_step), scaling(copy->scaling),
      time_stochasticity(copy->time_stochasticity), start_time(copy->start_time),
      inherit_state(copy->inherit_state)
{
    intracellular_type = copy->intracellular_type;
    const mor_pc_model *model = copy->maboss.model;
    if (!model)
        return;
    take(*model);
    for (size_t place = model->first_mean; place < model->size; place++)
        maboss.record[place] = copy->maboss.record[place];
    next_physiboss_run = start_time;
}

void MaBoSSIntracellular::take(const mor_pc_model &model)
{
    maboss.model = &model;
    maboss.record.assign(model.blank, model.blank + model.size);
    maboss.step = time_step;
    maboss.unit = scaling;
    maboss.stochasticity = time_stochasticity;
    maboss.restart_node_values();
}

void MaBoSSIntracellular::initialize_intracellular_from_pugixml(pugi::xml_node &node)
{
    const mor_pc_model &model = morula::model_of(node, PC_MABOSS);
    time_step = model.timing.step;
    scaling = model.timing.scaling;
    time_stochasticity = model.timing.stochasticity;
    start_time = model.timing.start;
    inherit_state = model.inherits_state;
    take(model);
}

Intracellular *MaBoSSIntracellular::clone()
{
    return new MaBoSSIntracellular(this);
}

Intracellular *MaBoSSIntracellular::getIntracellularModel()
{
    return this;
}

void MaBoSSIntracellular::start()
{
    maboss.restart_node_values();
    next_physiboss_run = std::max(start_time, PhysiCell_globals.current_time);
}

void MaBoSSIntracellular::inherit(Cell *mother)
{
    const MaBoSSIntracellular *hers = getMaBoSSModel(mother->phenotype);
    if (!hers || hers->maboss.model != &maboss.loaded())
        morula::fail("a cell can inherit nodes only from one that has the same network");
    mor_pc_network_inherit(maboss.model, inherit_state, maboss.record.data(),
                           hers->maboss.record.data());
}

bool MaBoSSIntracellular::need_update()
{
    return PhysiCell_globals.current_time >= next_physiboss_run;
}

void MaBoSSIntracellular::update()
{
    maboss.run_simulation();
    next_physiboss_run += maboss.get_time_to_update();
}

void MaBoSSIntracellular::update(Cell *cell, Phenotype &phenotype, double dt)
{
    update_inputs(cell, phenotype, dt);
    MaBoSSIntracellular::update();
    update_outputs(cell, phenotype, dt);
}

/* The code may define signals and behaviours after the settings are read, so those of the mappings
 * are found when they are used. */
void MaBoSSIntracellular::update_inputs(Cell *cell, Phenotype &, double)
{
    const mor_pc_model &model = maboss.loaded();
    for (const mor_pc_mapping *input = model.inputs; input < model.inputs + model.input_count;
         input++) {
        if (cell->phenotype.death.dead && !input->acts_when_dead)
            continue;
        const int signal = morula::signal_dictionary().find(input->name);
        if (signal < 0)
            morula::fail("an <input> of the network %.1000s names '%.200s', which is no signal",
                         model.files[0], input->name);
        mor_pc_input_take(input, maboss.record.data(), get_single_signal(cell, signal));
    }
}

void MaBoSSIntracellular::update_outputs(Cell *cell, Phenotype &, double)
{
    const mor_pc_model &model = maboss.loaded();
    for (const mor_pc_mapping *output = model.outputs; output < model.outputs + model.output_count;
         output++) {
        if (cell->phenotype.death.dead && !output->acts_when_dead)
            continue;
        const int behaviour = morula::behavior_dictionary().find(output->name);
        if (behaviour < 0)
            morula::fail("an <output> of the network %.1000s names '%.200s', which is no behaviour",
                         model.files[0], output->name);
        set_single_behavior(cell, behaviour, mor_pc_output_give(output, maboss.record.data()));
    }
}

bool MaBoSSIntracellular::has_variable(std::string name)
{
    return maboss.has_node(std::move(name));
}

bool MaBoSSIntracellular::get_boolean_variable_value(std::string name)
{
    return maboss.get_node_value(std::move(name));
}

void MaBoSSIntracellular::set_boolean_variable_value(std::string name, bool value)
{
    maboss.set_node_value(std::move(name), value);
}

double MaBoSSIntracellular::get_parameter_value(std::string name)
{
    return maboss.parameter(name);
}

void MaBoSSIntracellular::set_parameter_value(std::string name, double value)
{
    maboss.parameter(name) = value;
}

std::string MaBoSSIntracellular::get_state()
{
    return maboss.get_state();
}

void MaBoSSIntracellular::print_current_nodes()
{
    maboss.print_nodes();
}

void MaBoSSIntracellular::display(std::ostream &out)
{
    if (const mor_pc_model *model = maboss.model)
        out << "\ta network of " << model->node_count << " nodes, with " << model->input_count
            << " inputs and " << model->output_count << " outputs, runs every " << time_step
            << " min\n";
}

void MaBoSSIntracellular::save(std::string filename)
{
    morula::write_file(filename, [](FILE *file) {
        std::fputs(PC_STATES_HEADING, file);
        for (Cell *cell : *all_cells)
            if (MaBoSSIntracellular *own = getMaBoSSModel(cell->phenotype))
                std::fprintf(file, "%d,%s\n", cell->ID, own->get_state().c_str());
    });
}

int MaBoSSIntracellular::update_phenotype_parameters(Phenotype &)
{
    return 0;
}

int MaBoSSIntracellular::validate_PhysiCell_tokens(Phenotype &)
{
    return 0;
}

int MaBoSSIntracellular::validate_SBML_species()
{
    return 0;
}

int MaBoSSIntracellular::create_custom_data_for_SBML(Phenotype &)
{
    return 0;
}

MaBoSSIntracellular *getMaBoSSModel(Phenotype &phenotype)
{
    return dynamic_cast<MaBoSSIntracellular *>(phenotype.intracellular);
}
