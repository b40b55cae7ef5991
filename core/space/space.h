/* The extent of space, what happens at its faces, and how cubes tile it. Whatever places agents,
 * voxels or patches uses it. */
#ifndef MOR_CORE_SPACE_SPACE_H
#define MOR_CORE_SPACE_SPACE_H

#include "core/base/error.h"
#include "core/base/maths.h"
#include "core/space/shape.h"

/* mor_confined_along() for many values, in place. */
void mor_space_confine(const mor_space *space, int axis, double *values, size_t count);

/* Fails if an agent could meet two images of another within `range`, or if `bounds` reach so far
 * that boxes of that size cannot be numbered. `what` names the range. */
mor_status mor_space_check_range(const mor_space *space, const mor_box *bounds, double range,
                                 const char *what, mor_error *error);

/* How many cubes of edge `spacing` fill the space along each axis (1 for z in 2D). Returns NULL,
 * or else why they do not fill it, in `reason`. */
enum { MOR_REASON_SIZE = 200, MOR_MAX_CUBES = 2000000000, MOR_MAX_CUBES_ALONG = 100000 };
const char *mor_space_tile(const mor_space *space, double spacing, size_t counts[3],
                           char reason[MOR_REASON_SIZE]);

/* The cube that holds a point, as a number with x fastest; and the centre of a cube so numbered. */
static inline size_t mor_cube_at(const double min[3], double spacing, const size_t counts[3],
                                 mor_vec3 at)
{
    const size_t z = counts[2] > 1 ? mor_cube_along(at.z, min[2], spacing, counts[2]) : 0;
    return (z * counts[1] + mor_cube_along(at.y, min[1], spacing, counts[1])) * counts[0] +
           mor_cube_along(at.x, min[0], spacing, counts[0]);
}

mor_vec3 mor_cube_centre(const mor_space *space, double spacing, const size_t counts[3],
                         size_t cube);

/* A point inside a shaped wall (see wall.h), all being equally likely. */
mor_vec3 mor_wall_draw(const mor_space *space, mor_random *random);

/* mor_unit_of() for many vectors, in place. */
void mor_vec3_units(mor_maths maths, size_t count, mor_vec3 *vectors);

enum { MOR_MAX_IMAGES = 27 };

/* Lists the shifts, in periods along each axis, that bring some of `box` within `range` of the
 * space. The first is no shift. */
int mor_space_images(const mor_space *space, const mor_box *box, double range,
                     int8_t images[MOR_MAX_IMAGES][3]);

mor_box mor_box_empty(void);
void mor_box_merge(mor_box *box, const mor_box *other);

static inline mor_box mor_box_around(const double centre[3], double range)
{
    return (mor_box){{centre[0] - range, centre[1] - range, centre[2] - range},
                     {centre[0] + range, centre[1] + range, centre[2] + range}};
}

/* Bit k of `corner` chooses the end along axis k. */
static inline mor_vec3 mor_box_corner(const mor_box *box, int corner)
{
    return (mor_vec3){(corner & 1 ? box->max : box->min)[0], (corner & 2 ? box->max : box->min)[1],
                      (corner & 4 ? box->max : box->min)[2]};
}

static inline bool mor_boxes_meet(const mor_box *a, const mor_box *b)
{
    bool meet = true;
    for (int axis = 0; axis < 3; axis++)
        meet &= a->min[axis] <= b->max[axis] && b->min[axis] <= a->max[axis];
    return meet;
}

/* The box moved by `image` periods and widened by `range`. */
mor_box mor_box_image(const mor_space *space, const mor_box *box, const int8_t image[3],
                      double range);

#endif
