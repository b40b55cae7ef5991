/* The sequences of random numbers that include/morula/random.h declares. They are kernel text. */
#define MOR_RANDOM_FN
#include "kernels_common/maths/random.h"
