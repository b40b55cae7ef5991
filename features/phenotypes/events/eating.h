/* Decides phagocytosis from the side of the prey. Each cell in contact has published its rate of
 * eating (outlook.h), the prey draws a waiting time for each, and the earliest wins. So an eater
 * can take many cells in one step, and no cell is eaten twice. family.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_EATING_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_EATING_H

#include "features/phenotypes/values/batch_view.h"

/* Returns the row of the cell that eats this one between `start` and `*end`, and sets `*end` to
 * that moment. It returns MOR_NONE if no cell does. */
size_t mor_find_eater(const mor_cell *prey, uint64_t subject, double start, double *end);

/* Flags the living cells whose type can be eaten. */
void mor_find_prey(const mor_batch_view *view, int32_t *flags);

#endif
