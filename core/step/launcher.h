/* A launcher is a behaviour's form for resident cells, which a device keeps in its store
 * (device/store/store.h). The cells are resident only if every behaviour has one, or is
 * declared and so can run beside the device (host/run/beside.h). */
#ifndef MOR_CORE_STEP_LAUNCHER_H
#define MOR_CORE_STEP_LAUNCHER_H

#include "core/agents/population.h"

/* Both are given the behaviour's context. */
typedef struct mor_launcher {
    /* Says why the cells must stay on the host in the coming step, and what would mend that, or
     * gives NULL. The member may be NULL too. */
    const char *(*why_on_host)(const void *context);
    /* Queues the behaviour's kernels, and does not wait. `stream` and `dt` are those that its
     * batches would have. After an overflow it is called again for the same step. */
    mor_status (*launch)(struct mor_store *store, const void *context, uint32_t stream, double dt);
} mor_launcher;

/* Gives a launcher to the behaviour that was added last. It must outlive the simulation. */
void mor_behaviour_set_launcher(mor_population *population, const mor_launcher *launcher);

bool mor_behaviours_have_launcher(const mor_population *cells);

/* Names the first behaviour that has neither, in `text`, or gives NULL. */
const char *mor_behaviours_why_on_host(const mor_population *cells, char text[MOR_REASON_SIZE]);

/* Gives the first reason that a launcher has, or NULL. It is asked only if nothing else keeps the
 * cells on the host, so a launcher may compile its kernels then. */
const char *mor_launchers_why_on_host(const mor_population *cells);

/* Launches the behaviour at this place of the list, if it is due in the step under way. */
mor_status mor_behaviour_launch(mor_population *cells, size_t index);

#endif
