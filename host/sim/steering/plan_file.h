/* Reads the file of --replay: a log of changes by step, or a schedule in time. The start calls it.
 */
#ifndef MOR_HOST_SIM_STEERING_PLAN_FILE_H
#define MOR_HOST_SIM_STEERING_PLAN_FILE_H

#include "host/sim/sim.h"

/* Reads the file before any other key is declared, and foresees its names. */
mor_status mor_plan_file_read(mor_sim *sim);

/* Once the cells are there: checks each row, and plans it. */
mor_status mor_plan_file_check(mor_sim *sim);

/* Whether a file gives its changes times, and not steps. */
bool mor_plan_file_is_timed(const char *path);

/* Tells of the rows that lie past the last step. This is for a run whose end is fixed, since a
 * session can always be run further. */
void mor_plan_file_notice_late_rows(mor_sim *sim);

#endif
