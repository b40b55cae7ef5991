#include "core/domains/ghosts.h"

#include "core/agents/id_index.h"
#include "core/agents/rows.h"
#include "core/domains/domains.h"
#include "core/domains/migration.h"
#include "core/domains/packed_rows.h"
#include "core/world/hooks.h"

static mor_status open_packing(mor_population *population)
{
    mor_world *world = population->world;
    mor_packing *packing = mor_arena_alloc(&world->arena, sizeof *packing, &world->error);
    if (!packing)
        return MOR_ERR_MEMORY;
    for (int i = 0; i < population->column_count; i++)
        if (!population->columns[i].def.unseen && !population->columns[i].extra)
            mor_bit_set(packing->columns, (size_t)i);
    packing->with_origins = mor_ghost_needs_of(population).homes;
    population->ghosts.packing = packing;
    return mor_packing_keep_history(packing, world);
}

static mor_status renew_ghosts(mor_population *population)
{
    mor_ghosts *ghosts = &population->ghosts;
    if (!mor_has_ghosts(population)) {
        /* The depth must not outlast the ghosts, or a later need for it would seem to be met. */
        ghosts->depth = -1;
        return MOR_OK;
    }
    if (!ghosts->packing)
        MOR_TRY(open_packing(population));
    mor_rows_resize(population, population->count, 0);
    ghosts->depth = mor_ghost_needs_of(population).depth;
    if (ghosts->depth < 0)
        return MOR_OK;
    MOR_TRY(mor_rows_near_peers(population, ghosts->depth));
    MOR_TRY(mor_rows_send(population, ghosts->packing, "the ghosts"));
    return mor_rows_receive(population, ghosts->packing);
}

static mor_status exchange(mor_world *world)
{
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(renew_ghosts(mor_world_population(world, i)));
    MOR_TRY(mor_hooks_run(world, MOR_ON_GHOSTS_FETCH));
    return mor_hooks_run(world, MOR_ON_GHOSTS_ARRIVED);
}

static mor_status renew(mor_world *world)
{
    world->cluster->resend = false;
    MOR_TRY(exchange(world));
    MOR_TRY(mor_hooks_run(world, MOR_ON_GHOSTS_DERIVE));
    MOR_TRY(mor_allreduce_any(world, &world->cluster->resend, "the ghosts"));
    if (world->cluster->resend)
        MOR_TRY(exchange(world));
    return mor_hooks_run(world, MOR_ON_EXCHANGED);
}

mor_status mor_cluster_synchronise(mor_world *world)
{
    mor_cluster *cluster = world->cluster;
    bool changed = cluster->stale || cluster->shown != mor_world_stamp(world);
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        changed |= mor_has_ghosts(population) &&
                   population->ghosts.depth != mor_ghost_needs_of(population).depth;
    }
    MOR_TRY(mor_allreduce_any(world, &changed, "the ghosts"));
    if (!changed)
        return MOR_OK;
    MOR_TRY(mor_cluster_place(world));
    MOR_TRY(renew(world));
    cluster->shown = cluster->placed = mor_world_stamp(world);
    cluster->stale = false;
    return MOR_OK;
}

/* It asks every rank, since an id does not say where its agent is. */
mor_status mor_ghosts_fetch(mor_population *population, mor_sorter *wanted, size_t count, bool *any)
{
    mor_world *world = population->world;
    const uint64_t *ids = wanted->keys.data;
    const uint64_t *order = count ? mor_sorter_order(wanted, world, count) : NULL;
    for (size_t i = 0; order && i < count; i++)
        for (int rank = 0;
             (i == 0 || ids[order[i]] != ids[order[i - 1]]) && rank < mor_ranks(world); rank++)
            if (rank != mor_rank(world))
                mor_exchange_pack(world, rank, &ids[order[i]], sizeof *ids);
    *any = count > 0;
    MOR_TRY(mor_allreduce_any(world, any, "the search for linked agents"));
    if (!*any)
        return MOR_OK;
    MOR_TRY(mor_exchange_run(world, "the search for linked agents"));
    mor_choose_none(world);
    MOR_FOR_RECEIVED (const uint64_t, id, from, world) {
        const size_t row = mor_row_of_id(population, *id);
        if (row < population->count)
            mor_choose_row(world, from, row);
    }
    mor_packing packing = *population->ghosts.packing;
    packing.history = NULL;
    MOR_TRY(mor_rows_send(population, &packing, "linked agents"));
    return mor_rows_receive(population, &packing);
}

void mor_ghosts_free(mor_world *world)
{
    for (size_t i = 0; i < world->populations.count; i++)
        if (mor_world_population(world, i)->ghosts.packing)
            mor_packing_free(mor_world_population(world, i)->ghosts.packing, world);
}
