/* What the commands that run a model many times have in common: their flags, the lock on their
 * folder, and the runs themselves. sweep.c and converge.c call this. */
#ifndef MOR_HOST_TOOLS_MANY_RUNS_H
#define MOR_HOST_TOOLS_MANY_RUNS_H

#include "host/run/cli/flags.h"
#include "host/tools/sweep/sweep.h"

enum {
    MOR_RUNS_SEEDS = 1,
    MOR_RUNS_FIRST_SEED,
    MOR_RUNS_JOBS,
    MOR_RUNS_OUT,
    MOR_RUNS_FORCE,
    MOR_RUNS_QUIET,
    MOR_RUNS_HELP,
    MOR_RUNS_OWN /* a command's own flags count from here */
};

/* A command's table of flags starts with its own row for --seeds, and then has these. */
#define MOR_RUNS_FLAGS                                                                             \
    MOR_FLAG("first-seed", MOR_RUNS_FIRST_SEED, "N", "the first of the seeds (default 1)"),        \
        MOR_FLAG("jobs", MOR_RUNS_JOBS, "N", "runs at a time on each rank (default: one a core)"), \
        MOR_FLAG("out", MOR_RUNS_OUT, "DIR",                                                       \
                 "the folder for the results; the same command goes on there"),                    \
        MOR_SWITCH("force", '\0', MOR_RUNS_FORCE, "replaces runs that other flags or files made"), \
        MOR_SWITCH("quiet", '\0', MOR_RUNS_QUIET, "prints only failures and notices"),             \
        MOR_SWITCH("help", 'h', MOR_RUNS_HELP, "prints this")

typedef struct mor_runs_command {
    const struct poptOption *options;
    void *context;
    mor_status (*take_flag)(void *context, mor_sweep *sweep, int flag, char *value);
    /* These two may be NULL. The first runs once the program is found, and may change the number of
     * seeds, which is 0 if none was asked for. The second runs on rank 0 once all runs are done. */
    mor_status (*plan)(void *context, mor_sweep *sweep, uint64_t *seeds);
    mor_status (*conclude)(void *context, mor_sweep *sweep);
} mor_runs_command;

/* Gives the exit status. */
int mor_runs_main(int argc, const char **argv, const mor_runs_command *command);

#endif
