/* The list of the kernels that step the cells of `tissue`. */
#ifndef MOR_KERNELS_COMMON_LISTS_TISSUE_H
#define MOR_KERNELS_COMMON_LISTS_TISSUE_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_TISSUE_KERNELS(X)
/* clang-format on */

enum {
    MOR_BEFORE_TISSUE_KERNELS = MOR_FIRST_KERNEL(tissue) - 1,
    MOR_TISSUE_KERNELS(MOR_KERNEL_ID)
};

#endif
