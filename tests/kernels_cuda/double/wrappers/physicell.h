/* The arguments of the kernels in kernels_common/lists/physicell.h. */
#define STORE(first) P(first), P((first) + 1), V(mor_store_shape, (first) + 2)
#define SPRINGS(index) V(mor_spring_shape, index)
#define ROUND(first)                                                              \
    P(first), P((first) + 1), P((first) + 2), P((first) + 3), STORE((first) + 4), \
        SPRINGS((first) + 7), V(mor_event_round, (first) + 8)

WRAP(clear_springs, false, 3, P(0), STORE(1), SPRINGS(4))
WRAP(take_springs, false, 5, P(0), P(1), P(2), STORE(3), SPRINGS(6), V(uint32_t, 7))
WRAP(move_springs, false, 5, P(0), P(1), P(2), STORE(3), SPRINGS(6), SPRINGS(7))
WRAP(release_springs, false, 3, P(0), STORE(1))

WRAP(describe_particles, false, 5, P(0), P(1), P(2), STORE(3), V(uint32_t, 6))
WRAP(find_outrun, false, 3, P(0), STORE(1), V(double, 4), V(uint32_t, 5))
WRAP(move_particles, false, 7, P(0), P(1), P(2), P(3), P(4), STORE(5), SPRINGS(8),
     V(mor_particle_step, 9))

WRAP(draw_springs, false, 8, P(0), P(1), ROUND(2))
WRAP(draw_encounters, false, 9, P(0), P(1), P(2), ROUND(3))
WRAP(judge_contests, false, 6, ROUND(0))
WRAP(settle_contests, true, 6, ROUND(0))
WRAP(apply_events, false, 7, P(0), ROUND(1), V(uint32_t, 10))
