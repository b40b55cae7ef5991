/* The program of the kernels that step the cells of `tissue`. */
#include "kernels_common/dialect.h"
#include "kernels_common/lists/tissue.h"
#include "kernels_common/tissue/kernels.h"
#include "kernels_common/tissue/substep.h"

#define MOR_PROGRAM_KERNELS MOR_TISSUE_KERNELS
