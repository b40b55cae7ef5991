#include "features/links/links.h"

#include "core/agents/changes.h"
#include "core/agents/grain.h"
#include "core/agents/id_index.h"
#include "core/domains/ghosts.h"

#include "core/base/scaling.h"
#include "core/step/commit.h"
#include "core/world/hooks.h"
#include "device/store/links.h"

typedef struct resolution {
    const mor_link *link;
    size_t clearing; /* in so many first rows, a link to an agent that is not here is cleared */
    atomic_bool cleared;
} resolution;

static void resolve_rows(void *context, size_t begin, size_t end, int thread)
{
    resolution *job = context;
    const mor_link *link = job->link;
    const mor_population *target = link->target;
    const uint64_t *ids = mor_ids(target), *links = mor_column_read(link->population, link->column);
    uint32_t *rows = link->rows.data;
    for (size_t row = begin; row < end; row++) {
        if (rows[row] - 1U < mor_rows_seen(target) && ids[rows[row] - 1] == links[row])
            continue;
        rows[row] = links[row] == MOR_NOBODY ? 0 : mor_id_index_find(target, links[row]);
        if (rows[row] || links[row] == MOR_NOBODY || row >= job->clearing)
            continue;
        atomic_store_explicit(&job->cleared, true, memory_order_relaxed);
        MOR_WRITE_AS(uint64_t, link->population, link->column)[row] = MOR_NOBODY;
        if (link->population->columns[link->column].affects_forces)
            mor_changes_note(link->population, row, thread);
    }
}

static mor_status find_rows(mor_link *link, bool clear)
{
    mor_population *population = link->population;
    mor_world *world = population->world;
    const size_t rows = population->columns[link->column].def.unseen ? population->count
                                                                     : mor_rows_seen(population);
    resolution job = {link, clear ? population->count : 0, false};
    MOR_TRY(mor_id_index_update(link->target));
    MOR_TRY(mor_buffer_reserve(&link->rows, rows, sizeof(uint32_t), &world->error));
    mor_team_for(&world->team, rows, mor_rows_in_span(population), resolve_rows, &job);
    if (job.cleared && world->cluster)
        mor_ghosts_resend(world);
    return MOR_OK;
}

mor_status mor_link_find_rows(mor_population *population, mor_column link)
{
    return find_rows(population->columns[link].feature, false);
}

static uint64_t version_of(const mor_link *link)
{
    return mor_column_version(link->population, link->column) + link->target->rows.layout;
}

void mor_link_set_row(mor_population *population, mor_column link, size_t row, size_t target)
{
    const mor_link *own = population->columns[link].feature;
    uint64_t *ids = mor_column_write(population, link);
    ids[row] = target == MOR_NONE ? MOR_NOBODY : mor_ids(own->target)[target];
    ((uint32_t *)own->rows.data)[row] = (uint32_t)(target + 1);
}

void mor_link_keep_rows(mor_population *population, mor_column link)
{
    mor_link *own = population->columns[link].feature;
    own->version = version_of(own);
}

/* Finds the rows again if they may have changed, and clears links to agents that are gone. For
 * resident cells the device does the clearing, and the rows are left until somebody asks for one,
 * or the cells come back. */
static mor_status update(void *state)
{
    mor_link *link = state;
    mor_store *store = link->population->store;
    if (link->version == version_of(link) && (store || !link->lacks_rows))
        return MOR_OK;
    link->lacks_rows = store && mor_store_is_current(store);
    if (link->lacks_rows)
        mor_store_clear_links(store, link->column);
    else
        MOR_TRY(find_rows(link, true));
    link->version = version_of(link);
    return mor_error_status(&link->population->world->error);
}

/* Any thread of a pass may be the first to ask. */
static void find_lacking_rows(mor_link *link)
{
    if (!atomic_load_explicit(&link->lacks_rows, memory_order_acquire))
        return;
    MOR_CRITICAL(mor_link, {
        if (link->lacks_rows) {
            find_rows(link, false);
            link->lacks_rows = false;
        }
    });
}

/* update() serves resident cells too. */
static const char *why_on_host(void *state)
{
    return NULL;
}

/* Fetches as ghosts the linked agents that lie beyond the ghosts nearby. */
static mor_status fetch_far_targets(void *state)
{
    mor_link *link = state;
    const mor_population *population = link->population;
    MOR_TRY(find_rows(link, false));
    const uint64_t *links = mor_column_read(population, link->column);
    const uint32_t *rows = link->rows.data;
    size_t count = 0;
    for (size_t row = 0; row < population->count; row++)
        count += !rows[row] && links[row] != MOR_NOBODY;
    uint64_t *ids = mor_sorter_keys(&link->missing, count, &population->world->error);
    if (!ids)
        return MOR_ERR_MEMORY;
    for (size_t row = 0, next = 0; next < count; row++)
        if (!rows[row] && links[row] != MOR_NOBODY)
            ids[next++] = links[row];
    bool any;
    MOR_TRY(mor_ghosts_fetch(link->target, &link->missing, count, &any));
    return any ? find_rows(link, true) : MOR_OK;
}

/* This serves the links of the ghosts that other links have fetched. */
static mor_status find_ghosts_rows(void *state)
{
    return find_rows(state, false);
}

static void ghost_needs(const void *state, const mor_population *population, mor_ghost_needs *needs)
{
    needs->by_id |= ((const mor_link *)state)->target == population;
}

static void free_link(void *state)
{
    mor_link *link = state;
    mor_buffer_free(&link->rows);
    mor_sorter_free(&link->missing);
}

static const mor_hooks hooks = {.on = {[MOR_ON_SYNCHRONISE] = update,
                                       [MOR_ON_GHOSTS_FETCH] = fetch_far_targets,
                                       [MOR_ON_GHOSTS_ARRIVED] = find_ghosts_rows},
                                .why_on_host = why_on_host,
                                .ghost_needs = ghost_needs,
                                .free = free_link};

mor_column mor_link_add(mor_population *population, const char *name, mor_population *target)
{
    if (!population || !mor_column_check(target, MOR_ID, MOR_U64, __func__))
        return -1;
    const mor_column column =
        mor_column_add(population, &(mor_column_def){.name = name, .kind = MOR_U64});
    mor_link *link = column < 0 ? NULL : mor_feature_new(population->world, &hooks, sizeof *link);
    if (!link)
        return -1;
    *link = (mor_link){.population = population, .target = target, .column = column};
    population->columns[column].holds_ids = true;
    population->columns[column].feature = link;
    mor_column_reset(population, column, 0, population->count);
    return column;
}

size_t mor_link_row(mor_population *population, mor_column link, size_t row)
{
    if (!mor_column_check(population, link, MOR_U64, __func__))
        return MOR_NONE;
    const mor_column_data *column = &population->columns[link];
    mor_link *own = column->holds_ids ? column->feature : NULL;
    mor_world *world = population->world;
    if (world->stage == MOR_BETWEEN_STEPS && !world->cluster &&
        mor_world_synchronise(world) != MOR_OK)
        return MOR_NONE;
    if (!own)
        mor_report(&world->error, MOR_ERR_ARGUMENT, "%s: column '%s' is no link", __func__,
                   column->def.name);
    else
        find_lacking_rows(own);
    if (!own || row >= mor_rows_seen(population) || row >= own->rows.bytes / sizeof(uint32_t))
        return MOR_NONE;
    const size_t found = (size_t)mor_link_rows(population, link)[row] - 1;
    const bool held = found == MOR_NONE ? MOR_READ_AS(uint64_t, population, link)[row] == MOR_NOBODY
                                        : found < mor_rows_seen(own->target);
    if (!world->cluster || held)
        return found;
    mor_report(&world->error, MOR_ERR_ARGUMENT,
               "%s: the agent that '%s' links to is on another rank; under MPI, follow an agent's "
               "own links, in a behaviour or a term",
               __func__, column->def.name);
    return MOR_NONE;
}
