#include "host/run/crawling.h"

#include "core/agents/columns.h"
#include "core/space/wall.h"
#include "host/sim/advice/substeps.h"

typedef struct substep {
    const mor_sim *sim;
    double time;
    double reach; /* No wall pushes a cell from farther than this. */
} substep;

/* A wall pushes as the cell's mirror image in it would, but never pulls. No substep takes a cell
 * out of the wall's range, so the push cannot turn unstable. */
static mor_vec3 push_of_walls(const substep *job, size_t row)
{
    const mor_sim *sim = job->sim;
    const mor_vec3 at = mor_vec3_at(sim->cells, MOR_X, row);
    mor_vec3 push = {0};
    for (int side = 0; side < MOR_WALL_SIDES; side++) {
        mor_wall_spot spot;
        if (!mor_wall_is_near(&sim->world.space, at, job->reach, side, &spot))
            continue;
        const double reach = mor_twin_range(sim, mor_diameters(sim->cells)[row]) / 2;
        const double length =
            fmin(job->time * mor_twin_speed(sim, row, 2 * spot.distance), reach - spot.distance);
        if (length > 0)
            push = mor_vec3_subtract(push, mor_vec3_scale(spot.normal, length));
    }
    const double length = mor_vec3_length(push), most = sim->mechanics.rules.max_step;
    return length > most ? mor_vec3_scale(push, most / length) : push;
}

static void add_move(double *const moves[3], size_t row, mor_vec3 move)
{
    mor_add_push(&moves[0][row], move.x);
    mor_add_push(&moves[1][row], move.y);
    mor_add_push(&moves[2][row], move.z);
}

static bool is_zero(mor_vec3 move)
{
    return move.x == 0 && move.y == 0 && move.z == 0;
}

static void move_rows(void *context, size_t begin, size_t end, int thread)
{
    const substep *job = context;
    const mor_population *cells = job->sim->cells;
    const mor_crawlers *crawlers = &job->sim->mechanics.crawlers;
    double *const moves[] = {mor_moves_along(cells, 0), mor_moves_along(cells, 1),
                             mor_moves_along(cells, 2)};
    for (size_t row = begin; row < end; row++) {
        const mor_vec3 push = job->reach > 0 ? push_of_walls(job, row) : (mor_vec3){0};
        const mor_vec3 crawl = crawlers->speed > 0
                                   ? crawlers->advance(crawlers->state, row, job->time, push)
                                   : (mor_vec3){0};
        /* Adding 0 would erase the -0 by which a move that has cancelled keeps its cell awake. */
        if (!is_zero(push) || !is_zero(crawl))
            add_move(moves, row, mor_vec3_add(push, crawl));
    }
}

void mor_add_crawling_and_walls(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    substep job = {sim, sim->world.dt / sim->mechanics.rules.substeps,
                   mor_walls_push_cells(sim) ? mor_twin_range(sim, mor_largest(cells)) / 2 : 0};
    cells->pending.pushed = true;
    mor_team_for(&sim->world.team, cells->count, MOR_BATCH_ROWS, move_rows, &job);
}
