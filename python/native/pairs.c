/* Counts the pairs that the engine's search finds, without listing them. The counts are whole
 * numbers, so they do not depend on the threads. */
#include "binding.h"

#include <pthread.h>

typedef struct tally {
    const mor_py_pairs *pairs;
    size_t columns;
    int32_t *counts;
} tally;

static void count_neighbours(mor_batch *batch, double *unused, const void *context)
{
    const tally *job = context;
    for (size_t i = 0; i < batch->count; i++) {
        int32_t *row = job->counts + batch->id[i] * job->columns;
        const mor_neighbours near = mor_batch_neighbours_unsorted(batch, i, job->pairs->near);
        for (size_t k = 0; k < near.count; k++)
            row[job->pairs->labels[near.at[k].id]]++;
    }
}

mor_status mor_py_count_neighbours(const mor_py_pairs *pairs, size_t columns, int32_t *counts)
{
    const mor_status status = mor_rows_synchronise(pairs->cells);
    if (status == MOR_OK)
        mor_population_reduce(pairs->cells, count_neighbours, &(tally){pairs, columns, counts});
    return status;
}

typedef struct histogram {
    const mor_py_pairs *pairs;
    int32_t other;
    double width;
    size_t bins;
    int64_t *counts;
} histogram;

static void count_distances(mor_batch *batch, double *unused, const void *context)
{
    static pthread_mutex_t adding = PTHREAD_MUTEX_INITIALIZER;
    const histogram *job = context;
    const int32_t *labels = job->pairs->labels;
    int64_t own[MOR_PY_MOST_BINS] = {0};
    for (size_t i = 0; i < batch->count; i++) {
        if (labels[batch->id[i]] != 0)
            continue;
        const mor_neighbours near = mor_batch_neighbours_unsorted(batch, i, job->pairs->near);
        for (size_t k = 0; k < near.count; k++) {
            const size_t bin = (size_t)(near.at[k].distance / job->width);
            own[bin < job->bins ? bin : job->bins - 1] += labels[near.at[k].id] == job->other;
        }
    }
    pthread_mutex_lock(&adding);
    for (size_t bin = 0; bin < job->bins; bin++)
        job->counts[bin] += own[bin];
    pthread_mutex_unlock(&adding);
}

mor_status mor_py_count_distances(const mor_py_pairs *pairs, int32_t other, double width,
                                  size_t bins, int64_t *counts)
{
    if (bins == 0 || bins > MOR_PY_MOST_BINS || !(width > 0))
        return MOR_ERR_ARGUMENT;
    const mor_status status = mor_rows_synchronise(pairs->cells);
    if (status == MOR_OK)
        mor_population_reduce(pairs->cells, count_distances,
                              &(histogram){pairs, other, width, bins, counts});
    return status;
}
