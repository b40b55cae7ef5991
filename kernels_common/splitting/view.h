/* The two buffers in which a device keeps the substrates of a PhysiCell project. The host and the
 * kernels both include this file.
 *
 * The first has a mor_swept_view for each substrate, then their factored matrices, and then their
 * values. The second has what the cells do to them. No array is padded. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_VIEW_H
#define MOR_KERNELS_COMMON_SPLITTING_VIEW_H

#include "kernels_common/fields/lattice.h"

/* The offsets are in bytes, of arrays of the substrate's own precision. */
typedef struct mor_swept_view {
    mor_voxel_lattice shape;
    mor_field_noise noise;
    double faces[6];
    uint64_t weights[3], couplings[3], values; /* These are in the first buffer, */
    uint64_t losses, gains, exposures;         /* and these in the second. */
    uint32_t held_faces;                       /* This has a bit for each face that holds it. */
    uint32_t is_single;
} mor_swept_view;

#endif
