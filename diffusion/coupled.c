#include "diffusion/coupled.h"

#include "diffusion/methods.h"
#include "diffusion/solver/passes.h"
#include "diffusion/solver/polynomial.h"
#include "diffusion/solver/rational.h"
#include "diffusion/source_terms.h"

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

/* Adds each term, up to `most`, to its voxel's place in a vector. */
static void add_terms(mor_level *level, mor_vector vector, const mor_source_terms *terms,
                      double most)
{
    const uint32_t *voxels = terms->voxels.data;
    for (size_t i = 0; i < terms->count; i++)
        mor_level_vector(level, vector)[mor_level_place(level, voxels[i])] +=
            fmin(mor_real_load(terms->values.data, level->world->precision, i), most);
}

static mor_status pose(mor_equation *equation, const mor_field *field, mor_extremes *start)
{
    mor_level *level = equation->levels;
    const double substeps = (double)field->def.substeps;
    equation->spread = fmin(field->step.spread * substeps,
                            mor_grid_is_closed(&field->grid) ? MOST_CLOSED_SPREAD : INFINITY);
    const double most = MOST_LOSS * (1 + equation->spread);
    equation->least_loss = fmin(field->step.decay * substeps, most);
    MOR_TRY(mor_level_open(level, field->world, &field->grid, 0));
    MOR_TRY(mor_level_reserve(level, MOR_DIAGONAL, MOR_RIGHT));
    MOR_TRY(mor_level_reserve(level, MOR_BASE, MOR_BASE));
    mor_level_fill(level, MOR_DIAGONAL, equation->least_loss);
    add_terms(level, MOR_DIAGONAL, &field->sinks, most);
    mor_extremes losses;
    MOR_TRY(mor_level_measure(level, MOR_DIAGONAL, &losses));
    equation->most_loss = losses.max;
    equation->loss_sum = losses.sum;
    mor_level_load(level, MOR_RIGHT, 0, mor_field_values(field));
    MOR_TRY(mor_level_measure(level, MOR_RIGHT, start));
    equation->peak = mor_magnitude(*start);
    MOR_TRY(mor_level_rate(level, MOR_BASE, MOR_RIGHT, equation->spread));
    if (has_sources(field))
        add_terms(level, MOR_BASE, &field->deposits, INFINITY);
    equation->held = field->holds.voxels.data;
    equation->held_count = field->holds.count;
    equation->held_total = field->holds.total;
    mor_equation_set_held(equation, MOR_BASE, 0);
    return MOR_OK;
}

/* Leaves the new values in MOR_TERM. The choice of solver rests on counts, never on timing. */
static mor_status solve(mor_equation *equation, const mor_field *field, mor_extremes *start,
                        mor_extremes *end)
{
    MOR_TRY(pose(equation, field, start));
    const double cost = mor_polynomial_cost(equation);
    mor_rational series = {.cost = INFINITY};
    if (cost > MOR_LEAST_RATIONAL_COST)
        series = mor_rational_plan(equation);
    MOR_TRY(series.cost < cost ? mor_rational_solve(equation, &series)
                               : mor_polynomial_solve(equation));
    mor_equation_set_held(equation, MOR_TERM, 0);
    mor_level_load(equation->levels, MOR_TERM, 1, mor_field_values(field));
    return mor_level_measure(equation->levels, MOR_TERM, end);
}

/* What the voxels should add up to. In a closed field the ledger carries on from step to step what
 * rounding to the field's precision has gained or lost. */
static double total_of(const mor_equation *equation, const mor_field *field, double start,
                       double end)
{
    if (!mor_grid_is_closed(&field->grid) || !(fabs(field->ledger - start) <= 1e-4 * start))
        return end;
    if (field->sinks.total == 0)
        return field->ledger * exp(-equation->least_loss) +
               field->deposits.total * mor_phi(equation->least_loss);
    return start > 0 ? end * (field->ledger / start) : end;
}

mor_status mor_coupled_step(mor_field *field, mor_extremes *found, double *error)
{
    mor_equation *equation = &field->diffusion->equation;
    mor_level *level = equation->levels;
    const uint64_t sweeps = equation->sweeps;
    mor_extremes start, end;
    equation->accuracy = ACCURACY;
    mor_holds_apply(field);
    MOR_TRY(solve(equation, field, &start, &end));
    /* A field that collapses within the step is solved again, to a share of its new peak. */
    while (equation->accuracy > BEST_ACCURACY &&
           equation->accuracy * equation->peak > 3 * ACCURACY * mor_magnitude(end)) {
        equation->accuracy = fmax(ACCURACY * mor_magnitude(end) / equation->peak, BEST_ACCURACY);
        MOR_TRY(solve(equation, field, &start, &end));
    }
    double scale = 1;
    if (field->lowest == 0) {
        const double total = total_of(equation, field, start.sum, end.sum);
        if (end.min < 0) {
            mor_level_clamp(level, MOR_TERM, 0);
            MOR_TRY(mor_level_measure(level, MOR_TERM, &end));
        }
        scale =
            field->holds.total == 0 && fabs(total - end.sum) < 1e-2 * end.sum ? total / end.sum : 1;
    }
    field->ledger = scale * end.sum;
    field->coupled_steps++;
    field->sweeps += equation->sweeps - sweeps;
    mor_level_store(level, MOR_TERM, scale, mor_field_values_write(field));
    *error = equation->error;
    return mor_field_measure(field, NULL, 1, found);
}

void mor_coupled_free(mor_equation *equation)
{
    for (int depth = 0; depth < MOR_MOST_LEVELS; depth++)
        mor_level_free(&equation->levels[depth]);
    mor_buffer_free(&equation->taps.buffer);
}
