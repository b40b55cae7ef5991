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
    mor_buffer rough;   /* float: all members' x, then y, then z, in edges from the corner */
} mor_point_grid;

/* `boxes` must be planned for the points' bounds. */
mor_status mor_point_grid_build(mor_point_grid *grid, mor_world *world, const mor_points *points,
                                mor_boxes boxes);
void mor_point_grid_free(mor_point_grid *grid);

/* A coordinate in boxes from the corner, kept between the middles of the first and the last. */
static inline double mor_point_grid_place(const mor_point_grid *grid, int axis, double at)
{
    const double box = (at - grid->bounds.min[axis]) * grid->per_edge;
    const double last = (double)grid->boxes.count[axis] - 0.5, above = MOR_MAX(box, 0.5);
    return MOR_MIN(above, last);
}

/* The box that holds a coordinate, or the nearest one. */
static inline int64_t mor_point_grid_box(const mor_point_grid *grid, int axis, double at)
{
    return (int64_t)mor_point_grid_place(grid, axis, at);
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

/* The members of the slots of some boxes along x. They go round the end of the members if `end` is
 * past them; mor_point_grid_member() sees to that. */
typedef struct mor_strip {
    size_t begin, end;
} mor_strip;

/* Goes through the strips of a range of boxes. */
typedef struct mor_strip_walk {
    int64_t y, z;
    uint64_t slot, plane_slot;
} mor_strip_walk;

static inline mor_strip_walk mor_strip_walk_start(const mor_point_grid *grid,
                                                  const mor_box_range *range)
{
    const uint64_t slot = mor_boxes_slot(&grid->boxes, range->low[0], range->low[1], range->low[2]);
    return (mor_strip_walk){range->low[1], range->low[2], slot, slot};
}

static inline void mor_strip_walk_on(const mor_point_grid *grid, const mor_box_range *range,
                                     mor_strip_walk *walk)
{
    const mor_boxes *boxes = &grid->boxes;
    walk->slot = mor_boxes_next(boxes, walk->slot, boxes->stride_y);
    if (++walk->y <= range->high[1])
        return;
    walk->y = range->low[1];
    walk->z++;
    walk->slot = walk->plane_slot = mor_boxes_next(boxes, walk->plane_slot, boxes->stride_z);
}

#define MOR_FOR_STRIPS(walk, grid, range)                                                       \
    for (mor_strip_walk walk = mor_strip_walk_start(grid, range); (walk).z <= (range)->high[2]; \
         mor_strip_walk_on(grid, range, &(walk)))

static inline mor_strip mor_point_grid_strip(const mor_point_grid *grid, const mor_box_range *range,
                                             const mor_strip_walk *walk)
{
    const uint32_t *starts = grid->starts.data;
    const uint64_t end = walk->slot + (uint64_t)(range->high[0] - range->low[0]) + 1;
    return (mor_strip){starts[walk->slot], end <= grid->boxes.slots
                                               ? starts[end]
                                               : grid->count + starts[end - grid->boxes.slots]};
}

static inline const mor_grid_member *mor_point_grid_member(const mor_point_grid *grid, size_t index)
{
    return (const mor_grid_member *)grid->members.data +
           (index < grid->count ? index : index - grid->count);
}

/* A coordinate, shifted to a periodic image, as the rough coordinates would have it. */
static inline float mor_rough_place(const mor_point_grid *grid, int axis, double at, double shift)
{
    return (float)((at - grid->bounds.min[axis] + shift) * grid->per_edge);
}

/* How far a rough distance near `radius` may be off, in edges. It covers the rounding of two
 * coordinates on each axis, and that of an exact test as far from the origin as agents may be. */
static inline double mor_rough_margin(const mor_point_grid *grid, double radius)
{
    const int64_t *boxes = grid->boxes.count;
    const double width = (double)MOR_MAX(boxes[0], MOR_MAX(boxes[1], boxes[2]));
    return 0x1p-21 * width + (0x1p-21 + 0x1p-14) * radius * grid->per_edge;
}

enum { MOR_ROUGH_LANES = 8 };
typedef float mor_rough_lanes __attribute__((vector_size(MOR_ROUGH_LANES * sizeof(float))));
typedef int32_t mor_rough_mask __attribute__((vector_size(MOR_ROUGH_LANES * sizeof(int32_t))));

/* The squared rough distances to the members from `first` on. Reading past the last stays within
 * the buffer's slack. */
__attribute__((always_inline)) static inline void mor_rough_squares(const mor_point_grid *grid,
                                                                    size_t first,
                                                                    const float from[3],
                                                                    mor_rough_lanes *out)
{
    const float *rough = (const float *)grid->rough.data + first;
    mor_rough_lanes x, y, z;
    memcpy(&x, rough, sizeof x);
    memcpy(&y, rough + grid->count, sizeof y);
    memcpy(&z, rough + 2 * grid->count, sizeof z);
    x -= from[0];
    y -= from[1];
    z -= from[2];
    *out = x * x + y * y + z * z;
}

/* A bit for each lane that is set. */
__attribute__((always_inline)) static inline uint32_t mor_rough_bits(const mor_rough_mask *mask)
{
#ifdef __SSE__
    typedef float four_floats __attribute__((vector_size(16)));
    four_floats signs[2];
    memcpy(signs, mask, sizeof signs);
    return (uint32_t)(__builtin_ia32_movmskps(signs[0]) | __builtin_ia32_movmskps(signs[1]) << 4);
#else
    const mor_rough_mask all = *mask & (mor_rough_mask){1, 2, 4, 8, 16, 32, 64, 128};
    mor_four halves[2];
    memcpy(halves, &all, sizeof halves);
    mor_four bits = halves[0] | halves[1];
    bits |= MOR_PICK(bits, bits, 2, 3, 0, 1);
    return bits[0] | bits[1];
#endif
}

#endif
