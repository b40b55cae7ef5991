/* Decides whether a step's substeps keep lists of pairs, and drives the kernels of
 * kernels_common/forces/kept_pairs.h. forces.c calls this. */
#ifndef MOR_DEVICE_BACKEND_KEPT_PAIRS_H
#define MOR_DEVICE_BACKEND_KEPT_PAIRS_H

#include "core/mechanics/plan.h"
#include "device/grid.h"

typedef struct mor_kept_pairs {
    mor_device_array lists;
    uint32_t room; /* Each list may have so many entries. It is 0 if this step has no memory. */
    double skin;   /* It is 0 if this step keeps no lists. */
    /* After a step in which the lists did not pay, none are kept for `pause` steps. */
    uint32_t pause, steps_to_wait;
} mor_kept_pairs;

/* Takes the memory, if lists are likely to pay in a step of about so many substeps. */
mor_status mor_kept_pairs_reserve(mor_kept_pairs *self, mor_device *device,
                                  const mor_force_plan *plan, uint32_t substeps);

/* Chooses the skin, by which the grid's boxes must be wider. */
void mor_kept_pairs_plan(mor_kept_pairs *self, const mor_force_plan *plan);

/* Gives the kernels' shape for a substep, counted from 0. */
mor_kept_shape mor_kept_pairs_shape(const mor_kept_pairs *self, uint32_t substep);

/* Queues the renewal of the grid for a later substep. It is sorted again only if that is due. */
void mor_kept_pairs_renew(const mor_kept_pairs *self, const mor_device_grid *grid,
                          const mor_device_memory *notes, uint32_t substep);

/* Learns how many of the step's substeps have had to search. */
void mor_kept_pairs_review(mor_kept_pairs *self, uint32_t searches, uint32_t substeps);

#endif
