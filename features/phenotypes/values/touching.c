#include "features/phenotypes/values/touching.h"

mor_touching mor_touching_cells(const mor_entry *me)
{
    const mor_phenotypes *all = me->all;
    const mor_neighbours near =
        mor_batch_touching(me->agent.batch, me->agent.i, all->near, mor_contact_gap(all));
    mor_buffer *copy = &mor_worker_of(me)->touching;
    if (near.count * sizeof(uint32_t) > copy->bytes &&
        mor_buffer_reserve(copy, near.count, sizeof(uint32_t), &all->cells->world->error) != MOR_OK)
        return (mor_touching){0};
    uint32_t *rows = copy->data;
    for (size_t k = 0; k < near.count; k++)
        rows[k] = (uint32_t)near.at[k].row;
    return (mor_touching){rows, (uint32_t)near.count};
}

void mor_outbox_add(const mor_entry *me, mor_outbox *outbox, mor_message_kind kind, uint32_t row,
                    double amount)
{
    if (!(amount > 0))
        return;
    const mor_population *cells = me->all->cells;
    const mor_home to = mor_home_of(cells, row);
    mor_message *sent = outbox->messages->items.data;
    for (size_t k = outbox->first; k < outbox->messages->count; k++)
        if (sent[k].to.row == to.row && sent[k].to.rank == to.rank) {
            sent[k].amount += amount;
            return;
        }
    mor_message *added = mor_list_push(outbox->messages, sizeof *added, &cells->world->error);
    if (added)
        *added = (mor_message){to, kind, amount};
}
