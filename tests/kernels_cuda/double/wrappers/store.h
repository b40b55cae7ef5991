/* The arguments of the kernels in kernels_common/lists/store.h. */
#define STORE(first) P(first), P((first) + 1), V(mor_store_shape, (first) + 2)

WRAP(clear_requests, false, 2, STORE(0))
WRAP(copy_columns, false, 2, STORE(0), V(uint32_t, 3))
WRAP(widen_planes, false, 2, STORE(0), V(uint32_t, 3))
WRAP(take_host_requests, false, 3, P(0), STORE(1), V(uint64_t, 4))
WRAP(count_requests, false, 2, STORE(0))
WRAP(apply_values, false, 3, P(0), STORE(1), V(uint32_t, 4), V(uint32_t, 5))
WRAP(measure_cells, true, 2, STORE(0), V(uint32_t, 3))

WRAP(count_items, false, 3, P(0), P(1), P(2), V(mor_bucket_shape, 3))
WRAP(place_items, false, 5, P(0), P(1), P(2), P(3), P(4), V(mor_bucket_shape, 5))
WRAP(rank_items, false, 6, P(0), P(1), P(2), P(3), P(4), P(5), V(mor_bucket_shape, 6))

WRAP(key_births, false, 3, P(0), STORE(1), V(uint32_t, 4))
WRAP(deliver_births, false, 4, P(0), P(1), STORE(2), V(uint64_t, 5), V(uint32_t, 6), V(uint32_t, 7))
WRAP(flag_removed, false, 3, P(0), STORE(1))
WRAP(list_holes, false, 5, P(0), P(1), P(2), STORE(3))
WRAP(fill_holes, false, 5, P(0), P(1), P(2), STORE(3), V(uint32_t, 6), V(uint32_t, 7))
WRAP(key_places, false, 3, P(0), STORE(1), V(mor_zorder_shape, 4))
WRAP(gather_rows, false, 3, P(0), STORE(1))
WRAP(gather_removed, false, 3, P(0), STORE(1), V(mor_column_list, 4), V(uint32_t, 5))
WRAP(stamp_bodies, false, 2, STORE(0), V(double, 3), V(int32_t, 4))

WRAP(index_ids, false, 3, P(0), STORE(1))
WRAP(clear_links, false, 3, P(0), STORE(1), V(int32_t, 4), V(uint64_t, 5))

WRAP(sum_term, true, 3, P(0), STORE(1), V(mor_stock_term, 4), V(uint32_t, 5))
WRAP(average_positions, false, 1, P(0), V(uint32_t, 1), V(uint32_t, 2))
WRAP(tally_cells, true, 3, P(0), STORE(1), V(mor_stock_term, 4), V(uint32_t, 5))
