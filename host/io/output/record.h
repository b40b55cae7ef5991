/* Writes run.json, which says what was run, on what, and what it cost. A run writes it as it
 * starts and again as it ends. */
#ifndef MOR_HOST_IO_OUTPUT_RECORD_H
#define MOR_HOST_IO_OUTPUT_RECORD_H

#include "host/sim/sim.h"

#include <jansson.h>
#include <stdio.h>

typedef struct mor_record {
    const mor_sim *sim;
    const char *status;  /* "running", "done", "stopped" or "failed" */
    const char *reason;  /* of a failure, or NULL */
    mor_list files;      /* of names that were written */
    mor_reduction ranks; /* the counts of all */
    bool gathered;
} mor_record;

/* All ranks call this before the first writes the last record. */
mor_status mor_record_gather(mor_record *record, mor_world *world);

/* A mor_file_writer, for a mor_record. */
mor_status mor_record_write(void *context, FILE *file);

/* Lists the populations of agents, each with its types in the order of their colours; or NULL. */
json_t *mor_record_populations(const mor_sim *sim);

/* Lists the labels of a column's values, such as the names of phases. The column may be NULL. */
json_t *mor_record_labels(const mor_column_data *column);

#endif
