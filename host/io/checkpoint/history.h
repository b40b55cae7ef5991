/* What a run has written so far, which a checkpoint keeps with the state. The series is a log
 * (host/formats/binary/logs.h), but one that series.csv can restore, and that a run can do without.
 */
#ifndef MOR_HOST_IO_CHECKPOINT_HISTORY_H
#define MOR_HOST_IO_CHECKPOINT_HISTORY_H

#include "host/files/folder.h"
#include "host/formats/binary/logs.h"
#include "host/sim/sim.h"

typedef struct mor_history {
    mor_words series;         /* the text of series.csv, with no NUL */
    mor_words memo;           /* one word of a session's program, or none */
    mor_words session_series; /* the names of those of mor_session_add_series() */
    mor_list snapshots;       /* uint64_t: their steps */
    mor_log_copy copy;   /* of the series; no bytes if the checkpoint holds the series itself */
    mor_log_copies logs; /* of the others */
} mor_history;

/* Before a checkpoint is written, brings the series' copy up to date. The `last` checkpoint of a
 * run uses no copies. */
mor_status mor_history_prepare(mor_history *history, mor_folder *folder, bool last);

void mor_history_transfer(mor_history *history, mor_archive *archive);
/* These two note the names of a session's series for a checkpoint, and give a resumed simulation
 * those series once it has its model's. */
mor_status mor_history_note_session_series(mor_history *history, mor_sim *sim);
mor_status mor_history_restore_session_series(const mor_history *history, mor_sim *sim);

void mor_history_free(mor_history *history);

/* After a checkpoint is read, fetches a series that it did not hold from its folder. */
mor_status mor_history_find_series(mor_history *history, mor_sim *sim);

#endif
