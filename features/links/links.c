#include "features/links/links.h"

#include "core/base/numbers.h"
#include "core/step/commit.h"

enum { GRAIN = 8192, PROBE_STEP = 9 };

mor_column mor_link_add(mor_population *population, const char *name, mor_population *target)
{
    if (!population || !target)
        return -1;
    if (!mor_column_check(target, MOR_ID, MOR_U64, __func__))
        return -1;
    const mor_column link =
        mor_column_add(population, &(mor_column_def){.name = name, .kind = MOR_U64});
    if (link < 0)
        return -1;
    population->columns[link].target = target;
    target->linked = true;
    mor_column_reset(&population->columns[link], 0, population->count);
    return link;
}

/* Eight ids in a row, as sisters have, share a cache line. */
static size_t first_slot(const mor_id_index *index, uint64_t id)
{
    return (mor_scramble(id >> 3) << 3 | (id & 7)) & (index->size - 1);
}

static void index_rows(void *context, size_t begin, size_t end, int thread)
{
    mor_population *population = context;
    const mor_id_index *index = &population->index;
    atomic_uint *slots = index->slots.data;
    for (size_t row = index->rows + begin; row < index->rows + end; row++) {
        size_t slot = first_slot(index, mor_ids(population)[row]);
        for (unsigned empty = 0;
             !atomic_compare_exchange_strong_explicit(&slots[slot], &empty, (unsigned)row + 1,
                                                      memory_order_relaxed, memory_order_relaxed);
             empty = 0)
            slot = (slot + PROBE_STEP) & (index->size - 1);
    }
}

/* Births only add rows, so the table starts afresh only when rows have changed places. */
static mor_status update_index(mor_population *population)
{
    mor_id_index *index = &population->index;
    mor_world *world = population->world;
    const size_t rows = mor_rows_seen(population);
    if (index->layout != population->layout || index->size <= rows / 2 * 3) {
        index->size = (size_t)1 << mor_bit_width(rows * 2 + 8);
        index->layout = population->layout;
        index->rows = 0;
        MOR_TRY(mor_buffer_reserve(&index->slots, index->size, sizeof(atomic_uint), &world->error));
        mor_team_zero(&world->team, index->slots.data, index->size * sizeof(atomic_uint));
    }
    mor_team_for(&world->team, rows - index->rows, GRAIN, index_rows, population);
    index->rows = rows;
    return MOR_OK;
}

/* The row + 1, or 0. */
static uint32_t find_row(const mor_population *population, uint64_t id)
{
    const mor_id_index *index = &population->index;
    const uint32_t *slots = index->slots.data;
    size_t slot = first_slot(index, id);
    while (slots[slot] && mor_ids(population)[slots[slot] - 1] != id)
        slot = (slot + PROBE_STEP) & (index->size - 1);
    return slots[slot];
}

size_t mor_row_of_id(mor_population *population, uint64_t id)
{
    return update_index(population) == MOR_OK ? (size_t)find_row(population, id) - 1 : MOR_NONE;
}

typedef struct resolution {
    mor_population *population;
    mor_column_data *column;
    size_t cleared_rows; /* the first so many may be */
    atomic_bool cleared;
} resolution;

static void resolve_rows(void *context, size_t begin, size_t end, int thread)
{
    resolution *job = context;
    const mor_population *target = job->column->target;
    const uint64_t *ids = mor_ids(target);
    uint64_t *links = job->column->now.data;
    uint32_t *rows = job->column->link_rows.data;
    for (size_t row = begin; row < end; row++) {
        if (rows[row] - 1U < mor_rows_seen(target) && ids[rows[row] - 1] == links[row])
            continue;
        rows[row] = links[row] == MOR_NOBODY ? 0 : find_row(target, links[row]);
        if (rows[row] || links[row] == MOR_NOBODY || row >= job->cleared_rows)
            continue;
        atomic_store_explicit(&job->cleared, true, memory_order_relaxed);
        links[row] = MOR_NOBODY;
        if (job->column->affects_forces)
            mor_changes_note(job->population, row, thread);
    }
}

mor_status mor_links_find(mor_population *population, mor_column_data *column, bool *cleared)
{
    mor_world *world = population->world;
    const size_t rows = column->def.unseen ? population->count : mor_rows_seen(population);
    resolution job = {population, column, cleared ? population->count : 0, false};
    MOR_TRY(update_index(column->target));
    MOR_TRY(mor_buffer_reserve(&column->link_rows, rows, sizeof(uint32_t), &world->error));
    mor_team_for(&world->team, rows, GRAIN, resolve_rows, &job);
    if (cleared)
        *cleared |= job.cleared;
    return MOR_OK;
}

mor_status mor_links_update(mor_population *population)
{
    for (mor_column_data *column = population->columns;
         column < population->columns + population->column_count; column++) {
        if (!column->target ||
            column->link_version == population->revision + column->target->layout)
            continue;
        MOR_TRY(mor_links_find(population, column, &(bool){false}));
        column->link_version = population->revision + column->target->layout;
    }
    return MOR_OK;
}

size_t mor_link_row(mor_population *population, mor_column link, size_t row)
{
    const mor_column_data *column = mor_column_check(population, link, MOR_U64, __func__);
    if (!column)
        return MOR_NONE;
    mor_world *world = population->world;
    if (world->stage == MOR_BETWEEN_STEPS && !world->cluster &&
        mor_world_synchronise(world) != MOR_OK)
        return MOR_NONE;
    if (!column->target)
        mor_report(&world->error, MOR_ERR_ARGUMENT, "%s: column '%s' is no link", __func__,
                   column->def.name);
    if (!column->target || row >= mor_rows_seen(population) ||
        row >= column->link_rows.bytes / sizeof(uint32_t))
        return MOR_NONE;
    const size_t found = (size_t)mor_link_rows(population, link)[row] - 1;
    const bool held = found == MOR_NONE ? ((const uint64_t *)column->now.data)[row] == MOR_NOBODY
                                        : found < mor_rows_seen(column->target);
    if (!world->cluster || held)
        return found;
    mor_report(&world->error, MOR_ERR_ARGUMENT,
               "%s: the agent that '%s' links to is on another rank; under MPI, follow an agent's "
               "own links, in a behaviour or a term",
               __func__, column->def.name);
    return MOR_NONE;
}
