#include "features/physicell/intracellular/physiboss.h"

#include "core/base/numbers.h"
#include "core/formula/ode.h"
#include "features/physicell/intracellular/machinery.h"
#include "kernels_common/tissue/hill.h"

#include <assert.h>

static_assert(PC_NODES_END - PC_FIRST_NODE == MOR_MOST_BOOLEAN_NODES, "a record has room for all");

static size_t first_variable(const mor_pc_model *model)
{
    return PC_FIRST_NODE + model->node_count;
}

mor_status mor_pc_network_read(mor_pc_model *model, const char *bnd, const char *cfg,
                               size_t averages)
{
    mor_boolean_network *network = &model->machinery->network;
    MOR_TRY(mor_boolean_read_bnd(network, bnd, model->files[0]));
    MOR_TRY(mor_boolean_read_cfg(network, cfg, model->files[1]));
    model->node_count = network->nodes.count;
    model->first_mean = model->size = first_variable(model) + network->variables.count;
    model->blank = mor_pc_model_alloc(model, model->size + averages, sizeof(double));
    for (size_t i = 0; model->blank && i < network->variables.count; i++)
        model->blank[first_variable(model) + i] =
            mor_node_at(network->tree, mor_boolean_variable_at(network, i)->value).value;
    return mor_error_status(network->tree->error);
}

size_t mor_pc_node_place(const mor_pc_model *model, const char *name)
{
    const int node = mor_boolean_find_node(&model->machinery->network, name);
    return node < 0 ? 0 : PC_FIRST_NODE + (size_t)node;
}

size_t mor_pc_variable_place(const mor_pc_model *model, const char *name)
{
    const mor_boolean_network *network = &model->machinery->network;
    for (size_t i = 0; i < network->variables.count; i++)
        if (strcmp(mor_boolean_variable_at(network, i)->name, name) == 0)
            return first_variable(model) + i;
    return 0;
}

const char *mor_pc_node_name(const mor_pc_model *model, size_t node)
{
    return mor_boolean_node_at(&model->machinery->network, node)->name;
}

void mor_pc_network_mutate(const mor_pc_model *model, size_t place, bool is_on)
{
    mor_boolean_node *node = mor_boolean_node_at(&model->machinery->network, place - PC_FIRST_NODE);
    node->up = is_on ? MOR_ONE : MOR_ZERO;
    node->down = is_on ? MOR_ZERO : MOR_ONE;
    model->machinery->nodes[place - PC_FIRST_NODE].is_mutated = true;
}

static size_t place_of_input(const mor_pc_model *model, size_t index)
{
    mor_pc_machinery *own = model->machinery;
    const mor_expr input = mor_formula_input(&own->program, index);
    if (index < model->node_count)
        return PC_FIRST_NODE + index;
    if (index + 1 == own->program.outputs.count)
        return PC_OUTCOME;
    for (size_t i = 0; i < own->network.variables.count; i++)
        if (input == mor_boolean_variable_at(&own->network, i)->input)
            return first_variable(model) + i;
    static const char *const names[] = {MOR_ODE_SPAN, MOR_FIRST_DRAW, MOR_SECOND_DRAW};
    for (size_t i = 0; i < MOR_COUNT_OF(names); i++)
        if (input == mor_tree_input(&own->tree, names[i]))
            return PC_SPAN_OF_RUN + i;
    return SIZE_MAX;
}

mor_status mor_pc_network_compile(mor_pc_model *model, bool may_change)
{
    mor_pc_machinery *own = model->machinery;
    for (size_t i = 0; i < own->network.variables.count; i++) {
        mor_boolean_variable *variable = mor_boolean_variable_at(&own->network, i);
        const size_t place = first_variable(model) + i;
        bool is_live = may_change;
        for (size_t k = 0; k < model->input_count; k++)
            is_live |= model->inputs[k].place == place;
        variable->value = is_live ? variable->input : mor_constant(&own->tree, model->blank[place]);
    }
    MOR_TRY(mor_boolean_compile(&own->network, 1, &own->program));
    own->places = mor_pc_model_alloc(model, own->program.inputs.count, sizeof *own->places);
    for (size_t i = 0; own->places && i < own->program.inputs.count; i++)
        own->places[i] = place_of_input(model, i);
    return mor_error_status(own->tree.error);
}

/* The length is lognormal, with the step as its median. */
static double draw_span(const mor_pc_timing *timing, mor_random *random)
{
    if (timing->stochasticity == 0)
        return timing->step;
    return timing->step *
           mor_exp(MOR_PORTABLE_MATHS, timing->stochasticity * mor_random_normal(random));
}

void mor_pc_network_start(const mor_pc_model *model, const mor_pc_timing *timing, double *record,
                          mor_random *random)
{
    const mor_pc_machinery *own = model->machinery;
    bool drawn[MOR_MOST_BOOLEAN_NODES];
    mor_boolean_draw_start(&own->network, random, drawn);
    for (size_t node = 0; node < model->node_count; node++)
        record[PC_FIRST_NODE + node] = own->nodes[node].has_chance
                                           ? mor_random_chance(random, own->nodes[node].chance)
                                           : drawn[node];
    record[PC_NEXT_SPAN] = draw_span(timing, random);
}

void mor_pc_network_inherit(const mor_pc_model *model, bool inherits_state, double *record,
                            const double *mother)
{
    for (size_t node = 0; node < model->node_count; node++) {
        const mor_pc_node_options *options = &model->machinery->nodes[node];
        if (options->has_inheritance ? options->is_inherited : inherits_state)
            record[PC_FIRST_NODE + node] = mother[PC_FIRST_NODE + node];
    }
}

/* A new value counts for one part in `smoothing` + 1. */
static double smooth(const mor_pc_mapping *mapping, double *record, double value)
{
    double *mean = &record[mapping->average];
    return *mean = (*mean * mapping->smoothing + value) / (mapping->smoothing + 1);
}

/* A signal that is just at the threshold leaves its node as it is. */
void mor_pc_input_take(const mor_pc_mapping *input, double *record, double signal)
{
    double *target = &record[input->place];
    if (input->smoothing > 0)
        signal = smooth(input, record, signal);
    const double threshold = *target != 0 ? input->when_on : input->when_off;
    if (input->action == PC_COPIES)
        *target = signal;
    else if (signal != threshold)
        *target = input->action == PC_INHIBITS ? signal < threshold : signal > threshold;
}

/* The mean is below 0 until the first run, whose result it then takes whole. The Hill function has
 * its half-max at a mean of one half, so a node that is on gives not quite the full value. */
double mor_pc_output_give(const mor_pc_mapping *output, double *record)
{
    double level = record[output->place];
    if (output->smoothing > 0 && record[output->average] < 0)
        record[output->average] = level;
    else if (output->smoothing > 0)
        level = smooth(output, record, level);
    const double share =
        level < 1e-16 ? 0
                      : mor_hill_share(mor_pow(MOR_PORTABLE_MATHS, 2 * level, output->steepness));
    return output->when_off + (output->when_on - output->when_off) *
                                  (output->action == PC_INHIBITS ? 1 - share : share);
}

void mor_pc_network_prepare(const mor_pc_timing *timing, double *record, mor_random *random)
{
    record[PC_SPAN_OF_RUN] = record[PC_NEXT_SPAN] / timing->scaling;
    record[PC_FIRST_DRAW] = mor_random_uniform(random, 0, 1);
    record[PC_SECOND_DRAW] = mor_random_uniform(random, 0, 1);
    record[PC_OUTCOME] = MOR_BOOLEAN_UNDER_WAY;
    record[PC_NEXT_SPAN] = draw_span(timing, random);
}

mor_status mor_pc_networks_run(const mor_pc_model *model, mor_pc_records records, double time,
                               mor_error *error)
{
    const mor_pc_machinery *own = model->machinery;
    const mor_pc_worker *worker = &own->workers[records.thread];
    mor_lane_source *sources = worker->sources.data;
    for (size_t i = 0; i < own->program.inputs.count; i++)
        sources[i] = (mor_lane_source){
            own->places[i] == SIZE_MAX ? NULL : records.values + own->places[i], 0};
    mor_loop_run(&own->program, worker->frame.data, sources, own->items, records.count);
    for (size_t k = 0; k < records.count; k++) {
        const double outcome = records.values[k * model->size + PC_OUTCOME];
        if (outcome != MOR_BOOLEAN_DONE)
            return MOR_FAIL(error, MOR_ERR_NUMERIC, "%.1000s: at %g min a cell's network %s",
                            model->files[0], time,
                            outcome == MOR_BOOLEAN_BAD_RATE
                                ? "has a rate that is below 0, infinite or no number"
                                : "flips a million times in one run; lower <intracellular_dt>, or "
                                  "raise <scaling>");
    }
    return MOR_OK;
}

static size_t append(char *text, size_t length, const char *part)
{
    for (; *part; part++, length++)
        if (text)
            text[length] = *part;
    return length;
}

size_t mor_pc_state_name(const mor_pc_model *model, const double *record, char *text)
{
    size_t length = 0;
    for (size_t i = 0; i < model->node_count; i++) {
        const mor_boolean_node *node = mor_boolean_node_at(&model->machinery->network, i);
        if (record[PC_FIRST_NODE + i] != 0 && !node->is_internal)
            length = append(text, append(text, length, length ? " -- " : ""), node->name);
    }
    return length ? length : append(text, 0, "<nil>");
}
