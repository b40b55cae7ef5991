#include "features/phenotypes/cycle/placement.h"

#include "core/base/numbers.h"
#include "features/phenotypes/cycle/keys.h"
#include "features/phenotypes/resident/launch.h"
#include "features/phenotypes/values/entry.h"
#include "kernels_common/tissue/cycle.h"

#include <morula/series.h>

enum { BISECTIONS = 60 };

/* The mean of exp(-rate * length) over the lengths of a phase: the Laplace transform of their gamma
 * distribution. */
static double discount(mor_maths maths, const mor_phase_def *phase, double rate)
{
    const double mean = rate * phase->duration, variance = phase->spread * phase->spread;
    return mor_exp(maths, variance > 0 ? -mor_log1p(maths, mean * variance) / variance : -mean);
}

/* The rate at which a population with this cycle grows. It solves the Euler-Lotka equation, by
 * which the product of the discounts is 1/2. It is highest for one exponential phase, where it is 1
 * over the mean length. */
static double steady_rate(mor_maths maths, const mor_cycle *cycle)
{
    double low = 0, high = cycle->phases[0].share * cycle->phases[0].rate;
    for (int round = 0; round < BISECTIONS; round++) {
        const double rate = (low + high) / 2;
        double daughters = 2;
        for (size_t k = 0; k < cycle->count; k++)
            daughters *= discount(maths, &cycle->phases[k], rate);
        *(daughters > 1 ? &low : &high) = rate;
    }
    return (low + high) / 2;
}

typedef struct place {
    const mor_phase_def *phase;
    double progress, length, age;
} place;

/* In steady growth the cells of age a are fewer than the newborn by exp(-rate * a). So the phases
 * that a cell has left were shorter than the mean. The one that it is in is drawn in proportion to
 * its length, which adds 1 to the gamma's shape, and is kept with that exponential as its chance.
 */
static place draw_steady(const mor_cycle *cycle, double rate, mor_random *random)
{
    const mor_maths maths = mor_maths_of(random);
    const double later = mor_random_uniform(random, 1, 2);
    place at = {.phase = cycle->phases};
    for (double left = 2; at.phase < cycle->phases + cycle->count - 1; at.phase++) {
        left *= discount(maths, at.phase, rate);
        if (left < later)
            break;
        const double mean = at.phase->duration, spread = at.phase->spread;
        at.age += mean * mor_draw_length(random, spread, 0) / (1 + rate * mean * spread * spread);
    }
    double spent;
    do {
        at.length = mor_draw_length(random, at.phase->spread, 1);
        at.progress = mor_random_uniform(random, 0, 1);
        spent = at.progress * at.length * at.phase->duration;
    } while (mor_exponential_wait(random) < rate * spent);
    at.age += spent;
    return at;
}

/* The share of the whole cycle that lies behind a place. */
static double share_done(const mor_cycle *cycle, place at)
{
    double done = at.progress * at.phase->share;
    for (const mor_phase_def *phase = cycle->phases; phase < at.phase; phase++)
        done += phase->share;
    return done;
}

static bool lacks_place(const mor_phenotypes *all, int32_t type, int32_t phase, double length)
{
    const mor_cycle *cycle = &mor_phenotype_of(all, type)->cycle;
    return mor_lacks_place(cycle->phases, (uint32_t)cycle->count, phase, length);
}

static void count_unplaced(mor_batch *cells, double *values, const void *context)
{
    const mor_phenotypes *all = context;
    const int32_t *phases = mor_batch_int(cells, all->cycle.phase);
    const int32_t *dead = all->dead ? mor_batch_int(cells, all->dead) : NULL;
    const double *lengths = mor_batch_real(cells, all->cycle.values[MOR_CYCLE_LENGTH]);
    for (size_t i = 0; i < cells->count; i++)
        values[i] = !(dead && dead[i]) && lacks_place(all, cells->type[i], phases[i], lengths[i]);
}

/* Whole columns, and the steady rate of the last type that needed one. */
typedef struct placing {
    const mor_phenotypes *all;
    int32_t *phases;
    double *ages, *diameters, *values[MOR_CYCLE_VALUES];
    const mor_cycle *solved;
    double rate;
} placing;

/* A cell that has its type's diameter, which is that of a newborn, gets the size that fits its
 * place. Any other keeps its size, and counts as having been born at ln 2 of that volume, which is
 * the mean ratio in steady growth. */
static void size_steadily(const placing *job, size_t row, int32_t type, double done)
{
    const mor_phenotype *keys = mor_phenotype_of(job->all, type);
    double *born = &job->values[MOR_BIRTH_VOLUME][row];
    const double gain = mor_cycle_gain(&keys->geometry);
    if (job->diameters[row] != mor_type_diameter(job->all->cells, type))
        *born /= 1 + gain * (1 / M_LN2 - 1);
    else if (isnan(keys->growth))
        job->diameters[row] *= mor_cbrt(mor_phenotypes_maths(job->all), 1 + gain * done);
}

static void place_row(placing *job, size_t row, int32_t type)
{
    const mor_phenotype *keys = mor_phenotype_of(job->all, type);
    const mor_cycle *cycle = &keys->cycle;
    const mor_moment now = mor_moment_of(job->all);
    mor_random random = mor_random_for(&now, MOR_FOR_PLACEMENT, mor_ids(job->all->cells)[row]);
    random.step = 0;
    double *born = &job->values[MOR_BIRTH_VOLUME][row];
    const bool has_cycled = *born > 0; /* It has been given a type that lacks its phase. */
    *born = has_cycled ? *born : mor_sphere_volume(job->diameters[row]);
    place at = {mor_phase_in(cycle, job->phases[row]), .age = job->ages[row]};
    if (at.phase) { /* A table has given the phase. */
        at.progress = fmin(fmax(job->values[MOR_CYCLE_PROGRESS][row], 0), 1);
        at.length = mor_draw_length(&random, at.phase->spread, at.progress > 0);
        *born /= 1 + mor_cycle_gain(&keys->geometry) * share_done(cycle, at);
    } else if (cycle->starts_first || has_cycled) {
        at.phase = cycle->phases;
        at.length = mor_draw_length(&random, at.phase->spread, 0);
    } else {
        job->rate = job->solved == cycle ? job->rate : steady_rate(mor_maths_of(&random), cycle);
        job->solved = cycle;
        at = draw_steady(cycle, job->rate, &random);
        size_steadily(job, row, type, share_done(cycle, at));
    }
    job->phases[row] = at.phase->number;
    job->ages[row] = at.age;
    job->values[MOR_CYCLE_PROGRESS][row] = at.progress;
    job->values[MOR_CYCLE_LENGTH][row] = at.length;
}

mor_status mor_cycle_place_cells(mor_phenotypes *all)
{
    mor_population *cells = all->cells;
    mor_error *error = &cells->world->error;
    if (!all->cycle.phase || mor_tissue_is_placed(all) ||
        mor_population_reduce(cells, count_unplaced, all).sum == 0)
        return mor_error_status(error);
    mor_cycles_refresh(all);
    placing job = {all, mor_column_edit_int(cells, all->cycle.phase),
                   mor_column_edit_real(cells, all->cycle.age),
                   .diameters = mor_column_edit_real(cells, MOR_DIAMETER)};
    for (int value = 0; value <= MOR_BIRTH_VOLUME; value++)
        job.values[value] = mor_column_edit_real(cells, all->cycle.values[value]);
    const int32_t *types = mor_column_int(cells, MOR_TYPE);
    const int32_t *dead = all->dead ? mor_column_int(cells, all->dead) : NULL;
    MOR_TRY(mor_error_status(error));
    for (size_t row = 0; row < cells->count; row++)
        if (!(dead && dead[row]) &&
            lacks_place(all, types[row], job.phases[row], job.values[MOR_CYCLE_LENGTH][row]))
            place_row(&job, row, types[row]);
    return MOR_OK;
}
