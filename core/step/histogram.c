/* Counts a population's entries by the bins that a term gives them. */
#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "core/step/batch.h"

#include <morula/series.h>

enum { MOST_BINS = 1 << 16 };

typedef struct binning {
    mor_term term;
    const void *context;
    size_t bins, stride;
    uint64_t *counts; /* `stride` for each thread */
} binning;

/* A value that is not finite stays, so that the reduction reports it. */
static void count_batch(mor_batch *batch, double *values, const void *context)
{
    const binning *job = context;
    const mor_batch_data *data = mor_batch_data_of(batch);
    const mor_worker *workers = data->population->world->workers.data;
    uint64_t *counts = job->counts + (size_t)(data->worker - workers) * job->stride;
    job->term(batch, values, job->context);
    for (size_t i = 0; i < batch->count; i++) {
        if (values[i] >= 0 && values[i] < (double)job->bins)
            counts[(size_t)values[i]]++;
        values[i] = isfinite(values[i]) ? 0 : values[i];
    }
}

static void add_up(uint64_t *sums, const uint64_t *parts, size_t count, size_t stride, size_t bins)
{
    for (size_t bin = 0; bin < bins; bin++) {
        uint64_t sum = 0;
        for (size_t part = 0; part < count; part++)
            sum += parts[part * stride + bin];
        sums[bin] = sum;
    }
}

mor_status mor_population_histogram(mor_population *population, mor_term term, const void *context,
                                    size_t bins, double *counts)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    mor_world *world = population->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    if (!term || !counts || bins == 0 || bins > MOST_BINS)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "%s needs a term, and room for 1 to %d bins", __func__, MOST_BINS);
    const size_t threads = (size_t)world->team.threads, ranks = (size_t)mor_ranks(world);
    const size_t stride = bins + MOR_CACHE_LINE / sizeof(uint64_t);
    MOR_TRY(mor_buffer_reserve(&world->bin_counts, (threads + ranks) * stride, sizeof(uint64_t),
                               &world->error));
    uint64_t *own = memset(world->bin_counts.data, 0, threads * stride * sizeof *own);
    uint64_t *all = own + threads * stride;
    mor_population_reduce(population, count_batch, &(binning){term, context, bins, stride, own});
    add_up(own, own, threads, stride, bins);
    MOR_TRY(mor_gather(world, own, all, bins * sizeof *own, "a histogram"));
    add_up(own, all, ranks, bins, bins);
    for (size_t bin = 0; bin < bins; bin++)
        counts[bin] = (double)own[bin];
    return mor_error_status(&world->error);
}
