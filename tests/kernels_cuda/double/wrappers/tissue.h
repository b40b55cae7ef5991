/* The arguments of the kernels in kernels_common/lists/tissue.h. */
#define STORE P(0), P(1), V(mor_store_shape, 2)
#define TISSUE STORE, P(3), P(4), P(5), P(6), P(7), P(8), P(9), V(mor_moment, 10), V(uint32_t, 11)

WRAP(sense_fields, false, 2, TISSUE)
WRAP(step_quiet_cells, false, 2, TISSUE, P(12), P(13))
WRAP(step_families, false, 2, TISSUE, P(12), P(13), P(14), V(mor_family_launch, 15))
WRAP(crawl_cells, false, 13, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), P(8), P(9), P(10),
     P(11), P(12), V(mor_cell_layout, 13), V(mor_substep_shape, 14), V(mor_crawl_rules, 15))
WRAP(close_cells, false, 2, STORE, P(3), P(4), V(uint32_t, 5), V(uint32_t, 6))
WRAP(find_type_terms, false, 2, STORE, V(mor_type_term, 3), V(uint32_t, 4))
