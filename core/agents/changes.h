/* The list of places where agents have moved, changed size, appeared or vanished. The commit and
 * the features fill it, and core/mechanics/sleeping.h reads it to find the agents that must wake.
 */
#ifndef MOR_CORE_AGENTS_CHANGES_H
#define MOR_CORE_AGENTS_CHANGES_H

#include "core/agents/columns.h"

/* A place where an agent moved, changed size, appeared or vanished. */
typedef struct mor_change {
    double at[3], diameter;
} mor_change;

static inline mor_change mor_change_at(const mor_population *population, size_t row)
{
    return (mor_change){{mor_positions(population, 0)[row], mor_positions(population, 1)[row],
                         mor_positions(population, 2)[row]},
                        mor_diameters(population)[row]};
}

/* Whether changes are still being listed. Past a small share of the rows they are not: then few
 * agents can be still, and the list would cost more than it saves. */
static inline bool mor_changes_wanted(const mor_population *population)
{
    return atomic_load_explicit(&population->changes.listed, memory_order_relaxed);
}

/* Lists the row's present place and size as changed. */
void mor_changes_note(mor_population *population, size_t row, int thread);

#endif
