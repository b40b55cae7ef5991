/* Notices: what the user should know about a run that goes on all the same. Each is shown once,
 * and kept for run.json, the report and checkpoints. All of the host and the features give them. */
#ifndef MOR_HOST_SIM_NOTICES_H
#define MOR_HOST_SIM_NOTICES_H

#include "host/sim/sim.h"

void mor_notice(mor_sim *sim, const char *format, ...) MOR_PRINTF(2, 3);

/* The same, unless there has been one on that topic. All ranks must give it together. */
void mor_notice_on(mor_sim *sim, const char *topic, const char *format, ...) MOR_PRINTF(3, 4);
bool mor_has_noticed(const mor_sim *sim, const char *topic);

/* Takes in the notices of the earlier part of a run, without showing them again. */
void mor_notices_restore(mor_sim *sim, const mor_words *earlier);

/* The text of the notice at `*offset`, which starts at 0 and moves on; or NULL after the last. */
const char *mor_notices_next(const mor_notices *notices, size_t *offset);

#endif
