/* The arguments of the kernels in kernels_common/lists/exchange.h. */
WRAP(publish_field, false, 2, P(0), P(1), V(mor_publish_shape, 2))
WRAP(spread_requests, false, 4, P(0), P(1), P(2), P(3), V(mor_round_shape, 4), V(uint32_t, 5),
     V(uint32_t, 6))
WRAP(tally_requests, false, 3, P(0), P(1), P(2), V(mor_round_shape, 3), V(mor_term_factors, 4),
     V(uint32_t, 5), V(uint32_t, 6), V(uint32_t, 7))
WRAP(collect_terms, true, 6, P(0), P(1), P(2), P(3), P(4), P(5), V(mor_round_shape, 6),
     V(uint32_t, 7))
WRAP(round_totals, true, 2, P(0), P(1))
WRAP(join_pieces, true, 1, P(0), V(uint32_t, 1))
