/* A uniform grid of points on the host, in O(points) time and memory. */
#ifndef MOR_CORE_POINT_GRID_H
#define MOR_CORE_POINT_GRID_H

#include "core/boxes.h"
#include "core/order.h"

/* Point i has the row `rows[i]`, or i, and lies at `at[axis][row * stride]`. */
typedef struct mor_points {
    const double *at[3];
    size_t stride, count;
    const uint32_t *rows;
    mor_box bounds;
} mor_points;

typedef struct mor_grid_member {
    double at[3];
    size_t row;
} mor_grid_member;

typedef struct mor_point_grid {
    size_t count;
    mor_box bounds;
    mor_boxes boxes;
    double per_edge;
    mor_sorter sorter;
    mor_buffer starts;  /* uint32_t: the first member of each slot, and the end */
    mor_buffer members; /* by slot */
} mor_point_grid;

/* `boxes` must be planned for the points' bounds. */
mor_status mor_point_grid_build(mor_point_grid *grid, mor_world *world, const mor_points *points,
                                mor_boxes boxes);
void mor_point_grid_free(mor_point_grid *grid);

/* The box that holds a coordinate, or the nearest one. */
static inline int64_t mor_point_grid_box(const mor_point_grid *grid, int axis, double at)
{
    const double box = (at - grid->bounds.min[axis]) * grid->per_edge;
    const int64_t last = grid->boxes.count[axis] - 1;
    return box > 0 ? (box < (double)last ? (int64_t)box : last) : 0;
}

/* The members of the slots of boxes `low` to `high` along x. They go round the end of the members
 * if `end` is past them; mor_point_grid_member() sees to that. */
typedef struct mor_strip {
    size_t begin, end;
} mor_strip;

static inline mor_strip mor_point_grid_strip(const mor_point_grid *grid, int64_t low, int64_t high,
                                             int64_t y, int64_t z)
{
    const uint32_t *starts = grid->starts.data;
    const uint64_t first = mor_boxes_slot(&grid->boxes, low, y, z);
    const uint64_t end = first + (uint64_t)(high - low) + 1;
    return (mor_strip){starts[first], end <= grid->boxes.slots
                                          ? starts[end]
                                          : grid->count + starts[end - grid->boxes.slots]};
}

static inline const mor_grid_member *mor_point_grid_member(const mor_point_grid *grid, size_t index)
{
    return (const mor_grid_member *)grid->members.data +
           (index < grid->count ? index : index - grid->count);
}

#endif
