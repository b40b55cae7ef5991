#include "diffusion/coupled.h"

#include "diffusion/device/resident.h"
#include "diffusion/field/source_terms.h"
#include "diffusion/methods.h"
#include "diffusion/solver/passes.h"
#include "diffusion/solver/polynomial.h"
#include "diffusion/solver/rational.h"

/* The error that a step may leave, as a share of the field's peak. */
#define ACCURACY 2e-6
#define BEST_ACCURACY 1e-13

/* Beyond these caps a closed field is level, and a sink's voxel is empty; only round-off would
 * grow. The second is in units of 1 + spread. */
#define MOST_CLOSED_SPREAD 1e11
#define MOST_LOSS 1e12

static bool has_sources(const mor_field *field)
{
    return field->def.deposit == MOR_DEPOSIT_DURING && field->deposits.total > 0;
}

bool mor_field_is_coupled(const mor_field *field)
{
    return field->sinks.total > 0 || field->holds.total > 0 || has_sources(field);
}

/* These are a field's arrays in the place where it is solved: pointers to values on the host, or to
 * mor_device_memory on a device. */
typedef struct problem {
    const mor_field *field;
    const void *old;
    void *new;
    mor_voxel_terms sinks, sources, holds;
} problem;

static mor_voxel_terms on_host(const mor_source_terms *terms)
{
    return (mor_voxel_terms){terms->voxels.data, terms->values.data, terms->count};
}

static problem set_on_host(mor_field *field)
{
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        mor_deposits_apply(field);
    mor_holds_apply(field);
    void *values = mor_field_values_write(field);
    return (problem){field,
                     values,
                     values,
                     on_host(&field->sinks),
                     on_host(&field->deposits),
                     on_host(&field->holds)};
}

mor_status mor_coupled_stage(mor_field *field)
{
    mor_resident *resident = field->resident;
    /* The solver would take its vectors as it needs them, in the middle of its iterations, when it
     * is too late to turn to the CPU. */
    if (resident->device->may_fall_back && !resident->has_solver_memory)
        MOR_TRY(mor_levels_reserve_on_device(field->diffusion->equations[1].levels, field->world,
                                             &field->grid));
    resident->has_solver_memory = true;
    MOR_TRY(mor_resident_borrow(resident));
    MOR_TRY(mor_resident_stage_terms(resident, &resident->sinks, &field->sinks));
    MOR_TRY(mor_resident_stage_terms(resident, &resident->holds, &field->holds));
    if (field->def.deposit == MOR_DEPOSIT_END)
        return MOR_OK;
    return mor_resident_stage_terms(resident, &resident->deposits, &field->deposits);
}

static mor_voxel_terms send_terms(mor_resident *resident, const mor_device_terms *terms)
{
    mor_resident_send_terms(resident, terms);
    return (mor_voxel_terms){&terms->voxels.on, &terms->values.on, terms->count};
}

static problem set_on_device(mor_field *field)
{
    mor_resident *resident = field->resident;
    problem given = {field, &resident->now->memory.on, .new = &resident->next};
    mor_device_copies_send(resident->device, MOR_FIELD_QUEUE);
    given.sinks = send_terms(resident, &resident->sinks);
    given.holds = send_terms(resident, &resident->holds);
    if (field->def.deposit != MOR_DEPOSIT_END)
        given.sources = send_terms(resident, &resident->deposits);
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        mor_resident_exchange(resident, &resident->deposits, true);
    mor_resident_exchange(resident, &resident->holds, false);
    resident->device->has_done[MOR_JOB_UPTAKE] = true;
    return given;
}

/* Sets up the equation of the step: the losses to decay and uptake in MOR_DIAGONAL, and the rate of
 * change of the old values in MOR_BASE. `start` gets the measure of the old values. */
static mor_status pose(mor_equation *equation, const problem *given, mor_extremes *start)
{
    const mor_field *field = given->field;
    mor_level *level = equation->levels;
    const double substeps = (double)field->def.substeps;
    equation->maths = field->step.maths;
    equation->spread = fmin(field->step.spread * substeps,
                            mor_grid_is_closed(&field->grid) ? MOST_CLOSED_SPREAD : INFINITY);
    const double most = MOST_LOSS * (1 + equation->spread);
    equation->least_loss = fmin(field->step.decay * substeps, most);
    MOR_TRY(mor_level_open(level, field->world, &field->grid, 0));
    MOR_TRY(mor_level_reserve(level, MOR_DIAGONAL, MOR_RIGHT));
    MOR_TRY(mor_level_reserve(level, MOR_BASE, MOR_BASE));
    mor_level_fill(level, MOR_DIAGONAL, equation->least_loss);
    mor_level_add_terms(level, MOR_DIAGONAL, given->sinks, most);
    mor_extremes losses;
    MOR_TRY(mor_level_measure(level, MOR_DIAGONAL, &losses));
    equation->most_loss = losses.max;
    equation->loss_sum = losses.sum;
    mor_level_load(level, MOR_RIGHT, 0, given->old);
    MOR_TRY(mor_level_measure(level, MOR_RIGHT, start));
    equation->peak = mor_magnitude(*start);
    MOR_TRY(mor_level_rate(level, MOR_BASE, MOR_RIGHT, equation->spread));
    if (has_sources(field))
        mor_level_add_terms(level, MOR_BASE, given->sources, INFINITY);
    equation->held = given->holds;
    equation->held_total = field->holds.total;
    mor_equation_set_held(equation, MOR_BASE, 0);
    return MOR_OK;
}

/* Leaves the new values in MOR_TERM. The choice of solver rests on counts, never on timing. */
static mor_status solve(mor_equation *equation, const problem *given, mor_rational *series,
                        mor_extremes *start, mor_extremes *end)
{
    MOR_TRY(pose(equation, given, start));
    const double cost = mor_polynomial_cost(equation);
    const bool is_dear = cost > MOR_LEAST_RATIONAL_COST;
    if (is_dear)
        mor_rational_plan(equation, series);
    if (is_dear && series->cost < cost)
        MOR_TRY(mor_rational_solve(equation, series));
    else
        MOR_TRY(mor_polynomial_solve(equation));
    mor_equation_set_held(equation, MOR_TERM, 0);
    mor_level_load(equation->levels, MOR_TERM, 1, given->old);
    return mor_level_measure(equation->levels, MOR_TERM, end);
}

/* Gives what the voxels should add up to. In a closed field the ledger carries on from step to step
 * what rounding to the field's precision has gained or lost. */
static double total_of(const mor_equation *equation, const mor_field *field, double start,
                       double end)
{
    if (!mor_grid_is_closed(&field->grid) || !(fabs(field->ledger - start) <= 1e-4 * start))
        return end;
    if (field->sinks.total == 0)
        return field->ledger * mor_exp(equation->maths, -equation->least_loss) +
               field->deposits.total * mor_mean_decay(equation->maths, equation->least_loss);
    return start > 0 ? end * (field->ledger / start) : end;
}

mor_status mor_coupled_step(mor_field *field, mor_extremes *found, double *error)
{
    mor_resident *resident = field->resident && field->resident->solves ? field->resident : NULL;
    mor_equation *equation = &field->diffusion->equations[resident != NULL];
    mor_level *level = equation->levels;
    const uint64_t sweeps = equation->sweeps;
    mor_extremes start, end;
    equation->accuracy = ACCURACY;
    const problem given = resident ? set_on_device(field) : set_on_host(field);
    MOR_TRY(solve(equation, &given, &field->series, &start, &end));
    /* A field that collapses within the step is solved again, to a share of its new peak. */
    while (equation->accuracy > BEST_ACCURACY &&
           equation->accuracy * equation->peak > 3 * ACCURACY * mor_magnitude(end)) {
        equation->accuracy = fmax(ACCURACY * mor_magnitude(end) / equation->peak, BEST_ACCURACY);
        MOR_TRY(solve(equation, &given, &field->series, &start, &end));
    }
    double scale = 1;
    if (field->lowest == 0) {
        const double total = total_of(equation, field, start.sum, end.sum);
        if (end.min < 0) {
            mor_level_clamp(level, MOR_TERM, 0);
            MOR_TRY(mor_level_measure(level, MOR_TERM, &end));
        }
        /* Scaling makes good the solver's error and the clamping, but would change held voxels. */
        if (field->holds.total == 0 && fabs(total - end.sum) < 1e-2 * end.sum)
            scale = total / end.sum;
    }
    field->ledger = scale * end.sum;
    field->coupled_steps++;
    field->sweeps += equation->sweeps - sweeps;
    mor_level_store(level, MOR_TERM, scale, given.new);
    *error = equation->error;
    if (!resident)
        return mor_field_measure(field, NULL, 1, found);
    mor_resident_conclude(resident, 1);
    MOR_TRY(mor_resident_collect(resident, found));
    return mor_resident_accept(resident);
}

void mor_coupled_free(mor_equation *equation)
{
    for (int depth = 0; depth < MOR_MOST_LEVELS; depth++)
        mor_level_free(&equation->levels[depth]);
    mor_buffer_free(&equation->taps.buffer);
}
