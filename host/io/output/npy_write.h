/* Writes fields and the columns of patches in NumPy's .npy format, for the final results. */
#ifndef MOR_HOST_IO_OUTPUT_NPY_WRITE_H
#define MOR_HOST_IO_OUTPUT_NPY_WRITE_H

#include "core/agents/columns.h"
#include "diffusion/field/field.h"

#include <stdio.h>

typedef struct mor_npy_column {
    const mor_population *patches;
    mor_column column;
} mor_npy_column;

/* Each is a mor_file_writer: for a mor_field, and for a mor_npy_column. All ranks call it, and only
 * the first has a file. */
mor_status mor_npy_write_field(void *context, FILE *file);
mor_status mor_npy_write_column(void *context, FILE *file);

#endif
