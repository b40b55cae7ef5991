/* The program of the kernels that move the resident cells of a PhysiCell project. */
#include "kernels_common/dialect.h"

#include "kernels_common/physicell/device/contests.h"
#include "kernels_common/physicell/device/draws.h"
#include "kernels_common/physicell/device/effects.h"
#include "kernels_common/physicell/device/moves.h"

#define MOR_PROGRAM_KERNELS MOR_PHYSICELL_KERNELS
