/* The arguments of the kernels in kernels_common/lists/solver.h. */
WRAP(sweep_level, false, 5, P(0), P(1), P(2), P(3), P(4), V(mor_level_shape, 5), V(mor_sweep, 6),
     V(int32_t, 7))
WRAP(map_layers, false, 1, P(0), V(mor_layer_maps, 1))
WRAP(add_diffusion, false, 1, P(0), V(mor_level_shape, 1), V(mor_diagonal_terms, 2))
WRAP(put_terms, false, 3, P(0), P(1), P(2), V(mor_level_shape, 3), V(mor_terms_shape, 4),
     V(double, 5), V(uint32_t, 6))
WRAP(load_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(double, 3), V(uint32_t, 4))
WRAP(store_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(double, 3), V(double, 4),
     V(uint32_t, 5))
WRAP(restrict_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(mor_level_shape, 3))
WRAP(prolong_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(mor_level_shape, 3))
WRAP(measure_rows, true, 3, P(0), P(1), P(2), V(mor_level_shape, 3), V(mor_row_cut, 4),
     V(uint32_t, 5))
WRAP(join_totals, true, 2, P(0), P(1), V(uint32_t, 2))

WRAP(add_tangent, false, 4, P(0), P(1), P(2), P(3), V(mor_level_shape, 4), V(mor_terms_shape, 5),
     V(mor_tangent, 6), V(uint32_t, 7))
WRAP(measure_tangent, true, 5, P(0), P(1), P(2), P(3), P(4), V(mor_level_shape, 5),
     V(mor_terms_shape, 6), V(mor_tangent, 7), V(mor_row_cut, 8), V(uint32_t, 9))

WRAP(descend_level, true, 8, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), V(mor_cycle_level, 8),
     V(mor_level_shape, 9))
WRAP(cycle_small_levels, true, 5, P(0), P(1), P(2), P(3), P(4), V(mor_small_levels, 5))
WRAP(ascend_level, true, 6, P(0), P(1), P(2), P(3), P(4), P(5), V(mor_cycle_level, 6),
     V(mor_level_shape, 7))

WRAP(start_solve, false, 6, P(0), P(1), P(2), P(3), P(4), P(5), V(mor_level_shape, 6),
     V(int32_t, 7))
WRAP(turn_direction, true, 7, P(0), P(1), P(2), P(3), P(4), P(5), P(6), V(mor_level_shape, 7),
     V(mor_row_cut, 8), V(double, 9))
WRAP(update_solution, true, 8, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7),
     V(mor_level_shape, 8), V(mor_row_cut, 9), V(double, 10), V(mor_target, 11))
WRAP(finish_solve, true, 9, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), P(8),
     V(mor_level_shape, 9), V(uint32_t, 10), V(mor_solves, 11))
