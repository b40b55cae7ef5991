/* Neurons from and to SWC, which has a line `id type x y z radius parent` for each point. These are
 * the neurites' file hooks, so `state` is a mor_neurites. */
#ifndef MOR_FEATURES_NEURITES_SWC_H
#define MOR_FEATURES_NEURITES_SWC_H

#include "features/neurites/neurites.h"
#include "host/io/output/results.h"

/* Adds a cell for each tree of the file, and a cylinder for each point that is not its soma's. */
mor_status mor_swc_read(void *state, const char *path);

/* Writes neuron_ID.swc for each soma that has neurites. */
mor_status mor_swc_write_all(void *state, mor_results *results);

#endif
