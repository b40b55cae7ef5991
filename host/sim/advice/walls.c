#include "host/sim/advice/walls.h"

#include "core/agents/fixed.h"
#include "host/sim/advice/cells.h"
#include "host/sim/notices.h"
#include "kernels_common/lists/substeps.h"

/* Fewer cells than this may be heaped in a wall by chance. */
enum { LEAST_HEAPED = 10 };

static bool is_in_wall(const mor_population *cells, size_t row)
{
    return mor_centre_is_in_wall(&cells->world->space, mor_vec3_at(cells, MOR_X, row),
                                 mor_diameters(cells)[row]);
}

bool mor_lies_in_wall(const mor_population *cells, size_t row)
{
    return is_in_wall(cells, row) && !mor_row_is_fixed(cells, row);
}

typedef struct survey {
    const mor_population *cells;
    const mor_neighbourhood *near; /* If this is NULL, every cell in a wall counts. */
} survey;

/* A cell is heaped if the centre of another one in the wall lies within it. */
static void count_heaped(mor_batch *cells, double *values, const void *context)
{
    const survey *job = context;
    for (size_t i = 0; i < cells->count; i++) {
        if (!mor_lies_in_wall(job->cells, cells->first + i))
            continue;
        const mor_neighbours near =
            job->near ? mor_batch_neighbours_unsorted(cells, i, job->near) : (mor_neighbours){0};
        bool is_heaped = !job->near;
        for (size_t k = 0; k < near.count; k++)
            is_heaped |= near.at[k].distance < cells->diameter[i] / 2 &&
                         is_in_wall(job->cells, near.at[k].row);
        values[i] = is_heaped;
    }
}

void mor_advise_on_walls(mor_sim *sim, mor_neighbourhood *near)
{
    if (!sim->mechanics.enabled || !mor_space_has_walls(&sim->world.space) ||
        sim->world.step == 0 || sim->mechanics.plan.force_unit == 0 || mor_has_noticed(sim, "wall"))
        return;
    survey job = {.cells = sim->cells};
    double in_wall;
    if (!mor_count_resident_cells(sim, MOR_COUNT_IN_WALL, 0, &in_wall))
        in_wall = mor_population_reduce(sim->cells, count_heaped, &job).sum;
    if (in_wall < LEAST_HEAPED)
        return;
    job.near = near;
    mor_neighbourhood_set_radius(near,
                                 fmin(mor_largest(sim->cells) / 2, sim->mechanics.plan.range));
    const double heaped = mor_population_reduce(sim->cells, count_heaped, &job).sum;
    mor_neighbourhood_set_radius(near, 0);
    if (heaped < LEAST_HEAPED || 2 * heaped < in_wall)
        return;
    mor_notice_on(sim, "wall", "%.0f cells are heaped up with their centres in a wall, %s", heaped,
                  sim->mechanics.walls_push
                      ? "which is too soft for the load on them; raise their repulsion"
                      : "where they push each other only along it; set space.walls = push");
}
