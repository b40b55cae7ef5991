#include "features/physicell/motion/attachments.h"

#include "core/agents/id_index.h"

#include <stdlib.h>

/* Fewer changes than FEW_CHANGES are not worth waking a thread for. */
enum { LIST_GRAIN = 1, CHANGE_GRAIN = 16, FEW_CHANGES = 128 };

/* An attachment that is to be made or broken. The changes that go to one list form a chain. */
typedef struct change {
    mor_pc_attachment attachment;
    uint64_t order; /* among the changes to this attachment */
    uint32_t next;  /* in the chain, plus 1 */
    bool joins;
} change;

static mor_world *world_of(const mor_pc_attachments *attachments)
{
    return attachments->all->population->world;
}

static mor_list *list_at(const mor_pc_attachments *attachments, size_t number)
{
    return (mor_list *)attachments->lists.data + number;
}

static size_t list_of_row(const mor_pc_attachments *attachments, size_t row)
{
    return row < attachments->all->population->count ? 1 + row / PC_SPAN : 0;
}

mor_status mor_pc_attachments_open(mor_pc_attachments *attachments, const mor_pc_cells *all)
{
    attachments->all = all;
    attachments->rows = attachments->cells = UINT64_MAX;
    attachments->scratch = mor_world_lists(world_of(attachments));
    return attachments->scratch ? MOR_OK : MOR_ERR_MEMORY;
}

void mor_pc_attachments_free(mor_pc_attachments *attachments)
{
    for (size_t number = 0; number < attachments->list_count; number++)
        mor_buffer_free(&list_at(attachments, number)->items);
    if (attachments->all)
        mor_lists_free(attachments->scratch, world_of(attachments)->team.threads);
    mor_buffer_free(&attachments->lists);
    mor_buffer_free(&attachments->heads);
    mor_buffer_free(&attachments->changes.items);
    mor_sorter_free(&attachments->sorter);
}

static mor_pc_run run_of(const mor_list *list)
{
    const mor_pc_attachment *first = list->items.data;
    return (mor_pc_run){first, list->count ? first + list->count : first};
}

mor_pc_run mor_pc_attachments_of_span(const mor_pc_attachments *attachments, size_t row)
{
    return attachments->count ? run_of(list_at(attachments, list_of_row(attachments, row)))
                              : (mor_pc_run){0};
}

static bool precedes(mor_pc_spring a, mor_pc_spring b)
{
    return (a.from < b.from) | ((a.from == b.from) & (a.to < b.to));
}

/* Returns how many of some attachments come before one. */
static size_t count_before(const mor_pc_attachment *attachments, size_t count, mor_pc_spring ids)
{
    size_t before = 0;
    for (; count > 1; count -= count / 2)
        before += precedes(attachments[before + count / 2].ids, ids) ? count / 2 : 0;
    return before + (count && precedes(attachments[before].ids, ids));
}

mor_pc_run mor_pc_attachments_of(const mor_pc_attachments *attachments, size_t row)
{
    const mor_pc_run all = mor_pc_attachments_of_span(attachments, row);
    if (all.first == all.end)
        return all;
    const uint64_t id = mor_ids(attachments->all->population)[row];
    mor_pc_run own;
    own.first = own.end =
        all.first + count_before(all.first, (size_t)(all.end - all.first), (mor_pc_spring){id, 0});
    while (own.end < all.end && own.end->ids.from == id)
        own.end++;
    return own;
}

/* The index of ids is asked only if the cell is not where it was. */
static uint32_t row_of(const mor_population *population, uint64_t id, uint32_t last_row)
{
    if (last_row < mor_rows_seen(population) && mor_ids(population)[last_row] == id)
        return last_row;
    return mor_id_index_find(population, id) - 1;
}

static void find_rows(const mor_population *population, mor_pc_attachment *attachment)
{
    attachment->from_row = row_of(population, attachment->ids.from, attachment->from_row);
    attachment->to_row = attachment->from_row < population->count
                             ? row_of(population, attachment->ids.to, attachment->to_row)
                             : PC_NO_ROW;
}

static void find_stiffness(const mor_pc_cells *all, mor_pc_attachment *attachment)
{
    if (attachment->to_row != PC_NO_ROW)
        attachment->stiffness = mor_pc_spring_stiffness((mor_pc_cell){all, attachment->from_row},
                                                        (mor_pc_cell){all, attachment->to_row});
}

static void send_change(const mor_pc_attachments *attachments, size_t number)
{
    change *one = (change *)attachments->changes.items.data + number;
    find_rows(attachments->all->population, &one->attachment);
    if (one->joins)
        find_stiffness(attachments->all, &one->attachment);
    atomic_uint *head =
        (atomic_uint *)attachments->heads.data + list_of_row(attachments, one->attachment.from_row);
    one->next = atomic_exchange_explicit(head, (unsigned)number + 1, memory_order_relaxed);
}

static int compare_changes(const void *first, const void *second)
{
    const change *a = first, *b = second;
    const int by_ids = precedes(b->attachment.ids, a->attachment.ids) -
                       precedes(a->attachment.ids, b->attachment.ids);
    return by_ids ? by_ids : (a->order > b->order) - (a->order < b->order);
}

/* Removes from a list every attachment that has a change. It then leaves at the start of the
 * changes those that put one in, and returns their number. */
static size_t remove_attachments(mor_list *list, change *changes, size_t count)
{
    mor_pc_attachment *attachments = list->items.data;
    size_t next = 0, kept = 0, joining = 0;
    for (size_t i = 0; i < count; i++) {
        const mor_pc_spring ids = changes[i].attachment.ids;
        if (i + 1 < count && !precedes(ids, changes[i + 1].attachment.ids))
            continue;
        const size_t before = count_before(attachments + next, list->count - next, ids);
        if (kept < next)
            memmove(attachments + kept, attachments + next, before * sizeof *attachments);
        kept += before;
        next += before;
        next += next < list->count && !precedes(ids, attachments[next].ids);
        if (changes[i].joins)
            changes[joining++] = changes[i];
    }
    if (kept < next)
        memmove(attachments + kept, attachments + next, (list->count - next) * sizeof *attachments);
    list->count -= next - kept;
    return joining;
}

/* This works from the end, so that each attachment moves once. */
static void insert_attachments(mor_list *list, const change *changes, size_t count)
{
    mor_pc_attachment *attachments = list->items.data;
    size_t unmoved = list->count;
    list->count += count;
    while (count--) {
        const size_t before = count_before(attachments, unmoved, changes[count].attachment.ids);
        memmove(attachments + before + count + 1, attachments + before,
                (unmoved - before) * sizeof *attachments);
        attachments[before + count] = changes[count].attachment;
        unmoved = before;
    }
}

static mor_status receive_changes(const mor_pc_attachments *attachments, size_t number,
                                  mor_list *own)
{
    mor_error *error = &world_of(attachments)->error;
    const change *all = attachments->changes.items.data;
    atomic_uint *head = (atomic_uint *)attachments->heads.data + number;
    own->count = 0;
    for (uint32_t next = *head; next; next = all[next - 1].next)
        MOR_TRY(mor_list_append(own, &all[next - 1], 1, sizeof *all, error));
    atomic_store_explicit(head, 0, memory_order_relaxed);
    mor_list *list = list_at(attachments, number);
    MOR_TRY(mor_buffer_reserve(&list->items, list->count + own->count, sizeof(mor_pc_attachment),
                               error));
    qsort(own->items.data, own->count, sizeof *all, compare_changes);
    insert_attachments(list, own->items.data,
                       remove_attachments(list, own->items.data, own->count));
    own->count = 0;
    return MOR_OK;
}

static void change_lists(void *context, size_t begin, size_t end, int thread)
{
    mor_pc_attachments *attachments = context;
    const atomic_uint *heads = attachments->heads.data;
    size_t gained = 0; /* A loss wraps round. */
    for (size_t number = begin; number < end; number++) {
        const size_t before = list_at(attachments, number)->count;
        if (heads[number] &&
            receive_changes(attachments, number, &attachments->scratch[thread]) != MOR_OK)
            return;
        gained += list_at(attachments, number)->count - before;
    }
    if (gained)
        atomic_fetch_add_explicit(&attachments->count, gained, memory_order_relaxed);
}

static mor_status make_lists(mor_pc_attachments *attachments)
{
    mor_population *population = attachments->all->population;
    const size_t count = 1 + mor_divide_up(population->count, PC_SPAN);
    MOR_TRY(mor_buffer_reserve(&attachments->lists, count, sizeof(mor_list),
                               &population->world->error));
    MOR_TRY(mor_buffer_reserve(&attachments->heads, count, sizeof(atomic_uint),
                               &population->world->error));
    attachments->list_count = MOR_MAX(attachments->list_count, count);
    return mor_id_index_update(population);
}

/* Each change is sent to its list, and each list then takes its own, both in parallel. `send` goes
 * through so many sources, each of which gives one change or two. */
static mor_status apply_changes(mor_pc_attachments *attachments, size_t sources, mor_span_fn send,
                                void *context)
{
    mor_world *world = world_of(attachments);
    if (sources == 0)
        return mor_error_status(&world->error);
    if (attachments->count + 2 * sources >= UINT32_MAX)
        return MOR_FAIL(&world->error, MOR_ERR_MEMORY, "there can be 2^30 springs");
    MOR_TRY(make_lists(attachments));
    const bool are_few = sources < FEW_CHANGES;
    mor_team_for(&world->team, sources, are_few ? sources : CHANGE_GRAIN, send, context);
    mor_team_for(&world->team, attachments->list_count,
                 are_few ? attachments->list_count : LIST_GRAIN, change_lists, attachments);
    attachments->changes.count = 0;
    return mor_error_status(&world->error);
}

static void send_moved(void *context, size_t begin, size_t end, int thread)
{
    for (size_t i = begin; i < end; i++)
        send_change(context, i);
}

/* An attachment whose cell now belongs to another list leaves its own, and becomes a change. */
static void locate_lists(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_attachments *attachments = context;
    for (size_t number = begin; number < end; number++) {
        mor_list *list = list_at(attachments, number);
        mor_pc_attachment *all = list->items.data;
        size_t kept = 0;
        for (size_t i = 0; i < list->count; i++) {
            mor_pc_attachment attachment = all[i];
            find_rows(attachments->all->population, &attachment);
            if (list_of_row(attachments, attachment.from_row) == number)
                all[kept++] = attachment;
            else
                mor_list_append(&attachments->scratch[thread], &(change){attachment, .joins = true},
                                1, sizeof(change), &world_of(attachments)->error);
        }
        list->count = kept;
    }
}

mor_status mor_pc_attachments_locate(mor_pc_attachments *attachments)
{
    const mor_population *population = attachments->all->population;
    mor_world *world = population->world;
    if (attachments->rows == population->rows.version)
        return MOR_OK;
    attachments->rows = population->rows.version;
    if (attachments->count == 0)
        return MOR_OK;
    MOR_TRY(make_lists(attachments));
    mor_team_for(&world->team, attachments->list_count, LIST_GRAIN, locate_lists, attachments);
    for (mor_list *left = attachments->scratch; left < attachments->scratch + world->team.threads;
         left++) {
        MOR_TRY(mor_list_append(&attachments->changes, left->items.data, left->count,
                                sizeof(change), &world->error));
        left->count = 0;
    }
    attachments->count -= attachments->changes.count;
    return apply_changes(attachments, attachments->changes.count, send_moved, attachments);
}

static void weigh_lists(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_attachments *attachments = context;
    for (size_t number = MOR_MAX(begin, 1); number < end; number++) {
        const mor_list *list = list_at(attachments, number);
        for (size_t i = 0; i < list->count; i++)
            find_stiffness(attachments->all, (mor_pc_attachment *)list->items.data + i);
    }
}

mor_status mor_pc_attachments_update(mor_pc_attachments *attachments)
{
    mor_world *world = world_of(attachments);
    MOR_TRY(mor_pc_attachments_locate(attachments));
    const uint64_t version = mor_pc_cells_version(attachments->all);
    if (attachments->count && (version != attachments->cells || world->cluster))
        mor_team_for(&world->team, attachments->list_count, LIST_GRAIN, weigh_lists, attachments);
    attachments->cells = version;
    return MOR_OK;
}

typedef struct following {
    const mor_pc_attachments *attachments;
    const mor_pc_event *events;
} following;

static void send_events(void *context, size_t begin, size_t end, int thread)
{
    const following *job = context;
    change *changes = job->attachments->changes.items.data;
    for (size_t i = begin; i < end; i++) {
        const mor_pc_event *event = &job->events[i];
        if (event->kind > PC_ATTACHES)
            continue;
        const mor_pc_spring both[] = {{event->actor, event->other}, {event->other, event->actor}};
        /* Only the two ends of a spring act on it. */
        const uint64_t order = (uint64_t)(event->actor > event->other) << 32 | event->turn;
        for (size_t k = 0; k < 2; k++) {
            changes[2 * i + k] = (change){
                {both[k], PC_NO_ROW, PC_NO_ROW, 0}, order, .joins = event->kind != PC_DETACHES};
            send_change(job->attachments, 2 * i + k);
        }
    }
}

mor_status mor_pc_attachments_follow(mor_pc_attachments *attachments, mor_pc_round round)
{
    if (round.count == 0)
        return MOR_OK;
    MOR_TRY(mor_pc_attachments_locate(attachments));
    MOR_TRY(mor_buffer_reserve(&attachments->changes.items, 2 * round.count, sizeof(change),
                               &world_of(attachments)->error));
    return apply_changes(attachments, round.count, send_events,
                         &(following){attachments, round.events});
}

/* All attachments of a cell are in one list, so a stable sort by `from` puts them all in order. */
mor_status mor_pc_attachments_export(mor_pc_attachments *attachments, mor_list *springs)
{
    mor_world *world = world_of(attachments);
    const size_t count = springs->count = attachments->count;
    if (count == 0)
        return MOR_OK;
    uint64_t *keys = mor_sorter_keys(&attachments->sorter, count, &world->error);
    if (!keys)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_buffer_reserve(&springs->items, 2 * count, sizeof(mor_pc_spring), &world->error));
    mor_pc_spring *sorted = springs->items.data, *unsorted = sorted + count;
    for (size_t number = 0, next = 0; number < attachments->list_count; number++)
        for (mor_pc_run run = run_of(list_at(attachments, number)); run.first < run.end;
             run.first++) {
            unsorted[next] = run.first->ids;
            keys[next++] = run.first->ids.from;
        }
    const uint64_t *order = mor_sorter_order(&attachments->sorter, world, count);
    if (!order)
        return MOR_ERR_MEMORY;
    for (size_t i = 0; i < count; i++)
        sorted[i] = unsorted[order[i]];
    return MOR_OK;
}

/* They all start in the list of other ranks' cells, from where they go to their rows' lists when
 * they are next located. */
mor_status mor_pc_attachments_import(mor_pc_attachments *attachments, const mor_list *springs)
{
    mor_error *error = &world_of(attachments)->error;
    MOR_TRY(mor_buffer_reserve(&attachments->lists, 1, sizeof(mor_list), error));
    attachments->list_count = MOR_MAX(attachments->list_count, 1);
    mor_list *first = list_at(attachments, 0);
    MOR_TRY(mor_buffer_reserve(&first->items, springs->count, sizeof(mor_pc_attachment), error));
    for (size_t number = 1; number < attachments->list_count; number++)
        list_at(attachments, number)->count = 0;
    for (size_t i = 0; i < springs->count; i++)
        ((mor_pc_attachment *)first->items.data)[i] = (mor_pc_attachment){
            ((const mor_pc_spring *)springs->items.data)[i], PC_NO_ROW, PC_NO_ROW, 0};
    attachments->count = first->count = springs->count;
    attachments->rows = attachments->cells = UINT64_MAX;
    return MOR_OK;
}
