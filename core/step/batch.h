/* The private side of mor_batch, which is what a behaviour or a term is given. Passes open
 * batches, and every call that takes one looks behind it through this. */
#ifndef MOR_CORE_STEP_BATCH_H
#define MOR_CORE_STEP_BATCH_H

#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/base/clock.h"
#include "core/base/sum.h"

/* One thread's scratch. */
typedef struct mor_worker {
    _Alignas(MOR_CACHE_LINE) double values[MOR_BATCH_ROWS]; /* that a term gives */
    double decoy[MOR_BATCH_ROWS]; /* handed out for a column that was refused */
    mor_list neighbours;
    mor_sum sum;
    double min, max;
    mor_interval busy; /* the time for which it ran this step's behaviours */
} mor_worker;

typedef struct mor_batch_data {
    mor_batch view; /* first, so that the two convert */
    mor_population *population;
    mor_requests *requests; /* NULL while the batch is read-only */
    mor_worker *worker;
    size_t row; /* the row of entry 0 among this rank's rows */
    int thread;
    uint32_t stream;
} mor_batch_data;

static inline mor_batch_data *mor_batch_data_of(mor_batch *batch)
{
    return (mor_batch_data *)batch;
}

/* The read-only batch that starts at row `begin`. */
mor_batch_data mor_batch_open(mor_population *population, size_t begin, int thread);

/* Whether the batch may make requests. If not, the run fails, naming `call`. */
bool mor_batch_may_write(mor_batch_data *batch, const char *call);

/* The same, for a request that only agents can make, not patches. */
bool mor_batch_may_change_agents(mor_batch_data *batch, const char *call);

/* What mor_batch_draw() does, for any subjects and the seed, step and stream of `random`. */
void mor_draws_make(mor_random random, const uint64_t *subjects, size_t count, mor_draws *draws);

/* The id that keys entry `i`'s random numbers: an agent's id, or a patch's row. */
static inline uint64_t mor_batch_subject(const mor_batch *batch, size_t i)
{
    return batch->id ? batch->id[i] : batch->first + i;
}

/* Notes the cause of a death for the lineage, if that is kept and the entry is still alive. */
static inline void mor_batch_set_fate(mor_batch *batch, size_t i, mor_fate fate)
{
    const mor_column column = mor_batch_data_of(batch)->population->fate;
    if (column && mor_batch_int(batch, column)[i] == MOR_FATE_ALIVE)
        mor_batch_edit_int(batch, column)[i] = (int32_t)fate;
}

#endif
