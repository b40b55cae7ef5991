#include "core/space/wall.h"

#include "core/base/numbers.h"

/* A point is put this share of a pixel or of the radius inside, so that rounding leaves it there.
 */
#define INSET 1e-9

typedef struct point {
    double at[3];
} point;

static point point_of(mor_vec3 v)
{
    return (point){{v.x, v.y, v.z}};
}

static mor_vec3 vector_of(point p)
{
    return (mor_vec3){p.at[0], p.at[1], p.at[2]};
}

static double pixel_width(const mor_mask *mask, const mor_space *space, int axis)
{
    return (space->box.max[axis] - space->box.min[axis]) / (double)mask->size[axis];
}

static size_t pixel_along(const mor_mask *mask, const mor_space *space, int axis, double at)
{
    return mask->size[axis] > 1 ? mor_cube_along(at, space->box.min[axis],
                                                 pixel_width(mask, space, axis), mask->size[axis])
                                : 0;
}

size_t mor_mask_pixel_at(const mor_mask *mask, const mor_space *space, mor_vec3 at)
{
    return (pixel_along(mask, space, 2, at.z) * mask->size[1] + pixel_along(mask, space, 1, at.y)) *
               mask->size[0] +
           pixel_along(mask, space, 0, at.x);
}

static int round_axes(const mor_space *space)
{
    return space->wall.shape == MOR_SHAPE_BALL ? space->dimensions : 2;
}

static double middle(const mor_space *space, int axis)
{
    return space->box.min[axis] / 2 + space->box.max[axis] / 2;
}

double mor_wall_radius(const mor_space *space)
{
    double radius = INFINITY;
    for (int axis = 0; axis < round_axes(space); axis++)
        radius = MOR_MIN(radius, space->box.max[axis] / 2 - space->box.min[axis] / 2);
    return radius;
}

static double from_middle(const mor_space *space, point p)
{
    double squared = 0;
    for (int axis = 0; axis < round_axes(space); axis++)
        squared += (p.at[axis] - middle(space, axis)) * (p.at[axis] - middle(space, axis));
    return sqrt(squared);
}

static bool is_open(const mor_space *space, point p)
{
    return space->wall.mask.pixels[mor_mask_pixel_at(&space->wall.mask, space, vector_of(p))];
}

bool mor_wall_admits(const mor_space *space, mor_vec3 at)
{
    return space->wall.shape == MOR_SHAPE_MASK
               ? is_open(space, point_of(at))
               : from_middle(space, point_of(at)) <= mor_wall_radius(space) * (1 + 1e-5);
}

/* The lower or the upper end of a pixel along an axis, just inside it. */
static double pixel_end(const mor_space *space, size_t pixel, int axis, int side)
{
    const mor_mask *mask = &space->wall.mask;
    for (int lower = 0; lower < axis; lower++)
        pixel /= mask->size[lower];
    const double width = pixel_width(mask, space, axis);
    const double end =
        space->box.min[axis] + (double)(pixel % mask->size[axis] + (size_t)side) * width;
    const double inset = INSET * width + 1e-14 * (fabs(end) + fabs(space->box.min[axis]));
    return side ? end - inset : end + inset;
}

static point nearest_in(const mor_space *space, size_t pixel, point p)
{
    for (int axis = 0; axis < space->dimensions; axis++)
        p.at[axis] = fmin(fmax(p.at[axis], pixel_end(space, pixel, axis, 0)),
                          pixel_end(space, pixel, axis, 1));
    return p;
}

/* This looks at all the room, but only for an agent that a model itself has put outside. */
static point nearest_open(const mor_space *space, point p)
{
    point best = p;
    double least = INFINITY;
    for (size_t i = 0; i < space->wall.room_count; i++) {
        const point other = nearest_in(space, space->wall.room[i], p);
        const mor_vec3 apart = mor_vec3_subtract(vector_of(other), vector_of(p));
        if (mor_vec3_dot(apart, apart) < least) {
            least = mor_vec3_dot(apart, apart);
            best = other;
        }
    }
    return best;
}

mor_vec3 mor_wall_confine(const mor_space *space, mor_vec3 at)
{
    point p = point_of(at);
    if (space->wall.shape == MOR_SHAPE_MASK)
        return is_open(space, p) ? at : vector_of(nearest_open(space, p));
    const double distance = from_middle(space, p), radius = mor_wall_radius(space);
    if (!(distance > radius) || isinf(distance))
        return at;
    for (int axis = 0; axis < round_axes(space); axis++)
        p.at[axis] = middle(space, axis) +
                     (p.at[axis] - middle(space, axis)) * (radius * (1 - INSET) / distance);
    return vector_of(p);
}

mor_vec3 mor_wall_slide(const mor_space *space, mor_vec3 from, mor_vec3 to)
{
    if (space->wall.shape != MOR_SHAPE_MASK || !isfinite(to.x + to.y + to.z))
        return to;
    point now = point_of(from), end = point_of(to);
    double strides = 1;
    for (int axis = 0; axis < space->dimensions; axis++) {
        mor_space_confine(space, axis, &end.at[axis], 1);
        strides = fmax(strides, ceil(1.001 * fabs(end.at[axis] - now.at[axis]) /
                                     pixel_width(&space->wall.mask, space, axis)));
    }
    const point start = now;
    bool blocked = false;
    for (int stride = 0; stride < (int)strides; stride++)
        for (int axis = 0; axis < space->dimensions; axis++) {
            point next = now;
            next.at[axis] += (end.at[axis] - start.at[axis]) / strides;
            if (!is_open(space, next)) {
                next = nearest_in(
                    space, mor_mask_pixel_at(&space->wall.mask, space, vector_of(now)), next);
                blocked = true;
            }
            now = next;
        }
    return vector_of(blocked ? now : end);
}

mor_vec3 mor_wall_draw(const mor_space *space, mor_random *random)
{
    const mor_wall *wall = &space->wall;
    point p = {{0}};
    if (wall->shape == MOR_SHAPE_MASK) {
        const size_t pixel =
            wall->room[mor_random_integer(random, 0, (int64_t)wall->room_count - 1)];
        for (int axis = 0; axis < space->dimensions; axis++)
            p.at[axis] = mor_random_uniform(random, pixel_end(space, pixel, axis, 0),
                                            pixel_end(space, pixel, axis, 1));
        return vector_of(p);
    }
    const double radius = mor_wall_radius(space);
    do {
        for (int axis = 0; axis < space->dimensions; axis++)
            p.at[axis] =
                axis < round_axes(space)
                    ? middle(space, axis) + mor_random_uniform(random, -radius, radius)
                    : mor_random_uniform(random, space->box.min[axis], space->box.max[axis]);
    } while (from_middle(space, p) > radius);
    return vector_of(p);
}
