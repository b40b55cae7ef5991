/* The arguments of the kernels in kernels_common/lists/sweeps.h. */
WRAP(enter_voxels, false, 6, P(0), P(1), P(2), P(3), P(4), P(5), V(mor_store_shape, 6))
WRAP(compose_voxels, false, 8, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7),
     V(mor_store_shape, 8), V(mor_sweep_shape, 9))
WRAP(fill_stores, false, 7, P(0), P(1), P(2), P(3), P(4), P(5), P(6), V(mor_store_shape, 7),
     V(mor_sweep_shape, 8), V(uint32_t, 9))
WRAP(sweep_planes, true, 2, P(0), P(1), V(mor_sweep_shape, 2), V(uint32_t, 3), V(uint32_t, 4))
WRAP(sweep_lines, false, 2, P(0), P(1), V(mor_sweep_shape, 2), V(uint32_t, 3), V(uint32_t, 4))
WRAP(sum_slabs, true, 2, P(0), P(1), V(mor_sweep_shape, 2))
