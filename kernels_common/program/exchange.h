/* The program of the kernels by which resident cells secrete and take up. */
#include "kernels_common/dialect.h"
#include "kernels_common/lists/exchange.h"

#define MOR_PROGRAM_KERNELS MOR_EXCHANGE_KERNELS
