/* The program of the kernels by which resident cells secrete and take up. */
#include "kernels_common/exchange/gathering.h"

#define MOR_PROGRAM_KERNELS MOR_EXCHANGE_KERNELS
