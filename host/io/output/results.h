/* The files of a run's results, each of which is listed in run.json. The run, the report and the
 * features write theirs through these calls. */
#ifndef MOR_HOST_IO_OUTPUT_RESULTS_H
#define MOR_HOST_IO_OUTPUT_RESULTS_H

#include "host/files/folder.h"
#include "host/sim/sim.h"

typedef struct mor_results {
    mor_sim *sim;
    mor_folder *folder;
    mor_list *files; /* of the names that were written */
} mor_results;

/* Lists a file in run.json, so that a later run in the folder removes it. */
mor_status mor_results_note(mor_results *results, const char *name);

/* Notes a file and has the first rank write it. The others do nothing, or with `together` call
 * `write` with no file. */
mor_status mor_results_write(mor_results *results, const char *name, mor_file_writer write,
                             void *context, bool together);

/* Writes the final agents, fields, patches, and the files of features. */
mor_status mor_results_write_state(mor_results *results);

#endif
