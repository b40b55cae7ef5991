/* The lists of the program that every run on a device compiles. */
#ifndef MOR_KERNELS_COMMON_LISTS_BASE_H
#define MOR_KERNELS_COMMON_LISTS_BASE_H

#include "kernels_common/lists/fields.h"
#include "kernels_common/lists/forces.h"
#include "kernels_common/lists/search.h"

/* The fields' kernels come first, so each has the same place in the program `wide_fields`. */
/* clang-format off */
#define MOR_WIDE_FIELDS_KERNELS(X) MOR_FIELDS_KERNELS(X)
#define MOR_BASE_KERNELS(X) \
    MOR_WIDE_FIELDS_KERNELS(X) MOR_FORCES_KERNELS(X) MOR_SEARCH_KERNELS(X) \
    X(probe_memory) X(probe_arithmetic) X(probe_maths)
/* clang-format on */

enum { MOR_BASE_KERNELS(MOR_KERNEL_ID) };

#endif
