/* The damage that attackers do in a step of mechanics. Any thread adds a strike to its target's
 * chain. Each target then takes its own in order of the attackers' ids, so the sum of its damage is
 * the same on any threads and ranks. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_STRIKES_H
#define MOR_FEATURES_PHYSICELL_MOTION_STRIKES_H

#include "features/physicell/motion/events.h"
#include "features/physicell/motion/surroundings.h"

typedef struct mor_pc_strike {
    uint64_t actor;
    double damage;
    uint32_t next; /* on the same target, plus 1 */
} mor_pc_strike;

typedef struct mor_pc_strikes {
    mor_buffer strikes; /* one for each row, and then those from other ranks */
    mor_buffer chains;  /* atomic_uint: for each row, the last strike on it plus 1, or 0 */
    atomic_bool any;
} mor_pc_strikes;

/* Makes room for the strikes of so many rows. */
mor_status mor_pc_strikes_reserve(mor_pc_strikes *strikes, size_t rows, mor_error *error);
void mor_pc_strikes_free(mor_pc_strikes *strikes);

/* `number` is the attacker's row. The target must be this rank's own; a strike on a ghost is an
 * event. */
static inline void mor_pc_strike_add(mor_pc_strikes *strikes, size_t number, uint64_t actor,
                                     size_t target, double damage)
{
    const unsigned next = atomic_exchange_explicit((atomic_uint *)strikes->chains.data + target,
                                                   (unsigned)number + 1, memory_order_relaxed);
    ((mor_pc_strike *)strikes->strikes.data)[number] = (mor_pc_strike){actor, damage, next};
    if (!atomic_load_explicit(&strikes->any, memory_order_relaxed))
        atomic_store_explicit(&strikes->any, true, memory_order_relaxed);
}

/* The atomic exchange above waits for all loads and stores before it. Calling this for many strikes
 * first lets their memory come at once. */
static inline void mor_pc_strike_prefetch(const mor_pc_strikes *strikes, size_t number,
                                          size_t target)
{
    __builtin_prefetch((atomic_uint *)strikes->chains.data + target, 1);
    __builtin_prefetch((mor_pc_strike *)strikes->strikes.data + number, 1);
}

/* Adds the strikes that are among the events, and lets all of them take effect. */
mor_status mor_pc_strikes_deliver(mor_pc_strikes *strikes, const mor_pc_cells *all,
                                  mor_pc_round round, double dt);

#endif
