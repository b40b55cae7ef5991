/* Kernel text: decides which joinings, meals and fusions take place, with the outcome that going
 * through all events in order would have.
 *
 * An event depends only on the earlier ones of its two cells, and each of those that takes place
 * can only hinder it. So it surely takes place if it could even after all that are still open, and
 * surely lapses if it could not after those that are known to take place. That decides most events
 * at once. One group then repeats the test on the rest, and decides at least the earliest each
 * time.
 */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_CONTESTS_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_CONTESTS_H

#include "kernels_common/physicell/device/events.h"

/* A cell's counter of physicell/events.h, without and with the events that are still open. */
typedef struct counter_bounds {
    int32_t sure, possible;
} counter_bounds;

/* Returns a cell's counter after an event in which it has taken part. */
MOR_FN int32_t counter_after(int32_t counter, uint32_t kind, bool is_actor)
{
    int32_t of_actor = 0, of_other = 0;
    if (kind < PC_EATS) {
        mor_pc_spring_changes((mor_pc_event_kind)kind, &of_actor, 1, &of_other, 1);
        return counter + of_actor;
    }
    mor_pc_may_consume((mor_pc_event_kind)kind, &of_actor, &of_other);
    return counter | (is_actor ? of_actor : of_other);
}

/* In the first test other threads are writing their outcomes, so all contests count as open. */
MOR_FN counter_bounds counter_before(event_pool pool, uint32_t row, uint32_t number, bool is_first)
{
    const bool is_joining = pool.events[number].kind == PC_JOINS;
    counter_bounds counter = {0, 0};
    for (uint32_t k = pool.heads[row]; k; k = next_event(pool, row, k)) {
        const uint32_t kind = pool.events[k].kind;
        if ((!is_joining && kind < PC_EATS) || !is_earlier(pool, k, number))
            continue;
        const uint32_t outcome =
            is_first && is_contested(kind) ? (uint32_t)PC_IS_OPEN : pool.events[k].outcome;
        const bool is_actor = pool.events[k].actor == row;
        if (outcome == PC_TAKES_PLACE)
            counter.sure = counter_after(counter.sure, kind, is_actor);
        if (outcome != PC_LAPSES)
            counter.possible = counter_after(counter.possible, kind, is_actor);
    }
    return counter;
}

MOR_FN int32_t room_of(event_pool pool, MOR_GLOBAL uint64_t *springs, mor_spring_shape shape,
                       uint32_t row)
{
    return mor_pc_room_for_springs(mor_pc_value(mor_pc_cell_at(pool.all, row), PC_MOST_SPRINGS, 0),
                                   *springs_of(springs, shape, row).count);
}

MOR_FN uint32_t outcome_of(event_pool pool, MOR_GLOBAL uint64_t *springs, mor_spring_shape shape,
                           uint32_t number, bool is_first)
{
    const uint32_t actor = pool.events[number].actor, other = pool.events[number].other;
    const mor_pc_event_kind kind = (mor_pc_event_kind)pool.events[number].kind;
    counter_bounds own = counter_before(pool, actor, number, is_first);
    counter_bounds others = counter_before(pool, other, number, is_first);
    bool may, must;
    if (kind == PC_JOINS) {
        const int32_t own_room = room_of(pool, springs, shape, actor);
        const int32_t other_room = room_of(pool, springs, shape, other);
        may = mor_pc_spring_changes(kind, &own.sure, own_room, &others.sure, other_room);
        must = mor_pc_spring_changes(kind, &own.possible, own_room, &others.possible, other_room);
    } else {
        may = mor_pc_may_consume(kind, &own.sure, &others.sure);
        must = mor_pc_may_consume(kind, &own.possible, &others.possible);
    }
    if (must)
        return PC_TAKES_PLACE;
    return may ? PC_IS_OPEN : PC_LAPSES;
}

/* Each thread tests the events of one actor, and lists those that stay open. */
MOR_KERNEL void judge_contests(MOR_ROUND_PARAMETERS)
{
    if (MOR_THREAD >= store.count || !heads[MOR_THREAD])
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const event_pool pool = event_pool_of(&all, events, heads, round);
    for (uint32_t k = heads[MOR_THREAD]; k; k = next_event(pool, MOR_THREAD, k)) {
        if (events[k].actor != MOR_THREAD || !is_contested(events[k].kind))
            continue;
        events[k].outcome = outcome_of(pool, springs, shape, k, true);
        if (events[k].outcome == PC_IS_OPEN)
            events[MOR_ATOMIC_ADD_WORD(requests + round.word + MOR_ROUND_OPEN, 1)].open = k;
    }
}

/* This is launched as a single group. */
MOR_KERNEL void settle_contests(MOR_ROUND_PARAMETERS)
{
    MOR_SHARED uint32_t still_open;
    const mor_pc_cells all = MOR_PC_CELLS;
    const event_pool pool = event_pool_of(&all, events, heads, round);
    const uint32_t listed = (uint32_t)requests[round.word + MOR_ROUND_OPEN];
    for (uint32_t left = listed; left > 0;) {
        if (MOR_LANE == 0)
            still_open = 0;
        for (uint32_t i = MOR_LANE; i < listed; i += MOR_GROUP_SIZE) {
            const uint32_t k = events[i].open;
            if (events[k].outcome == PC_IS_OPEN)
                events[k].next_outcome = outcome_of(pool, springs, shape, k, false);
        }
        MOR_GLOBAL_BARRIER();
        uint32_t own = 0;
        for (uint32_t i = MOR_LANE; i < listed; i += MOR_GROUP_SIZE) {
            const uint32_t k = events[i].open;
            events[k].outcome = events[k].next_outcome;
            own += events[k].outcome == PC_IS_OPEN;
        }
        MOR_ATOMIC_ADD(&still_open, own);
        MOR_GLOBAL_BARRIER();
        left = still_open;
        MOR_BARRIER();
    }
}

#endif
