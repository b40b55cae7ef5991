/* The list of the kernels that step the substrates of a PhysiCell project, and their arguments. */
#ifndef MOR_KERNELS_COMMON_LISTS_SWEEPS_H
#define MOR_KERNELS_COMMON_LISTS_SWEEPS_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_SWEEPS_KERNELS(X) \
    X(enter_voxels) X(compose_voxels) X(fill_stores) X(sweep_planes) X(sweep_lines) X(sum_slabs)
/* clang-format on */

enum {
    MOR_BEFORE_SWEEPS_KERNELS = MOR_FIRST_KERNEL(sweeps) - 1,
    MOR_SWEEPS_KERNELS(MOR_KERNEL_ID)
};

/* What all substrates of a project share. */
typedef struct mor_sweep_shape {
    double dt, voxel_volume;
    /* The CPU's arithmetic is copied: whether it flushes subnormal numbers, and fuses products. */
    uint32_t flushes, fuses;
    uint32_t substrates, voxels, slabs;
    uint32_t used_faces; /* See mor_face_holding(). */
    uint32_t has_stores, spare;
} mor_sweep_shape;

#endif
