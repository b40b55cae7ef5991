/* The description of space, as text that the host and the devices both compile. A device's copy is
 * one buffer, in which the room and then the pixels of a wall's mask follow the mor_space; see
 * device/space.h. */
#ifndef MOR_CORE_SPACE_SHAPE_H
#define MOR_CORE_SPACE_SHAPE_H

#include "core/space/slots.h"
#include "kernels_common/maths/exact.h"

#ifndef MOR_GLOBAL
#define MOR_GLOBAL
#endif

/* A device never reads the host's addresses, and its own may have another size. */
#ifdef __OPENCL_VERSION__
#define MOR_HOST_ADDRESS(type) uint64_t
#else
#define MOR_HOST_ADDRESS(type) const type *
#endif

typedef enum mor_boundary { MOR_OPEN, MOR_CLOSED, MOR_PERIODIC } mor_boundary;

typedef struct mor_box {
    double min[3], max[3];
} mor_box;

/* Pixels that are stretched over the box, with x fastest. Those that are not 0 count. */
typedef struct mor_mask {
    uint64_t size[3];
    MOR_HOST_ADDRESS(uint8_t) pixels;
} mor_mask;

typedef enum mor_shape_kind {
    MOR_SHAPE_BOX,
    MOR_SHAPE_BALL,
    MOR_SHAPE_CYLINDER,
    MOR_SHAPE_MASK
} mor_shape_kind;

/* See wall.h. */
typedef struct mor_wall {
    mor_shape_kind shape;
    mor_mask mask;
    MOR_HOST_ADDRESS(uint32_t) room; /* the mask's pixels that count */
    uint64_t room_count;
} mor_wall;

typedef struct mor_space {
    mor_wall wall;
    int dimensions;
    int bounded; /* This is 1 if `box` is known. OpenCL leaves the size of a bool open. */
    mor_box box;
    mor_boundary boundary[3]; /* z is open in 2D */
    double depth;             /* of a 2D field's voxels; 0 if they are cubes */
} mor_space;

/* The width of a periodic axis, else 0. */
MOR_MATHS_FN double mor_space_period(MOR_GLOBAL const mor_space *space, int axis)
{
    return space->boundary[axis] == MOR_PERIODIC ? space->box.max[axis] - space->box.min[axis] : 0;
}

/* Walls hold a centre in [min, max]; periodic faces wrap it into [min, max); 2D has z = 0. A value
 * that is not finite stays so. */
MOR_MATHS_FN double mor_confined_along(MOR_GLOBAL const mor_space *space, int axis, double value)
{
    const double min = space->box.min[axis], max = space->box.max[axis];
    if (axis >= space->dimensions)
        return 0;
    if (space->boundary[axis] == MOR_OPEN || !(value < min || value >= max))
        return value;
    if (space->boundary[axis] == MOR_PERIODIC)
        return MOR_WRAP(value, min, max);
    if (!isfinite(value) || value == max)
        return value;
    return value < min ? min : max;
}

/* A coordinate in cubes from `min`, kept from 0 to the number of the last cube. */
MOR_MATHS_FN double mor_cube_place(double at, double min, double spacing, double last)
{
    const double cube = (at - min) / spacing, above = cube > 0 ? cube : 0;
    return above < last ? above : last;
}

/* The cube, of `count` that start at `min`, that holds a coordinate; or the nearest one. */
MOR_MATHS_FN uint64_t mor_cube_along(double at, double min, double spacing, uint64_t count)
{
    return (uint64_t)(int64_t)mor_cube_place(at, min, spacing, (double)(int64_t)(count - 1));
}

#endif
