/* Changes that are planned in time, once or again and again. A schedule's file and the C API add
 * them, and the step makes each once the first step has ended that reaches its time. Under
 * time.cut_at_changes it makes each at that very time; see parts.h. */
#ifndef MOR_HOST_SIM_STEERING_SCHEDULE_H
#define MOR_HOST_SIM_STEERING_SCHEDULE_H

#include "host/sim/sim.h"

typedef struct mor_timing {
    double time, every, until; /* minutes; `every` is 0 for once, and `until` may be infinite */
} mor_timing;

/* Before the keys are declared: notes a name that will be changed; see MOR_KEY_SCHEDULED. */
mor_status mor_schedule_foresee(mor_sim *sim, const char *name);

/* Once the cells are there: checks a change, and leaves any fault in `refusal`. */
mor_status mor_schedule_check(mor_sim *sim, mor_timing when, const char *name, const char *value,
                              mor_error *refusal);
mor_status mor_schedule_add(mor_sim *sim, mor_timing when, const char *name, const char *value);

/* Checks the rows that were added before the start. */
mor_status mor_schedule_check_all(mor_sim *sim);

/* Makes all changes that are due, of this plan and of the one by steps. */
mor_status mor_schedule_catch_up(mor_sim *sim);

/* Within a step, makes the changes that cut it and whose time has come. */
mor_status mor_schedule_follow_cuts(mor_sim *sim);

/* Where changes cut steps, one that falls on the end of a step belongs to that step too. This makes
 * those, so that the step's results do not depend on whether its length divides their times. */
mor_status mor_schedule_end_step(mor_sim *sim);

/* Gives the minute within the coming step at which the next change cuts it, or else its length. */
double mor_schedule_next_cut(const mor_sim *sim);

#endif
