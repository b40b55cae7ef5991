/* What a run has written so far, which a checkpoint keeps with the state.
 *
 * A checkpoint in mid-run does not write a long series anew, or the bytes written would grow with
 * the square of the steps. It adds the new rows to a copy, and notes how much of that is its own.
 */
#ifndef MOR_HOST_IO_CHECKPOINT_HISTORY_H
#define MOR_HOST_IO_CHECKPOINT_HISTORY_H

#include "host/files/folder.h"
#include "host/formats/binary/archive.h"
#include "host/sim/sim.h"

typedef struct mor_history {
    mor_words series;   /* the text of series.csv, with no NUL */
    mor_list snapshots; /* uint64_t: their steps */
    struct {
        uint64_t bytes, checksum;
    } copy; /* of the series; no bytes if the checkpoint holds the series itself */
} mor_history;

/* Before a checkpoint is written, brings the copy up to date. The `last` of a run needs none. */
mor_status mor_history_copy_series(mor_history *history, mor_folder *folder, bool last);

void mor_history_transfer(mor_history *history, mor_archive *archive);

/* After a checkpoint is read, fetches a series that it did not hold from its folder. */
mor_status mor_history_find_series(mor_history *history, mor_sim *sim);

#endif
