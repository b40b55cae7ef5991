#include "core/step/prepare.h"

#include "core/agents/statistics.h"
#include "core/step/batch.h"
#include "core/step/commit.h"
#include "core/step/searcher.h"
#include "core/world/hooks.h"

mor_status mor_pass_synchronise(mor_world *world)
{
    MOR_TRY(mor_buffer_reserve(&world->workers, (size_t)world->team.threads, sizeof(mor_worker),
                               &world->error));
    return mor_world_synchronise(world);
}

mor_status mor_pass_prepare(mor_world *world)
{
    MOR_TRY(mor_pass_synchronise(world));
    for (size_t i = 0; i < world->populations.count; i++)
        mor_batches_measure(mor_world_population(world, i));
    return mor_hooks_run(world, MOR_ON_BEFORE_PASS);
}

mor_status mor_pass_begin(mor_world *world, const mor_pass *pass)
{
    world->pass = pass;
    const mor_status status = mor_hooks_run(world, MOR_ON_PASS);
    world->pass = NULL;
    MOR_TRY(status);
    return world->searcher ? world->searcher->wait(world->searcher) : MOR_OK;
}

void mor_workers_free(mor_world *world)
{
    mor_worker *workers = world->workers.data;
    for (int thread = 0; workers && thread < world->team.threads; thread++)
        mor_buffer_free(&workers[thread].neighbours.items);
    mor_buffer_free(&world->workers);
    mor_buffer_free(&world->queried.items);
}
