#include "features/sbml/solver.h"

#include "core/base/numbers.h"
#include "core/formula/ode.h"
#include "features/sbml/translate.h"

static mor_status compile(mor_sbml_solver *solver, mor_sbml_options options)
{
    mor_tree *tree = &solver->tree;
    const mor_sbml_system *system = &solver->system;
    mor_expr *variables = mor_exprs_new(tree, system->count),
             *rates = mor_exprs_new(tree, system->count);
    mor_expr *after_event = mor_exprs_new(tree, system->count);
    mor_expr *starts = mor_exprs_new(tree, system->count),
             *ends = mor_exprs_new(tree, system->count);
    MOR_TRY(mor_error_status(tree->error));
    mor_ode_def def = {0,
                       variables,
                       rates,
                       options.relative,
                       options.absolute,
                       system->is_due,
                       system->is_due == MOR_ZERO ? NULL : after_event};
    size_t changed = 0;
    for (size_t i = 0; i < system->count; i++) {
        const mor_sbml_value *value = &system->values[i];
        starts[i] = value->start;
        if (value->now != value->input)
            ends[changed++] = value->now;
        if (value->role != MOR_SBML_VARIABLE)
            continue;
        variables[def.count] = value->input;
        rates[def.count] = value->rate;
        after_event[def.count++] = value->after_event;
    }
    MOR_TRY(mor_formula_compile(&solver->start, tree, NULL, 0, starts, system->stored_count));
    MOR_TRY(mor_formula_compile(&solver->settle, tree, NULL, 0, ends, changed));
    return mor_ode_compile(&solver->loop, tree, &def);
}

static mor_status find_defaults(mor_sbml_solver *solver, mor_error *error)
{
    const size_t count = solver->system.stored_count;
    solver->defaults = mor_arena_alloc(&solver->tree.arena, count * sizeof(double), error);
    mor_lane_source *values = mor_arena_alloc(&solver->tree.arena, count * sizeof *values, error);
    MOR_TRY(mor_error_status(error));
    for (size_t i = 0; i < count; i++) {
        solver->defaults[i] = MOR_NAN;
        values[i].values = &solver->defaults[i];
    }
    mor_sbml_worker worker = {0};
    mor_sbml_start(solver, &worker, (mor_sbml_items){values, NULL, 1}, error);
    mor_sbml_worker_free(&worker);
    return mor_error_status(error);
}

mor_status mor_sbml_solver_open(mor_sbml_solver *solver, const mor_sbml_document *document,
                                mor_sbml_options options, mor_error *error)
{
    *solver = (mor_sbml_solver){.document = document};
    MOR_TRY(mor_tree_open(&solver->tree, error));
    MOR_TRY(mor_sbml_translate(&solver->system, &solver->tree, document, options.time_unit));
    MOR_TRY(compile(solver, options));
    solver->value_of = mor_exprs_new(&solver->tree, solver->tree.nodes.count);
    MOR_TRY(mor_error_status(error));
    for (size_t i = 0; i < solver->system.stored_count; i++)
        solver->value_of[solver->system.values[i].input] = (int32_t)i + 1;
    solver->time = mor_tree_input(&solver->tree, MOR_ODE_TIME);
    solver->span = mor_tree_input(&solver->tree, MOR_ODE_SPAN);
    return find_defaults(solver, error);
}

void mor_sbml_solver_free(mor_sbml_solver *solver)
{
    mor_formula_free(&solver->start);
    mor_formula_free(&solver->loop);
    mor_formula_free(&solver->settle);
    mor_tree_free(&solver->tree);
}

void mor_sbml_worker_free(mor_sbml_worker *worker)
{
    mor_buffer *buffers[] = {&worker->start,   &worker->loop,    &worker->settle,
                             &worker->sources, &worker->results, &worker->outcomes};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
}

static mor_status equip(const mor_sbml_solver *solver, mor_sbml_worker *worker, mor_error *error)
{
    if (worker->loop.data)
        return MOR_OK;
    const size_t most = solver->system.count + solver->loop.inputs.count + 1;
    MOR_TRY(mor_buffer_reserve(&worker->sources, most, sizeof(mor_lane_source), error));
    MOR_TRY(mor_buffer_reserve(&worker->results, most, sizeof(double *), error));
    MOR_TRY(mor_frame_open(&solver->start, &worker->start, error));
    MOR_TRY(mor_frame_open(&solver->settle, &worker->settle, error));
    return mor_frame_open(&solver->loop, &worker->loop, error);
}

/* Returns the sources of a program's inputs. */
static mor_lane_source *bind(const mor_sbml_solver *solver, const mor_formula_program *program,
                             const mor_sbml_worker *worker, const mor_lane_source *values,
                             double time, double span)
{
    mor_lane_source *sources = worker->sources.data;
    for (size_t i = 0; i < program->inputs.count; i++) {
        const mor_expr input = mor_formula_input(program, i);
        sources[i] =
            solver->value_of[input] ? values[solver->value_of[input] - 1] : (mor_lane_source){0};
        if (input == solver->time || input == solver->span)
            sources[i].common = input == solver->time ? time : span;
    }
    return sources;
}

mor_status mor_sbml_start(const mor_sbml_solver *solver, mor_sbml_worker *worker,
                          mor_sbml_items items, mor_error *error)
{
    MOR_TRY(equip(solver, worker, error));
    double **results = worker->results.data;
    for (size_t i = 0; i < solver->system.stored_count; i++)
        results[i] = items.values[i].values;
    mor_formula_map(&solver->start, worker->start.data,
                    bind(solver, &solver->start, worker, items.values, 0, 0), results, items.items,
                    items.count);
    return MOR_OK;
}

static void settle(const mor_sbml_solver *solver, mor_sbml_worker *worker, mor_sbml_items items,
                   double time)
{
    double **results = worker->results.data;
    for (size_t i = 0, changed = 0; i < solver->system.stored_count; i++)
        if (solver->system.values[i].now != solver->system.values[i].input)
            results[changed++] = items.values[i].values;
    mor_formula_map(&solver->settle, worker->settle.data,
                    bind(solver, &solver->settle, worker, items.values, time, 0), results,
                    items.items, items.count);
}

static mor_status solve(const mor_sbml_solver *solver, mor_sbml_worker *worker,
                        mor_sbml_items items, double time, double span, mor_error *error)
{
    size_t end = items.count;
    for (size_t k = 0; items.items && k < items.count; k++)
        end = MOR_MAX(end, (size_t)items.items[k] + 1);
    MOR_TRY(mor_buffer_reserve(&worker->outcomes, end, sizeof(double), error));
    double *outcomes = worker->outcomes.data;
    for (size_t k = 0; k < items.count; k++)
        outcomes[items.items ? items.items[k] : k] = MOR_ODE_UNDER_WAY;
    mor_lane_source *sources = bind(solver, &solver->loop, worker, items.values, time, span);
    sources[solver->loop.outputs.count - 1].values = outcomes;
    mor_loop_run(&solver->loop, worker->loop.data, sources, items.items, items.count);
    for (size_t k = 0; k < items.count; k++) {
        worker->failed = items.items ? items.items[k] : (uint32_t)k;
        if (outcomes[worker->failed] != MOR_ODE_DONE)
            return MOR_FAIL(error, MOR_ERR_NUMERIC,
                            "%s cannot be solved in the step from %g min; %s",
                            solver->document->name, time,
                            mor_ode_advice((mor_ode_outcome)outcomes[worker->failed],
                                           solver->document->event_count > 0));
    }
    return MOR_OK;
}

mor_status mor_sbml_advance(const mor_sbml_solver *solver, mor_sbml_worker *worker,
                            mor_sbml_items items, double time, double span, mor_error *error)
{
    MOR_TRY(equip(solver, worker, error));
    if (span > 0 || solver->system.is_due != MOR_ZERO)
        MOR_TRY(solve(solver, worker, items, time, span, error));
    settle(solver, worker, items, time + span);
    return MOR_OK;
}
