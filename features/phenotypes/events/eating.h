/* Being eaten, as the prey finds it: each cell in contact has said how hungry it is (outlook.h),
 * and the first to bite wins. So an eater can take many cells in one step, and no cell is eaten
 * twice. family.c and those who call it use this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_EATING_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_EATING_H

#include "features/phenotypes/values/batch_view.h"

/* The row of the cell that eats this one after `start` and before `*end`, which is then set to that
 * moment; or MOR_NONE. */
size_t mor_find_eater(const mor_cell *prey, uint64_t subject, double start, double *end);

/* Flags the living cells whose type can be eaten. */
void mor_find_prey(const mor_batch_view *view, int32_t *flags);

#endif
