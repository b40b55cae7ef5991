/* The program of the kernels that survey the cells and move them between substeps. */
#include "kernels_common/dialect.h"
#include "kernels_common/lists/substeps.h"

#define MOR_PROGRAM_KERNELS MOR_SUBSTEPS_KERNELS
