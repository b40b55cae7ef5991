/* The arguments of the kernels in kernels_common/lists/base.h. */
#include "tests/kernels_cuda/double/wrappers/fields.h"
#include "tests/kernels_cuda/double/wrappers/forces.h"
#include "tests/kernels_cuda/double/wrappers/search.h"

WRAP(probe_memory, false, 2, P(0), P(1), V(uint32_t, 2))
WRAP(probe_arithmetic, false, 1, P(0))
WRAP(probe_maths, false, 2, P(0), P(1), V(uint32_t, 2), V(int32_t, 3))
