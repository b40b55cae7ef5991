/* NumPy's .npy format, for fields and the columns of patches. */
#ifndef MOR_HOST_OUTPUT_NPY_WRITE_H
#define MOR_HOST_OUTPUT_NPY_WRITE_H

#include "core/agents/population.h"
#include "diffusion/field.h"

#include <stdio.h>

/* Reads floats, integers or booleans of either byte order, in C or Fortran order, and of shape
 * (nz, ny, nx), or (ny, nx) where nz is 1. Returns false, with the reason, if it cannot. */
bool mor_npy_read_field(mor_field *field, const char *path, char reason[MOR_REASON_SIZE]);

typedef struct mor_npy_column {
    mor_world *world;
    const mor_column_data *column;
    const size_t *size;
} mor_npy_column;

/* Each is a mor_file_writer: for a mor_field, and for a mor_npy_column. All ranks call it, and only
 * the first has a file. */
mor_status mor_npy_write_field(void *context, FILE *file);
mor_status mor_npy_write_column(void *context, FILE *file);

#endif
