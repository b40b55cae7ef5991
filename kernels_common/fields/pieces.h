/* How a field is cut up to be measured under `run.maths = portable`, where its sum has the same
 * bits on every instruction set and on a device.
 *
 * The voxels are slabs of rows, and each row is cut into segments. A segment is summed in lanes
 * that span MOR_SUM_BYTES. Each lane adds up runs of MOR_SUM_RUN values in the field's precision,
 * and the runs in double. The lanes are then added in order, and last the voxels that filled no
 * lane. A piece is the same segment of a few rows, whose sums are added in order. The pieces are
 * summed exactly. */
#ifndef MOR_KERNELS_COMMON_FIELDS_PIECES_H
#define MOR_KERNELS_COMMON_FIELDS_PIECES_H

#include "kernels_common/kernel_list.h"

enum { MOR_SUM_BYTES = 64, MOR_SUM_RUN = 16 };

typedef struct mor_segment_shape {
    uint32_t voxels;      /* The last row may end early, with these. */
    uint32_t rows, pitch; /* A slab has so many rows, of so many voxels. */
    uint32_t segment, segments;
    uint32_t together; /* A piece has so many rows, which is 1 or MOR_BLOCK_ROWS. */
    uint32_t pieces, spare;
} mor_segment_shape;

#endif
