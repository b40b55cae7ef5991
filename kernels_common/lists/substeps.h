/* The list of the kernels that survey the cells and move them between substeps. */
#ifndef MOR_KERNELS_COMMON_LISTS_SUBSTEPS_H
#define MOR_KERNELS_COMMON_LISTS_SUBSTEPS_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_SUBSTEPS_KERNELS(X)
/* clang-format on */

enum {
    MOR_BEFORE_SUBSTEPS_KERNELS = MOR_FIRST_KERNEL(substeps) - 1,
    MOR_SUBSTEPS_KERNELS(MOR_KERNEL_ID)
};

#endif
