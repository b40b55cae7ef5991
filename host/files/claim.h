/* Takes a folder for one run, and keeps all others out of it. Runs and sweeps call it. */
#ifndef MOR_HOST_FILES_CLAIM_H
#define MOR_HOST_FILES_CLAIM_H

#include "host/files/folder.h"

#include <jansson.h>

/* What to do with a run that a folder holds. To go on with it keeps its checkpoint and snapshots.
 */
typedef enum mor_takeover { MOR_REFUSE_RUN, MOR_REPLACE_RUN, MOR_CONTINUE_RUN } mor_takeover;

/* Pins a folder, locks it, and opens series.csv in it. mor_folder_release() is due even after a
 * failure. */
mor_status mor_folder_claim(mor_folder *folder, mor_takeover takeover);

/* Fails as that call would if it were to refuse a run, but takes and changes nothing. */
mor_status mor_folder_expect_no_run(const mor_folder *folder);

/* Closes the series, which then ends in a whole row even if a write failed. */
mor_status mor_folder_release(mor_folder *folder);

/* This process, for run.json. Where there are no locks, it tells the next run whether to keep out.
 */
json_t *mor_claim_holder(void);

#endif
