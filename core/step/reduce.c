/* Reduces a term over a population. The sums are exact, so no order of rows, threads or ranks can
 * change them. */
#include "core/agents/grain.h"
#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "core/step/batch.h"
#include "core/step/prepare.h"
#include "core/step/reducer.h"

#include <inttypes.h>
#include <morula/series.h>

/* Adding up so many batches of integers takes about as long as waking the threads. */
enum { INTEGER_BATCHES = 48 };

typedef struct reduction {
    mor_population *population;
    mor_term term;
    const void *context;
    mor_column integers;          /* if not 0, a column of them in place of a term */
    atomic_uint_fast64_t culprit; /* the lowest id whose term is not finite */
} reduction;

/* Keeps the lowest id whose term is not finite, so that the error is the same on any threads. */
static void blame(reduction *job, const mor_batch *batch, const double *values)
{
    for (size_t i = 0; i < batch->count; i++) {
        const uint64_t id = mor_batch_subject(batch, i);
        uint_fast64_t lowest = job->culprit;
        while (!isfinite(values[i]) && id < lowest &&
               !atomic_compare_exchange_weak(&job->culprit, &lowest, id)) {
        }
    }
}

/* Counts and flags, the commonest terms, add up exactly in plain doubles. Adding and subtracting
 * 1.5 * 2^52 rounds a value to a whole number, so `rest` stays 0 only if all values are whole. */
MOR_WIDE static bool add_if_whole(mor_worker *worker, size_t count)
{
    double min = worker->min, max = worker->max, sum = 0, rest = 0;
    const double *values = worker->values;
#pragma omp simd reduction(min : min) reduction(max : max) reduction(+ : sum, rest)
    for (size_t i = 0; i < count; i++) {
        min = MOR_MIN(min, values[i]);
        max = MOR_MAX(max, values[i]);
        sum += values[i];
        rest += fabs(values[i] + 0x1.8p52 - 0x1.8p52 - values[i]);
    }
    worker->min = min;
    worker->max = max;
    const bool whole = rest == 0 && min > -0x1p40 && max < 0x1p40;
    if (whole)
        mor_sum_add(&worker->sum, &(double){sum}, 1);
    return whole;
}

/* Integers need no detour through doubles. With `only`, this counts the rows that hold it. */
MOR_WIDE static void add_integers(mor_worker *worker, const int32_t *values, size_t count,
                                  const int32_t *only)
{
    int32_t min = values[0], max = values[0], matches = 0;
    const int32_t wanted = only ? *only : 0;
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        min = MOR_MIN(min, values[i]);
        max = MOR_MAX(max, values[i]);
        sum += values[i];
        matches += values[i] == wanted;
    }
    worker->min = MOR_MIN(worker->min, min);
    worker->max = MOR_MAX(worker->max, max);
    mor_sum_add(&worker->sum, &(double){only ? matches : (double)sum}, 1);
}

static void reduce_batch(void *context, size_t begin, size_t end, int thread)
{
    reduction *job = context;
    if (job->integers) {
        add_integers((mor_worker *)job->population->world->workers.data + thread,
                     MOR_READ_AS(int32_t, job->population, job->integers) + begin, end - begin,
                     job->context);
        return;
    }
    mor_batch_data batch = mor_batch_open(job->population, begin, thread);
    mor_worker *worker = batch.worker;
    memset(worker->values, 0, (end - begin) * sizeof(double));
    job->term(&batch.view, worker->values, job->context);
    if (add_if_whole(worker, end - begin))
        return;
    bool finite = true;
    for (size_t i = 0; i < end - begin; i++)
        finite &= isfinite(worker->values[i]) != 0;
    if (finite)
        mor_sum_add(&worker->sum, worker->values, end - begin);
    else
        blame(job, &batch.view, worker->values);
}

static void reduce_batches(void *context, size_t begin, size_t end, int thread)
{
    for (; begin < end; begin += MOR_BATCH_ROWS)
        reduce_batch(context, begin, MOR_MIN(end, begin + MOR_BATCH_ROWS), thread);
}

/* A column of integers is summed by no term, so nothing need be made ready for one. */
static mor_status prepare(mor_world *world, const mor_pass *pass)
{
    if (!pass->id)
        return mor_pass_synchronise(world);
    MOR_TRY(mor_pass_prepare(world));
    return mor_pass_begin(world, pass);
}

static mor_summary summary_of(const mor_population *population, mor_sum *all, double min,
                              double max)
{
    const double sum = mor_sum_value(all);
    /* Adding 0 turns -0, which the order of rows could choose over 0, into 0. */
    return (mor_summary){sum, sum / (double)mor_population_count(population), min + 0.0, max + 0.0};
}

bool mor_resident_reduce(mor_population *population, mor_stock_term term, mor_summary *summary)
{
    mor_totals totals;
    if (!population || !population->reducer || population->world->stage != MOR_BETWEEN_STEPS ||
        population->count == 0 || !population->reducer->sum(population->reducer, term, &totals))
        return false;
    *summary = summary_of(population, &totals.sum, totals.min, totals.max);
    return true;
}

static mor_summary reduce(mor_population *population, mor_term term, const void *context,
                          mor_column integers)
{
    const mor_pass pass = mor_pass_of_term("reduction", integers ? NULL : (mor_pass_id)term);
    if (!population ||
        mor_world_expect(population->world, MOR_BETWEEN_STEPS, "a reduction") != MOR_OK ||
        prepare(population->world, &pass) != MOR_OK || mor_population_count(population) == 0)
        return (mor_summary){0};
    mor_world *world = population->world;
    mor_worker *workers = world->workers.data;
    for (int thread = 0; thread < world->team.threads; thread++) {
        workers[thread].sum = (mor_sum){0};
        workers[thread].min = INFINITY;
        workers[thread].max = -INFINITY;
    }
    reduction job = {population, term, context, integers, UINT64_MAX};
    const size_t batches = integers ? mor_batches_in_span(population, INTEGER_BATCHES) : 1;
    mor_pass_run(world, &pass, population->count, batches * MOR_BATCH_ROWS, reduce_batches, &job);
    if (job.culprit != UINT64_MAX) {
        mor_report(&world->error, MOR_ERR_NUMERIC,
                   "step %" PRIu64 ": a measure is not finite for agent %" PRIu64 " of '%s'",
                   world->step, (uint64_t)job.culprit, population->name);
        return (mor_summary){0};
    }
    for (int thread = 1; thread < world->team.threads; thread++) {
        mor_sum_merge(&workers[0].sum, &workers[thread].sum);
        workers[0].min = fmin(workers[0].min, workers[thread].min);
        workers[0].max = fmax(workers[0].max, workers[thread].max);
    }
    mor_reduction all = {.highest = {-workers[0].min, workers[0].max}, .sum = workers[0].sum};
    if (mor_allreduce(world, &all, "a reduction") != MOR_OK)
        return (mor_summary){0};
    return summary_of(population, &all.sum, -all.highest[0], all.highest[1]);
}

mor_summary mor_population_reduce(mor_population *population, mor_term term, const void *context)
{
    return reduce(population, term, context, 0);
}

static void column_values(mor_batch *batch, double *values, const void *column)
{
    memcpy(values, mor_batch_real(batch, *(const mor_column *)column),
           batch->count * sizeof *values);
}

mor_summary mor_column_reduce(mor_population *population, mor_column column)
{
    const bool whole = population && column >= 0 && column < population->column_count &&
                       population->columns[column].def.kind == MOR_INT;
    if (!mor_column_check(population, column, whole ? MOR_INT : MOR_REAL, __func__))
        return (mor_summary){0};
    const mor_stock_term term = {whole ? MOR_TERM_INT : MOR_TERM_REAL, column, 0};
    mor_summary summary;
    if (mor_resident_reduce(population, term, &summary))
        return summary;
    return whole ? reduce(population, NULL, NULL, column)
                 : reduce(population, column_values, &column, 0);
}

size_t mor_column_count(mor_population *population, mor_column column, int32_t value)
{
    if (!mor_column_check(population, column, MOR_INT, __func__))
        return 0;
    mor_summary summary;
    if (!mor_resident_reduce(population, (mor_stock_term){MOR_TERM_MATCH, column, value}, &summary))
        summary = reduce(population, NULL, &value, column);
    return (size_t)summary.sum;
}
