#include "host/sim/step_list.h"

#include <string.h>

/* Returns the place of the first entry of that name, or else the length of the list. */
static size_t place_of(const mor_list *list, const char *name)
{
    const mor_step_entry *entries = list->items.data;
    for (size_t i = 0; name && i < list->count; i++)
        if (strcmp(entries[i].pass.name, name) == 0)
            return i;
    return list->count;
}

mor_status mor_step_insert(mor_sim *sim, const char *before, const mor_step_entry *entries,
                           size_t count, void *state)
{
    mor_error *error = &sim->world.error;
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    mor_list *list = &sim->step_list;
    const size_t place = place_of(list, before), later = list->count - place;
    if (before && later == 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "%s: the step has no pass '%s'", __func__, before);
    MOR_TRY(mor_buffer_reserve(&list->items, list->count + count, sizeof *entries, error));
    mor_step_entry *gap = (mor_step_entry *)list->items.data + place;
    memmove(gap + count, gap, later * sizeof *gap);
    for (size_t i = 0; i < count; i++) {
        assert(entries[i].pass.offset < MOR_MAX(entries[i].pass.every, 1));
        gap[i] = entries[i];
        gap[i].state = state;
    }
    list->count += count;
    return MOR_OK;
}
