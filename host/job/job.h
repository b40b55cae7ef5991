/* A run under way. Only the first rank has its series open, and writes the files that all share. */
#ifndef MOR_HOST_JOB_JOB_H
#define MOR_HOST_JOB_JOB_H

#include "host/checkpoint/checkpoint.h"
#include "host/files/chart.h"
#include "host/files/folder.h"
#include "host/output/record.h"
#include "host/output/snapshots.h"

/* The viewer's part in a run. */
typedef struct mor_request_queue {
    struct mor_server *server; /* on the first rank */
    bool paused, stepping;
    double rested_at; /* when it may next take the run's time */
} mor_request_queue;

typedef struct mor_run_job {
    mor_sim *sim;
    const mor_run_def *def;
    mor_folder folder;
    mor_record record;
    double flushed;
    mor_history history;
    mor_snapshots snapshots;
    uint64_t saved_step; /* of the last checkpoint; UINT64_MAX for none */
    bool stopping;
    mor_trace trace;
    mor_buffer canvas;
    mor_request_queue queue;
    size_t logged; /* bytes of the steering's past that are in steering.csv */
} mor_run_job;

/* All ranks call these. */
mor_status mor_run_checkpoint(mor_run_job *job);
mor_status mor_run_check_for_stop(mor_run_job *job);
mor_status mor_run_log_steering(mor_run_job *job);

/* Lists a file in run.json, so that a later run in the folder removes it. */
mor_status mor_run_note_file(mor_run_job *job, const char *name);

/* Notes a file and has the first rank write it. The others do nothing, or with `together` call
 * `write` with no file. */
mor_status mor_run_write(mor_run_job *job, const char *name, mor_file_writer write, void *context,
                         bool together);

/* Writes the final agents, fields, patches and neurons. */
mor_status mor_run_write_state(mor_run_job *job);

#endif
