/* Changes to a running simulation: keys that are set and actions that are taken between steps.
 * They are logged with their steps, and a log can be replayed. The viewer makes them, and the
 * step makes the planned ones. */
#ifndef MOR_HOST_SIM_STEERING_STEERING_H
#define MOR_HOST_SIM_STEERING_STEERING_H

#include "host/sim/sim.h"

#include <morula/sim.h>
#include <stdio.h>

typedef struct mor_action {
    const char *name, *help;
    mor_operation run;
    void *context;
} mor_action;

/* Whether a key may change while a run goes on, and bears on its results. */
bool mor_is_steerable(const mor_setting *key);

/* Makes a change now, and logs it. A refused one changes nothing, and leaves its reason in
 * `refusal`. */
mor_status mor_steer(mor_sim *sim, const char *name, const char *value, mor_error *refusal);

/* Logs a change that is made already. */
mor_status mor_steering_note(mor_sim *sim, const char *name, const char *value);

/* Sets a key or intervenes, without a log. A `trial` only checks that it could. */
mor_status mor_change_try(mor_sim *sim, const char *name, const char *value, bool trial,
                          mor_error *refusal);

/* Adds a change to the past or to the plan. */
mor_status mor_changes_log(mor_words *log, uint64_t step, const char *name, const char *value,
                           mor_error *error);

/* Makes the changes that are planned for this step. mor_schedule_catch_up() calls it. */
mor_status mor_steering_catch_up(mor_sim *sim);

/* Writes the past from `*offset` on as CSV, with a header if that is 0, and moves the offset on. */
void mor_steering_write(const mor_steering *steering, FILE *file, size_t *offset);
void mor_steering_free(mor_steering *steering);

#endif
