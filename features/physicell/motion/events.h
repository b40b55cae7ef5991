/* An event is what one cell means to do to another in a step of mechanics. Threads and ranks draw
 * their cells' events apart. All ranks then go through those that can be contested in order of the
 * actors' ids, which decides each contest the same way everywhere. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_EVENTS_H
#define MOR_FEATURES_PHYSICELL_MOTION_EVENTS_H

#include "core/base/map.h"
#include "core/world/order.h"
#include "kernels_common/physicell/events.h"

typedef struct mor_pc_event {
    uint64_t actor, other;
    mor_pc_event_kind kind;
    uint32_t turn;   /* the order of one actor's events */
    int32_t room[2]; /* of a join: the springs that each of the two may still gain */
    double damage;   /* of a strike */
} mor_pc_event;

typedef struct mor_pc_events {
    mor_world *world;
    mor_list *lists; /* for each thread; once they are gathered, all are in the first */
    mor_sorter sorter;
    mor_buffer ordered;
    mor_map counters; /* by id */
} mor_pc_events;

/* One thread must add all events of an actor, in the order of their turns. */
void mor_pc_event_add(mor_pc_events *events, int thread, mor_pc_event event);

/* Some events, which last until one is added. Their holder may change them. */
typedef struct mor_pc_round {
    mor_pc_event *events;
    size_t count;
} mor_pc_round;

/* Gives the events of all threads and ranks, in no order, and starts the next round. */
mor_status mor_pc_events_gather(mor_pc_events *events, mor_pc_round *all);

/* Gives those of them whose kinds have a bit in `kinds`, in order of actor and turn. */
mor_status mor_pc_events_order(mor_pc_events *events, mor_pc_round all, unsigned kinds,
                               mor_pc_round *ordered);

/* Returns the counter of a cell that takes part in the ordered events. It starts at 0. */
int32_t *mor_pc_events_counter(mor_pc_events *events, uint64_t id);
void mor_pc_events_free(mor_pc_events *events);

#endif
