/* The mathematical functions whose rounding varies between libraries. Code that decides a cell's or
 * a field's values calls these, with the world's `maths`, which the key run.maths sets. sqrt() and
 * the functions that are exact, such as floor(), need no such care. Kernel text calls them too, so
 * they are declared in kernels_common/maths/functions.h.
 *
 * A loop that must be vectorised includes kernels_common/maths/portable.h itself. */
#ifndef MOR_CORE_BASE_MATHS_H
#define MOR_CORE_BASE_MATHS_H

#include "kernels_common/maths/functions.h"
#include "kernels_common/maths/random.h"

#endif
