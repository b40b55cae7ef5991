/* What behaviours have asked for and the commit has yet to do: moves, births and deaths. Batches,
 * forces and features add to the requests; core/step/commit.h meets them and clears them. */
#ifndef MOR_CORE_AGENTS_REQUESTS_H
#define MOR_CORE_AGENTS_REQUESTS_H

#include "core/agents/population.h"

typedef struct mor_birth_request {
    size_t mother;
    mor_birth_rule rule;
    const void *context;
    uint32_t first_edit, edits; /* in the thread's list; see core/step/edits.h */
} mor_birth_request;

/* The requests of the batch that holds a row. */
static inline mor_requests *mor_requests_of(const mor_population *population, size_t row)
{
    return (mor_requests *)population->pending.batches.data + row / MOR_BATCH_ROWS;
}

/* The births that one batch has asked for. */
static inline mor_birth_request *mor_births_asked(const mor_population *population,
                                                  const mor_requests *requests)
{
    return (mor_birth_request *)population->pending.births[requests->thread].items.data +
           requests->first_birth;
}

/* Borrows each row's move along an axis, in um, for writing. All are zero between steps. Requests
 * are not part of the population's state, so they may be made through a const pointer to it. */
static inline double *mor_moves_along(const mor_population *population, int axis)
{
    return mor_array_write((mor_array *)&population->pending.moves[axis]);
}

/* Adds a mechanical move. A sum that cancels is left as -0, so that it still shows as a change. */
static inline void mor_add_push(double *move, double push)
{
    const double sum = *move + push;
    *move = ((sum == 0) & (push != 0)) ? -0.0 : sum;
}

static inline bool mor_row_is_removed(const mor_population *population, size_t row)
{
    return mor_bit_is_set(mor_requests_of(population, row)->removed, row % MOR_BATCH_ROWS);
}

/* Asks for a row's removal. Only one thread at a time may do so within a batch. */
static inline void mor_row_remove(const mor_population *population, size_t row)
{
    mor_requests *requests = mor_requests_of(population, row);
    requests->deaths += !mor_row_is_removed(population, row);
    mor_bit_set(requests->removed, row % MOR_BATCH_ROWS);
}

/* Forgets the requests of the `rows` that were there when they were made. */
void mor_requests_clear(mor_population *population, size_t rows);

/* Whether no row has a move pending, as must hold between steps. Asserts call this. */
bool mor_moves_are_zero(const mor_population *population);

/* Between steps the moves are zero, so a large population can give their pages back. */
void mor_moves_release(mor_population *population);

/* Empties each thread's lists of births and of their edits. */
void mor_births_forget(mor_population *population);

#endif
