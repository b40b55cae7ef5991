#include "core/step/pass.h"

#include "core/agents/columns.h"
#include "core/agents/requests.h"

static void run_spans(mor_world *world, const mor_pass *pass, size_t count, size_t grain,
                      mor_span_fn work, void *context, mor_job job)
{
    world->pass = pass;
    world->stage = MOR_IN_PASS;
    mor_team_for_beside(&world->team, count, grain, work, context, job);
    world->stage = MOR_BETWEEN_STEPS;
    world->pass = NULL;
}

void mor_pass_run_beside(mor_world *world, const mor_pass *pass, size_t count, size_t grain,
                         mor_span_fn work, void *context, mor_job job)
{
    assert(world->stage == MOR_BETWEEN_STEPS && !pass->changes_rows);
    MOR_AS_DECLARED(world, pass, run_spans(world, pass, count, grain, work, context, job));
}

void mor_pass_run(mor_world *world, const mor_pass *pass, size_t count, size_t grain,
                  mor_span_fn work, void *context)
{
    mor_pass_run_beside(world, pass, count, grain, work, context, (mor_job){0});
}

static uint64_t undeclared_requests(const mor_population *population, const mor_pass *pass)
{
    uint64_t count = pass->requests & MOR_MAY_MOVE ? 0 : population->pending.pushed;
    for (size_t row = 0; row < population->count; row += MOR_BATCH_ROWS) {
        const mor_requests *requests = mor_requests_of(population, row);
        count += pass->requests & MOR_MAY_MOVE ? 0 : requests->moved;
        count += pass->requests & MOR_MAY_SPAWN ? 0 : requests->births;
        count += pass->requests & MOR_MAY_REMOVE ? 0 : requests->deaths;
    }
    return count;
}

uint64_t mor_pass_undeclared_state(mor_world *world, const mor_pass *pass)
{
    uint64_t state = 0;
    for (size_t i = 0; !pass->changes_rows && i < world->populations.count; i++) {
        mor_population *population = mor_world_population(world, i);
        const bool is_named = !pass->population || pass->population == population;
        state += population->rows.layout + undeclared_requests(population, pass);
        for (mor_column column = 0; column < population->column_count; column++)
            if (!is_named || !mor_column_set_has(&pass->writes_in_place, column))
                state += mor_column_version(population, column);
    }
    return state;
}
