#include "features/phenotypes/cycle/placement.h"

#include "core/agents/columns.h"
#include "core/base/numbers.h"
#include "features/phenotypes/cycle/keys.h"
#include "features/phenotypes/resident/launch.h"
#include "features/phenotypes/values/touching.h"
#include "kernels_common/tissue/cycle.h"

#include <morula/keys.h>
#include <morula/series.h>

enum { BISECTIONS = 60, DRAWS_FOR_AN_AGE = 200 };

/* A run's own cell may be past the end of its phase by rounding. */
#define MOST_PROGRESS (1 + 1e-9)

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

/* Draws cycles until one lasts to that age. A cell that is older than all of them is about to
 * divide. */
static place draw_at_age(const mor_cycle *cycle, double age, mor_random *random)
{
    const mor_phase_def *last = cycle->phases + cycle->count - 1;
    for (int round = 0; round < DRAWS_FOR_AN_AGE; round++) {
        double left = age;
        for (const mor_phase_def *phase = cycle->phases; phase <= last; phase++) {
            const double length = mor_draw_length(random, phase->spread, 0);
            if (left < length * phase->duration)
                return (place){phase, left / (length * phase->duration), length, age};
            left -= length * phase->duration;
        }
    }
    return (place){last, 1, 1, age};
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

/* Borrows the columns as the reader of a table does, which checks its rows afterwards. */
static placing open_columns(const mor_phenotypes *all)
{
    mor_population *cells = all->cells;
    placing job = {all, MOR_WRITE_AS(int32_t, cells, all->cycle.phase),
                   MOR_WRITE_AS(double, cells, all->cycle.age),
                   .diameters = MOR_WRITE_AS(double, cells, MOR_DIAMETER)};
    for (int value = 0; value <= MOR_SIZED_FOR; value++)
        job.values[value] = MOR_WRITE_AS(double, cells, all->cycle.values[value]);
    return job;
}

/* Sizes a cell that has done the share `done` of its first cycle. If it has its type's diameter,
 * which is that of a newborn, it gets the size that fits its place. Any other keeps its size, and
 * counts as having gained it in the share `grown` of a cycle. */
static void size_row(const placing *job, size_t row, int32_t type, double done, double grown)
{
    const mor_phenotype *keys = mor_phenotype_of(job->all, type);
    const double gain = mor_cycle_gain(&keys->geometry);
    const double newborn = mor_type_diameter(job->all->cells, type);
    job->values[MOR_SIZED_FOR][row] = newborn;
    job->values[MOR_BIRTH_VOLUME][row] = mor_sphere_volume(job->diameters[row]);
    if (job->diameters[row] != newborn)
        job->values[MOR_BIRTH_VOLUME][row] /= 1 + gain * grown;
    else if (isnan(keys->growth))
        job->diameters[row] *= mor_cbrt(mor_phenotypes_maths(job->all), 1 + gain * done);
}

static mor_random random_of(const mor_phenotypes *all, size_t row)
{
    const mor_moment now = mor_moment_of(all);
    mor_random random = mor_random_for(&now, MOR_FOR_PLACEMENT, mor_ids(all->cells)[row]);
    random.step = 0;
    return random;
}

static void put_row(const placing *job, size_t row, place at)
{
    job->phases[row] = at.phase->number;
    job->ages[row] = at.age;
    job->values[MOR_CYCLE_PROGRESS][row] = at.progress;
    job->values[MOR_CYCLE_LENGTH][row] = at.length;
}

static void place_row(placing *job, size_t row, int32_t type)
{
    const mor_cycle *cycle = &mor_phenotype_of(job->all, type)->cycle;
    mor_random random = random_of(job->all, row);
    /* Such a cell has been given a type that lacks its phase. */
    const bool has_cycled = job->values[MOR_BIRTH_VOLUME][row] > 0;
    place at = {mor_phase_in(cycle, job->phases[row]), .age = job->ages[row]};
    const bool is_steady = !at.phase && !cycle->starts_first && !has_cycled;
    if (is_steady) {
        job->rate = job->solved == cycle ? job->rate : steady_rate(mor_maths_of(&random), cycle);
        job->solved = cycle;
        at = draw_steady(cycle, job->rate, &random);
    } else if (at.phase) { /* A table or a program has given the phase. */
        at.progress = fmin(fmax(job->values[MOR_CYCLE_PROGRESS][row], 0), 1);
        at.length = mor_draw_length(&random, at.phase->spread, at.progress > 0);
    } else {
        at.phase = cycle->phases;
        at.length = mor_draw_length(&random, at.phase->spread, 0);
    }
    /* A drawn place says nothing of a given size. In steady growth a cell was born with ln 2 of its
     * volume on average. */
    const double done = share_done(cycle, at);
    if (!has_cycled)
        size_row(job, row, type, done, is_steady ? 1 / M_LN2 - 1 : done);
    put_row(job, row, at);
}

/* The age at which a cell with phases of the mean lengths reaches a place. */
static double mean_age(const mor_cycle *cycle, const mor_phase_def *phase, double progress)
{
    double age = progress * phase->duration;
    for (const mor_phase_def *earlier = cycle->phases; earlier < phase; earlier++)
        age += earlier->duration;
    return age;
}

/* Whether a table's cycle columns can be followed yet. A missing duration is refused later. */
static bool is_timed(const mor_cycle *cycle)
{
    return cycle->count && !isnan(mean_age(cycle, cycle->phases + cycle->count - 1, 1));
}

const char *mor_cycle_finish_row(mor_phenotypes *all, size_t row, const bool *given)
{
    const mor_cycle_columns *columns = &all->cycle;
    if (!columns->phase || !(given[columns->phase] || given[columns->age] ||
                             given[columns->values[MOR_CYCLE_PROGRESS]]))
        return NULL;
    const placing job = open_columns(all);
    const double progress = job.values[MOR_CYCLE_PROGRESS][row];
    if (!(progress >= 0 && progress <= MOST_PROGRESS))
        return "cycle_progress is the share of its phase that a cell has done, from 0 to 1";
    if (job.ages[row] < 0)
        return "cycle_age must be 0 or more";
    const int32_t type = MOR_READ_AS(int32_t, all->cells, MOR_TYPE)[row];
    const mor_cycle *cycle = &mor_phenotype_of(all, type)->cycle;
    if (!is_timed(cycle) || (all->dead && MOR_READ_AS(int32_t, all->cells, all->dead)[row]))
        return NULL;

    const bool has_progress = given[columns->values[MOR_CYCLE_PROGRESS]];
    if (job.phases[row] == MOR_NO_PHASE && cycle->count == 1 && has_progress)
        job.phases[row] = cycle->phases->number;
    const mor_phase_def *phase = mor_phase_in(cycle, job.phases[row]);
    if (!phase && job.phases[row] != MOR_NO_PHASE)
        return mor_key_name(mor_sim_of(all->cells->world),
                            "cycle_phase gives the phase '%s', which is not in type.%s.cycle",
                            mor_cycle_phase_name(all, job.phases[row]),
                            mor_type_name(all->cells, type));
    if (!phase && progress > 0)
        return "cycle_progress is the share of a phase, so it needs a cycle_phase";
    if (phase && !given[columns->age])
        job.ages[row] = mean_age(cycle, phase, progress);
    if (phase || !given[columns->age])
        return NULL;

    mor_cycles_refresh(all);
    mor_random random = random_of(all, row);
    const place at = draw_at_age(cycle, job.ages[row], &random);
    size_row(&job, row, type, share_done(cycle, at), share_done(cycle, at));
    put_row(&job, row, at);
    return NULL;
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
    for (int value = 0; value <= MOR_SIZED_FOR; value++)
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
