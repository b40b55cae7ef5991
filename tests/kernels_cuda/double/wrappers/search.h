/* The arguments of the kernels in kernels_common/lists/search.h. */
#define ANSWER_ARGUMENTS                                                      \
    P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), P(8), P(9), P(10), P(11), \
        V(mor_grid_shape, 12), V(mor_frame, 13), V(mor_query_frame, 14), V(mor_query_shape, 15)

WRAP(count_neighbours, false, 12, ANSWER_ARGUMENTS)
WRAP(find_nearest, false, 12, ANSWER_ARGUMENTS)
WRAP(count_contacts, false, 12, ANSWER_ARGUMENTS)
WRAP(sum_pressures, false, 12, ANSWER_ARGUMENTS)
WRAP(find_large_members, false, 2, P(0), P(1), V(mor_listing_shape, 2), V(double, 3),
     V(uint32_t, 4))
WRAP(list_neighbours, true, 8, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), V(mor_grid_shape, 8),
     V(mor_frame, 9), V(mor_query_frame, 10), V(mor_query_shape, 11), V(mor_listing_shape, 12),
     V(double, 13))
WRAP(count_keys, false, 3, P(0), P(1), P(2), V(uint64_t, 3), V(uint32_t, 4), V(uint32_t, 5))
WRAP(place_keys, false, 5, P(0), P(1), P(2), P(3), P(4), V(uint64_t, 5), V(uint32_t, 6),
     V(uint32_t, 7))
WRAP(rank_keys, false, 5, P(0), P(1), P(2), P(3), P(4), V(uint64_t, 5), V(uint32_t, 6),
     V(uint32_t, 7))
WRAP(contest_targets, false, 2, P(0), P(1), V(uint32_t, 2))
