/* The end of a step: requests become state. */
#ifndef MOR_CORE_STEP_COMMIT_H
#define MOR_CORE_STEP_COMMIT_H

#include "core/agents/population.h"

/* Settles claims; applies new values, moves and walls, then pairs, then births, then deaths; and
 * checks what results. */
mor_status mor_world_commit(mor_world *world);

/* Applies walls to, checks and surveys rows that were edited outside a step. */
mor_status mor_population_synchronise(mor_population *population);

/* The same for all rows, edited or not, as is needed whenever rows change places. */
mor_status mor_statistics_update(mor_population *population);

/* The same where only births and deaths, whose requests still stand, have changed the first `kept`
 * rows. */
mor_status mor_statistics_update_after(mor_population *population, size_t kept);

/* Settles every population, and then all that follows from their columns: links and neurites. */
mor_status mor_world_synchronise(mor_world *world);

/* Applies the moves alone, at once. */
mor_status mor_population_move(mor_population *population);

typedef struct mor_birth_data {
    mor_birth view; /* first, so that the two convert */
    mor_population *population;
} mor_birth_data;

/* A mother who dies has no daughter: drops such requests of one batch, or of all. */
void mor_births_lapse_in(mor_population *population, mor_requests *requests);
void mor_births_lapse(mor_population *population);

/* The two parts of a commit that change the number of rows. */
mor_status mor_births_commit(mor_population *population);
mor_status mor_deaths_commit(mor_population *population, size_t rows_before_births);

/* Forgets the requests of the `rows` that were there when they were made. */
void mor_requests_clear(mor_population *population, size_t rows);

/* Whether changes are still being listed. Past a small share of the rows they are not: then few
 * agents can be still, and the list would cost more than it saves. */
static inline bool mor_changes_wanted(const mor_population *population)
{
    return atomic_load_explicit(&population->changes.listed, memory_order_relaxed);
}

/* Lists the row's present place and size as changed. */
void mor_changes_note(mor_population *population, size_t row, int thread);

/* Adds a mechanical move. A sum that cancels is left as -0, so that it still shows as a change. */
static inline void mor_add_push(double *move, double push)
{
    const double sum = *move + push;
    *move = ((sum == 0) & (push != 0)) ? -0.0 : sum;
}

#endif
