#include "features/physicell/motion/events.h"

#include "core/cluster/cluster.h"

#include <stdlib.h>

void mor_pc_event_add(mor_pc_events *events, int thread, mor_pc_event event)
{
    mor_pc_event *added =
        mor_list_push(&events->lists[thread], sizeof event, &events->world->error);
    if (added)
        *added = event;
}

static int compare(const void *first, const void *second)
{
    const mor_pc_event *a = first, *b = second;
    return a->actor != b->actor ? (a->actor > b->actor) - (a->actor < b->actor)
                                : (a->turn > b->turn) - (a->turn < b->turn);
}

mor_status mor_pc_events_gather(mor_pc_events *events, const mor_pc_event **all, size_t *count)
{
    mor_world *world = events->world;
    mor_list *first = events->lists;
    for (mor_list *list = first + 1; list < first + world->team.threads; list++) {
        MOR_TRY(mor_list_append(first, list->items.data, list->count, sizeof **all, &world->error));
        list->count = 0;
    }
    MOR_TRY(mor_list_share(world, first, sizeof **all, "what cells do to each other"));
    *all = first->items.data;
    *count = first->count;
    first->count = 0;
    if (*count == 0)
        return mor_error_status(&world->error);
    qsort(first->items.data, *count, sizeof **all, compare);
    /* Each event names two cells. */
    mor_map_clear(&events->counters);
    MOR_TRY(mor_map_reserve(&events->counters, 2 * *count, &world->error));
    return mor_error_status(&world->error);
}

int32_t *mor_pc_events_counter(mor_pc_events *events, uint64_t id)
{
    return mor_map_at(&events->counters, id);
}

void mor_pc_events_free(mor_pc_events *events)
{
    if (events->world)
        mor_lists_free(events->lists, events->world->team.threads);
    mor_map_free(&events->counters);
}
