/* Sums the potential of kernels_common/forces/potential.h on the CPU, with the same bits as a
 * device gives. */
#ifndef MOR_KERNELS_CPU_FORCES_LIST_KERNEL_H
#define MOR_KERNELS_CPU_FORCES_LIST_KERNEL_H

#include "core/mechanics/list_plan.h"

typedef struct mor_list_kernel {
    /* Sums the pair forces on the rows from `begin`, which must start a group, up to `end`. */
    void (*sum)(const mor_list_plan *plan, size_t begin, size_t end);
    /* Tells whether two particles are within the reach of their adhesion. */
    bool (*adhere)(const mor_list_plan *plan, size_t row, size_t other);
} mor_list_kernel;

#endif
