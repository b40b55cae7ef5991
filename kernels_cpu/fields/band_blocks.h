/* The arguments that the direct method gives to the field kernel's `combine`. */
#ifndef MOR_KERNELS_CPU_FIELDS_BAND_BLOCKS_H
#define MOR_KERNELS_CPU_FIELDS_BAND_BLOCKS_H

#include "kernels_common/kernel_list.h"

#include <stddef.h>

/* Some consecutive blocks of a banded matrix, which make `count` rows of output. Row r of block b
 * is the sum, over k from starts[b] up to starts[b + 1], of weights[k][r] * from[rows[k]]. Rows are
 * `width` long and `pitch` apart. */
typedef struct mor_band_blocks {
    void *to;
    const void *from, *weights;
    size_t count, width, pitch;
    const size_t *starts;
    const uint32_t *rows;
} mor_band_blocks;

/* The scratch memory for a panel of combine.h, in bytes. */
enum { MOR_PANEL_ROOM = 1 << 18 };

#endif
