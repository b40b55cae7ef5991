#include "features/physicell/motion/ties.h"

#include "core/agents/id_index.h"

#include <stdlib.h>

/* Fewer changes than FEW_CHANGES are not worth waking a thread for. */
enum { LIST_GRAIN = 1, CHANGE_GRAIN = 16, FEW_CHANGES = 128 };

/* A tie that is to be made or broken. The changes that go to one list form a chain. */
typedef struct change {
    mor_pc_tie tie;
    uint64_t order; /* among the changes to this tie */
    uint32_t next;  /* in the chain, plus 1 */
    bool joins;
} change;

static mor_world *world_of(const mor_pc_ties *ties)
{
    return ties->all->population->world;
}

static mor_list *list_at(const mor_pc_ties *ties, size_t number)
{
    return (mor_list *)ties->lists.data + number;
}

static size_t list_of_row(const mor_pc_ties *ties, size_t row)
{
    return row < ties->all->population->count ? 1 + row / PC_SPAN : 0;
}

mor_status mor_pc_ties_open(mor_pc_ties *ties, const mor_pc_cells *all)
{
    ties->all = all;
    ties->rows = ties->cells = UINT64_MAX;
    ties->scratch = mor_world_lists(world_of(ties));
    return ties->scratch ? MOR_OK : MOR_ERR_MEMORY;
}

void mor_pc_ties_free(mor_pc_ties *ties)
{
    for (size_t number = 0; number < ties->list_count; number++)
        mor_buffer_free(&list_at(ties, number)->items);
    if (ties->all)
        mor_lists_free(ties->scratch, world_of(ties)->team.threads);
    mor_buffer_free(&ties->lists);
    mor_buffer_free(&ties->mail);
    mor_buffer_free(&ties->changes.items);
    mor_sorter_free(&ties->sorter);
}

static mor_pc_run run_of(const mor_list *list)
{
    const mor_pc_tie *first = list->items.data;
    return (mor_pc_run){first, list->count ? first + list->count : first};
}

mor_pc_run mor_pc_ties_of_span(const mor_pc_ties *ties, size_t row)
{
    return ties->count ? run_of(list_at(ties, list_of_row(ties, row))) : (mor_pc_run){0};
}

static bool precedes(mor_pc_spring a, mor_pc_spring b)
{
    return (a.from < b.from) | ((a.from == b.from) & (a.to < b.to));
}

/* Returns how many of some ties come before one. */
static size_t count_before(const mor_pc_tie *ties, size_t count, mor_pc_spring ids)
{
    size_t before = 0;
    for (; count > 1; count -= count / 2)
        before += precedes(ties[before + count / 2].ids, ids) ? count / 2 : 0;
    return before + (count && precedes(ties[before].ids, ids));
}

mor_pc_run mor_pc_ties_of(const mor_pc_ties *ties, size_t row)
{
    const mor_pc_run all = mor_pc_ties_of_span(ties, row);
    if (all.first == all.end)
        return all;
    const uint64_t id = mor_ids(ties->all->population)[row];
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

static void find_rows(const mor_population *population, mor_pc_tie *tie)
{
    tie->from_row = row_of(population, tie->ids.from, tie->from_row);
    tie->to_row = tie->from_row < population->count ? row_of(population, tie->ids.to, tie->to_row)
                                                    : PC_NO_ROW;
}

static void find_stiffness(const mor_pc_cells *all, mor_pc_tie *tie)
{
    if (tie->to_row != PC_NO_ROW)
        tie->stiffness = mor_pc_spring_stiffness((mor_pc_cell){all, tie->from_row},
                                                 (mor_pc_cell){all, tie->to_row});
}

static void send_change(const mor_pc_ties *ties, size_t number)
{
    change *one = (change *)ties->changes.items.data + number;
    find_rows(ties->all->population, &one->tie);
    if (one->joins)
        find_stiffness(ties->all, &one->tie);
    atomic_uint *mail = (atomic_uint *)ties->mail.data + list_of_row(ties, one->tie.from_row);
    one->next = atomic_exchange_explicit(mail, (unsigned)number + 1, memory_order_relaxed);
}

static int compare_changes(const void *first, const void *second)
{
    const change *a = first, *b = second;
    const int by_ids = precedes(b->tie.ids, a->tie.ids) - precedes(a->tie.ids, b->tie.ids);
    return by_ids ? by_ids : (a->order > b->order) - (a->order < b->order);
}

/* Removes from a list every tie that has a change. It then leaves at the start of the changes
 * those that put one in, and returns their number. */
static size_t remove_ties(mor_list *list, change *changes, size_t count)
{
    mor_pc_tie *ties = list->items.data;
    size_t next = 0, kept = 0, joining = 0;
    for (size_t i = 0; i < count; i++) {
        const mor_pc_spring ids = changes[i].tie.ids;
        if (i + 1 < count && !precedes(ids, changes[i + 1].tie.ids))
            continue;
        const size_t before = count_before(ties + next, list->count - next, ids);
        if (kept < next)
            memmove(ties + kept, ties + next, before * sizeof *ties);
        kept += before;
        next += before;
        next += next < list->count && !precedes(ids, ties[next].ids);
        if (changes[i].joins)
            changes[joining++] = changes[i];
    }
    if (kept < next)
        memmove(ties + kept, ties + next, (list->count - next) * sizeof *ties);
    list->count -= next - kept;
    return joining;
}

/* This works from the end, so that each tie moves once. */
static void insert_ties(mor_list *list, const change *changes, size_t count)
{
    mor_pc_tie *ties = list->items.data;
    size_t unmoved = list->count;
    list->count += count;
    while (count--) {
        const size_t before = count_before(ties, unmoved, changes[count].tie.ids);
        memmove(ties + before + count + 1, ties + before, (unmoved - before) * sizeof *ties);
        ties[before + count] = changes[count].tie;
        unmoved = before;
    }
}

static mor_status receive_changes(const mor_pc_ties *ties, size_t number, mor_list *own)
{
    mor_error *error = &world_of(ties)->error;
    const change *all = ties->changes.items.data;
    atomic_uint *mail = (atomic_uint *)ties->mail.data + number;
    own->count = 0;
    for (uint32_t next = *mail; next; next = all[next - 1].next)
        MOR_TRY(mor_list_append(own, &all[next - 1], 1, sizeof *all, error));
    atomic_store_explicit(mail, 0, memory_order_relaxed);
    mor_list *list = list_at(ties, number);
    MOR_TRY(mor_buffer_reserve(&list->items, list->count + own->count, sizeof(mor_pc_tie), error));
    qsort(own->items.data, own->count, sizeof *all, compare_changes);
    insert_ties(list, own->items.data, remove_ties(list, own->items.data, own->count));
    own->count = 0;
    return MOR_OK;
}

static void change_lists(void *context, size_t begin, size_t end, int thread)
{
    mor_pc_ties *ties = context;
    const atomic_uint *mail = ties->mail.data;
    size_t gained = 0; /* A loss wraps round. */
    for (size_t number = begin; number < end; number++) {
        const size_t before = list_at(ties, number)->count;
        if (mail[number] && receive_changes(ties, number, &ties->scratch[thread]) != MOR_OK)
            return;
        gained += list_at(ties, number)->count - before;
    }
    if (gained)
        atomic_fetch_add_explicit(&ties->count, gained, memory_order_relaxed);
}

static mor_status make_lists(mor_pc_ties *ties)
{
    mor_population *population = ties->all->population;
    const size_t count = 1 + mor_divide_up(population->count, PC_SPAN);
    MOR_TRY(mor_buffer_reserve(&ties->lists, count, sizeof(mor_list), &population->world->error));
    MOR_TRY(mor_buffer_reserve(&ties->mail, count, sizeof(atomic_uint), &population->world->error));
    ties->list_count = MOR_MAX(ties->list_count, count);
    return mor_id_index_update(population);
}

/* Each change is sent to its list, and each list then takes its own, both in parallel. `send` goes
 * through so many sources, each of which gives one change or two. */
static mor_status apply_changes(mor_pc_ties *ties, size_t sources, mor_span_fn send, void *context)
{
    mor_world *world = world_of(ties);
    if (sources == 0)
        return mor_error_status(&world->error);
    if (ties->count + 2 * sources >= UINT32_MAX)
        return MOR_FAIL(&world->error, MOR_ERR_MEMORY, "there can be 2^30 springs");
    MOR_TRY(make_lists(ties));
    const bool are_few = sources < FEW_CHANGES;
    mor_team_for(&world->team, sources, are_few ? sources : CHANGE_GRAIN, send, context);
    mor_team_for(&world->team, ties->list_count, are_few ? ties->list_count : LIST_GRAIN,
                 change_lists, ties);
    ties->changes.count = 0;
    return mor_error_status(&world->error);
}

static void send_moved(void *context, size_t begin, size_t end, int thread)
{
    for (size_t i = begin; i < end; i++)
        send_change(context, i);
}

/* A tie whose cell now belongs to another list leaves its own, and becomes a change. */
static void locate_lists(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_ties *ties = context;
    for (size_t number = begin; number < end; number++) {
        mor_list *list = list_at(ties, number);
        mor_pc_tie *all = list->items.data;
        size_t kept = 0;
        for (size_t i = 0; i < list->count; i++) {
            mor_pc_tie tie = all[i];
            find_rows(ties->all->population, &tie);
            if (list_of_row(ties, tie.from_row) == number)
                all[kept++] = tie;
            else
                mor_list_append(&ties->scratch[thread], &(change){tie, .joins = true}, 1,
                                sizeof(change), &world_of(ties)->error);
        }
        list->count = kept;
    }
}

mor_status mor_pc_ties_locate(mor_pc_ties *ties)
{
    const mor_population *population = ties->all->population;
    mor_world *world = population->world;
    if (ties->rows == population->rows.version)
        return MOR_OK;
    ties->rows = population->rows.version;
    if (ties->count == 0)
        return MOR_OK;
    MOR_TRY(make_lists(ties));
    mor_team_for(&world->team, ties->list_count, LIST_GRAIN, locate_lists, ties);
    for (mor_list *left = ties->scratch; left < ties->scratch + world->team.threads; left++) {
        MOR_TRY(mor_list_append(&ties->changes, left->items.data, left->count, sizeof(change),
                                &world->error));
        left->count = 0;
    }
    ties->count -= ties->changes.count;
    return apply_changes(ties, ties->changes.count, send_moved, ties);
}

static void weigh_lists(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_ties *ties = context;
    for (size_t number = MOR_MAX(begin, 1); number < end; number++) {
        const mor_list *list = list_at(ties, number);
        for (size_t i = 0; i < list->count; i++)
            find_stiffness(ties->all, (mor_pc_tie *)list->items.data + i);
    }
}

mor_status mor_pc_ties_update(mor_pc_ties *ties)
{
    mor_world *world = world_of(ties);
    MOR_TRY(mor_pc_ties_locate(ties));
    const uint64_t version = mor_pc_cells_version(ties->all);
    if (ties->count && (version != ties->cells || world->cluster))
        mor_team_for(&world->team, ties->list_count, LIST_GRAIN, weigh_lists, ties);
    ties->cells = version;
    return MOR_OK;
}

typedef struct following {
    const mor_pc_ties *ties;
    const mor_pc_event *events;
} following;

static void send_events(void *context, size_t begin, size_t end, int thread)
{
    const following *job = context;
    change *changes = job->ties->changes.items.data;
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
            send_change(job->ties, 2 * i + k);
        }
    }
}

mor_status mor_pc_ties_follow(mor_pc_ties *ties, mor_pc_round round)
{
    if (round.count == 0)
        return MOR_OK;
    MOR_TRY(mor_pc_ties_locate(ties));
    MOR_TRY(mor_buffer_reserve(&ties->changes.items, 2 * round.count, sizeof(change),
                               &world_of(ties)->error));
    return apply_changes(ties, round.count, send_events, &(following){ties, round.events});
}

/* All ties of a cell are in one list, so a stable sort by `from` puts them all in order. */
mor_status mor_pc_ties_export(mor_pc_ties *ties, mor_list *springs)
{
    mor_world *world = world_of(ties);
    const size_t count = springs->count = ties->count;
    if (count == 0)
        return MOR_OK;
    uint64_t *keys = mor_sorter_keys(&ties->sorter, count, &world->error);
    if (!keys)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_buffer_reserve(&springs->items, 2 * count, sizeof(mor_pc_spring), &world->error));
    mor_pc_spring *sorted = springs->items.data, *unsorted = sorted + count;
    for (size_t number = 0, next = 0; number < ties->list_count; number++)
        for (mor_pc_run run = run_of(list_at(ties, number)); run.first < run.end; run.first++) {
            unsorted[next] = run.first->ids;
            keys[next++] = run.first->ids.from;
        }
    const uint64_t *order = mor_sorter_order(&ties->sorter, world, count);
    if (!order)
        return MOR_ERR_MEMORY;
    for (size_t i = 0; i < count; i++)
        sorted[i] = unsorted[order[i]];
    return MOR_OK;
}

/* They all start in the list of other ranks' cells, from where they go to their rows' lists when
 * they are next located. */
mor_status mor_pc_ties_import(mor_pc_ties *ties, const mor_list *springs)
{
    mor_error *error = &world_of(ties)->error;
    MOR_TRY(mor_buffer_reserve(&ties->lists, 1, sizeof(mor_list), error));
    ties->list_count = MOR_MAX(ties->list_count, 1);
    mor_list *first = list_at(ties, 0);
    MOR_TRY(mor_buffer_reserve(&first->items, springs->count, sizeof(mor_pc_tie), error));
    for (size_t number = 1; number < ties->list_count; number++)
        list_at(ties, number)->count = 0;
    for (size_t i = 0; i < springs->count; i++)
        ((mor_pc_tie *)first->items.data)[i] =
            (mor_pc_tie){((const mor_pc_spring *)springs->items.data)[i], PC_NO_ROW, PC_NO_ROW, 0};
    ties->count = first->count = springs->count;
    ties->rows = ties->cells = UINT64_MAX;
    return MOR_OK;
}
