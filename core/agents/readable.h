/* A declared behaviour may read only some columns of its population. The calls that give a whole
 * column take no batch, so they learn of that limit from the thread on which they run. */
#ifndef MOR_CORE_AGENTS_READABLE_H
#define MOR_CORE_AGENTS_READABLE_H

#include "core/agents/population.h"

typedef struct mor_readable {
    const char *behaviour;
    const mor_population *population; /* NULL if the behaviour declares nothing */
    const uint64_t *columns;          /* a bit for each */
} mor_readable;

/* This is set only while the thread is inside a behaviour, so simulations still share nothing. */
extern _Thread_local const mor_readable *mor_thread_may_read;

#endif
