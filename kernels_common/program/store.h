/* The program of the kernels that keep cells on a device. */
#include "kernels_common/dialect.h"
#include "kernels_common/lists/store.h"

#define MOR_PROGRAM_KERNELS MOR_STORE_KERNELS
