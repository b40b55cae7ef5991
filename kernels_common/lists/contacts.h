/* The list of the kernels by which resident cells meet their neighbours. */
#ifndef MOR_KERNELS_COMMON_LISTS_CONTACTS_H
#define MOR_KERNELS_COMMON_LISTS_CONTACTS_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_CONTACTS_KERNELS(X)
/* clang-format on */

enum {
    MOR_BEFORE_CONTACTS_KERNELS = MOR_FIRST_KERNEL(contacts) - 1,
    MOR_CONTACTS_KERNELS(MOR_KERNEL_ID)
};

#endif
