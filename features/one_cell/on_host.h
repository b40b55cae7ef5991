/* Runs a text for one cell over a batch. The mor_self_ calls of the host are here too. */
#ifndef MOR_FEATURES_ONE_CELL_ON_HOST_H
#define MOR_FEATURES_ONE_CELL_ON_HOST_H

#include "features/one_cell/text.h"

/* `terms` takes the values of a term, and is NULL for a behaviour. */
void mor_text_run(const mor_bound_text *bound, mor_batch *batch, double *terms);

#endif
