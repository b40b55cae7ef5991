/* Neurons from and to SWC: a line `id type x y z radius parent` for each point. */
#ifndef MOR_FEATURES_NEURITES_SWC_H
#define MOR_FEATURES_NEURITES_SWC_H

#include "features/neurites/neurites.h"
#include "host/sim/sim.h"

#include <stdio.h>

/* Adds a cell for each tree of the file, and a cylinder for each point that is not its soma's. */
mor_status mor_swc_read(mor_sim *sim, const char *path);

/* The cylinders as trees. Each link is a cylinder's row + 1, or 0; lists are in order of id. */
typedef struct mor_forest {
    const mor_neurites *neurites;
    size_t soma; /* the row of the one to write */
    mor_buffer first_root, first_daughter, next_sister;
    mor_buffer numbers; /* in the file */
} mor_forest;

/* mor_forest_free() is due even after a failure. */
mor_status mor_forest_build(mor_forest *forest, const mor_neurites *neurites);
void mor_forest_free(mor_forest *forest);

/* A mor_file_writer, for a mor_forest. */
mor_status mor_swc_write(void *context, FILE *file);

#endif
