#include "features/equations/networks.h"

#include "core/formula/ode.h"
#include "core/formula/subtree.h"
#include "core/world/hooks.h"
#include "core/world/streams.h"
#include "features/boolean/network.h"
#include "features/equations/newcomers.h"
#include "features/equations/resident.h"
#include "features/equations/sbml.h"
#include "features/phenotypes/values/phenotypes.h"
#include "host/formats/binary/archive.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/sim/decoding.h"
#include "host/sim/file_hooks.h"
#include "host/sim/formulas/keys.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

#include <inttypes.h>

/* A node that no key and no table has given a value holds this until its cell is started. */
#define UNDRAWN (-1.0)

typedef struct cell_network {
    mor_cell_system system;
    mor_boolean_network network;
    mor_words texts; /* of the two files, which a checkpoint holds */
    const char *key;
    double unit;
    mor_column columns[MOR_MOST_BOOLEAN_NODES];
    struct cell_network *next;
} cell_network;

typedef struct networks {
    mor_resident_systems systems;
    mor_sim *sim;
    cell_network *first;
    mor_stream starts;
} networks;

static const cell_network *network_of(const networks *all, int32_t type)
{
    const cell_network *own = all->first;
    while (own && own->system.type != type)
        own = own->next;
    return own;
}

static double *node_value(const networks *all, const cell_network *own, size_t node, size_t row)
{
    return MOR_WRITE_AS(double, all->sim->cells, own->columns[node]) + row;
}

static bool has_node(const cell_network *own, const char *name)
{
    return own && mor_boolean_find_node(&own->network, name) >= 0;
}

/* A new cell keeps the values that it was given. One that has changed its type keeps the nodes that
 * its last type's network has too. An input without a starting state is off until its first step.
 */
static void start_network(const networks *all, const cell_network *own, size_t row,
                          int32_t last_type)
{
    const uint64_t id = mor_ids(all->sim->cells)[row];
    mor_random random = mor_stream_random(&all->sim->world, id, all->starts);
    bool drawn[MOR_MOST_BOOLEAN_NODES];
    mor_boolean_draw_start(&own->network, &random, drawn);
    for (size_t k = 0; k < own->network.nodes.count; k++) {
        const mor_boolean_node *node = mor_boolean_node_at(&own->network, k);
        const mor_expr_node held = mor_node_at(&own->system.tree, node->held);
        double *value = node_value(all, own, k, row);
        const bool is_kept =
            last_type < 0 ? *value != UNDRAWN : has_node(network_of(all, last_type), node->name);
        if (is_kept && *value != 0 && *value != 1)
            mor_sim_fail(all->sim, MOR_ERR_ARGUMENT,
                         "%s: cell %" PRIu64 " has %g in the node %s, which is 0 or 1", own->key,
                         id, *value, node->name);
        if (node->is_held && held.code == MOR_OP_CONSTANT)
            *value = held.value != 0;
        else if (!is_kept)
            *value = drawn[k] && (node->has_start || !node->is_held);
    }
}

static void start_cell(void *state, size_t row, int32_t last_type)
{
    const networks *all = state;
    const cell_network *own = network_of(all, MOR_READ_AS(int32_t, all->sim->cells, MOR_TYPE)[row]);
    if (own)
        start_network(all, own, row, last_type);
    for (const cell_network *other = all->first; other; other = other->next)
        for (size_t k = 0; other != own && k < other->network.nodes.count; k++) {
            double *value = node_value(all, other, k, row);
            const bool is_left = other->system.type == last_type &&
                                 !has_node(own, mor_boolean_node_at(&other->network, k)->name);
            *value = is_left || *value == UNDRAWN ? 0 : *value;
        }
}

static bool fills_column(const void *state, int32_t type, mor_column column)
{
    const networks *all = state;
    const mor_column_data *data = &all->sim->cells->columns[column];
    return data->def.initial == UNDRAWN && has_node(network_of(all, type), data->heading);
}

static void step_networks(mor_batch *batch, const void *state)
{
    for (const cell_network *own = ((const networks *)state)->first; own; own = own->next)
        mor_cell_system_step(&own->system, batch);
}

static void explain(const mor_cell_system *system, const mor_batch *batch,
                    const mor_lane_source *sources, uint32_t entry, int outcome)
{
    mor_sim_fail(system->sim, MOR_ERR_NUMERIC,
                 "%s: in the step from %g min, the network of cell %" PRIu64 " %s",
                 ((const cell_network *)system)->key, mor_batch_time(batch), batch->id[entry],
                 outcome == MOR_BOOLEAN_BAD_RATE
                     ? "has a rate that is below 0, infinite or no number"
                     : "flips a million times; lower time.step, or raise the type's boolean_time");
}

/* Whether an expression of the time and of parameters takes another value within one of the first
 * steps than at its start. With any other input, that must be assumed. */
static bool varies_within_steps(cell_network *own, mor_expr expr)
{
    enum { STEPS = 2000, SAMPLES = 64 };
    mor_sim *sim = own->system.sim;
    const mor_expr time = mor_tree_input(&own->system.tree, MOR_ODE_TIME);
    mor_formula_program program;
    mor_buffer frame = {0};
    double times[SAMPLES], values[SAMPLES];
    bool varies = mor_formula_compile(&program, &own->system.tree, &time, 1, &expr, 1) != MOR_OK;
    mor_lane_source *sources =
        varies ? NULL : mor_sim_alloc(sim, program.inputs.count * sizeof *sources);
    for (size_t i = 0; sources && i < program.inputs.count; i++) {
        const double *parameter =
            i ? mor_parameter_find(sim,
                                   mor_name_of(&own->system.tree, mor_formula_input(&program, i)))
              : NULL;
        sources[i] = (mor_lane_source){i ? NULL : times, parameter ? *parameter : 0};
        varies |= i > 0 && !parameter;
    }
    const bool can_run = sources && mor_frame_open(&program, &frame, &sim->world.error) == MOR_OK;
    for (int step = 0; can_run && !varies && step < STEPS; step++) {
        for (int i = 0; i < SAMPLES; i++)
            times[i] = (step + (double)i / SAMPLES) * sim->world.dt;
        mor_formula_map(&program, frame.data, sources, (double *[]){values}, NULL, SAMPLES);
        for (int i = 1; i < SAMPLES; i++)
            varies |= (values[i] != 0) != (values[0] != 0);
    }
    mor_buffer_free(&frame);
    mor_formula_free(&program);
    return varies;
}

static void notice_timed_input(cell_network *own, const mor_boolean_node *node)
{
    const mor_expr time = mor_tree_input(&own->system.tree, MOR_ODE_TIME);
    mor_subtree all;
    const bool is_open = mor_subtree_open(&all, &own->system.tree, &node->held, 1) == MOR_OK;
    if (is_open)
        mor_mark_dependents(&all, &time, 1);
    if (is_open && mor_image_of(&all, node->held) == MOR_ONE &&
        varies_within_steps(own, node->held))
        mor_notice(
            own->system.sim,
            "%s_input.%s reads the time only as a step starts, so a pulse may be lost or last a "
            "whole step; choose a time.step that divides its times",
            own->key, node->name);
    mor_subtree_free(&all);
}

static mor_status bind(void *state)
{
    for (cell_network *own = ((networks *)state)->first; own; own = own->next) {
        MOR_TRY(mor_boolean_compile(&own->network, own->unit, &own->system.loop));
        MOR_TRY(mor_cell_system_open(&own->system, own->columns));
        for (size_t k = 0; k < own->network.nodes.count; k++)
            notice_timed_input(own, mor_boolean_node_at(&own->network, k));
    }
    return MOR_OK;
}

static mor_status advise(void *state)
{
    for (const cell_network *own = ((const networks *)state)->first; own; own = own->next)
        MOR_TRY(mor_pace_watch_advise(&own->system.watch));
    return MOR_OK;
}

static void transfer_texts(cell_network *own, mor_archive *archive)
{
    mor_archive_enter(archive, "boolean/%d", own->system.type);
    mor_archive_words(archive, "files", &own->texts);
}

/* A resumed run has read the texts already, to define the model. */
static void transfer(void *state, mor_archive *archive)
{
    for (cell_network *own = ((networks *)state)->first; own && archive->mode != MOR_READ;
         own = own->next)
        transfer_texts(own, archive);
}

static void free_networks(void *state)
{
    for (cell_network *own = ((networks *)state)->first; own; own = own->next) {
        mor_boolean_free(&own->network);
        mor_buffer_free(&own->texts.text);
        mor_cell_system_free(&own->system);
    }
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {.name = "Boolean networks",
                                .on = {[MOR_ON_CELLS_LOADED] = bind, [MOR_ON_ADVICE] = advise},
                                .on_store = {[MOR_ON_COMMITTED] = mor_resident_systems_report},
                                .free = free_networks,
                                .files = &file_hooks};

static cell_network *add_network(mor_sim *sim, int32_t type, const char *key)
{
    networks *all = mor_feature_find(&sim->world, &hooks);
    if (!all && (all = mor_feature_new(&sim->world, &hooks, sizeof *all))) {
        static const mor_stream_def starts = {.name = "boolean.starts"};
        all->sim = sim;
        mor_stream_claim(&sim->world, &starts, &all->starts);
        mor_newcomers_watch(sim, "boolean_type", start_cell, fills_column, all);
        mor_behaviour_add(sim->cells, step_networks, all);
        mor_resident_systems_open(&all->systems, sim, "the cells' networks",
                                  "a cell fails in its network, which only the host can explain");
    }
    cell_network *own = all ? mor_sim_alloc(sim, sizeof *own) : NULL;
    if (!own)
        return NULL;
    *own = (cell_network){.system = {sim, type, .explain = explain, .next = all->systems.first},
                          .network = {.tree = &own->system.tree},
                          .key = key,
                          .next = all->first};
    all->first = own;
    all->systems.first = &own->system;
    return mor_tree_open(&own->system.tree, &sim->world.error) == MOR_OK ? own : NULL;
}

/* Returns the path of the .cfg, which by default is the .bnd's with the other suffix. */
static const char *declare_cfg(const cell_network *own, const char *bnd)
{
    mor_sim *sim = own->system.sim;
    const char *key = mor_key_name(sim, "%s_cfg", own->key);
    const size_t stem = strlen(bnd) - (mor_has_suffix(bnd, ".bnd") ? strlen(".bnd") : 0);
    if (!key)
        return NULL;
    mor_key_default(sim, key, "%.*s.cfg", (int)stem, bnd);
    return mor_declare_path_key(sim, key, "the network's .cfg, with its rates and starting states");
}

static mor_status load_texts(cell_network *own, const char *bnd, const char *cfg)
{
    mor_sim *sim = own->system.sim;
    if (sim->resumption)
        transfer_texts(own, &sim->resumption->archive);
    for (int file = 0; !sim->resumption && file < 2; file++)
        MOR_TRY(mor_text_load(file ? cfg : bnd, mor_input_decoding(sim), MOR_BOOLEAN_MOST_BYTES,
                              "a network's file", &own->texts, &sim->world.error));
    return mor_error_status(&sim->world.error);
}

/* Returns the key after `key` that is set in a group such as boolean_input, and gives its last
 * part. */
static const char *next_key(const cell_network *own, const char *group, const char *key,
                            const char **name)
{
    mor_sim *sim = own->system.sim;
    const char *start = mor_key_name(sim, "%s_%s.", own->key, group);
    const char *next = start && mor_error_status(&sim->world.error) == MOR_OK
                           ? mor_settings_next_undeclared(&sim->settings, start, key)
                           : NULL;
    *name = next ? next + strlen(start) : NULL;
    return next;
}

static mor_boolean_node *node_to_hold(const cell_network *own, const char *key, const char *name)
{
    const int place = mor_boolean_find_node(&own->network, name);
    mor_boolean_node *node = place < 0 ? NULL : mor_boolean_node_at(&own->network, (size_t)place);
    mor_hint hint = {.typed = name};
    for (size_t i = 0; !node && i < own->network.nodes.count; i++)
        mor_hint_offer(&hint, mor_boolean_node_at(&own->network, i)->name);
    if (!node)
        mor_key_reject(own->system.sim, key, "the network has no node '%s'%s", name, hint.text);
    return node;
}

/* A mutation wins over an input. Its value `none` lets a sweep have the wild type among its runs.
 */
static void hold_nodes(cell_network *own)
{
    mor_sim *sim = own->system.sim;
    const char *name;
    for (const char *key = ""; (key = next_key(own, "input", key, &name));) {
        const mor_expr value = mor_formula_key(
            sim, &own->system.tree, key, "a formula; the network's node is on while it is not 0",
            MOR_TOUCHING_FUNCTIONS);
        mor_boolean_node *node = node_to_hold(own, key, name);
        if (node) {
            node->held = value;
            node->is_held = true;
        }
    }
    for (const char *key = ""; (key = next_key(own, "mutation", key, &name));) {
        const int choice = mor_key_choice(sim, key, "none|off|on",
                                          "holds the network's node off or on from the start");
        mor_boolean_node *node = node_to_hold(own, key, name);
        if (node && choice > 0) {
            node->held = choice == 2 ? MOR_ONE : MOR_ZERO;
            node->is_held = true;
        }
    }
}

static mor_status read_cfg(cell_network *own, const char *text, const char *path)
{
    mor_sim *sim = own->system.sim;
    const char *name;
    for (const char *key = ""; (key = next_key(own, "parameter", key, &name));) {
        const mor_expr value = mor_formula_key(
            sim, &own->system.tree, key,
            "a number or a formula in place of that variable of the .cfg", MOR_TOUCHING_FUNCTIONS);
        const char *spelt = mor_key_name(sim, "$%s", name + (*name == '$'));
        mor_boolean_variable *variable =
            spelt ? mor_boolean_variable_of(&own->network, spelt) : NULL;
        if (variable) {
            variable->value = value;
            variable->has_value = variable->is_given = true;
        }
    }
    MOR_TRY(mor_error_status(&sim->world.error));
    MOR_TRY(mor_boolean_read_cfg(&own->network, text, path));
    for (size_t i = 0; i < own->network.variables.count; i++) {
        const mor_boolean_variable *variable = mor_boolean_variable_at(&own->network, i);
        if (variable->is_given && !variable->is_used)
            mor_notice_idle(sim, mor_key_name(sim, "%s_parameter.%s", own->key, variable->name + 1),
                            "the network uses no variable %s", variable->name);
    }
    return MOR_OK;
}

static void add_columns(cell_network *own)
{
    mor_cell_system *system = &own->system;
    for (size_t k = 0; k < own->network.nodes.count; k++) {
        const mor_boolean_node *node = mor_boolean_node_at(&own->network, k);
        const mor_cell_variable variable = {node->input, .source = own->key};
        const char *ode = mor_key_name(system->sim, "type.%s.ode.%s",
                                       mor_type_name(system->sim->cells, system->type), node->name);
        if (ode && mor_settings_find(&system->sim->settings, ode))
            mor_key_reject(system->sim, ode, "that column is a node of the type's network");
        own->columns[k] = mor_cell_system_claim(system, own->key, node->name, UNDRAWN);
        if (own->columns[k] > 0 &&
            system->sim->cells->columns[own->columns[k]].at_division != MOR_COPY_VALUE)
            mor_key_reject(system->sim, mor_key_name(system->sim, "column.%s.division", node->name),
                           "that column is a node of a network, which a division copies");
        if (mor_is_sbml_column(system->sim, own->columns[k]))
            mor_key_reject(system->sim, own->key,
                           "the node %s has the name of a column of an SBML model; rename it, or "
                           "make that id an sbml_input",
                           node->name);
        mor_list_append(&system->variables, &variable, 1, sizeof variable, system->tree.error);
    }
}

void mor_cell_network_declare(mor_sim *sim, int32_t type)
{
    const char *key = mor_key_name(sim, "type.%s.boolean", mor_type_name(sim->cells, type));
    if (!key || !mor_settings_find(&sim->settings, key))
        return;
    const char *bnd = mor_declare_path_key(sim, key, "a MaBoSS network, which each cell runs");
    cell_network *own = bnd ? add_network(sim, type, key) : NULL;
    if (!own)
        return;
    const char *cfg = declare_cfg(own, bnd);
    mor_key_real(sim, &own->unit, mor_key_name(sim, "%s_time", key), 1, MOR_KEY_POSITIVE, "min",
                 "the unit of the network's time");
    size_t offset = 0;
    if (!cfg || load_texts(own, bnd, cfg) != MOR_OK ||
        mor_boolean_read_bnd(&own->network, mor_words_next(&own->texts, &offset), bnd) != MOR_OK ||
        read_cfg(own, mor_words_at(&own->texts, offset), cfg) != MOR_OK)
        return;
    hold_nodes(own);
    add_columns(own);
    mor_cell_system_ask_for_contacts(&own->system);
}
