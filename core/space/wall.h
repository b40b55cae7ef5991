/* A wall of another shape than the box, within it, that holds the centres of agents. The commit,
 * the substeps of mechanics and the placing of agents call it. The box's own faces are then closed,
 * and come first. The host and the devices both compile this text. */
#ifndef MOR_CORE_SPACE_WALL_H
#define MOR_CORE_SPACE_WALL_H

#include "core/space/shape.h"
#include "kernels_common/maths/vectors.h"

#ifdef MOR_KERNEL
#define MOR_WALL_FN MOR_FN
#define MOR_WALL_ROOM(space) ((MOR_GLOBAL const uint32_t *)((space) + 1))
#define MOR_WALL_PIXELS(space) \
    ((MOR_GLOBAL const uint8_t *)(MOR_WALL_ROOM(space) + (space)->wall.room_count))
#else
#define MOR_WALL_FN static inline
#define MOR_WALL_ROOM(space) ((space)->wall.room)
#define MOR_WALL_PIXELS(space) ((space)->wall.mask.pixels)
#endif

/* A point is put this share of a pixel or of the radius inside, so that rounding leaves it there.
 */
#define MOR_WALL_INSET 1e-9

/* A GPU keeps a vector in registers, which it cannot index. So these two select a component. */
MOR_WALL_FN double mor_vec3_part(mor_vec3 v, int axis)
{
    return axis == 0 ? v.x : axis == 1 ? v.y : v.z;
}

MOR_WALL_FN mor_vec3 mor_vec3_with(mor_vec3 v, int axis, double value)
{
    return mor_vec3_of(axis == 0 ? value : v.x, axis == 1 ? value : v.y, axis == 2 ? value : v.z);
}

MOR_WALL_FN bool mor_vec3_equals(mor_vec3 a, mor_vec3 b)
{
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

MOR_WALL_FN mor_vec3 mor_along_axis(int axis, double sign)
{
    return mor_vec3_with(mor_vec3_zero(), axis, copysign(1.0, sign));
}

MOR_WALL_FN mor_vec3 mor_confined_to_box(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    return mor_vec3_of(mor_confined_along(space, 0, at.x), mor_confined_along(space, 1, at.y),
                       mor_confined_along(space, 2, at.z));
}

MOR_WALL_FN double mor_pixel_width(MOR_GLOBAL const mor_mask *mask,
                                   MOR_GLOBAL const mor_space *space, int axis)
{
    return (space->box.max[axis] - space->box.min[axis]) / (double)mask->size[axis];
}

MOR_WALL_FN uint64_t mor_pixel_along(MOR_GLOBAL const mor_mask *mask,
                                     MOR_GLOBAL const mor_space *space, int axis, double at)
{
    if (mask->size[axis] <= 1)
        return 0;
    return mor_cube_along(at, space->box.min[axis], mor_pixel_width(mask, space, axis),
                          mask->size[axis]);
}

/* The pixel that holds a point, or the nearest one. */
MOR_WALL_FN uint64_t mor_mask_pixel_at(MOR_GLOBAL const mor_mask *mask,
                                       MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    const uint64_t row = mor_pixel_along(mask, space, 2, at.z) * mask->size[1] +
                         mor_pixel_along(mask, space, 1, at.y);
    return row * mask->size[0] + mor_pixel_along(mask, space, 0, at.x);
}

MOR_WALL_FN bool mor_mask_is_open(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    return MOR_WALL_PIXELS(space)[mor_mask_pixel_at(&space->wall.mask, space, at)];
}

/* The number of pixels from one to the next along an axis. A mask has fewer than 2^32 pixels, and
 * GPUs divide 32-bit numbers much faster. */
MOR_WALL_FN uint32_t mor_pixel_stride(MOR_GLOBAL const mor_mask *mask, int axis)
{
    return (uint32_t)((axis > 0 ? mask->size[0] : 1) * (axis > 1 ? mask->size[1] : 1));
}

MOR_WALL_FN uint32_t mor_pixel_place(MOR_GLOBAL const mor_mask *mask, uint64_t pixel, int axis)
{
    return (uint32_t)pixel / mor_pixel_stride(mask, axis) % (uint32_t)mask->size[axis];
}

/* The lower or the upper end of a pixel along an axis, just inside it. */
MOR_WALL_FN double mor_pixel_end(MOR_GLOBAL const mor_space *space, uint64_t pixel, int axis,
                                 bool is_upper)
{
    MOR_GLOBAL const mor_mask *mask = &space->wall.mask;
    const double width = mor_pixel_width(mask, space, axis);
    const double end =
        space->box.min[axis] + (double)(mor_pixel_place(mask, pixel, axis) + is_upper) * width;
    const double inset = MOR_WALL_INSET * width + 1e-14 * (fabs(end) + fabs(space->box.min[axis]));
    return is_upper ? end - inset : end + inset;
}

MOR_WALL_FN mor_vec3 mor_nearest_in_pixel(MOR_GLOBAL const mor_space *space, uint64_t pixel,
                                          mor_vec3 at)
{
    for (int axis = 0; axis < space->dimensions; axis++) {
        const double above =
            fmax(mor_vec3_part(at, axis), mor_pixel_end(space, pixel, axis, false));
        at = mor_vec3_with(at, axis, fmin(above, mor_pixel_end(space, pixel, axis, true)));
    }
    return at;
}

/* This looks at all the room, but only for an agent that a model itself has put outside. */
MOR_WALL_FN mor_vec3 mor_nearest_open_point(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    mor_vec3 best = at;
    double least = MOR_INFINITY;
    for (uint64_t i = 0; i < space->wall.room_count; i++) {
        const mor_vec3 other = mor_nearest_in_pixel(space, MOR_WALL_ROOM(space)[i], at);
        const mor_vec3 apart = mor_vec3_subtract(other, at);
        if (mor_vec3_dot(apart, apart) < least) {
            least = mor_vec3_dot(apart, apart);
            best = other;
        }
    }
    return best;
}

MOR_WALL_FN bool mor_wall_is_round(MOR_GLOBAL const mor_space *space)
{
    return space->wall.shape == MOR_SHAPE_BALL || space->wall.shape == MOR_SHAPE_CYLINDER;
}

MOR_WALL_FN int mor_round_axes(MOR_GLOBAL const mor_space *space)
{
    return space->wall.shape == MOR_SHAPE_BALL ? space->dimensions : 2;
}

MOR_WALL_FN double mor_space_middle(MOR_GLOBAL const mor_space *space, int axis)
{
    return space->box.min[axis] / 2 + space->box.max[axis] / 2;
}

/* The radius of a ball or a cylinder. */
MOR_WALL_FN double mor_wall_radius(MOR_GLOBAL const mor_space *space)
{
    double radius = MOR_INFINITY;
    for (int axis = 0; axis < mor_round_axes(space); axis++) {
        const double semiaxis = space->box.max[axis] / 2 - space->box.min[axis] / 2;
        radius = radius < semiaxis ? radius : semiaxis;
    }
    return radius;
}

/* The part of a point that lies along a round wall's axes, counted from the middle. */
MOR_WALL_FN mor_vec3 mor_radial_part(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    return mor_vec3_of(at.x - mor_space_middle(space, 0), at.y - mor_space_middle(space, 1),
                       mor_round_axes(space) == 3 ? at.z - mor_space_middle(space, 2) : 0);
}

MOR_WALL_FN double mor_distance_from_middle(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    return mor_vec3_length(mor_radial_part(space, at));
}

/* Whether a point is inside, or beyond a round wall by no more than a table's rounding. */
MOR_WALL_FN bool mor_wall_admits(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    if (space->wall.shape == MOR_SHAPE_MASK)
        return mor_mask_is_open(space, at);
    return mor_distance_from_middle(space, at) <= mor_wall_radius(space) * (1 + 1e-5);
}

/* The point itself if it is inside, and else a near one that is. */
MOR_WALL_FN mor_vec3 mor_wall_confine(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    if (space->wall.shape == MOR_SHAPE_MASK)
        return mor_mask_is_open(space, at) ? at : mor_nearest_open_point(space, at);
    const double distance = mor_distance_from_middle(space, at), radius = mor_wall_radius(space);
    if (!(distance > radius) || isinf(distance))
        return at;
    const mor_vec3 inside =
        mor_vec3_scale(mor_radial_part(space, at), radius * (1 - MOR_WALL_INSET) / distance);
    return mor_vec3_of(mor_space_middle(space, 0) + inside.x, mor_space_middle(space, 1) + inside.y,
                       mor_round_axes(space) == 3 ? mor_space_middle(space, 2) + inside.z : at.z);
}

/* Where a move from inside ends. It slides along a mask's walls, however thin they are. */
MOR_WALL_FN mor_vec3 mor_wall_slide(MOR_GLOBAL const mor_space *space, mor_vec3 from, mor_vec3 to)
{
    if (space->wall.shape != MOR_SHAPE_MASK || !isfinite(to.x + to.y + to.z))
        return to;
    MOR_GLOBAL const mor_mask *mask = &space->wall.mask;
    double strides = 1;
    for (int axis = 0; axis < space->dimensions; axis++) {
        const double end = mor_confined_along(space, axis, mor_vec3_part(to, axis));
        to = mor_vec3_with(to, axis, end);
        strides = fmax(strides, ceil(1.001 * fabs(end - mor_vec3_part(from, axis)) /
                                     mor_pixel_width(mask, space, axis)));
    }
    mor_vec3 now = from;
    bool is_blocked = false;
    for (int stride = 0; stride < (int)strides; stride++)
        for (int axis = 0; axis < space->dimensions; axis++) {
            const double length = (mor_vec3_part(to, axis) - mor_vec3_part(from, axis)) / strides;
            mor_vec3 next = mor_vec3_with(now, axis, mor_vec3_part(now, axis) + length);
            if (!mor_mask_is_open(space, next)) {
                next = mor_nearest_in_pixel(space, mor_mask_pixel_at(mask, space, now), next);
                is_blocked = true;
            }
            now = next;
        }
    return is_blocked ? now : to;
}

/* Cuts short a move that would cross a mask's wall. */
MOR_WALL_FN mor_vec3 mor_wall_restrain(MOR_GLOBAL const mor_space *space, mor_vec3 at,
                                       mor_vec3 move)
{
    const mor_vec3 aim = mor_vec3_add(at, move), end = mor_wall_slide(space, at, aim);
    return mor_vec3_equals(end, aim) ? move : mor_vec3_subtract(end, at);
}

/* Brings a point within a shaped wall. A round one lies within the box, and takes a point straight
 * towards its middle. */
MOR_WALL_FN mor_vec3 mor_wall_keep(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    const mor_vec3 boxed = space->wall.shape == MOR_SHAPE_MASK
                               ? mor_confined_to_box(space, at)
                               : mor_vec3_of(at.x, at.y, space->dimensions == 3 ? at.z : 0);
    const mor_vec3 inside = mor_wall_confine(space, boxed);
    return mor_vec3_equals(inside, at) ? at : inside;
}

/* Where the walls and the periodic faces leave a point. */
MOR_WALL_FN mor_vec3 mor_space_keep(MOR_GLOBAL const mor_space *space, mor_vec3 at)
{
    return mor_confined_to_box(space,
                               space->wall.shape == MOR_SHAPE_BOX ? at : mor_wall_keep(space, at));
}

/* Where a move takes an agent. The host's commit takes the same steps, a column at a time. */
MOR_WALL_FN mor_vec3 mor_space_move(MOR_GLOBAL const mor_space *space, mor_vec3 at, mor_vec3 move,
                                    bool is_fixed)
{
    move = is_fixed ? mor_vec3_zero() : mor_wall_restrain(space, at, move);
    return mor_space_keep(space, mor_vec3_add(at, move));
}

/* Where a birth leaves a cell that it would put at `to`, if the mother was at `from`. */
MOR_WALL_FN mor_vec3 mor_space_place(MOR_GLOBAL const mor_space *space, mor_vec3 from, mor_vec3 to)
{
    if (space->wall.shape != MOR_SHAPE_BOX) {
        to.z = space->dimensions == 3 ? to.z : 0;
        to = mor_wall_confine(space, mor_wall_slide(space, from, to));
    }
    return mor_confined_to_box(space, to);
}

/* A place on a wall, as seen from a point inside. The normal is a unit vector, and points out. */
typedef struct mor_wall_spot {
    double distance;
    mor_vec3 normal;
} mor_wall_spot;

MOR_WALL_FN mor_wall_spot mor_wall_spot_of(double distance, mor_vec3 normal)
{
    const mor_wall_spot spot = {distance, normal};
    return spot;
}

/* From here on, a closed face of the box counts as a wall too. */
MOR_WALL_FN bool mor_space_has_walls(MOR_GLOBAL const mor_space *space)
{
    bool any = false;
    for (int axis = 0; axis < space->dimensions; axis++)
        any |= space->boundary[axis] == MOR_CLOSED;
    return any;
}

/* Along the axes of a round wall, no cell can reach the faces of the box. */
MOR_WALL_FN bool mor_axis_has_faces(MOR_GLOBAL const mor_space *space, int axis)
{
    return axis < space->dimensions && space->boundary[axis] == MOR_CLOSED &&
           !(mor_wall_is_round(space) && axis < mor_round_axes(space));
}

/* Solves |start + t * way| = radius for its greater root, and keeps `first` if that is nearer. */
MOR_WALL_FN mor_wall_spot mor_meet_round_wall(MOR_GLOBAL const mor_space *space, mor_vec3 from,
                                              mor_vec3 way, mor_wall_spot first)
{
    const mor_vec3 start = mor_radial_part(space, from);
    way.z = mor_round_axes(space) == 3 ? way.z : 0;
    const double radius = mor_wall_radius(space);
    const double a = mor_vec3_dot(way, way), b = mor_vec3_dot(start, way);
    const double c = fmin(mor_vec3_dot(start, start) - radius * radius, 0.0);
    const double distance = a > 0 ? (sqrt(b * b - a * c) - b) / a : MOR_INFINITY;
    if (!(distance < first.distance))
        return first;
    const mor_vec3 end = mor_vec3_add(start, mor_vec3_scale(way, distance));
    return mor_wall_spot_of(distance, mor_vec3_scale(end, 1 / mor_vec3_length(end)));
}

/* Goes from pixel to pixel along the ray, until it enters one that is closed or leaves the box. */
MOR_WALL_FN mor_wall_spot mor_meet_mask(MOR_GLOBAL const mor_space *space, mor_vec3 from,
                                        mor_vec3 way, mor_wall_spot first)
{
    MOR_GLOBAL const mor_mask *mask = &space->wall.mask;
    uint64_t pixel = mor_mask_pixel_at(mask, space, from);
    for (;;) {
        double distance = MOR_INFINITY;
        int across = 0;
        for (int axis = 0; axis < space->dimensions; axis++) {
            const double slope = mor_vec3_part(way, axis);
            if (slope == 0)
                continue;
            const double to_end =
                (mor_pixel_end(space, pixel, axis, slope > 0) - mor_vec3_part(from, axis)) / slope;
            if (to_end < distance) {
                distance = to_end;
                across = axis;
            }
        }
        if (!(distance < first.distance))
            return first;
        const bool rises = mor_vec3_part(way, across) > 0;
        const bool leaves =
            mor_pixel_place(mask, pixel, across) == (rises ? mask->size[across] - 1 : 0);
        const uint32_t stride = mor_pixel_stride(mask, across);
        pixel = rises ? pixel + stride : pixel - stride;
        if (leaves || !MOR_WALL_PIXELS(space)[pixel])
            return mor_wall_spot_of(fmax(distance, 0.0),
                                    mor_along_axis(across, mor_vec3_part(way, across)));
    }
}

/* The first wall along a unit vector. If there is none before `most`, that is the distance. */
MOR_WALL_FN mor_wall_spot mor_wall_ahead(MOR_GLOBAL const mor_space *space, mor_vec3 from,
                                         mor_vec3 direction, double most)
{
    mor_wall_spot first = mor_wall_spot_of(most, mor_vec3_zero());
    if (space->wall.shape == MOR_SHAPE_MASK)
        return mor_meet_mask(space, from, direction, first);
    for (int axis = 0; axis < space->dimensions; axis++) {
        const double slope = mor_vec3_part(direction, axis);
        if (!mor_axis_has_faces(space, axis) || slope == 0)
            continue;
        const double face = slope > 0 ? space->box.max[axis] : space->box.min[axis];
        const double distance = fmax((face - mor_vec3_part(from, axis)) / slope, 0.0);
        if (distance < first.distance)
            first = mor_wall_spot_of(distance, mor_along_axis(axis, slope));
    }
    return mor_wall_is_round(space) ? mor_meet_round_wall(space, from, direction, first) : first;
}

/* A quick test, which can be true only in a plain box: no face is nearer than `reach`. */
MOR_WALL_FN bool mor_is_clear_of_walls(MOR_GLOBAL const mor_space *space, mor_vec3 at, double reach)
{
    bool is_clear = space->wall.shape == MOR_SHAPE_BOX;
    for (int axis = 0; axis < 3; axis++)
        if (space->boundary[axis] == MOR_CLOSED)
            is_clear &= space->box.max[axis] - mor_vec3_part(at, axis) >= reach &&
                        mor_vec3_part(at, axis) - space->box.min[axis] >= reach;
    return is_clear;
}

/* A point has this many sides: the lower and the upper one of each axis, and a round wall. */
enum { MOR_WALL_SIDES = 7 };

/* Tells whether the wall on one side is nearer than `reach`, and if so sets `spot`. A mask's walls
 * are looked for along the axes. */
MOR_WALL_FN bool mor_wall_is_near(MOR_GLOBAL const mor_space *space, mor_vec3 at, double reach,
                                  int side, mor_wall_spot *spot)
{
    if (side == MOR_WALL_SIDES - 1) {
        if (!mor_wall_is_round(space))
            return false;
        const double out = mor_distance_from_middle(space, at), gap = mor_wall_radius(space) - out;
        if (!(gap < reach && out > 0))
            return false;
        *spot =
            mor_wall_spot_of(fmax(gap, 0.0), mor_vec3_scale(mor_radial_part(space, at), 1 / out));
        return true;
    }
    const int axis = side / 2;
    const bool is_upper = side % 2;
    if (!mor_axis_has_faces(space, axis))
        return false;
    const mor_vec3 normal = mor_along_axis(axis, is_upper ? 1 : -1);
    double gap = is_upper ? space->box.max[axis] - mor_vec3_part(at, axis)
                          : mor_vec3_part(at, axis) - space->box.min[axis];
    if (space->wall.shape == MOR_SHAPE_MASK)
        gap = mor_meet_mask(space, at, normal, mor_wall_spot_of(reach, normal)).distance;
    if (!(gap < reach))
        return false;
    *spot = mor_wall_spot_of(fmax(gap, 0.0), normal);
    return true;
}

#endif
