/* Each run gives five numbers for a series: its mean in each quarter of the run, and its last
 * value. A count for each step gives its rate in each quarter, and over the whole run. Student's t
 * test compares those over the seeds, and Bonferroni's bound allows for the number of tests.
 *
 * A quarter of a long run would average a brief difference away, such as that of a drug which kills
 * within hours. So a long run also gives the mean of each value in many short windows. The five
 * numbers and the windows then get half of the chance of a false alarm each.
 *
 * So strict a test can fail to prove even that a small count doubles. A large difference that it
 * leaves unproved therefore gets a milder test, which only calls the series suspect. */
#include <morula/many_runs.h>

#include "core/base/numbers.h"
#include "host/sim/many_runs/moments.h"

#include <stdlib.h>
#include <string.h>

/* A look is a span of steps over which a series is averaged. The windows follow the long looks. */
enum { QUARTERS = 4, LONG_LOOKS = QUARTERS + 1 };
enum { WINDOW_STEPS = 4, FEWEST_WINDOWS = 16, MOST_WINDOWS = 1024 };

/* The chance of any false alarm if the numbers are normal. It leaves room below 1% for those that
 * are not. */
#define FALSE_ALARMS 0.005

/* A few seeds may agree on a small count by chance. So a count's variance is at least this. */
#define COUNT_VARIANCE 0.5

/* Where a series moves fast, a lag of a part of a step shows in a window, though it does no harm.
 * So a window may change by this many times the tolerance. */
#define WINDOW_TOLERANCES 5.0

/* A forgotten dt doubles or halves an effect, which is a change by this share of its size. */
#define MOST_MISSED 0.5

/* A suspect difference is over this share of the series' size, and over so many standard errors. */
#define LARGE_CHANGE 0.2
#define SUSPECT_ERRORS 3.0

/* Bounds on the chance that noise alone makes any outcome suspect, and any other series. The
 * outcomes have their own, so that the many other series cannot hide them. */
#define FALSELY_SUSPECT_OUTCOMES 0.1
#define FALSELY_SUSPECT_OTHERS 0.02

typedef struct look {
    mor_moments over_runs[MOR_ARMS];
    double sum, rows; /* of the run that is being added */
} look;

typedef struct series_looks {
    look *at;
    size_t windows;
    double least_size;
    bool per_step, fractional, is_outcome;
} series_looks;

struct mor_comparison {
    size_t count, arms, windows;
    uint64_t steps;
    double tolerance;
    double varying; /* the series that vary, times the halved arms; 0 until they are counted */
    /* The long looks in which noise could pass for a large change. They are counted along with
     * `varying`. */
    size_t noisy_outcomes, noisy_others;
    look *looks;
    double *missed; /* room for a value for each series and arm */
    series_looks all[];
};

bool mor_is_cell_count(const char *name)
{
    return strcmp(name, "agents") == 0 || strncmp(name, "live_", strlen("live_")) == 0;
}

mor_comparison *mor_comparison_create(const mor_comparison_def *def)
{
    mor_comparison *job = calloc(1, sizeof *job + def->series * sizeof(series_looks));
    if (!job)
        return NULL;
    const size_t fitting = MOR_MIN(def->steps / WINDOW_STEPS, MOST_WINDOWS);
    const size_t windows = fitting < FEWEST_WINDOWS ? 0 : fitting, looks = LONG_LOOKS + windows;
    *job = (mor_comparison){def->series, def->arms, windows, def->steps,
                            .tolerance = fmax(def->tolerance, 1e-12)};
    job->looks = calloc(def->series * looks + 1, sizeof(look));
    job->missed = calloc(def->series * def->arms + 1, sizeof(double));
    if (!job->looks || !job->missed) {
        mor_comparison_destroy(job);
        return NULL;
    }
    /* A count for each step has no windows, since a burst may fall on either side of an edge. */
    for (size_t i = 0; i < def->series; i++)
        job->all[i] =
            (series_looks){job->looks + i * looks, def->per_step[i] ? 0 : windows,
                           def->least_sizes ? def->least_sizes[i] : 0, .per_step = def->per_step[i],
                           .is_outcome = def->is_outcome && def->is_outcome[i]};
    return job;
}

void mor_comparison_destroy(mor_comparison *comparison)
{
    if (!comparison)
        return;
    free(comparison->looks);
    free(comparison->missed);
    free(comparison);
}

/* A look takes in the steps after `first` up to `last`. It may be empty in a very short run. */
typedef struct span {
    uint64_t first, last;
} span;

static span span_of(const mor_comparison *job, const series_looks *own, size_t place)
{
    if (place == QUARTERS)
        return (span){own->per_step ? 0 : job->steps - 1, job->steps};
    const uint64_t parts = place < QUARTERS ? QUARTERS : job->windows,
                   part = place < QUARTERS ? place : place - LONG_LOOKS;
    return (span){job->steps * part / parts, job->steps * (part + 1) / parts};
}

static double steps_in(span steps)
{
    return (double)(steps.last - steps.first);
}

static void add_value(const mor_comparison *job, series_looks *own, size_t place, uint64_t step,
                      double value)
{
    const span steps = span_of(job, own, place);
    if (step > steps.first && step <= steps.last) {
        own->at[place].sum += value;
        own->at[place].rows++;
    }
}

/* At half the step, only the rows at the given times count, but for counts that add up. */
void mor_comparison_add_row(mor_comparison *comparison, size_t arm, uint64_t step,
                            const double *values)
{
    const uint64_t rows_a_step = arm == MOR_HALF_STEP ? 2 : 1;
    const uint64_t given_step = mor_divide_up(step, rows_a_step);
    const size_t window = (given_step * comparison->windows - 1) / comparison->steps;
    for (size_t i = 0; i < comparison->count; i++) {
        series_looks *own = &comparison->all[i];
        if (!isfinite(values[i]))
            continue;
        own->fractional |= values[i] != floor(values[i]);
        if (!own->per_step && step % rows_a_step != 0)
            continue;
        for (size_t place = 0; place < LONG_LOOKS; place++)
            add_value(comparison, own, place, given_step, values[i]);
        if (step > 0 && window < own->windows)
            add_value(comparison, own, LONG_LOOKS + window, given_step, values[i]);
    }
}

/* A count is kept as its mean in a given step, and becomes a rate only in the finding. */
void mor_comparison_end_run(mor_comparison *comparison, size_t arm)
{
    for (series_looks *own = comparison->all; own < comparison->all + comparison->count; own++)
        for (size_t place = 0; place < LONG_LOOKS + own->windows; place++) {
            look *one = &own->at[place];
            const double weight =
                own->per_step ? steps_in(span_of(comparison, own, place)) : one->rows;
            if (one->rows > 0)
                mor_moments_add(&one->over_runs[arm], one->sum / weight);
            one->sum = one->rows = 0;
        }
    comparison->varying = 0;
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

/* The t that |T| exceeds with a given chance, by bisection of its logarithm. */
static double student_quantile(double chance, size_t freedom)
{
    double low = 1, high = 1e9;
    while (high > 1.0001 * low) {
        const double middle = sqrt(low * high);
        if (student_tail(middle, freedom) > chance)
            low = middle;
        else
            high = middle;
    }
    return high;
}

static bool is_measured(const look *one, size_t arm)
{
    return one->over_runs[MOR_AS_GIVEN].count >= 2 && one->over_runs[arm].count >= 2;
}

static double freedom_of(const look *one, size_t arm)
{
    return one->over_runs[MOR_AS_GIVEN].count + one->over_runs[arm].count - 2;
}

/* The degrees are odd only if some runs lack the series. One fewer errs on the safe side. */
static size_t even_freedom_of(const look *one, size_t arm)
{
    return (size_t)freedom_of(one, arm) / 2 * 2;
}

static double variance_of(const look *one, size_t arm)
{
    return (one->over_runs[MOR_AS_GIVEN].spread + one->over_runs[arm].spread) /
           freedom_of(one, arm);
}

/* How the looks of one kind are tested, which are the long ones or the windows. */
typedef struct trial {
    const mor_comparison *job;
    const series_looks *own;
    size_t arm;
    double size, allowed; /* the series' size, and the change that the tolerance allows */
    double least_variance;
    double tests; /* the factor of Bonferroni's bound */
} trial;

static double size_of(const series_looks *own, size_t arm, size_t looks)
{
    double size = own->least_size;
    for (const look *one = own->at; one < own->at + looks; one++)
        size = fmax(size,
                    fmax(fabs(one->over_runs[MOR_AS_GIVEN].mean), fabs(one->over_runs[arm].mean)));
    return size;
}

static double mean_variance(const look *first, size_t count, size_t arm)
{
    mor_moments variances = {0};
    for (const look *one = first; one < first + count; one++)
        if (is_measured(one, arm))
            mor_moments_add(&variances, variance_of(one, arm));
    return variances.mean;
}

static trial long_trial(const mor_comparison *job, const series_looks *own, size_t arm)
{
    const double size = size_of(own, arm, LONG_LOOKS), kinds = job->windows ? 2 : 1;
    return (trial){
        job, own, arm, size, job->tolerance * size, 0, kinds * LONG_LOOKS * job->varying};
}

/* Among so many windows, a few seeds would agree in some by chance. So no window counts as varying
 * less than the windows do on average. */
static trial window_trial(const mor_comparison *job, const series_looks *own, size_t arm)
{
    const size_t looks = LONG_LOOKS + own->windows;
    const double least = mean_variance(own->at + LONG_LOOKS, own->windows, arm);
    const double size = size_of(own, arm, looks);
    return (trial){job,
                   own,
                   arm,
                   size,
                   WINDOW_TOLERANCES * job->tolerance * size,
                   least,
                   2 * (double)job->windows * job->varying};
}

/* The standard error of the difference between the arms. */
static double noise_of(const trial *how, size_t place)
{
    const series_looks *own = how->own;
    const look *one = &own->at[place];
    const double unit = own->per_step ? 1 / steps_in(span_of(how->job, own, place)) : 1;
    const double least =
        fmax(how->least_variance, own->fractional ? 0 : COUNT_VARIANCE * unit * unit);
    double variance = fmax(variance_of(one, how->arm), least);
    /* Seeds that agree exactly here, and not elsewhere, do so by chance, as on a share of few
     * cells. */
    if (variance == 0)
        variance = mean_variance(own->at, LONG_LOOKS, how->arm);
    return sqrt(variance / one->over_runs[MOR_AS_GIVEN].count +
                variance / one->over_runs[how->arm].count);
}

static double change_of(const look *one, size_t arm)
{
    return fabs(one->over_runs[arm].mean - one->over_runs[MOR_AS_GIVEN].mean);
}

/* The chance is not yet cut off at 1. */
static mor_finding test_look(const trial *how, size_t place, double step)
{
    const series_looks *own = how->own;
    const look *one = &own->at[place];
    const span steps = span_of(how->job, own, place);
    const double from = (double)(steps.first + !own->per_step) * step,
                 to = (double)steps.last * step;
    if (!is_measured(one, how->arm))
        return (mor_finding){from, to, NAN, NAN, NAN, .chance = NAN};
    const double noise = noise_of(how, place), excess = change_of(one, how->arm) - how->allowed;
    const double chance =
        excess > 0 ? student_tail(excess / noise, even_freedom_of(one, how->arm)) : 1;
    const double minutes = own->per_step ? step : 1;
    return (mor_finding){from,
                         to,
                         one->over_runs[MOR_AS_GIVEN].mean / minutes,
                         one->over_runs[how->arm].mean / minutes,
                         noise / minutes,
                         .chance = chance * how->tests};
}

/* The far end of the confidence interval of the change, in the long look where that is largest. A
 * count for each step is taken over the whole run. */
static double largest_change(const trial *how)
{
    double largest = NAN;
    bool is_same = true;
    for (size_t place = how->own->per_step ? QUARTERS : 0; place < LONG_LOOKS; place++) {
        const look *one = &how->own->at[place];
        if (!is_measured(one, how->arm))
            continue;
        const double t =
            student_quantile(FALSE_ALARMS / how->tests, even_freedom_of(one, how->arm));
        const double change = change_of(one, how->arm);
        largest = fmax(largest, change + t * noise_of(how, place));
        /* The two arms may round differently. */
        is_same &= change <= 1e-9 * how->size &&
                   fabs(mor_moments_deviation(&one->over_runs[MOR_AS_GIVEN]) -
                        mor_moments_deviation(&one->over_runs[how->arm])) <= 1e-9 * how->size;
    }
    if (isnan(largest))
        return NAN;
    return is_same ? 0 : largest / how->size;
}

static bool varies(const mor_comparison *job, const series_looks *own)
{
    for (const look *one = own->at; one < own->at + LONG_LOOKS + own->windows; one++)
        for (size_t arm = 0; arm < job->arms; arm++)
            if (one->over_runs[arm].spread > 0 || change_of(one, arm) > 0)
                return true;
    return false;
}

static size_t count_noisy_looks(const trial *how)
{
    size_t count = 0;
    for (size_t place = 0; place < LONG_LOOKS; place++)
        count += is_measured(&how->own->at[place], how->arm) &&
                 SUSPECT_ERRORS * noise_of(how, place) > LARGE_CHANGE * how->size;
    return count;
}

static void count_tests(mor_comparison *job)
{
    if (job->varying > 0)
        return;
    size_t varying = 0;
    job->noisy_outcomes = job->noisy_others = 0;
    for (const series_looks *own = job->all; own < job->all + job->count; own++) {
        if (!varies(job, own))
            continue;
        varying++;
        size_t *noisy = own->is_outcome ? &job->noisy_outcomes : &job->noisy_others;
        for (size_t arm = MOR_HALF_STEP; arm < job->arms; arm++) {
            const trial lasting = long_trial(job, own, arm);
            *noisy += count_noisy_looks(&lasting);
        }
    }
    job->varying = fmax((double)(varying * (job->arms - 1)), 1);
}

/* Noise seldom makes a large change in a quiet look, so Bonferroni's bound here allows only for the
 * noisy ones. */
static double most_suspect_chance(const trial *how)
{
    const mor_comparison *job = how->job;
    if (how->own->is_outcome)
        return FALSELY_SUSPECT_OUTCOMES / fmax((double)job->noisy_outcomes, 1);
    return FALSELY_SUSPECT_OTHERS / fmax((double)job->noisy_others, 1);
}

/* Puts the most suspect of the long looks in the place of `found`, if any is suspect. */
static void find_suspect(const trial *how, double step, mor_finding *found)
{
    double least_chance = most_suspect_chance(how) * how->tests;
    for (size_t place = 0; place < LONG_LOOKS; place++) {
        const look *one = &how->own->at[place];
        if (!is_measured(one, how->arm))
            continue;
        const double least_change =
            fmax(LARGE_CHANGE * how->size, SUSPECT_ERRORS * noise_of(how, place));
        const mor_finding tested = test_look(how, place, step);
        if (change_of(one, how->arm) > least_change && tested.chance < least_chance) {
            least_chance = tested.chance;
            *found = tested;
            found->is_suspect = true;
        }
    }
}

mor_finding mor_comparison_test(mor_comparison *comparison, size_t series, size_t arm, double step)
{
    const series_looks *own = &comparison->all[series];
    count_tests(comparison);
    const trial lasting = long_trial(comparison, own, arm),
                brief = window_trial(comparison, own, arm);
    mor_finding worst = test_look(&lasting, QUARTERS, step);
    for (size_t place = 0; place < LONG_LOOKS + own->windows; place++) {
        const mor_finding other = test_look(place < LONG_LOOKS ? &lasting : &brief, place, step);
        if (isnan(worst.chance) || other.chance < worst.chance)
            worst = other;
    }
    worst.differs = worst.chance < FALSE_ALARMS;
    if (!worst.differs)
        find_suspect(&lasting, step, &worst);
    if (!isnan(worst.chance))
        worst.chance = fmin(1, worst.chance);
    worst.could_miss = largest_change(&lasting);
    return worst;
}

static int by_value(const void *a, const void *b)
{
    const double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

double mor_comparison_could_miss(mor_comparison *comparison)
{
    size_t count = 0;
    count_tests(comparison);
    for (size_t arm = MOR_HALF_STEP; arm < comparison->arms; arm++)
        for (size_t i = 0; i < comparison->count; i++) {
            const trial lasting = long_trial(comparison, &comparison->all[i], arm);
            comparison->missed[count] = largest_change(&lasting);
            count += comparison->missed[count] > 0;
        }
    double *missed = comparison->missed;
    qsort(missed, count, sizeof *missed, by_value);
    return count ? (missed[(count - 1) / 2] + missed[count / 2]) / 2 : 0;
}

bool mor_comparison_is_weak(double could_miss)
{
    return could_miss > MOST_MISSED;
}
