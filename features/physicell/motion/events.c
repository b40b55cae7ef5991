#include "features/physicell/motion/events.h"

#include "core/cluster/cluster.h"

void mor_pc_event_add(mor_pc_events *events, int thread, mor_pc_event event)
{
    mor_pc_event *added =
        mor_list_push(&events->lists[thread], sizeof event, &events->world->error);
    if (added)
        *added = event;
}

mor_status mor_pc_events_gather(mor_pc_events *events, mor_pc_round *all)
{
    mor_world *world = events->world;
    mor_list *first = events->lists;
    for (mor_list *list = first + 1; list < first + world->team.threads; list++) {
        MOR_TRY(mor_list_append(first, list->items.data, list->count, sizeof(mor_pc_event),
                                &world->error));
        list->count = 0;
    }
    MOR_TRY(mor_list_share(world, first, sizeof(mor_pc_event), "what cells do to each other"));
    *all = (mor_pc_round){first->items.data, first->count};
    first->count = 0;
    return mor_error_status(&world->error);
}

/* The sort is stable, and so keeps each actor's turns in order. */
mor_status mor_pc_events_order(mor_pc_events *events, mor_pc_round all, unsigned kinds,
                               mor_pc_round *ordered)
{
    mor_world *world = events->world;
    size_t count = 0;
    for (size_t i = 0; i < all.count; i++)
        count += kinds >> all.events[i].kind & 1;
    *ordered = (mor_pc_round){0};
    if (count == 0)
        return MOR_OK;
    uint64_t *actors = mor_sorter_keys(&events->sorter, count, &world->error);
    if (!actors)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_buffer_reserve(&events->ordered, 2 * count, sizeof(mor_pc_event), &world->error));
    mor_pc_event *sorted = events->ordered.data, *chosen = sorted + count;
    for (size_t i = 0, next = 0; i < all.count; i++)
        if (kinds >> all.events[i].kind & 1) {
            chosen[next] = all.events[i];
            actors[next++] = all.events[i].actor;
        }
    const uint64_t *order = mor_sorter_order(&events->sorter, world, count);
    if (!order)
        return MOR_ERR_MEMORY;
    for (size_t i = 0; i < count; i++)
        sorted[i] = chosen[order[i]];
    *ordered = (mor_pc_round){sorted, count};
    /* Each event names two cells. */
    mor_map_clear(&events->counters);
    return mor_map_reserve(&events->counters, 2 * count, &world->error);
}

int32_t *mor_pc_events_counter(mor_pc_events *events, uint64_t id)
{
    return mor_map_at(&events->counters, id);
}

void mor_pc_events_free(mor_pc_events *events)
{
    if (events->world)
        mor_lists_free(events->lists, events->world->team.threads);
    mor_sorter_free(&events->sorter);
    mor_buffer_free(&events->ordered);
    mor_map_free(&events->counters);
}
