/* An exact sum of finite doubles: a fixed-point number that spans their whole range. Reductions
 * and fields use it, so that no order of terms changes a result. */
#ifndef MOR_CORE_BASE_SUM_H
#define MOR_CORE_BASE_SUM_H

#include <stddef.h>
#include <stdint.h>

enum { MOR_SUM_LIMBS = 68 };

/* All zero is 0. Limb k counts units of 2^(32k - 1074). */
typedef struct mor_sum {
    int64_t limbs[MOR_SUM_LIMBS];
    size_t terms; /* since the last carry */
} mor_sum;

void mor_sum_add(mor_sum *sum, const double *values, size_t count);
void mor_sum_merge(mor_sum *sum, mor_sum *other);

/* The sum, to within one unit in the last place. */
double mor_sum_value(mor_sum *sum);

#endif
