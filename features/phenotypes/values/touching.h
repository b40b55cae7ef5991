/* The host's side of the calls by which the kernel text of `tissue` reaches the cells in contact.
 * kernels_common/tissue/touching.h is a device's side. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_TOUCHING_H
#define MOR_FEATURES_PHENOTYPES_VALUES_TOUCHING_H

#include "core/cluster/cluster.h"
#include "features/phenotypes/values/entry.h"
#include "kernels_common/tissue/messages.h"

/* These three give a column as the last step left it, with its ghosts. */
static inline const double *mor_all_reals(const mor_entry *me, int32_t column)
{
    return mor_column_read(me->all->cells, column);
}

static inline const int32_t *mor_all_ints(const mor_entry *me, int32_t column)
{
    return mor_column_read(me->all->cells, column);
}

static inline const uint64_t *mor_all_ids(const mor_entry *me)
{
    return mor_ids(me->all->cells);
}

/* The cells in contact with one, in order of id. */
typedef struct mor_touching {
    const uint32_t *rows;
    uint32_t count;
} mor_touching;

/* The result lasts until this thread's next call, whatever signals are read in the meantime. */
mor_touching mor_touching_cells(const mor_entry *me);

static inline uint32_t mor_touching_row(mor_touching near, uint32_t k)
{
    return near.rows[k];
}

/* Counts the living cells in contact, or the dead ones, that hold `value` in a column of integers.
 * With `negates` they must hold any other. Column 0 stands for one of zeros. */
static inline double mor_count_touching(const mor_entry *me, bool counts_dead, int32_t column,
                                        int32_t value, bool negates)
{
    const mor_phenotypes *all = me->all;
    const mor_test tests[2] = {{all->dead, 0, counts_dead}, {column, value, negates}};
    return mor_batch_contacts(me->agent.batch, me->agent.i, all->near, mor_contact_gap(all), tests);
}

static inline double mor_contact_pressure(const mor_entry *me)
{
    return mor_batch_pressure(me->agent.batch, me->agent.i, me->all->near);
}

/* What is added to one outbox for one cell is summed, and travels as one message. All that it holds
 * is of one kind. */
typedef struct mor_outbox {
    mor_list *messages;
    size_t first;
} mor_outbox;

static inline mor_outbox mor_outbox_open(const mor_entry *me)
{
    mor_list *messages = &me->all->messages[mor_batch_data_of(me->agent.batch)->thread];
    return (mor_outbox){messages, messages->count};
}

typedef struct mor_message {
    mor_home to;
    mor_message_kind kind;
    double amount;
} mor_message;

/* Sends an amount to the cell in `row`, which may be a ghost. An amount of 0 is not sent. */
void mor_outbox_add(const mor_entry *me, mor_outbox *outbox, mor_message_kind kind, uint32_t row,
                    double amount);

/* The rank that owns the cell in a row, and its row there. */
static inline mor_home mor_home_of(const mor_population *cells, size_t row)
{
    return row < cells->count ? (mor_home){mor_rank(cells->world), (uint32_t)row}
                              : ((const mor_home *)cells->ghosts.homes.data)[row - cells->count];
}

#endif
