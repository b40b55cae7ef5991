/* The arguments of the kernels in kernels_common/lists/solver.h. */
WRAP(sweep_level, false, 4, P(0), P(1), P(2), P(3), V(mor_level_shape, 4), V(mor_sweep, 5),
     V(int32_t, 6))
WRAP(map_layer, false, 1, P(0), V(mor_layer_shape, 1), V(double, 2), V(double, 3))
WRAP(put_terms, false, 3, P(0), P(1), P(2), V(mor_level_shape, 3), V(uint32_t, 4), V(uint32_t, 5),
     V(double, 6), V(uint32_t, 7))
WRAP(load_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(double, 3))
WRAP(store_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(double, 3), V(double, 4))
WRAP(restrict_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(mor_level_shape, 3))
WRAP(prolong_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(mor_level_shape, 3))
WRAP(measure_rows, true, 3, P(0), P(1), P(2), V(mor_level_shape, 3), V(uint32_t, 4))
WRAP(join_totals, false, 1, P(0), V(uint32_t, 1))
