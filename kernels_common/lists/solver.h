/* The list of the kernels that solve uptake with diffusion. */
#ifndef MOR_KERNELS_COMMON_LISTS_SOLVER_H
#define MOR_KERNELS_COMMON_LISTS_SOLVER_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_SOLVER_KERNELS(X) \
    X(sweep_level) X(map_layer) X(put_terms) X(load_level) X(store_level) \
    X(restrict_level) X(prolong_level) X(measure_rows) X(join_totals)
/* clang-format on */

#endif
