#include "core/step/pass.h"

#include "core/step/births.h"
#include "core/step/commit.h"
#include "core/step/searcher.h"
#include "core/world/hooks.h"

static void run_batch(mor_population *population, size_t index,
                      const mor_behaviour_data *behaviours, size_t count, int thread)
{
    mor_batch_data batch = mor_batch_open(population, index * MOR_BATCH_ROWS, thread);
    mor_requests *requests = (mor_requests *)population->pending.batches.data + index;
    mor_list *births = &population->pending.births[thread];
    batch.requests = requests;
    requests->thread = thread;
    requests->first_birth = births->count;
    for (size_t i = 0; i < count; i++) {
        batch.stream = behaviours[i].stream;
        behaviours[i].run(&batch.view, behaviours[i].context);
    }
    requests->births = births->count - requests->first_birth;
    mor_births_lapse_in(population, requests);
}

static size_t busy_batches(const mor_population *population)
{
    return population->behaviours.count ? mor_divide_up(population->count, MOR_BATCH_ROWS) : 0;
}

/* The batches of all populations form one range, so that they all overlap the job. */
static void run_any_batch(void *context, size_t index, size_t end, int thread)
{
    const mor_world *world = context;
    mor_population *population = mor_world_population(world, 0);
    for (size_t next = 1; index >= busy_batches(population); next++) {
        index -= busy_batches(population);
        population = mor_world_population(world, next);
    }
    mor_interval *busy = &((mor_worker *)world->workers.data)[thread].busy;
    busy->begin = busy->end > 0 ? busy->begin : mor_seconds();
    run_batch(population, index, population->behaviours.items.data, population->behaviours.count,
              thread);
    busy->end = mor_seconds();
}

mor_interval mor_behaviours_run(mor_world *world, mor_job job)
{
    size_t batches = 0;
    for (size_t i = 0; i < world->populations.count; i++)
        batches += busy_batches(mor_world_population(world, i));
    world->stage = MOR_IN_PASS;
    mor_team_for_beside(&world->team, batches, 1, run_any_batch, world, job);
    world->stage = MOR_BETWEEN_STEPS;
    mor_interval all = {0};
    for (int thread = 0; thread < world->team.threads; thread++) {
        mor_interval *busy = &((mor_worker *)world->workers.data)[thread].busy;
        if (busy->end > 0)
            all = (mor_interval){all.end > 0 ? fmin(all.begin, busy->begin) : busy->begin,
                                 fmax(all.end, busy->end)};
        busy->end = 0;
    }
    return all;
}

mor_status mor_pass_synchronise(mor_world *world)
{
    MOR_TRY(mor_buffer_reserve(&world->workers, (size_t)world->team.threads, sizeof(mor_worker),
                               &world->error));
    return mor_world_synchronise(world);
}

mor_status mor_pass_prepare(mor_world *world)
{
    MOR_TRY(mor_pass_synchronise(world));
    return mor_hooks_run(world, MOR_ON_BEFORE_PASS);
}

mor_status mor_pass_begin(mor_world *world, mor_pass_id pass)
{
    world->pass = pass;
    MOR_TRY(mor_hooks_run(world, MOR_ON_PASS));
    return world->searcher ? world->searcher->wait(world->searcher) : MOR_OK;
}

void mor_workers_free(mor_world *world)
{
    mor_worker *workers = world->workers.data;
    for (int thread = 0; workers && thread < world->team.threads; thread++)
        mor_buffer_free(&workers[thread].neighbours.items);
    mor_buffer_free(&world->workers);
}

mor_status mor_behaviour_add(mor_population *population, mor_behaviour behaviour,
                             const void *context)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    mor_world *world = population->world;
    MOR_TRY(mor_world_expect(world, MOR_DEFINING, __func__));
    const uint32_t stream = MOR_STREAM_BEHAVIOURS + world->behaviours;
    if (!behaviour || stream >= MOR_STREAM_APPLIED)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "%s: %s", __func__,
                        behaviour ? "the limit is 32752 behaviours" : "the behaviour is NULL");
    mor_behaviour_data *added =
        mor_list_push(&population->behaviours, sizeof *added, &world->error);
    if (!added)
        return MOR_ERR_MEMORY;
    *added = (mor_behaviour_data){behaviour, context, stream};
    world->behaviours++;
    return MOR_OK;
}

typedef struct application {
    mor_population *population;
    mor_behaviour_data behaviour;
} application;

static void apply_to_batch(void *context, size_t index, size_t end, int thread)
{
    const application *job = context;
    run_batch(job->population, index, &job->behaviour, 1, thread);
}

mor_status mor_population_apply(mor_population *population, mor_behaviour behaviour,
                                const void *context)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    mor_world *world = population->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    const uint32_t stream = MOR_STREAM_APPLIED + world->applied++;
    if (!behaviour || stream >= MOR_STREAM_END)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "%s: %s", __func__,
                        behaviour ? "the limit is 32768 calls a step" : "the behaviour is NULL");
    MOR_TRY(mor_pass_prepare(world));
    MOR_TRY(mor_pass_begin(world, (mor_pass_id)behaviour));
    world->stage = MOR_IN_PASS;
    mor_team_for(&world->team, mor_divide_up(population->count, MOR_BATCH_ROWS), 1, apply_to_batch,
                 &(application){population, {behaviour, context, stream}});
    world->stage = MOR_BETWEEN_STEPS;
    const mor_status status = mor_world_commit(world);
    world->broken |= status != MOR_OK;
    return status;
}
