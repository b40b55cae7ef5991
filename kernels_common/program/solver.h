/* The program of the kernels that solve uptake with diffusion. It serves fields of both
 * precisions. */
#include "kernels_common/solver/cycle.h"
#include "kernels_common/solver/passes.h"
#include "kernels_common/solver/rounds.h"
#include "kernels_common/solver/saturating.h"

#define MOR_PROGRAM_KERNELS MOR_SOLVER_KERNELS
