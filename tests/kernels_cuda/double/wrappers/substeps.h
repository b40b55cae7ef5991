/* The arguments of the kernels in kernels_common/lists/substeps.h. */
#define CELL_BUFFERS P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7)

WRAP(survey_cells, true, 12, CELL_BUFFERS, P(8), P(9), P(10), P(11), V(mor_cell_layout, 12),
     V(mor_grid_shape, 13), V(mor_survey_shape, 14))
WRAP(estimate_cells, true, 12, CELL_BUFFERS, P(8), P(9), P(10), P(11), V(mor_cell_layout, 12),
     V(mor_grid_shape, 13), V(mor_survey_shape, 14))
WRAP(join_surveys, true, 2, P(0), P(1), V(uint32_t, 2))
WRAP(count_cells, false, 10, CELL_BUFFERS, P(8), P(9), V(mor_cell_layout, 10), V(double, 11),
     V(uint32_t, 12), V(uint32_t, 13))
WRAP(pack_factors, false, 9, CELL_BUFFERS, P(8), V(mor_cell_layout, 9))
WRAP(move_cells, false, 12, CELL_BUFFERS, P(8), P(9), P(10), P(11), V(mor_cell_layout, 12),
     V(mor_substep_shape, 13))
