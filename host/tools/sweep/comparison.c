/* Each run gives five numbers for a series: its mean in each quarter of the run, and its last
 * value. A count for each step gives its rate in each quarter, and over the whole run. Student's t
 * test compares those over the seeds, and Bonferroni's bound allows for the number of tests. */
#include "host/tools/sweep/comparison.h"

#include "core/base/numbers.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/formats/text/terminal.h"
#include "host/sim/series.h"
#include "host/tools/sweep/results.h"

enum { QUARTERS = 4, LOOKS = QUARTERS + 1 };

/* The chance of any false alarm if the numbers are normal. It leaves room below 1% for those that
 * are not. */
#define FALSE_ALARMS 0.005

/* A few seeds may agree on a small count by chance. So a count's variance is at least this. */
#define COUNT_VARIANCE 0.5

typedef struct series {
    mor_moments looks[MOR_ARMS][LOOKS];
    double sums[LOOKS]; /* of the run that is being read */
    bool fractional;
} series;

typedef struct comparison {
    mor_results *results;
    series *all;
    const mor_arms *arms;
    size_t seeds;
    uint64_t steps; /* as given */
    double step;
    double tolerance, tests;
    size_t differing;
} comparison;

/* A look takes in the steps after `*first` up to `*last`. It may be empty in a very short run. */
static void span_of(const comparison *job, size_t column, int look, uint64_t *first, uint64_t *last)
{
    *first = look < QUARTERS                  ? job->steps * (uint64_t)look / QUARTERS
             : job->results->per_step[column] ? 0
                                              : job->steps - 1;
    *last = look < QUARTERS ? job->steps * (uint64_t)(look + 1) / QUARTERS : job->steps;
}

/* What a look's sum is divided by: its time for a rate, and else its rows. */
static double weight_of(const comparison *job, size_t column, int look)
{
    uint64_t first, last;
    span_of(job, column, look, &first, &last);
    return (double)(last - first) * (job->results->per_step[column] ? job->step : 1);
}

/* At half the step, only the rows at the given times count, but for counts that add up. */
static mor_status add_row(const comparison *job, uint64_t row, uint64_t rows_a_step)
{
    mor_results *results = job->results;
    const uint64_t step = mor_divide_up(row, rows_a_step);
    for (size_t i = MOR_SERIES_AGENTS; i < results->width; i++) {
        const size_t column = results->columns[i];
        series *own = &job->all[column];
        double value;
        MOR_TRY(mor_table_number(&results->table, i, results->names[column], &value));
        own->fractional |= value != floor(value);
        for (int look = 0; look < LOOKS && (results->per_step[column] || row % rows_a_step == 0);
             look++) {
            uint64_t first, last;
            span_of(job, column, look, &first, &last);
            own->sums[look] += step > first && step <= last ? value : 0;
        }
    }
    return MOR_OK;
}

static mor_status add_run(comparison *job, size_t run)
{
    mor_results *results = job->results;
    const size_t arm = run / job->seeds;
    const uint64_t rows_a_step = arm == MOR_HALF_STEP ? 2 : 1;
    uint64_t row = 0;
    MOR_TRY(mor_results_open(results, run));
    for (; mor_results_next(results); row++) {
        if (run == 0 && row == 1)
            MOR_TRY(mor_table_number(&results->table, MOR_SERIES_TIME, "time", &job->step));
        MOR_TRY(add_row(job, row, rows_a_step));
    }
    MOR_TRY(mor_error_status(&results->sweep->world.error));
    if (row != job->steps * rows_a_step + 1 || results->width != results->count)
        return mor_text_fail(&results->table.text,
                             "its rows or columns do not match those of the other runs");
    for (size_t column = MOR_SERIES_AGENTS; column < results->count; column++)
        for (int look = 0; look < LOOKS; look++) {
            series *own = &job->all[column];
            if (weight_of(job, column, look) > 0)
                mor_moments_add(&own->looks[arm][look],
                                own->sums[look] / weight_of(job, column, look));
            own->sums[look] = 0;
        }
    return MOR_OK;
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

typedef struct finding {
    int look;
    double given, halved, noise, chance;
} finding;

static finding test_look(const comparison *job, size_t column, size_t arm, int look, double size)
{
    const series *own = &job->all[column];
    const mor_moments *given = &own->looks[MOR_AS_GIVEN][look], *halved = &own->looks[arm][look];
    const size_t freedom = 2 * job->seeds - 2;
    const double unit = job->results->per_step[column] ? 1 / weight_of(job, column, look) : 1;
    const double variance = fmax((given->spread + halved->spread) / (double)freedom,
                                 own->fractional ? 0 : COUNT_VARIANCE * unit * unit);
    const double noise = sqrt(2 * variance / (double)job->seeds);
    const double excess = fabs(halved->mean - given->mean) - fmax(job->tolerance, 1e-12) * size;
    const double chance = excess > 0 ? student_tail(excess / noise, freedom) : 1;
    return (finding){look, given->mean, halved->mean, noise, chance};
}

/* The look that speaks most strongly for a change. */
static finding test_series(const comparison *job, size_t column, size_t arm)
{
    const series *own = &job->all[column];
    double size = 0;
    for (int look = 0; look < LOOKS; look++)
        size = fmax(size, fmax(fabs(own->looks[MOR_AS_GIVEN][look].mean),
                               fabs(own->looks[arm][look].mean)));
    finding worst = test_look(job, column, arm, QUARTERS, size);
    for (int look = 0; look < QUARTERS; look++) {
        const finding other =
            weight_of(job, column, look) > 0 ? test_look(job, column, arm, look, size) : worst;
        worst = other.chance < worst.chance ? other : worst;
    }
    worst.chance = fmin(1, worst.chance * job->tests);
    return worst;
}

static bool varies(const comparison *job, size_t column)
{
    const series *own = &job->all[column];
    for (size_t arm = 0; arm < job->arms->count; arm++)
        for (int look = 0; look < LOOKS; look++)
            if (own->looks[arm][look].spread > 0 ||
                own->looks[arm][look].mean != own->looks[MOR_AS_GIVEN][look].mean)
                return true;
    return false;
}

static void write_finding(comparison *job, size_t column, size_t arm, FILE *file)
{
    const finding found = test_series(job, column, arm);
    const bool rate = job->results->per_step[column], differs = found.chance < FALSE_ALARMS;
    static const char *const words[MOR_ARMS] = {"", "step", "spacing", "substep"};
    const char *name = job->results->names[column], *halved = words[job->arms->at[arm]];
    uint64_t first, last;
    span_of(job, column, found.look, &first, &last);
    const double from = (double)(first + !rate) * job->step, to = (double)last * job->step;
    mor_csv_write(file, name);
    fprintf(file, ",%s,%s,%s,%.10g,%.10g,%.6g,%.6g,%.3g,%.3g\n", halved, differs ? "true" : "false",
            rate ? "rate" : "value", from, to, found.given, found.halved, found.noise,
            found.chance);
    job->differing += differs;
    if (!differs)
        return;
    char plot[MOR_POINT_NAME_SIZE];
    mor_safe_name(plot, name);
    mor_print_line(
        stdout,
        "%s changes from %.4g to %.4g%s (noise %.2g) at half the %s, by minute %.10g; see "
        "%s/plots/%s.svg",
        plot, found.given, found.halved, rate ? " a minute" : "", found.noise, halved, to,
        job->results->sweep->folder.path, plot);
}

static mor_status write_table(void *context, FILE *file)
{
    comparison *job = context;
    fputs("series,halved,differs,compared_as,from,to,as_given,when_halved,noise,p\n", file);
    for (size_t arm = MOR_HALF_STEP; arm < job->arms->count; arm++)
        for (size_t column = MOR_SERIES_AGENTS; column < job->results->count; column++)
            write_finding(job, column, arm, file);
    return MOR_OK;
}

static mor_status compare(comparison *job)
{
    mor_sweep *sweep = job->results->sweep;
    for (size_t run = 0; run < sweep->plan.count; run++)
        MOR_TRY(add_run(job, run));
    for (size_t column = MOR_SERIES_AGENTS; column < job->results->count; column++)
        job->tests += varies(job, column) ? (double)(LOOKS * (job->arms->count - 1)) : 0;
    job->tests = fmax(job->tests, 1);
    MOR_TRY(mor_folder_write(&sweep->folder, "converge.csv", write_table, job));
    if (job->differing == 0 && !sweep->quiet)
        mor_print_line(
            stdout,
            "No series changes by more than its noise over %zu seeds; %s/converge.csv gives "
            "that noise",
            job->seeds, sweep->folder.path);
    return MOR_OK;
}

mor_status mor_halving_compare(mor_sweep *sweep, const mor_arms *arms, double tolerance,
                               size_t *differing)
{
    mor_world *world = &sweep->world;
    mor_results *results = sweep->results;
    const size_t seeds = sweep->plan.varied[sweep->plan.seed].values.count;
    comparison job = {
        results,
        mor_arena_alloc(&world->arena, results->count * sizeof(series), &world->error),
        arms,
        seeds,
        results->last_steps[0],
        .tolerance = tolerance};
    const mor_status status = job.all ? compare(&job) : MOR_ERR_MEMORY;
    mor_table_close(&results->table);
    *differing = job.differing;
    return status;
}
