/* The program of the kernels that survey the cells and move them between substeps. */
#include "kernels_common/forces/motion.h"
#include "kernels_common/forces/survey.h"

#define MOR_PROGRAM_KERNELS MOR_SUBSTEPS_KERNELS
