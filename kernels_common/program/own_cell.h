/* The program of a user's text for one cell. The macros that go before it bring in that text. */
#include "kernels_common/dialect.h"

#include "kernels_common/own_cell/run.h"

#define MOR_PROGRAM_KERNELS MOR_OWN_CELL_KERNELS
