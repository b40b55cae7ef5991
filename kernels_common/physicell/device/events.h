/* Kernel text: the events of one round, in which resident cells renew their springs or meet their
 * neighbours. The events lie in one pool, and each is linked into a list for each of its two cells.
 * The order of a list depends on timing, so its readers go by the order of physicell/events.h. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_EVENTS_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_EVENTS_H

#include "kernels_common/physicell/device/springs.h"
#include "kernels_common/physicell/events.h"

/* `heads` has the number of each cell's first event. It is all zeros between rounds. */
#define MOR_ROUND_PARAMETERS                                                                       \
    MOR_GLOBAL mor_listed_event *events, MOR_GLOBAL uint32_t *heads, MOR_GLOBAL uint64_t *springs, \
        MOR_PC_PARAMETERS, const mor_spring_shape shape, const mor_event_round round

enum { PC_IS_OPEN, PC_TAKES_PLACE, PC_LAPSES };

typedef struct event_pool {
    const mor_pc_cells *all;
    MOR_GLOBAL mor_listed_event *events;
    MOR_GLOBAL uint32_t *heads;
    uint32_t room, word;
} event_pool;

MOR_FN event_pool event_pool_of(const mor_pc_cells *all, MOR_GLOBAL mor_listed_event *events,
                                MOR_GLOBAL uint32_t *heads, mor_event_round round)
{
    event_pool pool;
    pool.all = all;
    pool.events = events;
    pool.heads = heads;
    pool.room = round.room;
    pool.word = round.word;
    return pool;
}

/* Says whether earlier events can keep one of this kind from taking place. */
MOR_FN bool is_contested(uint32_t kind)
{
    return kind == PC_JOINS || kind >= PC_EATS;
}

/* Makes an event the head of a cell's list, and returns the former head. */
MOR_FN uint32_t push_event(event_pool pool, uint32_t row, uint32_t number)
{
    uint32_t next = 0;
    for (;;) {
        const uint32_t found = MOR_ATOMIC_REPLACE(&pool.heads[row], next, number);
        if (found == next)
            return next;
        next = found;
    }
}

/* An event for which there is no room is only counted, and the host takes the step again. */
MOR_FN void add_event(event_pool pool, uint32_t kind, uint32_t actor, uint32_t other)
{
    MOR_GLOBAL uint64_t *report = pool.all->requests;
    const uint64_t number = MOR_ATOMIC_ADD_WORD(report + pool.word + MOR_ROUND_EVENTS, 1) + 1;
    if (number > pool.room)
        return;
    MOR_GLOBAL mor_listed_event *event = pool.events + number;
    event->actor = actor;
    event->other = other;
    event->kind = kind;
    event->outcome = is_contested(kind) ? PC_IS_OPEN : PC_TAKES_PLACE;
    event->next_of_actor = push_event(pool, actor, (uint32_t)number);
    event->next_of_other = push_event(pool, other, (uint32_t)number);
}

MOR_FN uint32_t next_event(event_pool pool, uint32_t row, uint32_t number)
{
    MOR_GLOBAL const mor_listed_event *event = pool.events + number;
    return event->actor == row ? event->next_of_actor : event->next_of_other;
}

/* One thread adds all of an actor's events, so their numbers rise with their turns. */
MOR_FN bool is_earlier(event_pool pool, uint32_t one, uint32_t other)
{
    const uint32_t first = pool.events[one].actor, second = pool.events[other].actor;
    if (first == second)
        return one < other;
    return mor_pc_id(mor_pc_cell_at(pool.all, first)) < mor_pc_id(mor_pc_cell_at(pool.all, second));
}

#endif
