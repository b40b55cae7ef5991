/* Many runs of one model. All that is known of a run is in its folder, so a sweep can be stopped
 * in any way, and its ranks need say little to each other. `morula sweep` drives it. */
#ifndef MOR_HOST_TOOLS_SWEEP_SWEEP_H
#define MOR_HOST_TOOLS_SWEEP_SWEEP_H

#include "core/world/world.h"
#include "host/files/folder.h"
#include "host/tools/sweep/plan.h"

#include <signal.h>

#define MOR_RUN_LOG "log.txt"

enum { MOR_FAILURE_SIZE = 1024 };

typedef enum mor_run_state {
    MOR_RUN_WAITING,
    MOR_RUN_STOPPED, /* with a checkpoint */
    MOR_RUN_FAILED,
    MOR_RUN_DONE
} mor_run_state;

typedef struct mor_sweep {
    mor_world world; /* for its error, its arena and its ranks */
    mor_plan plan;
    mor_folder folder;
    char program[PATH_MAX];
    const char *const *flags; /* for every run, up to a NULL */
    uint64_t checksum;        /* of the program, and of the files that those name */
    size_t jobs;              /* 0 for one a core */
    bool force, quiet;
    bool plots_rates;            /* in place of counts for each step */
    struct mor_results *results; /* once they are summarised */
    uint8_t *states;             /* of the runs, when they were last looked at */
    mor_buffer command;
    int signal;     /* that stopped it */
    size_t refused; /* runs that ended with the status for bad input */
} mor_sweep;

/* Finds the model's program, by its path or its name, and takes the checksum. */
mor_status mor_sweep_find_program(mor_sweep *sweep, const char *name);

/* Fills in `states`. With `strict`, results of another command are an error. */
mor_status mor_sweep_survey(mor_sweep *sweep, bool strict);

/* Fails if the sweep's folder was moved or removed, since its runs are given their paths. */
mor_status mor_sweep_check_folder(mor_sweep *sweep);

/* The path of a file of a run; "" names its folder. */
const char *mor_sweep_path(const mor_sweep *sweep, size_t run, const char *name,
                           char path[PATH_MAX]);

/* Readies a run's folder, and gives the command that starts or resumes it; or NULL. */
char *const *mor_sweep_prepare(mor_sweep *sweep, size_t run, mor_error *error);

/* Looks at what a run left, given its status from waitpid(), and records why it failed. */
mor_run_state mor_sweep_conclude(mor_sweep *sweep, size_t run, int status,
                                 char reason[MOR_FAILURE_SIZE]);
void mor_sweep_read_reason(const mor_sweep *sweep, size_t run, char reason[MOR_FAILURE_SIZE]);

/* Blocks the signals that mor_sweep_work() waits for. Due before any thread starts. */
void mor_sweep_block_signals(sigset_t *blocked);

/* Has the program print its keys, as the sweep's flags set them, into an open file. */
mor_status mor_sweep_print_config(mor_sweep *sweep, int file);

/* Makes this rank's share of the runs that are not done. */
mor_status mor_sweep_work(mor_sweep *sweep, const sigset_t *blocked);

/* Writes summary.csv and the plots. */
mor_status mor_sweep_summarise(mor_sweep *sweep);

/* Prints the notices of the finished runs, once each, with the number of runs that gave them. */
mor_status mor_sweep_tell_notices(mor_sweep *sweep);

#endif
