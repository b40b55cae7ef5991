#include "features/physicell/motion/events.h"

#include "core/base/numbers.h"
#include "core/cluster/cluster.h"

#include <stdlib.h>

typedef struct tally {
    uint64_t id;
    int32_t number;
    bool taken;
} tally;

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
    events->tally_count = (size_t)1 << mor_bit_width(3 * *count);
    MOR_TRY(
        mor_buffer_reserve(&events->tallies, events->tally_count, sizeof(tally), &world->error));
    memset(events->tallies.data, 0, events->tally_count * sizeof(tally));
    return mor_error_status(&world->error);
}

int32_t *mor_pc_tally(mor_pc_events *events, uint64_t id)
{
    tally *all = events->tallies.data;
    size_t slot = mor_scramble(id) & (events->tally_count - 1);
    while (all[slot].taken && all[slot].id != id)
        slot = (slot + 1) & (events->tally_count - 1);
    all[slot].id = id;
    all[slot].taken = true;
    return &all[slot].number;
}

void mor_pc_events_free(mor_pc_events *events)
{
    if (events->world)
        mor_lists_free(events->lists, events->world->team.threads);
    mor_buffer_free(&events->tallies);
}
