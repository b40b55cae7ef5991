#include "diffusion/saturation.h"

#include "core/base/numbers.h"
#include "diffusion/device/terms.h"
#include "diffusion/solver/launches.h"

enum { GRAIN = 1024 };

/* At the end of a substep the tangent may miss the uptake of all cells by the first share, and it
 * may have moved a voxel by the second share of the peak. An error that is below the third share of
 * the field's total is always allowed. */
#define OF_UPTAKE 2e-3
#define OF_PEAK 1e-3
#define OF_TOTAL 1e-6

bool mor_field_saturates(const mor_field *field)
{
    for (const mor_saturation *one = field->saturations; one; one = one->next)
        if (one->sinks.total > 0)
            return true;
    return false;
}

/* The rate of this tangent is the cap on the sinks' own. */
static mor_tangent common_to(const mor_saturation *saturation, const mor_equation *equation)
{
    return (mor_tangent){.rate = equation->cap, .half_level = saturation->half};
}

/* What one thread has found. */
typedef struct tally {
    mor_sum missed, taken;
    double most_missed;
} tally;

typedef struct loop {
    const mor_field *field;
    const mor_equation *equation;
    const void *old;
    mor_vector vector;
    tally *tallies;
    const mor_saturation *saturation;
} loop;

/* Gives a sink's tangent, and its voxel's entry of the loop's vector. */
static mor_tangent tangent_at(const loop *job, size_t i, double **entry)
{
    const mor_source_terms *sinks = &job->saturation->sinks;
    const mor_level *level = job->equation->levels;
    const size_t voxel = ((const uint32_t *)sinks->voxels.data)[i];
    mor_tangent at = common_to(job->saturation, job->equation);
    at.rate = fmin(mor_real_load(sinks->values.data, level->precision, i), at.rate);
    at.old = mor_real_load(job->old, level->precision, voxel);
    *entry = mor_level_vector(level, job->vector) + mor_level_place(level, voxel);
    return at;
}

static void run(loop job, mor_span_fn work)
{
    mor_level_catch_up(job.equation->levels);
    for (job.saturation = job.field->saturations; job.saturation;
         job.saturation = job.saturation->next)
        mor_team_for(&job.field->world->team, job.saturation->sinks.count, GRAIN, work, &job);
}

static void add_terms(void *context, size_t begin, size_t end, int thread)
{
    const loop *job = context;
    for (size_t i = begin; i < end; i++) {
        double *entry;
        const mor_tangent at = tangent_at(job, i, &entry);
        *entry += mor_tangent_term(at, job->vector == MOR_DIAGONAL);
    }
}

void mor_saturation_add_tangent(const mor_field *field, const mor_equation *equation,
                                const void *old, mor_vector vector)
{
    if (!equation->levels->device) {
        run((loop){field, equation, old, .vector = vector}, add_terms);
        return;
    }
    for (const mor_saturation *one = field->saturations; one; one = one->next)
        mor_launch_tangent(equation->levels, vector, mor_terms_on_device(&one->sinks), old,
                           common_to(one, equation));
}

static void compare(void *context, size_t begin, size_t end, int thread)
{
    const loop *job = context;
    tally *own = &job->tallies[thread];
    for (size_t i = begin; i < end; i++) {
        double *entry;
        const mor_tangent at = tangent_at(job, i, &entry);
        const double missed = mor_tangent_missed(at, *entry);
        mor_sum_add(&own->missed, &missed, 1);
        mor_sum_add(&own->taken, &(double){mor_tangent_taken(at, *entry)}, 1);
        own->most_missed = fmax(own->most_missed, missed);
    }
}

/* Finds the sum and the greatest of what the tangent has missed, and the sum of what was taken. It
 * reduces them as a device does, since some ranks may have one. */
static mor_status compare_on_host(loop job, mor_extremes *missed, mor_extremes *taken)
{
    mor_world *world = job.field->world;
    const size_t threads = (size_t)world->team.threads;
    mor_buffer *scratch = &job.field->diffusion->source_scratch.spans;
    MOR_TRY(mor_buffer_reserve(scratch, threads, sizeof(tally), &world->error));
    job.tallies = memset(scratch->data, 0, threads * sizeof(tally));
    run(job, compare);
    mor_reduction all_missed = {0}, all_taken = {0};
    for (tally *own = job.tallies; own < job.tallies + threads; own++) {
        mor_sum_merge(&all_missed.sum, &own->missed);
        mor_sum_merge(&all_taken.sum, &own->taken);
        all_missed.highest[1] = fmax(all_missed.highest[1], own->most_missed);
    }
    MOR_TRY(mor_extremes_reduce(world, &all_missed, missed));
    return mor_extremes_reduce(world, &all_taken, taken);
}

/* All saturations take the same number of groups, so that each can add to the same totals. */
static mor_status sum_on_device(const mor_field *field, mor_equation *equation, const void *old,
                                bool is_missed, mor_extremes *found)
{
    size_t most = 0;
    for (const mor_saturation *one = field->saturations; one; one = one->next)
        most = MOR_MAX(most, one->sinks.count);
    mor_row_cut cut = mor_rows_cut(1, most);
    for (const mor_saturation *one = field->saturations; one; one = one->next) {
        if (one->sinks.count == 0)
            continue;
        mor_launch_tangent_sum(equation->levels, mor_terms_on_device(&one->sinks), old,
                               common_to(one, equation), cut, is_missed);
        cut.accumulates = true;
    }
    return mor_launch_total(equation->levels, cut.groups, found);
}

mor_status mor_saturation_check(const mor_field *field, mor_equation *equation, const void *old,
                                double share, double *excess)
{
    mor_extremes missed, taken;
    if (equation->levels->device) {
        MOR_TRY(sum_on_device(field, equation, old, true, &missed));
        MOR_TRY(sum_on_device(field, equation, old, false, &taken));
    } else {
        MOR_TRY(compare_on_host((loop){field, equation, old, .vector = MOR_TERM}, &missed, &taken));
    }
    const double in_all =
        missed.sum / (OF_UPTAKE * taken.sum + OF_TOTAL * fabs(field->sum) / share);
    /* Diffusion and decay carry off a part of what the tangent misses in one voxel. */
    const double shift = share * missed.max /
                         (1 + 2 * field->grid.dimensions * equation->spread + equation->least_loss);
    const double in_one = equation->peak > 0 ? shift / (OF_PEAK * equation->peak) : 0;
    *excess = missed.max > 0 ? fmax(in_all, in_one) : 0;
    return MOR_OK;
}
