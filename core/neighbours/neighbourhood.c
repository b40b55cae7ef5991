#include "core/neighbours/neighbourhood.h"

#include "core/agents/columns.h"
#include "core/base/numbers.h"
#include "core/base/scaling.h"
#include "core/cluster/cluster.h"
#include "core/world/hooks.h"

enum { AGENTS_A_BOX = 8, FINEST_CUT = 64, MOST_STRETCH = 8, FREED_FROM = 100000, GRAIN = 4096 };

static const mor_hooks hooks;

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
    mor_neighbourhood *near = mor_feature_new(world, &hooks, sizeof *near);
    if (near)
        *near = (mor_neighbourhood){.population = population, .radius = radius};
    return near;
}

mor_neighbourhood *mor_neighbourhood_add_where(mor_population *population, double radius,
                                               mor_column column, int32_t value)
{
    mor_neighbourhood *near = mor_column_check(population, column, MOR_INT, __func__)
                                  ? mor_neighbourhood_add(population, radius)
                                  : NULL;
    if (near) {
        population->columns[column].def.unseen = false;
        near->filter = column;
        near->wanted = value;
    }
    return near;
}

/* Ghosts from across a periodic face stretch the bounds over space that is empty on this rank. Room
 * for the agents that would fill it spares the grid its hash, which is slower. */
static size_t room_for(const mor_neighbourhood *near, const mor_box *bounds)
{
    const mor_population *population = near->population;
    const mor_box *own = &population->statistics.bounds;
    double stretch = 1;
    for (int axis = 0; population->count && axis < 3; axis++)
        stretch *= (bounds->max[axis] - bounds->min[axis] + near->radius) /
                   (own->max[axis] - own->min[axis] + near->radius);
    return (size_t)((double)mor_rows_seen(population) * fmin(stretch, MOST_STRETCH));
}

/* Where very many are in range, finer boxes let a search for the nearest end early. */
static mor_boxes plan_boxes(const mor_neighbourhood *near, const mor_points *points)
{
    const mor_boxes boxes =
        mor_boxes_plan(&points->bounds, near->radius, room_for(near, &points->bounds));
    const double crowding = (double)points->count / (double)boxes.slots / AGENTS_A_BOX;
    const double cuts =
        fmin(floor(pow(crowding, 1.0 / near->population->world->space.dimensions)), FINEST_CUT);
    if (cuts < 2)
        return boxes;
    const mor_boxes finer = mor_boxes_plan(&points->bounds, near->radius / cuts, points->count);
    return finer.hashed ? boxes : finer;
}

static void mark_reach(void *context, size_t begin, size_t end, int thread)
{
    const mor_neighbourhood *near = context;
    const mor_point_grid grid = near->grid;
    atomic_uchar *reached = near->reached.data;
    for (size_t i = begin; i < end; i++) {
        const mor_box_range boxes =
            mor_point_grid_near(&grid, mor_point_grid_member(&grid, i)->at, (double[3]){0},
                                near->radius * MOR_QUERY_SLACK);
        const uint64_t last = (uint64_t)(boxes.high[0] - boxes.low[0]);
        /* A box is wider than the radius, so a member marks at most three along x. Storing
         * three times, with the last repeated, avoids a branch that would be mispredicted. */
        assert(last <= 2);
        MOR_FOR_STRIPS (walk, &grid, &boxes)
            for (uint64_t k = 0; k < 3; k++)
                atomic_store_explicit(&reached[walk.slot + MOR_MIN(k, last)], 1,
                                      memory_order_relaxed);
    }
}

/* Marks the boxes that lie within the radius of a member, so that counts can skip the askers in all
 * other boxes. This is done only for a filtered neighbourhood whose members can reach at most 60%
 * of the boxes, since with more the marks would cost more than they save. */
static mor_status mark_boxes_near_members(mor_neighbourhood *near)
{
    mor_world *world = near->population->world;
    const mor_boxes *boxes = &near->grid.boxes;
    const double each = pow(1 + 2 * near->radius / boxes->edge, world->space.dimensions);
    if (!near->filter || boxes->hashed || boxes->edge < near->radius ||
        each * (double)near->grid.count > 0.6 * (double)boxes->slots)
        return MOR_OK;
    MOR_TRY(mor_buffer_reserve(&near->reached, boxes->slots, 1, &world->error));
    mor_team_zero(&world->team, near->reached.data, boxes->slots);
    mor_team_for(&world->team, near->grid.count, GRAIN, mark_reach, near);
    near->has_reach = true;
    return MOR_OK;
}

static mor_status rebuild(mor_neighbourhood *near)
{
    const mor_population *population = near->population;
    mor_world *world = population->world;
    mor_points points = mor_points_seen(population);
    near->grid.count = 0;
    near->has_reach = false;
    if (near->filter) {
        MOR_TRY(mor_select_equal(&near->chosen, world, mor_column_read(population, near->filter),
                                 points.count, near->wanted));
        points.rows = near->chosen.rows.data;
        points.count = near->chosen.count;
    }
    if (points.count == 0)
        return MOR_OK;
    MOR_TRY(mor_point_grid_build(&near->grid, world, &points, plan_boxes(near, &points)));
    return mark_boxes_near_members(near);
}

bool mor_neighbourhood_has_grid(const mor_neighbourhood *near)
{
    if (near->radius > 0 && !atomic_load_explicit(&near->is_built, memory_order_acquire)) {
        mor_neighbourhood *own = (mor_neighbourhood *)near;
        MOR_CRITICAL(mor_neighbourhood, {
            if (!own->is_built) {
                rebuild(own);
                own->is_built = true;
            }
        });
    }
    return near->grid.count > 0;
}

static mor_status begin_pass(void *state)
{
    mor_neighbourhood *near = state;
    bool needs_grid = false;
    near->cache = NULL;
    if (near->radius > 0 && mor_pass_may_query(near->population->world->pass, near))
        MOR_TRY(mor_query_cache_begin(near, &needs_grid));
    if (needs_grid && !near->is_built) {
        MOR_TRY(rebuild(near));
        near->is_built = true;
    }
    return MOR_OK;
}

/* The grid is stale if its agents have moved, or others are chosen now. */
static mor_status update(void *state)
{
    mor_neighbourhood *near = state;
    near->cache = NULL;
    if (near->radius == 0)
        return MOR_OK;
    const uint64_t version =
        mor_positions_version(near->population) +
        (near->filter ? mor_column_version(near->population, near->filter) : 0);
    if (near->version == version)
        return MOR_OK;
    near->is_built = false;
    mor_world *world = near->population->world;
    /* Borrowing the points would fetch their positions from a device that keeps them. */
    mor_box bounds = near->population->statistics.bounds;
    if (near->population->ghosts.count)
        mor_box_merge(&bounds, &near->population->ghosts.bounds);
    MOR_TRY(mor_space_check_range(&world->space, &bounds, near->radius,
                                  "the radius of a neighbourhood", &world->error));
    near->version = version;
    return MOR_OK;
}

void mor_neighbourhood_set_radius(mor_neighbourhood *near, double radius)
{
    near->version = near->radius == radius ? near->version : 0;
    near->radius = radius;
    if (radius > 0)
        return;
    /* A small grid keeps its memory, since it may soon be wanted again. */
    const bool is_large = near->grid.count >= FREED_FROM;
    near->grid.count = 0;
    if (!is_large)
        return;
    mor_point_grid_free(&near->grid);
    near->grid = (mor_point_grid){0};
}

static void ghost_needs(const void *state, const mor_population *population, mor_ghost_needs *needs)
{
    const mor_neighbourhood *near = state;
    if (near->population == population && near->radius > 0)
        needs->depth = fmax(needs->depth, near->radius + population->world->cluster->rules->reach);
}

static void free_grid(void *state)
{
    mor_neighbourhood *near = state;
    mor_point_grid_free(&near->grid);
    mor_buffer_free(&near->reached);
    mor_row_list_free(&near->chosen);
    mor_buffer_free(&near->caches.items);
}

/* A behaviour that is launched on resident cells has its neighbours listed there. */
static mor_status begin_launches(void *state)
{
    return MOR_OK;
}

static const mor_hooks hooks = {
    .on = {[MOR_ON_BEFORE_PASS] = update, [MOR_ON_PASS] = begin_pass},
    .on_store = {[MOR_ON_BEFORE_PASS] = update, [MOR_ON_PASS] = begin_launches},
    .ghost_needs = ghost_needs,
    .free = free_grid};
