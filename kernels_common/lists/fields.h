/* The list of the kernels that diffuse and measure fields. */
#ifndef MOR_KERNELS_COMMON_LISTS_FIELDS_H
#define MOR_KERNELS_COMMON_LISTS_FIELDS_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_FIELDS_KERNELS(X) \
    X(exchange_voxels) X(measure_voxels) X(measure_segments) X(gather_bricks) \
    X(pad_field) X(damp_modes) X(crop_field) X(combine_rows) X(convolve_lines)
/* clang-format on */

#endif
