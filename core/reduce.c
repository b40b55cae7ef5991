/* Exact reductions over a population. */
#include "core/batch.h"
#include "core/numbers.h"

#include <inttypes.h>
#include <morula/series.h>

typedef struct reduction {
    mor_population *population;
    mor_term term;
    const void *context;
    atomic_uint_fast64_t culprit; /* the lowest id whose term is not finite */
} reduction;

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

/* Counts and flags, the commonest terms, add up exactly in plain doubles. */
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

static void reduce_batch(void *context, size_t begin, size_t end, int thread)
{
    reduction *job = context;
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

mor_summary mor_population_reduce(mor_population *population, mor_term term, const void *context)
{
    if (!population || mor_world_expect(population->world, MOR_BETWEEN_STEPS, __func__) != MOR_OK ||
        mor_pass_prepare(population->world) != MOR_OK || population->count == 0)
        return (mor_summary){0};
    mor_world *world = population->world;
    mor_worker *workers = world->workers.data;
    for (int thread = 0; thread < world->team.threads; thread++) {
        workers[thread].sum = (mor_sum){0};
        workers[thread].min = INFINITY;
        workers[thread].max = -INFINITY;
    }
    reduction job = {population, term, context, UINT64_MAX};
    world->stage = MOR_IN_PASS;
    mor_team_for(&world->team, population->count, MOR_BATCH_ROWS, reduce_batch, &job);
    world->stage = MOR_BETWEEN_STEPS;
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
    const double sum = mor_sum_value(&workers[0].sum);
    /* Adding 0 turns -0, which the order of rows could choose over 0, into 0. */
    return (mor_summary){sum, sum / (double)population->count, workers[0].min + 0.0,
                         workers[0].max + 0.0};
}

typedef struct column_term {
    mor_column column;
    int32_t value;
} column_term;

static void column_values(mor_batch *batch, double *values, const void *context)
{
    const mor_column column = ((const column_term *)context)->column;
    const mor_population *population = mor_batch_data_of(batch)->population;
    if (column >= 0 && column < population->column_count &&
        population->columns[column].def.kind == MOR_INT) {
        const int32_t *whole = mor_batch_int(batch, column);
        for (size_t i = 0; i < batch->count; i++)
            values[i] = whole[i];
    } else {
        memcpy(values, mor_batch_real(batch, column), batch->count * sizeof *values);
    }
}

static void column_matches(mor_batch *batch, double *values, const void *context)
{
    const column_term *term = context;
    const int32_t *whole = mor_batch_int(batch, term->column);
    for (size_t i = 0; i < batch->count; i++)
        values[i] = whole[i] == term->value;
}

mor_summary mor_column_reduce(mor_population *population, mor_column column)
{
    return mor_population_reduce(population, column_values, &(column_term){column, 0});
}

size_t mor_column_count(mor_population *population, mor_column column, int32_t value)
{
    return (size_t)mor_population_reduce(population, column_matches, &(column_term){column, value})
        .sum;
}
