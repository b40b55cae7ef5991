/* The arguments of the kernels in kernels_common/lists/exchange.h. */
