/* Cuts a loop over a population's rows into spans. */
#ifndef MOR_CORE_AGENTS_GRAIN_H
#define MOR_CORE_AGENTS_GRAIN_H

#include "core/agents/population.h"
#include "core/base/numbers.h"

/* Returns the batches in a span of a loop that does little with each of so many rows. Up to
 * `usual` batches are not worth waking a thread. Beyond that, spans shrink to a single batch if
 * otherwise a thread would get too few of them to even out. */
static inline size_t mor_batches_in_span(const mor_population *population, size_t usual)
{
    const size_t spans_a_thread = 8, batches = mor_divide_up(population->count, MOR_BATCH_ROWS);
    const size_t even = batches / (spans_a_thread * (size_t)population->world->team.threads);
    return batches <= usual ? usual : MOR_MIN(MOR_MAX(even, 1), usual);
}

/* Returns the rows in a span of such a loop, which are whole batches. */
static inline size_t mor_rows_in_span(const mor_population *population)
{
    return mor_batches_in_span(population, 4) * MOR_BATCH_ROWS;
}

#endif
