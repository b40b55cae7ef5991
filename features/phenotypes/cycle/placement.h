/* Gives cells that were not born in the run their place in the cycle. */
#ifndef MOR_FEATURES_PHENOTYPES_CYCLE_PLACEMENT_H
#define MOR_FEATURES_PHENOTYPES_CYCLE_PLACEMENT_H

#include "features/phenotypes/values/phenotypes.h"

/* Places each living cell whose type has a cycle, and which is in none of its phases yet. All ranks
 * call it, between steps. A cell's place depends on its id, and not on when it is placed. */
mor_status mor_cycle_place_cells(mor_phenotypes *all);

/* The hook `finish_row` of host/sim/file_hooks.h. It checks what a table says of a cell's place,
 * and works out an age from a phase, or a phase from an age. */
const char *mor_cycle_finish_row(mor_phenotypes *all, size_t row, const bool *given);

#endif
