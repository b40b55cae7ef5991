/* The whole kernel text. */
#include "kernels_common/forces.h"
