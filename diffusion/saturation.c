#include "diffusion/saturation.h"

#include "core/base/numbers.h"

enum { GRAIN = 1024 };

/* At the end of a substep the tangent may miss the uptake of all cells by the first share, and it
 * may have moved a voxel by the second share of the peak. An error that is below the third share of
 * the field's total is always allowed. */
#define OF_UPTAKE 2e-3
#define OF_PEAK 1e-3
#define OF_TOTAL 1e-6

/* This cap keeps a sum over all voxels finite. */
#define MOST_TERM 1e290

bool mor_field_saturates(const mor_field *field)
{
    for (const mor_saturation *one = field->saturations; one; one = one->next)
        if (one->sinks.total > 0)
            return true;
    return false;
}

static double uptake_at(double rate, double half, double value)
{
    return value > 0 ? rate * value * (half / (half + value)) : 0;
}

static double slope_at(double rate, double half, double value)
{
    const double vacant = value >= 0 ? half / (half + value) : 0;
    return rate * vacant * vacant;
}

/* What one thread has found. */
typedef struct tally {
    mor_sum missed, taken;
    double most_missed;
} tally;

typedef struct loop {
    const mor_field *field;
    const mor_level *level;
    double *vector;
    double most;
    tally *tallies;
    const mor_saturation *saturation;
} loop;

/* One voxel's sink, its old value, and its entry of the loop's vector. */
typedef struct site {
    double rate, half, old, *entry;
} site;

static site site_at(const loop *job, size_t i)
{
    const mor_source_terms *sinks = &job->saturation->sinks;
    const mor_precision precision = job->field->step.precision;
    const size_t voxel = ((const uint32_t *)sinks->voxels.data)[i];
    return (site){fmin(mor_real_load(sinks->values.data, precision, i), job->most),
                  job->saturation->half,
                  mor_real_load(mor_array_peek(&job->field->values), precision, voxel),
                  job->vector + mor_level_place(job->level, voxel)};
}

static void run(loop job, mor_span_fn work)
{
    for (job.saturation = job.field->saturations; job.saturation;
         job.saturation = job.saturation->next)
        mor_team_for(&job.field->world->team, job.saturation->sinks.count, GRAIN, work, &job);
}

static void add_slopes(void *context, size_t begin, size_t end, int thread)
{
    for (size_t i = begin; i < end; i++) {
        const site at = site_at(context, i);
        *at.entry += slope_at(at.rate, at.half, at.old);
    }
}

/* The rate of change has lost the slope times the old value, where it should lose u. */
static void add_offsets(void *context, size_t begin, size_t end, int thread)
{
    for (size_t i = begin; i < end; i++) {
        const site at = site_at(context, i);
        *at.entry +=
            slope_at(at.rate, at.half, at.old) * at.old - uptake_at(at.rate, at.half, at.old);
    }
}

void mor_saturation_add_slopes(const mor_field *field, mor_level *level, double most)
{
    run((loop){field, level, mor_level_vector(level, MOR_DIAGONAL), .most = most}, add_slopes);
}

void mor_saturation_add_offsets(const mor_field *field, mor_level *level, double most)
{
    run((loop){field, level, mor_level_vector(level, MOR_BASE), .most = most}, add_offsets);
}

static void compare(void *context, size_t begin, size_t end, int thread)
{
    const loop *job = context;
    tally *own = &job->tallies[thread];
    for (size_t i = begin; i < end; i++) {
        const site at = site_at(job, i);
        const double before = uptake_at(at.rate, at.half, at.old);
        const double after = uptake_at(at.rate, at.half, *at.entry);
        const double tangent = before + slope_at(at.rate, at.half, at.old) * (*at.entry - at.old);
        const double missed = fmin(fabs(tangent - after), MOST_TERM);
        mor_sum_add(&own->missed, &missed, 1);
        mor_sum_add(&own->taken, &(double){fmin((before + after) / 2, MOST_TERM)}, 1);
        own->most_missed = fmax(own->most_missed, missed);
    }
}

mor_status mor_saturation_check(const mor_field *field, const mor_equation *equation, double share,
                                double *excess)
{
    mor_world *world = field->world;
    const size_t threads = (size_t)world->team.threads;
    mor_buffer *scratch = &field->diffusion->source_scratch.spans;
    MOR_TRY(mor_buffer_reserve(scratch, threads, sizeof(tally), &world->error));
    tally *tallies = memset(scratch->data, 0, threads * sizeof(tally));
    run((loop){field, equation->levels, mor_level_vector(equation->levels, MOR_TERM), equation->cap,
               .tallies = tallies},
        compare);
    mor_reduction missed = {0}, taken = {0};
    for (tally *own = tallies; own < tallies + threads; own++) {
        mor_sum_merge(&missed.sum, &own->missed);
        mor_sum_merge(&taken.sum, &own->taken);
        missed.highest[0] = fmax(missed.highest[0], own->most_missed);
    }
    MOR_TRY(mor_allreduce(world, &missed, "the error of a saturating uptake"));
    MOR_TRY(mor_allreduce(world, &taken, "a saturating uptake"));
    const double in_all = mor_sum_value(&missed.sum) / (OF_UPTAKE * mor_sum_value(&taken.sum) +
                                                        OF_TOTAL * fabs(field->sum) / share);
    /* Diffusion and decay carry off a part of what the tangent misses in one voxel. */
    const double shift = share * missed.highest[0] /
                         (1 + 2 * field->grid.dimensions * equation->spread + equation->least_loss);
    const double in_one = equation->peak > 0 ? shift / (OF_PEAK * equation->peak) : 0;
    *excess = missed.highest[0] > 0 ? fmax(in_all, in_one) : 0;
    return MOR_OK;
}
