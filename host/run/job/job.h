/* A run under way, and what may be asked of it between steps. The run's loop and the viewer's
 * requests call this. Only the first rank has the series open, and writes the files that all
 * ranks share. */
#ifndef MOR_HOST_RUN_JOB_JOB_H
#define MOR_HOST_RUN_JOB_JOB_H

#include "host/files/folder.h"
#include "host/formats/charts/trace.h"
#include "host/io/checkpoint/checkpoint.h"
#include "host/io/output/record.h"
#include "host/io/output/results.h"
#include "host/io/output/snapshots.h"

/* The viewer's part in a run. */
typedef struct mor_request_queue {
    struct mor_server *server; /* on the first rank */
    bool paused, stepping;
    double rested_at; /* the wall time from which it may draw again */
} mor_request_queue;

typedef struct mor_run_job {
    mor_sim *sim;
    const mor_run_def *def;
    mor_folder folder;
    mor_record record;
    mor_results results; /* in that folder, and listed in that record */
    double flushed;
    mor_history history;
    mor_snapshots snapshots;
    uint64_t checkpoint_step; /* of the last one; UINT64_MAX for none */
    bool needs_checkpoint;    /* that one is from mid-run, and so not complete in itself */
    uint64_t row_step;        /* of the last row of the series; UINT64_MAX for none */
    size_t lasting_bytes; /* of the series before a row that only ends it; 0 without such a row */
    size_t padding;       /* the bytes of series.csv that `history` lacks; see series_file.c */
    mor_words stills;     /* the report's pictures from along the run, in base64 */
    bool has_last_row, stopping;
    double deadline; /* the wall time at which a session's call returns; 0 for none */
    bool is_late;    /* that has passed, on some rank */
    bool is_unsaved; /* a session has ended without writing its last results */
    mor_trace trace;
    mor_buffer canvas;
    mor_request_queue queue;
    size_t logged;    /* bytes of the steering's past that are in steering.csv */
    size_t synced;    /* the part of those that is known to be on the disk */
    double sync_time; /* when that was last made sure of */
} mor_run_job;

/* All ranks call these. */
mor_status mor_run_checkpoint(mor_run_job *job);
mor_status mor_run_check_for_stop(mor_run_job *job);
mor_status mor_run_log_steering(mor_run_job *job);

/* The calls below do nothing on a rank that does not have series.csv. */

/* Appends the file's new rows to the history, except one that only ends the series. */
mor_status mor_series_file_read_back(mor_run_job *job);

/* Writes the history's rows into the empty file. */
void mor_series_file_restore(mor_run_job *job);

/* Writes the file anew, with the series that have been added since it was begun. */
mor_status mor_series_file_widen(mor_run_job *job);

#endif
