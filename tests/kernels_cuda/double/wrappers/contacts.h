/* The arguments of the kernels in kernels_common/lists/contacts.h. */
#define STORE P(0), P(1), V(mor_store_shape, 2)
#define TISSUE STORE, P(3), P(4), P(5), P(6), P(7), P(8), P(9), V(mor_moment, 10), V(uint32_t, 11)

WRAP(forecast_quiet_cells, false, 2, TISSUE, P(12), P(13), V(double, 14), V(double, 15))
WRAP(forecast_families, false, 2, TISSUE, P(12), P(13), P(14), V(mor_round_launch, 15))
WRAP(publish_outlook, false, 2, STORE, P(3))
WRAP(route_messages, false, 2, STORE, P(3), P(4), P(5), V(uint32_t, 6))
WRAP(deliver_messages, false, 2, STORE, P(3), P(4), P(5), V(uint32_t, 6))
