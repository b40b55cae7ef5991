/* The list of the kernels that keep cells on a device. */
#ifndef MOR_KERNELS_COMMON_LISTS_STORE_H
#define MOR_KERNELS_COMMON_LISTS_STORE_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_STORE_KERNELS(X)
/* clang-format on */

enum { MOR_BEFORE_STORE_KERNELS = MOR_FIRST_KERNEL(store) - 1, MOR_STORE_KERNELS(MOR_KERNEL_ID) };

#endif
