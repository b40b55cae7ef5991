/* The arguments of the kernels of the program `wide_fields`. */
#include "tests/kernels_cuda/double/wrappers/fields.h"
