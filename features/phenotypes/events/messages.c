#include "features/phenotypes/events/messages.h"

#include "core/agents/changes.h"
#include "core/agents/statistics.h"
#include "core/cluster/cluster.h"

#include <stdlib.h>

/* A meal is forwarded only to a cell that is eaten later still, so a chain of them ends long before
 * this. */
enum { MOST_HOPS = 1000 };

typedef struct message {
    mor_home to;
    mor_message_kind kind;
    double amount;
} message;

/* The rank that owns the cell in a row, and its row there. */
static mor_home home_of(const mor_population *cells, size_t row)
{
    return row < cells->count ? (mor_home){mor_rank(cells->world), (uint32_t)row}
                              : ((const mor_home *)cells->ghosts.homes.data)[row - cells->count];
}

void mor_message_send(const mor_entry *me, mor_message_kind kind, size_t row, double amount)
{
    const mor_phenotypes *all = me->all;
    message *added = amount > 0
                         ? mor_list_push(&all->messages[mor_batch_data_of(me->agent.batch)->thread],
                                         sizeof *added, &all->cells->world->error)
                         : NULL;
    if (added)
        *added = (message){home_of(all->cells, row), kind, amount};
}

static int rank_of(const void *item, const void *context)
{
    return ((const message *)item)->to.rank;
}

/* Readdresses each meal for a cell that was itself eaten later in the step to the cell that ate it,
 * and returns whether there was any. */
static bool pass_on_meals(const mor_phenotypes *all)
{
    const int32_t *eaters = mor_column_read(all->cells, all->eater);
    message *messages = all->messages->items.data;
    bool any = false;
    for (size_t i = 0; i < all->messages->count; i++)
        if (messages[i].kind == MOR_MESSAGE_OF_VOLUME && eaters[messages[i].to.row]) {
            messages[i].to = home_of(all->cells, (uint32_t)eaters[messages[i].to.row] - 1);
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
        MOR_TRY(mor_list_append(all->messages, list->items.data, list->count, sizeof(message),
                                &world->error));
        list->count = 0;
    }
    for (int hops = 0;; hops++) {
        MOR_TRY(mor_lists_forward(world, all->messages, sizeof(message), rank_of, NULL));
        if (!all->eats_living || hops == MOST_HOPS)
            return MOR_OK;
        bool again = pass_on_meals(all);
        MOR_TRY(mor_allreduce_any(world, &again, "meals"));
        if (!again)
            return MOR_OK;
    }
}

/* Messages are sorted by row and then by amount. That fixes the order of each cell's sum, whichever
 * threads and ranks sent them. */
static int compare(const void *first, const void *second)
{
    const message *a = first, *b = second;
    if (a->to.row != b->to.row)
        return a->to.row < b->to.row ? -1 : 1;
    return (a->amount > b->amount) - (a->amount < b->amount);
}

static void apply_message(const mor_phenotypes *all, const message *received)
{
    const size_t row = received->to.row;
    assert(received->to.rank == mor_rank(all->cells->world) && row < all->cells->count);
    if (received->kind == MOR_MESSAGE_OF_DAMAGE) {
        MOR_WRITE_AS(double, all->cells, all->damage)[row] += received->amount;
        return;
    }
    double *diameter = MOR_WRITE_AS(double, all->cells, MOR_DIAMETER) + row;
    *diameter =
        mor_diameter_of(mor_phenotypes_maths(all), mor_sphere_volume(*diameter) + received->amount);
    mor_changes_note(all->cells, row, 0);
}

mor_status mor_messages_deliver(mor_phenotypes *all)
{
    MOR_TRY(route(all));
    message *messages = all->messages->items.data;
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
