/* Finds the parts of a mask that a grid loses, when it takes the voxels whose centres the mask
 * covers. */
#ifndef MOR_HOST_SIM_EXPERIMENT_MASK_LOSS_H
#define MOR_HOST_SIM_EXPERIMENT_MASK_LOSS_H

#include "core/space/space.h"

typedef struct mor_mask_loss {
    size_t lost, all; /* of the pixels that count */
    mor_vec3 first;   /* the centre of the first that is lost */
} mor_mask_loss;

/* A pixel is kept if its own voxel is taken. A grid moves every edge a little, so a pixel is also
 * kept if it is next to such a voxel, and is joined to a kept pixel. What is left are the pieces
 * that the grid misses, and the thin branches that reach further than one voxel. */
mor_status mor_mask_find_loss(const mor_mask *mask, const mor_space *space, double spacing,
                              const size_t voxels[3], mor_mask_loss *loss, mor_error *error);

#endif
