/* Finds the cells of a batch to which something may happen in a step. step.c and outlook.c call
 * this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_SCREENING_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_SCREENING_H

#include "features/phenotypes/values/batch_view.h"

/* Flags the living cells that may have a random event in this step. It leaves out none that has. */
void mor_find_eventful(const mor_batch_view *view, const mor_draws *draws, int32_t *eventful);

/* The growth and the progress of each entry of a batch in one step. */
typedef struct mor_paces {
    double volume[MOR_BATCH_ROWS], progress[MOR_BATCH_ROWS];
} mor_paces;

/* Fills in the paces, and flags the living cells that end a phase or their regrowth in this step,
 * reach the size of division, or gain more than the share `most_growth` of their volume. */
void mor_find_paces(const mor_batch_view *view, double most_growth, mor_paces *paces,
                    int32_t *flags);

/* Flags the living cells whose type can be eaten. */
void mor_find_prey(const mor_batch_view *view, int32_t *flags);

/* Flags the living cells that attack, or may start to. */
void mor_find_attackers(const mor_batch_view *view, int32_t *flags);

#endif
