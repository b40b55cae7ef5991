/* Checkpoints: all that a run needs in order to go on. docs/checkpoints.md has the format. A run
 * writes them, and the start reads them. */
#ifndef MOR_HOST_IO_CHECKPOINT_CHECKPOINT_H
#define MOR_HOST_IO_CHECKPOINT_CHECKPOINT_H

#include "host/io/checkpoint/history.h"

#define MOR_CHECKPOINT_NAME "checkpoint.h5"

typedef struct mor_resumption {

    mor_archive archive;
    mor_words settings; /* names and values in turn */
    mor_history history;
} mor_resumption;

/* The `last` checkpoint of a run holds all of the history itself. */
mor_status mor_checkpoint_write(mor_sim *sim, mor_folder *folder, mor_history *history, bool last);

/* The parts of loading, in the order of a start. Columns and types come before phenotypes are
 * bound, and values once the fields have their memory. */
mor_status mor_checkpoint_read_settings(mor_sim *sim);
mor_status mor_checkpoint_read_layout(mor_sim *sim);
mor_status mor_checkpoint_read_values(mor_sim *sim);

/* Gives names of types, which end with NULL, in the order of their numbers in the checkpoint. Those
 * that it lacks come last. Without a checkpoint the order stays. */
const char *const *mor_resumption_order_types(mor_sim *sim, const char *const *names);

/* Once all keys are declared: refuses a change that the run would ignore. */
mor_status mor_resumption_check_keys(mor_sim *sim);

/* Once the values are read: lets the changes that it heeds take effect, and logs them. */
mor_status mor_resumption_log_keys(mor_sim *sim);
void mor_resumption_free(mor_resumption *resumption);

#endif
