/* This is the private side of mor_batch, which is what a behaviour or a term is given. Passes open
 * batches, and every call that takes one looks behind it through this. */
#ifndef MOR_CORE_STEP_BATCH_H
#define MOR_CORE_STEP_BATCH_H

#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/base/clock.h"
#include "core/base/sum.h"
#include "core/step/edits.h"
#include "core/step/pass.h"

/* Each thread has one of these as its scratch. */
typedef struct mor_worker {
    _Alignas(MOR_CACHE_LINE) double values[MOR_BATCH_ROWS]; /* A term writes its results here. */
    double decoy[MOR_BATCH_ROWS]; /* A refused call returns this, so that its caller can go on. */
    mor_list neighbours;
    mor_sum sum;
    double min, max;
    mor_interval busy;     /* the time for which it ran this step's behaviours */
    double most_divisions; /* the highest rate * dt at which mor_grow() has divided a cell so far */
} mor_worker;

typedef struct mor_batch_data {
    mor_batch view; /* first, so that the two convert */
    mor_population *population;
    const mor_pass *pass;   /* the declaration of the behaviour or the term that has the batch */
    mor_requests *requests; /* NULL while the batch is read-only */
    unsigned allowed;       /* the requests that the pass declares and the population can meet */
    mor_worker *worker;
    size_t row; /* the row of entry 0 among this rank's rows */
    int thread;
    uint32_t stream;
} mor_batch_data;

static inline mor_batch_data *mor_batch_data_of(mor_batch *batch)
{
    return (mor_batch_data *)batch;
}

static inline mor_maths mor_batch_maths(mor_batch *batch)
{
    return mor_batch_data_of(batch)->population->world->maths;
}

/* Opens the batch that starts at row `begin`, for reading in the pass that is running. */
mor_batch_data mor_batch_open(mor_population *population, size_t begin, int thread);

/* These fail the run with the reason why `call` is refused, and return false. */
bool mor_batch_refuse_request(mor_batch_data *batch, unsigned request, const char *call);
bool mor_batch_refuse_query(mor_batch_data *batch, const char *call);

/* Says whether the batch may make a request, which is one of the bits MOR_MAY_MOVE and so on. If it
 * may not, the run fails, naming `call`. */
static inline bool mor_batch_may_request(mor_batch_data *batch, unsigned request, const char *call)
{
    return batch->allowed & request || mor_batch_refuse_request(batch, request, call);
}

/* This does the same for a query of a neighbourhood. */
static inline bool mor_batch_may_query(mor_batch_data *batch,
                                       const mor_neighbourhood *neighbourhood, const char *call)
{
    return mor_pass_may_query(batch->pass, neighbourhood) || mor_batch_refuse_query(batch, call);
}

/* Says whether the batch shows these built-in columns, which are given as bits. If its behaviour
 * has not listed one, the run fails, naming `call`. */
bool mor_batch_shows(const mor_batch *batch, unsigned columns, const char *call);

/* No behaviour can write ids, which never change, or positions, which change by moves. */
static inline bool mor_batch_can_write(mor_column column)
{
    return column != MOR_ID && (column < MOR_X || column > MOR_Z);
}

/* Adds an edit to the birth that the batch has requested last. */
void mor_batch_edit_daughter(mor_batch *batch, mor_edit change);

/* Does what mor_batch_draw() does, for any subjects and the seed, step and stream of `random`. */
void mor_draws_make(mor_random random, const uint64_t *subjects, size_t count, mor_draws *draws);

/* Returns the id that keys entry `i`'s random numbers: an agent's id, or a patch's row. */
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
