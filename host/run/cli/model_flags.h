/* The flags of every model. Most are short for a key. mor_main() reads them, and so do PhysiCell
 * projects with a main() of their own. */
#ifndef MOR_HOST_RUN_CLI_MODEL_FLAGS_H
#define MOR_HOST_RUN_CLI_MODEL_FLAGS_H

#include "host/run/cli/flags.h"
#include "host/sim/sim.h"

typedef enum mor_shown {
    MOR_SHOW_NOTHING,
    MOR_SHOW_CONFIG,
    MOR_SHOW_HELP,
    MOR_SHOW_VERSION
} mor_shown;

/* What the flags ask for, beyond the keys. */
typedef struct mor_model_flags {
    mor_run_def def;
    const char *file_key; /* that a first argument without a flag sets, or NULL */
    const char *resumed;
    poptContext parser;
    mor_shown shown; /* in place of a run */
} mor_model_flags;

/* Sets the keys that the arguments give. poptFreeContext() is due for the parser, even after a
 * failure. */
mor_status mor_model_flags_read(mor_sim *sim, int argc, char **argv, mor_model_flags *asked);

/* Prints what is asked for in place of a run. */
void mor_model_flags_show(mor_sim *sim, const mor_model_flags *asked);

/* Returns how many arguments a flag takes up with its value, or 0 if the word is no such flag. */
int mor_model_flag_length(const char *word);

#endif
