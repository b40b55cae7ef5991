#include "core/domains/migration.h"

#include "core/base/numbers.h"
#include "core/domains/domains.h"

#include "core/agents/changes.h"
#include "core/agents/columns.h"
#include "core/agents/deaths.h"
#include "core/agents/requests.h"
#include "core/agents/rows.h"
#include "core/agents/statistics.h"
#include "core/domains/packed_rows.h"
#include "core/world/hooks.h"

enum { LARGE_SCRATCH = 8 << 20 };

uint64_t mor_world_stamp(const mor_world *world)
{
    uint64_t stamp = 0;
    for (size_t i = 0; i < world->populations.count; i++)
        stamp += mor_population_version(mor_world_population(world, i));
    return stamp;
}

mor_ghost_needs mor_ghost_needs_of(const mor_population *population)
{
    const mor_world *world = population->world;
    mor_ghost_needs needs = {.depth = -1};
    for (size_t i = 0; i < world->features.count; i++) {
        const mor_feature feature = mor_feature_at(world, i);
        if (feature.hooks->ghost_needs)
            feature.hooks->ghost_needs(feature.state, population, &needs);
    }
    needs.depth = (needs.depth + needs.margin) * 1.001; /* with room for rounding */
    return needs;
}

bool mor_has_ghosts(const mor_population *population)
{
    const mor_ghost_needs needs = mor_ghost_needs_of(population);
    return needs.by_id || needs.depth >= 0;
}

static void choose_leaver(mor_population *population, size_t row, int rank)
{
    if (rank == mor_rank(population->world))
        return;
    mor_row_remove(population, row);
    mor_choose_row(population->world, rank, row);
}

/* Looks only along the axes on which the batch crosses a border. */
MOR_WIDE static void choose_in_batch(mor_population *population, size_t begin, size_t count)
{
    const mor_world *world = population->world;
    const mor_box *own = &world->cluster->peers[mor_rank(world)].box;
    const mor_box *bounds = &mor_batch_statistics(population, begin)->bounds;
    uint8_t outside[MOR_BATCH_ROWS] = {0};
    for (int axis = 0; axis < 3; axis++) {
        const double *at = mor_positions(population, axis) + begin;
        const double min = own->min[axis], max = own->max[axis];
        if (bounds->min[axis] < min || bounds->max[axis] >= max)
            for (size_t i = 0; i < count; i++)
                outside[i] |= (at[i] < min) | (at[i] >= max);
    }
    for (const uint8_t *next = outside; (next = memchr(next, 1, count - (size_t)(next - outside)));
         next++) {
        const size_t row = begin + (size_t)(next - outside);
        const mor_change agent = mor_change_at(population, row);
        choose_leaver(population, row, mor_owner_of(world, agent.at));
    }
}

static void choose_by_place(mor_population *population)
{
    for (size_t begin = 0; begin < population->count; begin += MOR_BATCH_ROWS)
        choose_in_batch(population, begin, MOR_MIN(population->count - begin, MOR_BATCH_ROWS));
}

static mor_status hand_over(mor_population *population)
{
    mor_world *world = population->world;
    mor_cluster *cluster = world->cluster;
    const mor_packing packing = mor_packing_of_all(population);
    const size_t rows = population->count;
    mor_ghosts_drop(population);
    MOR_TRY(mor_rows_send(population, &packing, "migration"));
    MOR_TRY(mor_deaths_commit(population, rows));
    const size_t stayed = population->count, left = rows - stayed;
    MOR_TRY(mor_rows_receive(population, &packing));
    const size_t came = population->ghosts.count;
    mor_rows_resize(population, stayed + came, 0);
    for (size_t row = stayed; row < stayed + came; row++)
        mor_changes_note(population, row, 0);
    population->order.misplaced += came;
    cluster->counts.migrants += left;
    if (cluster->scratch.rows.bytes > LARGE_SCRATCH) {
        mor_buffer_free(&cluster->scratch.rows);
        mor_buffer_free(&cluster->scratch.shuffled);
    }
    const mor_status status =
        left + came ? mor_statistics_update_after(population, stayed) : MOR_OK;
    if (left)
        mor_requests_clear(population, rows);
    return status;
}

mor_status mor_migrate_by(mor_population *population, mor_column column)
{
    const uint64_t ranks = (uint64_t)mor_ranks(population->world);
    mor_choose_none(population->world);
    for (size_t row = 0; row < population->count; row++)
        choose_leaver(population, row,
                      (int)(MOR_READ_AS(uint64_t, population, column)[row] % ranks));
    population->world->cluster->stale = true;
    return hand_over(population);
}

static mor_status count_globally(mor_population *population)
{
    mor_reduction reduced = {.highest = {population->statistics.largest},
                             .totals = {population->count}};
    MOR_TRY(mor_allreduce(population->world, &reduced, "the global counts"));
    population->global = (mor_global_counts){reduced.totals[0], reduced.highest[0]};
    return MOR_OK;
}

mor_status mor_cluster_place(mor_world *world)
{
    mor_cluster *cluster = world->cluster;
    bool changed = cluster->placed != mor_world_stamp(world);
    MOR_TRY(mor_allreduce_any(world, &changed, "migration"));
    if (!changed)
        return MOR_OK;
    bool moves = cluster->running || cluster->has_fields || mor_first_grid(world);
    for (size_t i = 0; i < world->populations.count; i++) {
        mor_population *population = mor_world_population(world, i);
        if (mor_population_is_spatial(population))
            MOR_TRY(count_globally(population));
        moves |= mor_has_ghosts(population);
    }
    if (moves)
        MOR_TRY(mor_domains_balance(world));
    for (size_t i = 0; moves && i < world->populations.count; i++) {
        mor_population *population = mor_world_population(world, i);
        if (!mor_population_is_spatial(population))
            continue;
        mor_choose_none(world);
        choose_by_place(population);
        MOR_TRY(hand_over(population));
    }
    cluster->placed = mor_world_stamp(world);
    cluster->stale = true;
    return MOR_OK;
}

void mor_rows_keep_share(mor_population *population, size_t first)
{
    const mor_world *world = population->world;
    if (!world->cluster)
        return;
    size_t kept = first;
    for (size_t row = first; row < population->count; row++)
        if (mor_ids(population)[row] / MOR_RUN_ROWS % (uint64_t)mor_ranks(world) ==
                (uint64_t)mor_rank(world) &&
            kept++ != row)
            mor_row_copy(population, kept - 1, row);
    mor_rows_resize(population, kept, 0);
    mor_rows_moved(population);
}
