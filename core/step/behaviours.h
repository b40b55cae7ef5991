/* Runs behaviours over batches. Each behaviour is a declared pass. The behaviours of a step are
 * fused into one loop, so that a batch stays in the cache while it goes through all of them. */
#ifndef MOR_CORE_STEP_BEHAVIOURS_H
#define MOR_CORE_STEP_BEHAVIOURS_H

#include "core/base/clock.h"
#include "core/step/pass.h"

/* A population's list `behaviours` holds these. */
typedef struct mor_behaviour_data {
    mor_pass pass;
    mor_behaviour run;
    const void *context;
    uint32_t stream;
    const struct mor_launcher *launcher; /* See launcher.h; or NULL. */
    const char *const *why_on_host;      /* See mor_behaviour_add_optional(); or NULL. */
} mor_behaviour_data;

static inline mor_behaviour_data *mor_behaviour_at(const mor_population *population, size_t index)
{
    return (mor_behaviour_data *)population->behaviours.items.data + index;
}

/* Says whether the behaviour at this place of the list runs in the step under way. */
bool mor_behaviour_is_due(const mor_population *population, size_t index);

/* Does mor_pass_begin() for the behaviours that are due in the step under way. */
mor_status mor_behaviours_begin(mor_world *world);

/* Runs those behaviours, of every population, while the calling thread does `job`. Returns from
 * when to when they ran. */
mor_interval mor_behaviours_run(mor_world *world, mor_job job);

/* Runs the due ones from place `first` to before `end`, for resident cells. None of them sees the
 * built-in columns whose bits are in `hidden`, so those are not fetched. */
void mor_behaviours_run_some(mor_population *population, size_t first, size_t end, unsigned hidden);

/* Runs one behaviour now as the given pass, with a random stream of its own. The caller has called
 * mor_pass_prepare(), and commits afterwards. */
mor_status mor_behaviour_run_once(mor_population *population, const mor_pass *pass,
                                  mor_behaviour behaviour, const void *context);

/* Does what mor_behaviour_add() does, for a behaviour that takes several random streams in a row.
 * `*first` is set to the number of the first, which is the one that its batches draw from. */
mor_status mor_behaviour_add_with_streams(mor_population *population, mor_behaviour behaviour,
                                          const void *context, uint32_t streams, uint32_t *first);

/* Counts the behaviours of a population that may make a request, such as MOR_MAY_SPAWN. */
size_t mor_behaviours_that_may(const mor_population *population, unsigned request);

#endif
