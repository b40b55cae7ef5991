/* The arguments of the kernels in kernels_common/lists/fields.h. */
WRAP(exchange_voxels, false, 4, P(0), P(1), P(2), P(3), V(uint32_t, 4), V(uint32_t, 5),
     V(uint32_t, 6), V(uint32_t, 7))
WRAP(measure_voxels, true, 2, P(0), P(1), V(mor_piece_shape, 2), V(real, 3))
WRAP(measure_segments, true, 2, P(0), P(1), V(mor_segment_shape, 2), V(mor_wide, 3))
WRAP(gather_bricks, false, 3, P(0), P(1), P(2), V(uint32_t, 3), V(uint32_t, 4))
WRAP(pad_field, false, 2, P(0), P(1), V(mor_batch_shape, 2), V(mor_batch_member, 3))
WRAP(damp_modes, false, 2, P(0), P(1), V(mor_batch_shape, 2))
WRAP(crop_field, false, 3, P(0), P(1), P(2), V(mor_batch_shape, 3), V(mor_batch_member, 4))
WRAP(combine_rows, false, 7, P(0), P(1), P(2), P(3), P(4), P(5), P(6), V(mor_band_shape, 7))
WRAP(convolve_lines, false, 5, P(0), P(1), P(2), P(3), P(4), V(mor_line_shape, 5))
