/* The one way to say that something a user has written has no effect: a key, a column of a table, a
 * rule, or a row of a schedule. The part that owns the thing knows why it is idle, and calls these.
 */
#ifndef MOR_HOST_SIM_IDLE_H
#define MOR_HOST_SIM_IDLE_H

#include "host/sim/sim.h"

/* Gives the notice "SUBJECT has no effect, as REASON", once for each subject. The reason should end
 * with what to do about it. */
void mor_notice_idle(mor_sim *sim, const char *subject, const char *reason, ...) MOR_PRINTF(3, 4);

/* Gives that notice for a column of the table at `path`. */
void mor_notice_idle_column(mor_sim *sim, const char *path, const char *heading,
                            const char *reason);

/* Whether the user has given a key another value than its default, or a schedule changes it. */
bool mor_key_is_chosen(const mor_sim *sim, const mor_setting *key);

/* Gives that notice for a key, if it is chosen. `key` may be NULL. */
void mor_notice_idle_key(mor_sim *sim, const mor_setting *key, const char *reason, ...)
    MOR_PRINTF(3, 4);

#endif
