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

bool mor_space_has_walls(const mor_space *space)
{
    bool any = false;
    for (int axis = 0; axis < space->dimensions; axis++)
        any |= space->boundary[axis] == MOR_CLOSED;
    return any;
}

static bool is_round(const mor_space *space)
{
    return space->wall.shape == MOR_SHAPE_BALL || space->wall.shape == MOR_SHAPE_CYLINDER;
}

/* Along the axes of a round wall, no cell can reach the faces of the box. */
static bool has_faces(const mor_space *space, int axis)
{
    return space->boundary[axis] == MOR_CLOSED && !(is_round(space) && axis < round_axes(space));
}

static mor_vec3 along_axis(int axis, double sign)
{
    point unit = {{0}};
    unit.at[axis] = copysign(1, sign);
    return vector_of(unit);
}

/* The part of a point that lies along a round wall's axes, counted from the middle. */
static mor_vec3 radial(const mor_space *space, point p)
{
    for (int axis = 0; axis < 3; axis++)
        p.at[axis] = axis < round_axes(space) ? p.at[axis] - middle(space, axis) : 0;
    return vector_of(p);
}

/* Solves |start + t * way| = radius for its greater root. */
static void meet_round_wall(const mor_space *space, point from, mor_vec3 way, mor_wall_spot *first)
{
    const mor_vec3 start = radial(space, from);
    way.z = round_axes(space) == 3 ? way.z : 0;
    const double radius = mor_wall_radius(space);
    const double a = mor_vec3_dot(way, way), b = mor_vec3_dot(start, way);
    const double c = fmin(mor_vec3_dot(start, start) - radius * radius, 0);
    const double distance = a > 0 ? (sqrt(b * b - a * c) - b) / a : INFINITY;
    if (!(distance < first->distance))
        return;
    const mor_vec3 end = mor_vec3_add(start, mor_vec3_scale(way, distance));
    *first = (mor_wall_spot){distance, mor_vec3_scale(end, 1 / mor_vec3_length(end))};
}

/* Goes from pixel to pixel along the ray, until it enters one that is closed or leaves the box. */
static void meet_mask(const mor_space *space, point from, point way, mor_wall_spot *first)
{
    const mor_mask *mask = &space->wall.mask;
    size_t pixel = mor_mask_pixel_at(mask, space, vector_of(from));
    const size_t strides[] = {1, mask->size[0], mask->size[0] * mask->size[1]};
    for (;;) {
        double distance = INFINITY;
        int across = 0;
        for (int axis = 0; axis < space->dimensions; axis++) {
            if (way.at[axis] == 0)
                continue;
            const double end = pixel_end(space, pixel, axis, way.at[axis] > 0);
            if ((end - from.at[axis]) / way.at[axis] < distance) {
                distance = (end - from.at[axis]) / way.at[axis];
                across = axis;
            }
        }
        if (!(distance < first->distance))
            return;
        const bool rises = way.at[across] > 0;
        const size_t place = pixel / strides[across] % mask->size[across];
        const bool leaves = place == (rises ? mask->size[across] - 1 : 0);
        pixel = rises ? pixel + strides[across] : pixel - strides[across];
        if (leaves || !mask->pixels[pixel]) {
            *first = (mor_wall_spot){fmax(distance, 0), along_axis(across, way.at[across])};
            return;
        }
    }
}

mor_wall_spot mor_wall_ahead(const mor_space *space, mor_vec3 from, mor_vec3 direction, double most)
{
    const point start = point_of(from), way = point_of(direction);
    mor_wall_spot first = {.distance = most};
    if (space->wall.shape == MOR_SHAPE_MASK) {
        meet_mask(space, start, way, &first);
        return first;
    }
    for (int axis = 0; axis < space->dimensions; axis++) {
        if (!has_faces(space, axis) || way.at[axis] == 0)
            continue;
        const double face = (way.at[axis] > 0 ? space->box.max : space->box.min)[axis];
        const double distance = fmax((face - start.at[axis]) / way.at[axis], 0);
        if (distance < first.distance)
            first = (mor_wall_spot){distance, along_axis(axis, way.at[axis])};
    }
    if (is_round(space))
        meet_round_wall(space, start, direction, &first);
    return first;
}

int mor_walls_near(const mor_space *space, mor_vec3 at, double reach,
                   mor_wall_spot spots[MOR_MOST_WALL_SPOTS])
{
    const point p = point_of(at);
    int count = 0;
    for (int axis = 0; axis < space->dimensions; axis++)
        for (int sign = -1; sign <= 1 && has_faces(space, axis); sign += 2) {
            double gap =
                sign > 0 ? space->box.max[axis] - p.at[axis] : p.at[axis] - space->box.min[axis];
            if (space->wall.shape == MOR_SHAPE_MASK)
                gap = mor_wall_ahead(space, at, along_axis(axis, sign), reach).distance;
            if (gap < reach)
                spots[count++] = (mor_wall_spot){fmax(gap, 0), along_axis(axis, sign)};
        }
    if (!is_round(space))
        return count;
    const double out = from_middle(space, p), gap = mor_wall_radius(space) - out;
    if (gap < reach && out > 0)
        spots[count++] = (mor_wall_spot){fmax(gap, 0), mor_vec3_scale(radial(space, p), 1 / out)};
    return count;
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
