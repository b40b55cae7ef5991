/* Each run gives five numbers for a series: its mean in each quarter of the run, and its last
 * value. A count for each step gives its rate in each quarter, and over the whole run. Student's t
 * test compares those over the seeds, and Bonferroni's bound allows for the number of tests. */
#include <morula/many_runs.h>

#include "core/base/numbers.h"
#include "host/sim/many_runs/moments.h"

#include <stdlib.h>

enum { QUARTERS = 4, LOOKS = QUARTERS + 1 };

/* The chance of any false alarm if the numbers are normal. It leaves room below 1% for those that
 * are not. */
#define FALSE_ALARMS 0.005

/* A few seeds may agree on a small count by chance. So a count's variance is at least this. */
#define COUNT_VARIANCE 0.5

typedef struct looks {
    mor_moments over_runs[MOR_ARMS][LOOKS];
    double sums[LOOKS], rows[LOOKS]; /* of the run that is being added */
    bool per_step, fractional;
} looks;

struct mor_comparison {
    size_t count, arms;
    uint64_t steps;
    double tolerance;
    double tests; /* 0 until they are counted */
    looks all[];
};

mor_comparison *mor_comparison_create(const mor_comparison_def *def)
{
    mor_comparison *job = calloc(1, sizeof *job + def->series * sizeof(looks));
    if (!job)
        return NULL;
    *job = (mor_comparison){def->series, def->arms, def->steps, .tolerance = def->tolerance};
    for (size_t i = 0; i < def->series; i++)
        job->all[i].per_step = def->per_step[i];
    return job;
}

void mor_comparison_destroy(mor_comparison *comparison)
{
    free(comparison);
}

/* A look takes in the steps after `first` up to `last`. It may be empty in a very short run. */
typedef struct span {
    uint64_t first, last;
} span;

static span span_of(const mor_comparison *job, const looks *own, int look)
{
    if (look == QUARTERS)
        return (span){own->per_step ? 0 : job->steps - 1, job->steps};
    return (span){job->steps * (uint64_t)look / QUARTERS,
                  job->steps * (uint64_t)(look + 1) / QUARTERS};
}

static double steps_in(span steps)
{
    return (double)(steps.last - steps.first);
}

/* At half the step, only the rows at the given times count, but for counts that add up. */
void mor_comparison_add_row(mor_comparison *comparison, size_t arm, uint64_t step,
                            const double *values)
{
    const uint64_t rows_a_step = arm == MOR_HALF_STEP ? 2 : 1;
    const uint64_t given_step = mor_divide_up(step, rows_a_step);
    for (size_t i = 0; i < comparison->count; i++) {
        looks *own = &comparison->all[i];
        if (!isfinite(values[i]))
            continue;
        own->fractional |= values[i] != floor(values[i]);
        for (int look = 0; look < LOOKS && (own->per_step || step % rows_a_step == 0); look++) {
            const span steps = span_of(comparison, own, look);
            if (given_step > steps.first && given_step <= steps.last) {
                own->sums[look] += values[i];
                own->rows[look]++;
            }
        }
    }
}

/* A count is kept as its mean in a given step, and becomes a rate only in the finding. */
void mor_comparison_end_run(mor_comparison *comparison, size_t arm)
{
    for (looks *own = comparison->all; own < comparison->all + comparison->count; own++)
        for (int look = 0; look < LOOKS; look++) {
            const double weight =
                own->per_step ? steps_in(span_of(comparison, own, look)) : own->rows[look];
            if (own->rows[look] > 0)
                mor_moments_add(&own->over_runs[arm][look], own->sums[look] / weight);
            own->sums[look] = own->rows[look] = 0;
        }
    comparison->tests = 0;
}

/* The chance that |T| exceeds t, for an even number of degrees of freedom (Abramowitz and Stegun,
 * 26.7.4). */
static double student_tail(double t, size_t freedom)
{
    const double cosine_squared = (double)freedom / ((double)freedom + t * t);
    double term = 1, sum = 0;
    for (size_t k = 0; k < freedom; k += 2) {
        sum += term;
        term *= cosine_squared * (double)(k + 1) / (double)(k + 2);
    }
    return fmax(0, 1 - sqrt(1 - cosine_squared) * sum);
}

static double size_of(const looks *own, size_t arm)
{
    double size = 0;
    for (int look = 0; look < LOOKS; look++)
        size = fmax(size, fmax(fabs(own->over_runs[MOR_AS_GIVEN][look].mean),
                               fabs(own->over_runs[arm][look].mean)));
    return size;
}

static mor_finding test_look(const mor_comparison *job, const looks *own, size_t arm, int look,
                             double step)
{
    const mor_moments *given = &own->over_runs[MOR_AS_GIVEN][look],
                      *halved = &own->over_runs[arm][look];
    const span steps = span_of(job, own, look);
    const double from = (double)(steps.first + !own->per_step) * step,
                 to = (double)steps.last * step;
    if (given->count < 2 || halved->count < 2)
        return (mor_finding){from, to, NAN, NAN, NAN, NAN, false};
    const double freedom = given->count + halved->count - 2;
    const double unit = own->per_step ? 1 / steps_in(steps) : 1;
    const double variance = fmax((given->spread + halved->spread) / freedom,
                                 own->fractional ? 0 : COUNT_VARIANCE * unit * unit);
    const double noise = sqrt(variance / given->count + variance / halved->count);
    const double excess =
        fabs(halved->mean - given->mean) - fmax(job->tolerance, 1e-12) * size_of(own, arm);
    /* The degrees are odd only if some runs lack the series. One fewer errs on the safe side. */
    const double chance = excess > 0 ? student_tail(excess / noise, (size_t)freedom / 2 * 2) : 1;
    const double minutes = own->per_step ? step : 1;
    return (mor_finding){
        from, to, given->mean / minutes, halved->mean / minutes, noise / minutes, chance, false};
}

static bool varies(const mor_comparison *job, const looks *own)
{
    for (size_t arm = 0; arm < job->arms; arm++)
        for (int look = 0; look < LOOKS; look++)
            if (own->over_runs[arm][look].spread > 0 ||
                own->over_runs[arm][look].mean != own->over_runs[MOR_AS_GIVEN][look].mean)
                return true;
    return false;
}

static double count_tests(const mor_comparison *job)
{
    size_t varying = 0;
    for (size_t i = 0; i < job->count; i++)
        varying += varies(job, &job->all[i]);
    return fmax((double)(varying * LOOKS * (job->arms - 1)), 1);
}

mor_finding mor_comparison_test(mor_comparison *comparison, size_t series, size_t arm, double step)
{
    const looks *own = &comparison->all[series];
    if (comparison->tests == 0)
        comparison->tests = count_tests(comparison);
    mor_finding worst = test_look(comparison, own, arm, QUARTERS, step);
    for (int look = 0; look < QUARTERS; look++) {
        const mor_finding other = test_look(comparison, own, arm, look, step);
        if (isnan(worst.chance) || other.chance < worst.chance)
            worst = other;
    }
    if (!isnan(worst.chance))
        worst.chance = fmin(1, worst.chance * comparison->tests);
    worst.differs = worst.chance < FALSE_ALARMS;
    return worst;
}
