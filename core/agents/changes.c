#include "core/agents/changes.h"

/* Threads add to the shared count once for so many changes. */
enum { COUNTED_TOGETHER = 64 };

void mor_changes_note(mor_population *population, size_t row, int thread)
{
    mor_changes *changes = &population->changes;
    if (!mor_changes_wanted(population))
        return;
    mor_list *list = &changes->lists[thread];
    mor_change *change = mor_list_push(list, sizeof *change, &population->world->error);
    if (change)
        *change = mor_change_at(population, row);
    if (list->count % COUNTED_TOGETHER == 0 &&
        atomic_fetch_add(&changes->count, COUNTED_TOGETHER) > population->count / 8)
        atomic_store(&changes->listed, false);
}
