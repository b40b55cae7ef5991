#include "host/run/crawling.h"

#include "core/agents/columns.h"
#include "host/sim/advice/cells.h"

typedef struct substep {
    const mor_sim *sim;
    double time;
    double reach; /* See mor_wall_reach(). */
    mor_force_rules rules;
} substep;

static void add_move(double *const moves[3], size_t row, mor_vec3 move)
{
    mor_add_push(&moves[0][row], move.x);
    mor_add_push(&moves[1][row], move.y);
    mor_add_push(&moves[2][row], move.z);
}

static void move_rows(void *context, size_t begin, size_t end, int thread)
{
    const substep *job = context;
    const mor_population *cells = job->sim->cells;
    const mor_crawlers *crawlers = &job->sim->mechanics.crawlers;
    double *const moves[] = {mor_moves_along(cells, 0), mor_moves_along(cells, 1),
                             mor_moves_along(cells, 2)};
    const mor_cell_view view = mor_cell_view_of(job->sim, &job->rules);
    for (size_t row = begin; row < end; row++) {
        mor_vec3 push = {0};
        if (job->reach > 0)
            push = mor_push_of_walls(&view, &cells->world->space, (uint32_t)row,
                                     mor_vec3_at(cells, MOR_X, row), job->reach, job->time);
        const mor_vec3 crawl = crawlers->speed > 0
                                   ? crawlers->advance(crawlers->state, row, job->time, push)
                                   : (mor_vec3){0};
        /* Adding 0 would erase the -0 by which a move that has cancelled keeps its cell awake. */
        if (!mor_vec3_is_zero(push) || !mor_vec3_is_zero(crawl))
            add_move(moves, row, mor_vec3_add(push, crawl));
    }
}

void mor_add_crawling_and_walls(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    substep job = {sim, sim->world.dt / sim->mechanics.rules.substeps,
                   mor_wall_reach(&sim->mechanics, cells),
                   mor_rules_in_force(&sim->mechanics, mor_largest(cells))};
    cells->pending.pushed = true;
    mor_team_for(&sim->world.team, cells->count, MOR_BATCH_ROWS, move_rows, &job);
}
