#include "diffusion/coupled.h"

#include "diffusion/device/resident.h"
#include "diffusion/field/source_terms.h"
#include "diffusion/methods.h"
#include "diffusion/saturation.h"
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

/* A saturating uptake takes no substep that is shorter than this share of the step. */
#define LEAST_SHARE 0x1p-12

/* The rational series leaves a little of its error in every voxel, which a reaction could make grow
 * far ahead of a front. So a field that reacts takes it only to save more products than this. */
#define LEAST_COST_FOR_NOISE 2000

/* It cannot serve a map or a flow at all, so those have this limit. */
#define MOST_PRODUCTS 1e6

static bool has_sources(const mor_field *field)
{
    return field->def.deposit == MOR_DEPOSIT_DURING && field->deposits.total > 0;
}

bool mor_field_is_coupled(const mor_field *field)
{
    /* The field's own method is planned for a whole step, so it cannot take a part of one. */
    return field->sinks.total > 0 || field->holds.total > 0 || has_sources(field) ||
           mor_field_saturates(field) || mor_step_has_parts(field->world) ||
           mor_field_needs_solver(field);
}

/* Says whether the field's device can take this coupled step. A small field is worth it only if
 * that saves bringing its terms down. The substeps of a saturating uptake depend on the field's
 * sum, which only portable maths makes the same on a device. */
static bool suits_device(const mor_field *field)
{
    if (!field->resident || !field->resident->solves)
        return false;
    if (mor_field_is_small(field) && !field->diffusion->cells_are_resident)
        return false;
    return field->step.maths == MOR_PORTABLE_MATHS || !mor_field_saturates(field);
}

mor_resident *mor_coupled_resident(const mor_field *field)
{
    return suits_device(field) && !field->resident->yields ? field->resident : NULL;
}

/* These are a field's arrays in the place where it is solved: pointers to values on the host, or to
 * mor_device_memory on a device. */
typedef struct problem {
    const mor_field *field;
    const void *old;
    void *new;
    mor_voxel_terms sinks, sources, holds;
    double share; /* So much of the step is to be taken. */
} problem;

static mor_voxel_terms on_host(const mor_source_terms *terms)
{
    return (mor_voxel_terms){terms->voxels.data, terms->values.data, terms->count};
}

void mor_coupled_begin(mor_field *field)
{
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        mor_deposits_apply(field);
    mor_holds_apply(field);
}

static problem set_on_host(mor_field *field, double share)
{
    void *values = mor_field_values_write(field);
    return (problem){field,
                     values,
                     values,
                     on_host(&field->sinks),
                     on_host(&field->deposits),
                     on_host(&field->holds),
                     share};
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
    MOR_TRY(mor_device_load(resident->device, MOR_PROGRAM_solver));
    MOR_TRY(mor_resident_borrow(resident));
    MOR_TRY(mor_resident_stage_terms(resident, &field->sinks));
    MOR_TRY(mor_resident_stage_terms(resident, &field->holds));
    for (mor_saturation *one = field->saturations; one; one = one->next)
        MOR_TRY(mor_resident_stage_terms(resident, &one->sinks));
    if (field->def.deposit == MOR_DEPOSIT_END)
        return MOR_OK;
    return mor_resident_stage_terms(resident, &field->deposits);
}

static mor_voxel_terms send_terms(mor_resident *resident, const mor_source_terms *terms)
{
    mor_resident_send_terms(resident, terms);
    return mor_terms_on_device(terms);
}

static problem set_on_device(mor_field *field)
{
    mor_resident *resident = field->resident;
    problem given = {field, &resident->now->memory.on, .new = &resident->next, .share = 1};
    mor_device_copies_send(resident->device, MOR_FIELD_QUEUE);
    given.sinks = send_terms(resident, &field->sinks);
    given.holds = send_terms(resident, &field->holds);
    for (const mor_saturation *one = field->saturations; one; one = one->next)
        mor_resident_send_terms(resident, &one->sinks);
    if (field->def.deposit != MOR_DEPOSIT_END)
        given.sources = send_terms(resident, &field->deposits);
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        mor_resident_exchange(resident, &field->deposits, true);
    mor_resident_exchange(resident, &field->holds, false);
    resident->device->has_done[MOR_JOB_UPTAKE] = true;
    return given;
}

/* Every term of the equation is in proportion to the length of the step. */
static void shorten(mor_equation *equation, double share)
{
    mor_level_mix(equation->levels, MOR_DIAGONAL, 0, MOR_DIAGONAL, share, 0);
    mor_level_mix(equation->levels, MOR_BASE, 0, MOR_BASE, share, 0);
    equation->spread *= share;
    equation->minutes *= share;
    equation->least_loss *= share;
    equation->most_loss *= share;
    equation->loss_sum *= share;
}

static mor_status find_rate(mor_equation *equation, const mor_field *field)
{
    mor_transport *transport = field->transport;
    const double spacing = field->def.spacing;
    equation->transport = transport;
    equation->minutes = field->world->dt;
    if (!transport)
        return mor_level_rate(equation->levels, MOR_BASE, MOR_RIGHT, equation->spread);
    MOR_TRY(mor_transport_follow(transport, equation->levels, spacing, field->def.diffusion));
    equation->spread = transport->least_diffusion * equation->minutes / (spacing * spacing);
    return mor_transport_rate(transport, equation->levels, equation->minutes);
}

/* Sets up the equation of the step: the losses to decay and uptake in MOR_DIAGONAL, and the rate of
 * change of the old values in MOR_BASE. `start` gets the measure of the old values. */
static mor_status pose(mor_equation *equation, const problem *given, mor_extremes *start)
{
    const mor_field *field = given->field;
    mor_level *level = equation->levels;
    const double substeps =
        (double)field->def.substeps * (field->world->dt / mor_whole_step(field->world));
    equation->maths = field->step.maths;
    equation->spread = fmin(field->step.spread * substeps,
                            mor_grid_is_closed(&field->grid) ? MOST_CLOSED_SPREAD : INFINITY);
    const double most = equation->cap = MOST_LOSS * (1 + equation->spread);
    equation->least_loss = fmin(field->step.decay * substeps, most);
    MOR_TRY(mor_level_open(level, field->world, &field->grid, 0));
    level->precision = field->step.precision;
    MOR_TRY(mor_level_reserve(level, MOR_DIAGONAL, MOR_RIGHT));
    MOR_TRY(mor_level_reserve(level, MOR_BASE, MOR_BASE));
    mor_level_fill(level, MOR_DIAGONAL, equation->least_loss);
    mor_level_add_terms(level, MOR_DIAGONAL, given->sinks, most);
    if (mor_field_saturates(field))
        mor_saturation_add_tangent(field, equation, given->old, MOR_DIAGONAL);
    mor_extremes losses;
    MOR_TRY(mor_level_measure(level, MOR_DIAGONAL, &losses));
    equation->most_loss = losses.max;
    equation->loss_sum = losses.sum;
    mor_level_load(level, MOR_RIGHT, 0, given->old);
    MOR_TRY(mor_level_measure(level, MOR_RIGHT, start));
    equation->peak = mor_magnitude(*start);
    MOR_TRY(find_rate(equation, field));
    if (has_sources(field))
        mor_level_add_terms(level, MOR_BASE, given->sources, INFINITY);
    if (mor_field_saturates(field))
        mor_saturation_add_tangent(field, equation, given->old, MOR_BASE);
    if (given->share < 1)
        shorten(equation, given->share);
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
    const mor_field *field = given->field;
    if (field->transport && !(cost <= MOST_PRODUCTS))
        return MOR_FAIL(&field->world->error, MOR_ERR_ARGUMENT,
                        "field '%s' would take %.3g sweeps for a step with its diffusion_map or "
                        "its flow, and the limit is %.0f; lower time.step, its diffusion, its "
                        "flow or its uptake, or raise its spacing",
                        field->def.name, cost, MOST_PRODUCTS);
    const bool is_dear = !field->transport &&
                         cost > (field->reactions ? LEAST_COST_FOR_NOISE : MOR_LEAST_RATIONAL_COST);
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
               (has_sources(field) ? field->deposits.total : 0) *
                   mor_mean_decay(equation->maths, equation->least_loss);
    return start > 0 ? end * (field->ledger / start) : end;
}

/* A field that collapses within the step is solved again, to a share of its new peak. */
static mor_status solve_closely(mor_equation *equation, const problem *given, mor_rational *series,
                                mor_extremes *start, mor_extremes *end)
{
    equation->accuracy = ACCURACY;
    MOR_TRY(solve(equation, given, series, start, end));
    while (equation->accuracy > BEST_ACCURACY &&
           equation->accuracy * equation->peak > 3 * ACCURACY * mor_magnitude(*end)) {
        equation->accuracy = fmax(ACCURACY * mor_magnitude(*end) / equation->peak, BEST_ACCURACY);
        MOR_TRY(solve(equation, given, series, start, end));
    }
    return MOR_OK;
}

static mor_status clamp(mor_level *level, const mor_field *field, mor_extremes *end)
{
    if (field->lowest != 0 || !(end->min < 0))
        return MOR_OK;
    mor_level_clamp(level, MOR_TERM, 0);
    return mor_level_measure(level, MOR_TERM, end);
}

static mor_status take_linear(mor_field *field, mor_equation *equation, const problem *given)
{
    mor_extremes start, end;
    MOR_TRY(solve_closely(equation, given, &field->series, &start, &end));
    const double total = total_of(equation, field, start.sum, end.sum);
    MOR_TRY(clamp(equation->levels, field, &end));
    /* Scaling makes good the solver's error and the clamping, but would change held voxels. */
    const bool scales =
        field->lowest == 0 && field->holds.total == 0 && fabs(total - end.sum) < 1e-2 * end.sum;
    const double scale = scales ? total / end.sum : 1;
    field->ledger = scale * end.sum;
    mor_level_store(equation->levels, MOR_TERM, scale, given->new);
    return MOR_OK;
}

/* The whole step is tried first, and is enough for a field that is near its steady state. A value
 * falls below 0 only where the tangent took more than there was, so clamping needs no scaling. */
static mor_status take_saturating(mor_field *field, mor_equation *equation, problem given)
{
    double most_factor = 0.25;
    for (double left = given.share; left > 0;) {
        mor_extremes start, end;
        double excess;
        given.share = fmin(given.share, left);
        MOR_TRY(solve_closely(equation, &given, &field->series, &start, &end));
        MOR_TRY(mor_saturation_check(field, equation, given.old, given.share, &excess));
        const bool is_taken = excess <= 1 || given.share <= LEAST_SHARE;
        if (is_taken) {
            MOR_TRY(clamp(equation->levels, field, &end));
            mor_level_store(equation->levels, MOR_TERM, 1, given.new);
            given.old = given.new;
            field->ledger = end.sum;
            left -= given.share;
        }
        /* A field that settles within the substep errs no less in one that is a little shorter, so
         * each refusal in a row shortens it by more. */
        const double factor = fmin(is_taken ? 4 : most_factor, fmax(0.85 / sqrt(excess), 0.1));
        most_factor = is_taken ? 0.5 : 0.1;
        given.share = fmax(given.share * factor, LEAST_SHARE);
    }
    return MOR_OK;
}

/* With the system's maths a device sums a field in another order than the CPU. So if it has yielded
 * the step, it still measures the result, and the field's sum does not depend on any timing. */
static mor_status measure_after_cpu(mor_field *field, mor_extremes *found)
{
    if (!suits_device(field) || field->step.maths == MOR_PORTABLE_MATHS)
        return mor_field_measure(field, NULL, 1, found);
    mor_resident *resident = field->resident;
    MOR_TRY(mor_resident_borrow(resident));
    mor_device_copies_send(resident->device, MOR_FIELD_QUEUE);
    mor_resident_measure(resident);
    return mor_resident_collect(resident, found);
}

static mor_status take(mor_field *field, mor_equation *equation, problem given)
{
    const uint64_t sweeps = equation->sweeps;
    MOR_TRY(mor_field_saturates(field) ? take_saturating(field, equation, given)
                                       : take_linear(field, equation, &given));
    field->sweeps += equation->sweeps - sweeps;
    return MOR_OK;
}

/* The ledger knows nothing of what reactions have made. */
mor_status mor_coupled_take_share(mor_field *field, double share)
{
    mor_equation *equation = field->diffusion->equations;
    field->ledger = NAN;
    MOR_TRY(take(field, equation, set_on_host(field, share)));
    field->least_difference = equation->error;
    return MOR_OK;
}

mor_status mor_coupled_step(mor_field *field, mor_extremes *found, double *error)
{
    mor_resident *resident = mor_coupled_resident(field);
    mor_equation *equation = &field->diffusion->equations[resident != NULL];
    if (!resident)
        mor_coupled_begin(field);
    MOR_TRY(take(field, equation, resident ? set_on_device(field) : set_on_host(field, 1)));
    field->coupled_steps++;
    *error = equation->error;
    if (!resident)
        return measure_after_cpu(field, found);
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
