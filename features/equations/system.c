#include "features/equations/system.h"

#include "core/formula/ode.h"
#include "core/step/batch.h"
#include "features/phenotypes/own_columns.h"
#include "host/formats/text/hints.h"
#include "host/sim/experiment/experiment.h"
#include "host/sim/notices.h"

#include <inttypes.h>

static const mor_cell_result *result_at(const mor_cell_system *system, size_t index)
{
    return (const mor_cell_result *)system->results.items.data + index;
}

static mor_status compile_conclusion(mor_cell_system *system)
{
    mor_expr *values = mor_exprs_new(&system->tree, system->results.count);
    for (size_t i = 0; values && i < system->results.count; i++)
        values[i] = result_at(system, i)->value;
    return mor_formula_compile(&system->conclusion, &system->tree, system->loop.inputs.items.data,
                               system->loop.inputs.count, values, system->results.count);
}

static mor_status compile(mor_cell_system *system, double relative, double absolute)
{
    mor_tree *tree = &system->tree;
    const size_t count = system->variables.count;
    mor_expr *variables = mor_exprs_new(tree, count), *rates = mor_exprs_new(tree, count);
    mor_expr *after_event = mor_exprs_new(tree, count);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < count; i++) {
        variables[i] = mor_cell_variable_at(system, i)->input;
        rates[i] = mor_cell_variable_at(system, i)->rate;
        after_event[i] = mor_cell_variable_at(system, i)->after_event;
    }
    const mor_ode_def def = {count,
                             variables,
                             rates,
                             relative,
                             absolute,
                             system->is_due,
                             system->is_due == MOR_ZERO ? NULL : after_event};
    MOR_TRY(mor_ode_compile(&system->loop, tree, &def));
    if (system->results.count)
        MOR_TRY(compile_conclusion(system));
    return mor_formula_compile(&system->rates, tree, system->loop.inputs.items.data,
                               system->loop.inputs.count, rates, count);
}

mor_column mor_cell_system_claim(const mor_cell_system *system, const char *key, const char *name,
                                 double initial)
{
    mor_sim *sim = system->sim;
    const bool is_new = mor_column_find(sim->cells, name) < 0;
    for (mor_column other = MOR_DIAMETER + 1; is_new && other < sim->cells->column_count; other++) {
        const char *similar = sim->cells->columns[other].def.name;
        const char *its_key =
            mor_differ_only_in_form(similar, name) ? mor_key_name(sim, "column.%s", similar) : NULL;
        if (its_key && mor_settings_find(&sim->settings, its_key))
            mor_notice(sim, "%s does not give '%s' its first value, as names differ by their case",
                       its_key, name);
    }
    if (is_new && !mor_is_engines_column(name) && strcmp(name, "volume") != 0)
        mor_own_column_add(sim, name, initial);
    const mor_column column = mor_column_find(sim->cells, name);
    if (column <= MOR_DIAMETER || !mor_rules_may_write(mor_phenotypes_of(sim), column))
        mor_key_reject(sim, key, "the model keeps the column '%s' itself; choose another name",
                       name);
    return column;
}

void mor_cell_system_ask_for_contacts(const mor_cell_system *system)
{
    for (mor_expr expr = 0; (size_t)expr < system->tree.nodes.count; expr++) {
        const char *name = mor_name_of(&system->tree, expr);
        mor_phenotypes_of(system->sim)->formulas_touch |= name && mor_name_needs_touching(name);
    }
}

static void check_rules_of(const mor_cell_system *system, mor_column column, const char *source)
{
    if (column >= 0 && mor_rules_write_column(mor_phenotypes_of(system->sim), system->type, column))
        mor_key_reject(system->sim, source,
                       "a rule of this type sets custom:%s too; let the rule set another column, "
                       "and name that in a formula",
                       system->sim->cells->columns[column].heading);
}

static mor_status check_rules(const mor_cell_system *system)
{
    for (size_t i = 0; i < system->variables.count; i++)
        check_rules_of(system, system->readings[i].column, mor_cell_variable_at(system, i)->source);
    for (size_t i = 0; i < system->results.count; i++)
        check_rules_of(system, result_at(system, i)->column, result_at(system, i)->source);
    return mor_error_status(&system->sim->world.error);
}

static mor_status bind_input(const mor_cell_system *system, mor_expr input, mor_reading *reading)
{
    const mor_known_input *known = system->known_inputs.items.data;
    for (size_t i = 0; i < system->known_inputs.count; i++)
        if (known[i].input == input) {
            *reading = known[i].reading;
            return MOR_OK;
        }
    return mor_reading_bind(system->sim, &system->tree, input, reading);
}

mor_status mor_cell_system_open(mor_cell_system *system, const mor_column *columns)
{
    mor_sim *sim = system->sim;
    /* Every name is checked, also one that a factor of 0 has taken out of the program. */
    mor_reading unused;
    for (mor_expr expr = 0; (size_t)expr < system->tree.nodes.count; expr++)
        MOR_TRY(mor_reading_bind(sim, &system->tree, expr, &unused));
    const size_t inputs = mor_cell_system_reader(system)->inputs.count;
    system->readings = mor_sim_alloc(sim, inputs * sizeof *system->readings);
    system->workers = mor_sim_alloc(sim, (size_t)sim->world.team.threads * sizeof *system->workers);
    MOR_TRY(mor_error_status(&sim->world.error));
    for (size_t i = 0; i < inputs; i++)
        MOR_TRY(bind_input(system, mor_formula_input(mor_cell_system_reader(system), i),
                           &system->readings[i]));
    for (size_t i = 0; columns && i < system->variables.count; i++)
        system->readings[i] = (mor_reading){MOR_READS_COLUMN, columns[i],
                                            .name = sim->cells->columns[columns[i]].heading};
    for (size_t i = 0; i < system->variables.count; i++)
        if (system->readings[i].kind == MOR_READS_COLUMN)
            MOR_TRY(mor_arrangement_add_variable(sim, system->type, system->readings[i].column));
    MOR_TRY(check_rules(system));
    const mor_stage stage = sim->world.stage;
    sim->world.stage = MOR_DEFINING;
    mor_pace_watch_open(&system->watch, sim, system->type, system->readings, inputs,
                        system->variables.count);
    sim->world.stage = stage;
    return mor_error_status(&sim->world.error);
}

static mor_status equip(const mor_cell_system *system, mor_system_worker *worker)
{
    mor_error *error = &system->sim->world.error;
    const size_t inputs = mor_cell_system_reader(system)->inputs.count;
    if (worker->frame.data)
        return MOR_OK;
    MOR_TRY(mor_buffer_reserve(&worker->room, inputs * MOR_BATCH_ROWS, sizeof(double), error));
    MOR_TRY(mor_buffer_reserve(&worker->sources, inputs, sizeof(mor_lane_source), error));
    if (system->results.count) {
        MOR_TRY(mor_buffer_reserve(&worker->result_columns, system->results.count, sizeof(double *),
                                   error));
        MOR_TRY(mor_frame_open(&system->conclusion, &worker->conclusion_frame, error));
    }
    return mor_frame_open(&system->loop, &worker->frame, error);
}

static double value_at(mor_lane_source source, uint32_t entry)
{
    return source.values ? source.values[entry] : source.common;
}

/* Returns the variable whose rate is no number, or else changes it fastest, where a cell stopped.
 */
static size_t find_culprit(const mor_cell_system *system, const mor_lane_source *sources,
                           uint32_t entry, double *rate)
{
    mor_buffer buffer = {0};
    size_t culprit = 0;
    if (mor_frame_open(&system->rates, &buffer, &system->sim->world.error) != MOR_OK)
        return culprit;
    for (size_t i = 0; i < system->rates.inputs.count; i++)
        *mor_frame_input(&system->rates, buffer.data, i) = value_at(sources[i], entry);
    mor_formula_run(&system->rates, buffer.data, 1);
    double fastest = -1;
    for (size_t i = 0; i < system->variables.count && !isnan(fastest); i++) {
        const double own = *mor_frame_output(&system->rates, buffer.data, i);
        const double pace =
            fabs(own) / (fabs(*mor_frame_input(&system->rates, buffer.data, i)) + 1e-300);
        if (!(pace <= fastest)) {
            fastest = pace;
            culprit = i;
            *rate = own;
        }
    }
    mor_buffer_free(&buffer);
    return culprit;
}

static void explain(const mor_cell_system *system, const mor_batch *batch,
                    const mor_lane_source *sources, uint32_t entry, int outcome)
{
    double rate = 0;
    const size_t culprit = find_culprit(system, sources, entry, &rate);
    mor_sim_fail(system->sim, MOR_ERR_NUMERIC,
                 "%s: the equations of cell %" PRIu64
                 " cannot be solved in the step from %g min, where %s is "
                 "%.6g and its rate is %.6g; %s",
                 mor_cell_variable_at(system, culprit)->source, batch->id[entry],
                 mor_batch_time(batch), system->readings[culprit].name,
                 value_at(sources[culprit], entry), rate,
                 mor_ode_advice((mor_ode_outcome)outcome, system->is_due != MOR_ZERO));
}

mor_status mor_cell_system_bind(mor_cell_system *system, double relative, double absolute)
{
    system->explain = explain;
    MOR_TRY(compile(system, relative, absolute));
    return mor_cell_system_open(system, NULL);
}

void mor_cell_system_step(const mor_cell_system *system, mor_batch *batch)
{
    uint32_t entries[MOR_BATCH_ROWS];
    const mor_chosen_cells cells = mor_living_of_type(batch, system->type, entries);
    mor_system_worker *worker = &system->workers[mor_batch_data_of(batch)->thread];
    if (cells.count == 0 || mor_error_status(&system->sim->world.error) != MOR_OK ||
        equip(system, worker) != MOR_OK)
        return;
    mor_lane_source *sources = worker->sources.data;
    mor_readings_take(system->readings, mor_cell_system_reader(system)->inputs.count, cells,
                      worker->room.data, sources);
    mor_pace_watch_follow(&system->watch, cells, sources);
    for (size_t i = 0; i < system->variables.count; i++)
        if (system->readings[i].kind == MOR_READS_COLUMN)
            sources[i].values = mor_batch_edit_real(batch, system->readings[i].column);
    double outcomes[MOR_BATCH_ROWS] = {0};
    sources[system->loop.outputs.count - 1].values = outcomes;
    const uint32_t *items = cells.count == batch->count ? NULL : entries;
    mor_loop_run(&system->loop, worker->frame.data, sources, items, cells.count);
    for (size_t k = 0; k < cells.count; k++)
        if (outcomes[entries[k]] != MOR_ODE_DONE) {
            system->explain(system, batch, sources, entries[k], (int)outcomes[entries[k]]);
            return;
        }
    double **columns = worker->result_columns.data;
    for (size_t i = 0; i < system->results.count; i++)
        columns[i] = mor_batch_edit_real(batch, result_at(system, i)->column);
    if (system->results.count)
        mor_formula_map(&system->conclusion, worker->conclusion_frame.data, sources, columns, items,
                        cells.count);
}

void mor_cell_system_free(mor_cell_system *system)
{
    for (int thread = 0; system->workers && thread < system->sim->world.team.threads; thread++) {
        mor_buffer_free(&system->workers[thread].frame);
        mor_buffer_free(&system->workers[thread].room);
        mor_buffer_free(&system->workers[thread].sources);
        mor_buffer_free(&system->workers[thread].conclusion_frame);
        mor_buffer_free(&system->workers[thread].result_columns);
    }
    mor_formula_free(&system->loop);
    mor_formula_free(&system->rates);
    mor_formula_free(&system->conclusion);
    mor_buffer_free(&system->variables.items);
    mor_buffer_free(&system->known_inputs.items);
    mor_buffer_free(&system->results.items);
    mor_tree_free(&system->tree);
}
