#include "host/tools/sweep/comparison.h"

#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/formats/text/terminal.h"
#include "host/sim/series.h"
#include "host/tools/sweep/results.h"

#include <math.h>

typedef struct judging {
    mor_results *results;
    const mor_halving *halving;
    mor_comparison *comparison;
    double *row; /* by the columns of `results` */
    size_t seeds;
    double step; /* as given */
    size_t differing, suspects;
} judging;

static mor_status add_run(judging *job, size_t run)
{
    mor_results *results = job->results;
    const size_t arm = run / job->seeds;
    const uint64_t steps = results->last_steps[0] * (arm == MOR_HALF_STEP ? 2 : 1);
    uint64_t step = 0;
    MOR_TRY(mor_results_open(results, run));
    for (; mor_results_next(results); step++) {
        if (run == 0 && step == 1)
            MOR_TRY(mor_table_number(&results->table, MOR_SERIES_TIME, "time", &job->step));
        for (size_t i = MOR_SERIES_AGENTS; i < results->width; i++) {
            const size_t column = results->columns[i];
            MOR_TRY(
                mor_table_number(&results->table, i, results->names[column], &job->row[column]));
        }
        mor_comparison_add_row(job->comparison, arm, step, job->row + MOR_SERIES_AGENTS);
    }
    MOR_TRY(mor_error_status(&results->sweep->world.error));
    if (step != steps + 1 || results->width != results->count)
        return mor_text_fail(&results->table.text,
                             "its rows or columns do not match those of the other runs");
    mor_comparison_end_run(job->comparison, arm);
    return MOR_OK;
}

static void write_finding(judging *job, size_t column, size_t arm, FILE *file)
{
    const mor_finding found =
        mor_comparison_test(job->comparison, column - MOR_SERIES_AGENTS, arm, job->step);
    const bool rate = job->results->per_step[column];
    const char *name = job->results->names[column], *halved = mor_arm_halves(job->halving->at[arm]);
    mor_csv_write(file, name);
    fprintf(file, ",%s,%s,%s,%.10g,%.10g,%.6g,%.6g,%.3g,%.3g,%.3g,%s\n", halved,
            found.differs ? "true" : "false", rate ? "rate" : "value", found.from, found.to,
            found.given, found.halved, found.noise, found.chance, found.could_miss,
            found.is_suspect ? "true" : "false");
    job->differing += found.differs;
    job->suspects += found.is_suspect;
    if (!found.differs && !found.is_suspect)
        return;
    char plot[MOR_POINT_NAME_SIZE];
    mor_safe_name(plot, name);
    mor_print_line(stdout,
                   "%s %s from %.4g to %.4g%s (noise %.2g) at half the %s, by minute %.10g; see "
                   "%s/plots/%s.svg",
                   plot, found.differs ? "changes" : "may change", found.given, found.halved,
                   rate ? " a minute" : "", found.noise, halved, found.to,
                   job->results->sweep->folder.path, plot);
}

static mor_status write_table(void *context, FILE *file)
{
    judging *job = context;
    fputs("series,halved,differs,compared_as,from,to,as_given,when_halved,noise,p,could_miss,"
          "suspect\n",
          file);
    for (size_t arm = MOR_HALF_STEP; arm < job->halving->arms; arm++)
        for (size_t column = MOR_SERIES_AGENTS; column < job->results->count; column++)
            write_finding(job, column, arm, file);
    return MOR_OK;
}

static void tell_no_change(const judging *job)
{
    const mor_sweep *sweep = job->results->sweep;
    const double missed = mor_comparison_could_miss(job->comparison);
    if (!sweep->quiet)
        mor_print_line(stdout,
                       "No series changes by more than its noise over %zu seeds; %s/converge.csv "
                       "gives that noise",
                       job->seeds, sweep->folder.path);
    if (mor_comparison_is_weak(missed))
        mor_print_line(stdout,
                       "That is inconclusive, since a change of %.0f%% in a typical series could "
                       "have been missed; give more --seeds",
                       ceil(100 * missed));
    else if (missed > 0 && !sweep->quiet)
        mor_print_line(stdout,
                       "A change of up to %.0f%% in a typical series could have been missed",
                       ceil(100 * missed));
}

static mor_comparison *create_comparison(const judging *job, double tolerance)
{
    const mor_results *results = job->results;
    mor_world *world = &results->sweep->world;
    bool *is_outcome = mor_arena_alloc(&world->arena, results->count * sizeof(bool), &world->error);
    if (!is_outcome)
        return NULL;
    for (size_t column = 0; column < results->count; column++)
        is_outcome[column] = mor_is_cell_count(results->names[column]);
    return mor_comparison_create(
        &(mor_comparison_def){.series = results->count - MOR_SERIES_AGENTS,
                              .per_step = results->per_step + MOR_SERIES_AGENTS,
                              .arms = job->halving->arms,
                              .steps = results->last_steps[0],
                              .tolerance = tolerance,
                              .is_outcome = is_outcome + MOR_SERIES_AGENTS});
}

static mor_status compare(judging *job)
{
    mor_sweep *sweep = job->results->sweep;
    if (!job->row || !job->comparison)
        return MOR_FAIL(&sweep->world.error, MOR_ERR_MEMORY, "not enough memory to compare runs");
    for (size_t run = 0; run < sweep->plan.count; run++)
        MOR_TRY(add_run(job, run));
    MOR_TRY(mor_folder_write(&sweep->folder, "converge.csv", write_table, job));
    if (job->differing == 0 && job->suspects > 0)
        mor_print_line(stdout,
                       "That is inconclusive, since %zu seeds are too few to tell such a change "
                       "from noise; give more --seeds",
                       job->seeds);
    else if (job->differing == 0)
        tell_no_change(job);
    return MOR_OK;
}

mor_status mor_halving_compare(mor_sweep *sweep, const mor_halving *halving, double tolerance,
                               size_t *differing)
{
    mor_world *world = &sweep->world;
    mor_results *results = sweep->results;
    judging job = {
        results, halving,
        .row = mor_arena_alloc(&world->arena, results->count * sizeof(double), &world->error),
        .seeds = sweep->plan.varied[sweep->plan.seed].values.count};
    job.comparison = create_comparison(&job, tolerance);
    const mor_status status = compare(&job);
    mor_comparison_destroy(job.comparison);
    mor_table_close(&results->table);
    *differing = job.differing;
    return status;
}
