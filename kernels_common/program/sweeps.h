/* The program that steps the substrates of a PhysiCell project whose cells are resident. */
#include "kernels_common/splitting/device/occupants.h"
#include "kernels_common/splitting/device/sweeps.h"

#define MOR_PROGRAM_KERNELS MOR_SWEEPS_KERNELS
