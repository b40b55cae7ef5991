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
    /* Each thread has `stride` words. That after its bins says whether it has begun to count. */
    uint64_t *counts;
} binning;

/* A value that is not finite stays, so that the reduction reports it. */
static void count_batch(mor_batch *batch, double *values, const void *context)
{
    const binning *job = context;
    const mor_batch_data *data = mor_batch_data_of(batch);
    const mor_worker *workers = data->population->world->workers.data;
    uint64_t *counts = job->counts + (size_t)(data->worker - workers) * job->stride;
    if (!counts[job->bins]) {
        memset(counts, 0, job->bins * sizeof *counts);
        counts[job->bins] = true;
    }
    job->term(batch, values, job->context);
    for (size_t i = 0; i < batch->count; i++) {
        if (values[i] >= 0 && values[i] < (double)job->bins)
            counts[(size_t)values[i]]++;
        values[i] = isfinite(values[i]) ? 0 : values[i];
    }
}

MOR_WIDE static void add_counts(uint64_t *restrict sums, const uint64_t *counts, size_t bins)
{
    for (size_t bin = 0; bin < bins; bin++)
        sums[bin] += counts[bin];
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
    MOR_TRY(mor_buffer_reserve(&world->bin_counts, (threads + 1 + ranks) * stride, sizeof(uint64_t),
                               &world->error));
    uint64_t *parts = world->bin_counts.data, *own = parts + threads * stride, *all = own + stride;
    for (size_t thread = 0; thread < threads; thread++)
        parts[thread * stride + bins] = false;
    mor_population_reduce(population, count_batch, &(binning){term, context, bins, stride, parts});
    memset(own, 0, bins * sizeof *own);
    for (size_t thread = 0; thread < threads; thread++)
        if (parts[thread * stride + bins])
            add_counts(own, parts + thread * stride, bins);
    MOR_TRY(mor_gather(world, own, all, bins * sizeof *own, "a histogram"));
    memset(own, 0, bins * sizeof *own);
    for (size_t rank = 0; rank < ranks; rank++)
        add_counts(own, all + rank * bins, bins);
    for (size_t bin = 0; bin < bins; bin++)
        counts[bin] = (double)own[bin];
    return mor_error_status(&world->error);
}
