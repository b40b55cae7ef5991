/* The arguments of the kernel in kernels_common/lists/own_cell.h. */
WRAP(run_own_text, false, 2, P(0), P(1), V(mor_store_shape, 2), P(3), P(4), P(5), P(6), P(7), P(8),
     V(mor_text_shape, 9))
