#include "core/domains/ghosts.h"

#include "core/domains/domains.h"
#include "core/domains/migration.h"
#include "core/domains/packed_rows.h"
#include "core/neighbours/neighbourhood.h"
#include "features/lattice/lattice.h"
#include "features/links/links.h"
#include "features/neurites/neurites.h"
#include "features/pairing/pairing.h"

/* How far beyond its own space a rank must see; below 0 if nothing looks around. */
static double depth_of(const mor_population *population)
{
    const mor_world *world = population->world;
    double depth = -1;
    for (size_t i = 0; i < world->neighbourhoods.count; i++) {
        const mor_neighbourhood *near = ((mor_neighbourhood **)world->neighbourhoods.items.data)[i];
        if (near->population == population)
            depth = fmax(depth, near->radius + world->cluster->rules->reach);
    }
    mor_lattice *const *lattices = world->lattices.items.data;
    for (size_t i = 0; i < world->lattices.count; i++) {
        /* Space is cut between the first lattice's planes, and another's may end elsewhere. */
        const double apart =
            i ? MOR_PLANE_BLOCK * (lattices[0]->spacing + lattices[i]->spacing) : 0;
        if (lattices[i]->residents == population)
            depth =
                fmax(depth, apart + lattices[i]->spacing *
                                        (double)(mor_halo_width(world, lattices[i]->spacing) + 1));
    }
    /* An end feels its daughters, and whatever touches those. */
    const mor_neurites *neurites = world->neurites;
    if (neurites && (population == neurites->cylinders || population == neurites->somata))
        depth = fmax(depth, 0) + 3 * neurites->longest + mor_largest(neurites->cylinders) +
                mor_largest(neurites->somata);
    return depth * 1.001;
}

bool mor_has_ghosts(const mor_population *population)
{
    return population->linked || depth_of(population) >= 0;
}

static mor_status open_packing(mor_population *population)
{
    mor_world *world = population->world;
    mor_packing *packing = mor_arena_alloc(&world->arena, sizeof *packing, &world->error);
    if (!packing)
        return MOR_ERR_MEMORY;
    for (int i = 0; i < population->column_count; i++)
        if (!population->columns[i].def.unseen && !population->columns[i].extra)
            mor_bit_set(packing->columns, (size_t)i);
    for (size_t i = 0; i < world->pairings.count; i++)
        packing->with_origins |=
            ((mor_pairing **)world->pairings.items.data)[i]->sides[MOR_TARGET] == population;
    population->packing = packing;
    return mor_packing_keep_history(packing, world);
}

static mor_status renew_ghosts(mor_population *population)
{
    if (!mor_has_ghosts(population))
        return MOR_OK;
    if (!population->packing)
        MOR_TRY(open_packing(population));
    mor_ghosts_drop(population);
    population->version++;
    population->ghost_depth = depth_of(population);
    if (population->ghost_depth < 0)
        return MOR_OK;
    MOR_TRY(mor_rows_near_peers(population, population->ghost_depth));
    MOR_TRY(mor_rows_send(population, population->packing, "the aura"));
    return mor_rows_receive(population, population->packing);
}

/* Asks every rank, since an id does not say where its agent is. */
static mor_status pack_missing(mor_population *population, const mor_column_data *column, bool *any)
{
    mor_world *world = population->world;
    const uint64_t *links = column->now.data;
    const uint32_t *rows = column->link_rows.data;
    size_t count = 0;
    for (size_t row = 0; row < population->count; row++)
        count += !rows[row] && links[row] != MOR_NOBODY;
    uint64_t *ids = mor_sorter_keys(&population->birth_order, count, &world->error);
    for (size_t row = 0, next = 0; ids && next < count; row++)
        if (!rows[row] && links[row] != MOR_NOBODY)
            ids[next++] = links[row];
    const uint64_t *order = ids ? mor_sorter_order(&population->birth_order, world, count) : NULL;
    for (size_t i = 0; order && i < count; i++)
        for (int rank = 0;
             (i == 0 || ids[order[i]] != ids[order[i - 1]]) && rank < mor_ranks(world); rank++)
            if (rank != mor_rank(world))
                mor_exchange_pack(world, rank, &ids[order[i]], sizeof *ids);
    *any = count > 0;
    return mor_allreduce_any(world, any, "the search for linked agents");
}

static mor_status follow_link(mor_population *population, mor_column_data *column, bool *cleared)
{
    mor_world *world = population->world;
    mor_population *target = column->target;
    bool missing;
    MOR_TRY(mor_links_find(population, column, NULL));
    MOR_TRY(pack_missing(population, column, &missing));
    if (!missing)
        return MOR_OK;
    MOR_TRY(mor_exchange_run(world, "the search for linked agents"));
    mor_choose_none(world);
    MOR_FOR_RECEIVED (const uint64_t, id, from, world) {
        const size_t row = mor_row_of_id(target, *id);
        if (row < target->count)
            mor_choose_row(world, from, row);
    }
    mor_packing packing = *target->packing;
    packing.history = NULL;
    MOR_TRY(mor_rows_send(target, &packing, "linked agents"));
    MOR_TRY(mor_rows_receive(target, &packing));
    return mor_links_find(population, column, cleared);
}

static mor_status renew_all(mor_world *world, bool *cleared)
{
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(renew_ghosts(mor_world_population(world, i)));
    /* The second turn serves the links of ghosts that came in the first. */
    for (int turn = 0; turn < 2; turn++)
        for (size_t i = 0; i < world->populations.count; i++) {
            mor_population *population = mor_world_population(world, i);
            for (mor_column_data *column = population->columns;
                 column < population->columns + population->column_count; column++)
                if (column->target)
                    MOR_TRY(turn ? mor_links_find(population, column, NULL)
                                 : follow_link(population, column, cleared));
        }
    return mor_allreduce_any(world, cleared, "the aura");
}

static mor_status renew(mor_world *world)
{
    bool again = false;
    MOR_TRY(renew_all(world, &again));
    if (world->neurites)
        MOR_TRY(mor_neurites_find_starts(world->neurites));
    /* Ghosts came before their owners had cleared their links and found their starts. */
    if (again || world->neurites)
        MOR_TRY(renew_all(world, &again));
    if (world->neurites)
        mor_neurites_count_daughters(world->neurites);
    for (size_t i = 0; i < world->lattices.count; i++)
        MOR_TRY(mor_lattice_renew_halo(((mor_lattice **)world->lattices.items.data)[i]));
    const mor_cluster *cluster = world->cluster;
    return cluster->refresh_fields ? cluster->refresh_fields(cluster->fields) : MOR_OK;
}

mor_status mor_cluster_synchronise(mor_world *world)
{
    mor_cluster *cluster = world->cluster;
    bool changed = cluster->stale || cluster->shown != mor_world_stamp(world);
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        changed |= mor_has_ghosts(population) && population->ghost_depth != depth_of(population);
    }
    MOR_TRY(mor_allreduce_any(world, &changed, "the aura"));
    if (!changed)
        return MOR_OK;
    MOR_TRY(mor_cluster_place(world));
    MOR_TRY(renew(world));
    cluster->shown = cluster->placed = mor_world_stamp(world);
    cluster->stale = false;
    return MOR_OK;
}
