#include "features/phenotypes/events/messages.h"

#include "core/agents/changes.h"
#include "core/agents/statistics.h"
#include "features/phenotypes/values/touching.h"

#include <stdlib.h>

static int rank_of(const void *item, const void *context)
{
    return ((const mor_message *)item)->to.rank;
}

/* Readdresses each meal for a cell that was itself eaten later in the step to the cell that ate it,
 * and returns whether there was any. */
static bool pass_on_meals(const mor_phenotypes *all)
{
    const int32_t *eaters = mor_column_read(all->cells, all->eater);
    mor_message *messages = all->messages->items.data;
    bool any = false;
    for (size_t i = 0; i < all->messages->count; i++)
        if (messages[i].kind == MOR_MESSAGE_OF_VOLUME && eaters[messages[i].to.row]) {
            messages[i].to = mor_home_of(all->cells, (uint32_t)eaters[messages[i].to.row] - 1);
            any = true;
        }
    return any;
}

/* Gathers the threads' messages and sends them to the ranks that own their cells. Each rank then
 * has its own in its first list. */
static mor_status route(mor_phenotypes *all)
{
    mor_world *world = all->cells->world;
    for (mor_list *list = all->messages + 1; list < all->messages + world->team.threads; list++) {
        MOR_TRY(mor_list_append(all->messages, list->items.data, list->count, sizeof(mor_message),
                                &world->error));
        list->count = 0;
    }
    for (int hops = 0;; hops++) {
        MOR_TRY(mor_lists_forward(world, all->messages, sizeof(mor_message), rank_of, NULL));
        if (!all->eats_living || hops == MOR_MOST_MEAL_HOPS)
            return MOR_OK;
        bool again = pass_on_meals(all);
        MOR_TRY(mor_allreduce_any(world, &again, "meals"));
        if (!again)
            return MOR_OK;
    }
}

/* Messages are sorted by row and then by amount. */
static int compare(const void *first, const void *second)
{
    const mor_message *a = first, *b = second;
    if (a->to.row != b->to.row)
        return a->to.row < b->to.row ? -1 : 1;
    return (a->amount > b->amount) - (a->amount < b->amount);
}

static void apply_message(const mor_phenotypes *all, const mor_message *received)
{
    const size_t row = received->to.row;
    assert(received->to.rank == mor_rank(all->cells->world) && row < all->cells->count);
    const mor_column column = mor_message_column(mor_tables_of(all), received->kind);
    double *value = MOR_WRITE_AS(double, all->cells, column) + row;
    *value = mor_after_message(mor_phenotypes_maths(all), received->kind, *value, received->amount);
    if (column == MOR_DIAMETER)
        mor_changes_note(all->cells, row, 0);
}

mor_status mor_messages_deliver(mor_phenotypes *all)
{
    MOR_TRY(route(all));
    mor_message *messages = all->messages->items.data;
    bool fed = false;
    if (all->messages->count)
        qsort(messages, all->messages->count, sizeof *messages, compare);
    for (size_t i = 0; i < all->messages->count; i++) {
        apply_message(all, &messages[i]);
        fed |= messages[i].kind == MOR_MESSAGE_OF_VOLUME;
    }
    all->messages->count = 0;
    MOR_TRY(mor_allreduce_any(all->cells->world, &fed, "meals"));
    return fed ? mor_statistics_update(all->cells) : MOR_OK;
}
