/* A uniform grid of points on the host, in O(points) time and memory. Neighbourhoods and the
 * search for contacts build one. */
#ifndef MOR_CORE_WORLD_POINT_GRID_H
#define MOR_CORE_WORLD_POINT_GRID_H

#include "core/base/numbers.h"
#include "core/space/boxes.h"
#include "core/world/order.h"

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
    bool has_rough;     /* the owner sets this */
    mor_buffer rough;   /* float: all members' x, then y, then z, in edges from the corner */
} mor_point_grid;

/* `boxes` must be planned for the points' bounds. */
mor_status mor_point_grid_build(mor_point_grid *grid, mor_world *world, const mor_points *points,
                                mor_boxes boxes);
void mor_point_grid_free(mor_point_grid *grid);

/* The box that holds a coordinate, or the nearest one. */
static inline int64_t mor_point_grid_box(const mor_point_grid *grid, int axis, double at)
{
    const double box = (at - grid->bounds.min[axis]) * grid->per_edge;
    const double last = (double)(grid->boxes.count[axis] - 1), above = MOR_MAX(box, 0.0);
    return (int64_t)MOR_MIN(above, last);
}

typedef struct mor_box_range {
    int64_t low[3], high[3];
} mor_box_range;

static inline double mor_box_range_size(const mor_box_range *range)
{
    double boxes = 1;
    for (int axis = 0; axis < 3; axis++)
        boxes *= (double)(range->high[axis] - range->low[axis] + 1);
    return boxes;
}

/* A reach is this much more than its radius, for rounding. */
#define MOR_QUERY_SLACK 1.0004

/* The boxes within reach of a point that is shifted to one of its periodic images. */
static inline mor_box_range mor_point_grid_near(const mor_point_grid *grid, const double centre[3],
                                                const double shift[3], double reach)
{
    mor_box_range range;
    for (int axis = 0; axis < 3; axis++) {
        range.low[axis] = mor_point_grid_box(grid, axis, centre[axis] + shift[axis] - reach);
        range.high[axis] = mor_point_grid_box(grid, axis, centre[axis] + shift[axis] + reach);
    }
    return range;
}

/* The shift comes last, so that two agents see exactly opposite offsets. */
static inline mor_vec3 mor_member_offset(const mor_grid_member *member, const double centre[3],
                                         const double shift[3])
{
    return (mor_vec3){member->at[0] - centre[0] - shift[0], member->at[1] - centre[1] - shift[1],
                      member->at[2] - centre[2] - shift[2]};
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
