#include "core/step/commit.h"

#include "core/agents/deaths.h"
#include "core/agents/requests.h"
#include "core/agents/rows.h"
#include "core/agents/statistics.h"
#include "core/base/numbers.h"
#include "core/domains/ghosts.h"
#include "core/step/apply.h"
#include "core/step/births.h"
#include "core/world/hooks.h"

static mor_status commit_turnover(mor_population *population)
{
    mor_world *world = population->world;
    const size_t rows = population->count;
    const size_t turnover = population->births + population->deaths;
    if (mor_population_is_spatial(population)) {
        mor_ghosts_drop(population);
        MOR_TRY(mor_births_commit(population));
        size_t deaths = population->count;
        MOR_TRY(mor_deaths_commit(population, rows));
        deaths -= population->count;
        MOR_TRY(mor_allreduce_sum(world, &deaths, "deaths"));
        population->deaths += deaths;
        population->global.count -= deaths;
    }
    mor_births_forget(population);
    if (population->births + population->deaths != turnover)
        MOR_TRY(mor_statistics_update_after(population, MOR_MIN(rows, population->count)));
    mor_requests_clear(population, rows);
    return mor_error_status(&world->error);
}

mor_status mor_world_commit(mor_world *world)
{
    MOR_TRY(mor_error_status(&world->error));
    for (size_t i = 0; i < world->populations.count; i++)
        mor_batches_measure(mor_world_population(world, i));
    MOR_TRY(mor_hooks_run(world, MOR_ON_REQUESTS));
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_values_apply(mor_world_population(world, i)));
    MOR_TRY(mor_hooks_run(world, MOR_ON_VALUES));
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(commit_turnover(mor_world_population(world, i)));
    MOR_TRY(mor_hooks_run(world, MOR_ON_COMMITTED));
    if (world->cluster)
        world->cluster->stale = true;
    return MOR_OK;
}

mor_status mor_world_synchronise(mor_world *world)
{
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_population_synchronise(mor_world_population(world, i)));
    return world->cluster ? mor_cluster_synchronise(world)
                          : mor_hooks_run(world, MOR_ON_SYNCHRONISE);
}
