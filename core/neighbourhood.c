#include "core/neighbourhood.h"

#include "core/numbers.h"

enum { GRAIN = 8192 };

typedef struct build {
    mor_neighbourhood *grid;
    uint64_t *slots;
    const uint64_t *order;
} build;

mor_neighbourhood *mor_neighbourhood_add(mor_population *population, double radius)
{
    if (!population || mor_world_expect(population->world, MOR_DEFINING, __func__) != MOR_OK)
        return NULL;
    mor_world *world = population->world;
    if (!isfinite(radius) || radius <= 0 || !mor_population_is_spatial(population)) {
        mor_report(&world->error, MOR_ERR_ARGUMENT,
                   "neighbourhood of '%s' with radius %g um: it needs agents and a finite radius "
                   "above 0",
                   population->name, radius);
        return NULL;
    }
    mor_neighbourhood *grid = mor_world_new(world, &world->neighbourhoods, sizeof *grid);
    if (grid)
        *grid = (mor_neighbourhood){.population = population, .radius = radius};
    return grid;
}

static void find_slots(void *context, size_t begin, size_t end, int thread)
{
    const build *job = context;
    const mor_neighbourhood *grid = job->grid;
    for (size_t row = begin; row < end; row++) {
        int64_t box[3];
        for (int axis = 0; axis < 3; axis++)
            box[axis] =
                mor_neighbourhood_box(grid, axis, mor_positions(grid->population, axis)[row]);
        job->slots[row] = mor_boxes_slot(&grid->boxes, box[0], box[1], box[2]);
    }
}

/* Each member also starts the empty slots before its own, and the last one those after. */
static void place_members(void *context, size_t begin, size_t end, int thread)
{
    const build *job = context;
    const mor_population *population = job->grid->population;
    mor_grid_member *members = job->grid->members.data;
    uint32_t *starts = job->grid->starts.data;
    uint64_t slot = begin ? job->slots[job->order[begin - 1]] + 1 : 0;
    for (size_t i = begin; i < end; i++) {
        const size_t row = job->order[i];
        members[i] =
            (mor_grid_member){{mor_positions(population, 0)[row], mor_positions(population, 1)[row],
                               mor_positions(population, 2)[row]},
                              row};
        for (; slot <= job->slots[row]; slot++)
            starts[slot] = (uint32_t)i;
    }
    for (; end == population->count && slot <= job->grid->boxes.slots; slot++)
        starts[slot] = (uint32_t)end;
}

static mor_status rebuild(mor_neighbourhood *grid)
{
    mor_world *world = grid->population->world;
    const size_t count = grid->population->count;
    grid->bounds = grid->population->survey.bounds;
    MOR_TRY(mor_space_check_range(&world->space, &grid->bounds, grid->radius,
                                  "the radius of a neighbourhood", &world->error));
    if (count == 0)
        return MOR_OK;
    grid->boxes = mor_boxes_plan(&grid->bounds, grid->radius, count);
    grid->per_edge = 1 / grid->boxes.edge;
    MOR_TRY(
        mor_buffer_reserve(&grid->starts, grid->boxes.slots + 1, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&grid->members, count, sizeof(mor_grid_member), &world->error));
    build job = {.grid = grid, .slots = mor_sorter_keys(&grid->sorter, count, &world->error)};
    if (!job.slots)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, count, GRAIN, find_slots, &job);
    job.order = mor_sorter_order(&grid->sorter, world, count);
    if (!job.order)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, count, GRAIN, place_members, &job);
    return MOR_OK;
}

mor_status mor_neighbourhoods_update(mor_world *world)
{
    mor_neighbourhood **grids = world->neighbourhoods.items.data;
    for (size_t i = 0; i < world->neighbourhoods.count; i++) {
        if (grids[i]->version != grids[i]->population->version)
            MOR_TRY(rebuild(grids[i]));
        grids[i]->version = grids[i]->population->version;
    }
    return MOR_OK;
}

void mor_neighbourhoods_free(mor_world *world)
{
    mor_neighbourhood **grids = world->neighbourhoods.items.data;
    for (size_t i = 0; i < world->neighbourhoods.count; i++) {
        mor_sorter_free(&grids[i]->sorter);
        mor_buffer_free(&grids[i]->starts);
        mor_buffer_free(&grids[i]->members);
    }
    mor_buffer_free(&world->neighbourhoods.items);
}
