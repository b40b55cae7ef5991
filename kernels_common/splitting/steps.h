/* Kernel text: the arithmetic of one voxel in BioFVM's scheme, which
 * features/physicell/substrates/splitting.h describes. The CPU runs it on vectors of voxels, and a
 * device on floats and on doubles, so it is written for any type. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_STEPS_H
#define MOR_KERNELS_COMMON_SPLITTING_STEPS_H

#include "kernels_common/maths/exact.h"

/* A slab is a plane of a field in 3D, and so many rows of one in 2D. A field's total is summed in
 * double: first over the rows of a slab for each x, then over x, and then over the slabs. */
enum { MOR_SLAB_ROWS = 64 };

/* The includer defines name_sum(a, b), name_product(a, b) and name_fma(a, b, c), which flush
 * subnormal results to zero.
 *
 * name_eliminate() is the forward pass of the Thomas algorithm, and name_substitute() its backward
 * pass. Each takes the result of the voxel that it comes from, which is 0 at the end of a line.
 * name_exchange() applies the cells of a voxel; see exchange.h. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the second argument is a type */
#define MOR_DEFINE_SPLIT_STEPS(name, type)                                                  \
    MOR_MATHS_FN type name##_eliminate(type value, type weight, type coupling, type before) \
    {                                                                                       \
        return name##_fma(coupling, before, name##_product(weight, value));                 \
    }                                                                                       \
    MOR_MATHS_FN type name##_substitute(type value, type coupling, type after)              \
    {                                                                                       \
        return name##_fma(coupling, after, value);                                          \
    }                                                                                       \
    MOR_MATHS_FN type name##_exchange(type value, type loss, type gain)                     \
    {                                                                                       \
        return name##_sum(value, name##_fma(-loss, value, gain));                           \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
