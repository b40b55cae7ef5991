/* Kernel text: the voxels that an agent covers, for a field whose key `exchange` is `volume`. The
 * agent is a ball, or a disc in 2D. It wraps round a periodic face of the field, and ends at any
 * other. Only the four operations and square roots are used here, so every machine gives the same
 * bits. */
#ifndef MOR_KERNELS_COMMON_FIELDS_FOOTPRINT_H
#define MOR_KERNELS_COMMON_FIELDS_FOOTPRINT_H

#include "kernels_common/fields/lattice.h"

enum { MOR_MOST_VOXELS_ACROSS = 128 };

/* A smaller agent is taken to have this radius, in voxels. */
#define MOR_LEAST_RADIUS 1e-6

/* An agent in units of voxels, counted from the lower corner of the space. */
typedef struct mor_voxel_ball {
    mor_vec3 centre;
    double radius;
} mor_voxel_ball;

MOR_MATHS_FN double mor_radius_in_voxels(double diameter, double spacing)
{
    const double radius = diameter / 2 / spacing;
    return radius > MOR_LEAST_RADIUS ? radius : MOR_LEAST_RADIUS;
}

MOR_MATHS_FN bool mor_radius_fits(double radius)
{
    return 2 * radius <= MOR_MOST_VOXELS_ACROSS;
}

/* A centre outside the space is moved to the nearest point in it. */
MOR_MATHS_FN mor_voxel_ball mor_voxel_ball_of(const mor_voxel_lattice *shape, mor_vec3 at,
                                              double diameter)
{
    const double spacing = shape->spacing;
    mor_voxel_ball ball = {{mor_cube_place(at.x, shape->x.min, spacing, shape->x.size),
                            mor_cube_place(at.y, shape->y.min, spacing, shape->y.size), 0},
                           mor_radius_in_voxels(diameter, spacing)};
    if (shape->dimensions == 3)
        ball.centre.z = mor_cube_place(at.z, shape->z.min, spacing, shape->z.size);
    return ball;
}

/* Gives the layer of voxels in which a ball's coordinate lies, which may be beyond a face. */
MOR_MATHS_FN int32_t mor_layer_at(double coordinate)
{
    const int32_t whole = (int32_t)coordinate;
    return whole - (whole > coordinate);
}

/* The part of a ball's diameter along an axis that lies in one layer of voxels. It is measured in
 * radii from the centre, and has the mean and the variance of the square of that coordinate. A
 * layer beyond a face has no length. */
typedef struct mor_ball_slice {
    int32_t place;
    double length, mean, variance;
} mor_ball_slice;

/* The layers that a ball reaches along one axis. The CPU cuts each slice once. A device cuts it
 * again whenever it needs it, since an array would have to lie in slow memory. */
typedef struct mor_ball_layers {
    int32_t count;
#ifdef MOR_KERNEL
    int32_t first;
    mor_field_axis axis;
    double centre, per_radius;
#else
    mor_ball_slice slices[MOR_MOST_VOXELS_ACROSS + 2];
#endif
} mor_ball_layers;

MOR_MATHS_FN mor_ball_slice mor_slice_cut(mor_field_axis axis, double centre, double per_radius,
                                          int32_t layer)
{
    const double from = (layer - centre) * per_radius, to = (layer + 1 - centre) * per_radius;
    const double low = from > -1 ? from : -1, high = to < 1 ? to : 1;
    const double middle = (low + high) / 2, length = high - low;
    const double spread = length * length / 12;
    const int32_t place = mor_place_within(axis, layer);
    const mor_ball_slice slice = {place, place >= 0 && length > 0 ? length : 0,
                                  middle * middle + spread,
                                  spread * (4 * middle * middle + 0.8 * spread)};
    return slice;
}

MOR_MATHS_FN void mor_layers_cut(mor_ball_layers *layers, mor_field_axis axis, double centre,
                                 double radius)
{
    const int32_t first = mor_layer_at(centre - radius);
    const int32_t count = mor_layer_at(centre + radius) - first + 1;
    const double per_radius = 1 / radius;
    layers->count = count;
#ifdef MOR_KERNEL
    layers->first = first;
    layers->axis = axis;
    layers->centre = centre;
    layers->per_radius = per_radius;
#else
    for (int32_t k = 0; k < count; k++)
        layers->slices[k] = mor_slice_cut(axis, centre, per_radius, first + k);
#endif
}

/* A disc has one whole slice along z, at its centre. On a device `per_radius` is then 0. */
MOR_MATHS_FN mor_ball_slice mor_slice_of_disc(void)
{
    const mor_ball_slice whole = {0, 1, 0, 0};
    return whole;
}

MOR_MATHS_FN void mor_layers_flatten(mor_ball_layers *layers, mor_field_axis axis)
{
#ifdef MOR_KERNEL
    const mor_ball_layers flat = {1, 0, {axis.min, axis.size, axis.wraps}, 0, 0};
    *layers = flat;
#else
    layers->count = 1;
    layers->slices[0] = mor_slice_of_disc();
#endif
}

MOR_MATHS_FN mor_ball_slice mor_slice_at(const mor_ball_layers *layers, int32_t k)
{
#ifdef MOR_KERNEL
    if (layers->per_radius == 0)
        return mor_slice_of_disc();
    return mor_slice_cut(layers->axis, layers->centre, layers->per_radius, layers->first + k);
#else
    return layers->slices[k];
#endif
}

typedef struct mor_footprint {
    mor_ball_layers x, y, z;
} mor_footprint;

/* The ball's radius must fit. */
MOR_MATHS_FN void mor_footprint_cut(mor_footprint *footprint, const mor_voxel_lattice *shape,
                                    mor_voxel_ball ball)
{
    mor_layers_cut(&footprint->x, shape->x, ball.centre.x, ball.radius);
    mor_layers_cut(&footprint->y, shape->y, ball.centre.y, ball.radius);
    if (shape->dimensions == 2)
        mor_layers_flatten(&footprint->z, shape->z);
    else
        mor_layers_cut(&footprint->z, shape->z, ball.centre.z, ball.radius);
}

/* Estimates the share of a box that lies in the unit ball, from the mean and the variance of the
 * squared distance over the box. That is taken to have Epanechnikov's parabolic distribution. */
MOR_MATHS_FN double mor_share_inside(double mean, double variance)
{
    const double margin = 1 - mean, reach_squared = 5 * variance;
    if (margin * margin >= reach_squared)
        return margin > 0;
    const double u = margin / sqrt(reach_squared);
    return 0.5 + u * (0.75 - 0.25 * u * u);
}

/* A voxel that an agent covers, with a weight in proportion to the agent's part in it. */
typedef struct mor_covered {
    mor_voxel_place place;
    double weight;
} mor_covered;

/* Describes the voxel in which three layers meet, and says whether the agent has a part in it. */
MOR_MATHS_FN bool mor_footprint_covers(const mor_footprint *footprint, int32_t i, int32_t j,
                                       int32_t k, mor_covered *covered)
{
    const mor_ball_slice x = mor_slice_at(&footprint->x, i), y = mor_slice_at(&footprint->y, j);
    const mor_ball_slice z = mor_slice_at(&footprint->z, k);
    const mor_voxel_place place = {x.place, y.place, z.place};
    covered->place = place;
    covered->weight =
        x.length * y.length * z.length *
        mor_share_inside(x.mean + y.mean + z.mean, x.variance + y.variance + z.variance);
    return covered->weight > 0;
}

/* Runs the statement that follows for each voxel of a footprint, which it puts in `covered`. */
#define MOR_FOR_COVERED(covered, footprint)                      \
    for (int32_t k_ = 0; k_ < (footprint).z.count; k_++)         \
        for (int32_t j_ = 0; j_ < (footprint).y.count; j_++)     \
            for (int32_t i_ = 0; i_ < (footprint).x.count; i_++) \
                if (mor_footprint_covers(&(footprint), i_, j_, k_, &(covered)))

/* Gives the radius, in voxels, of the ball or the disc that supplies as much as one held voxel. It
 * follows from the Green's function of the lattice, and in 2D it is Peaceman's radius of a well. */
MOR_MATHS_FN double mor_voxel_radius(int dimensions)
{
    return dimensions == 2 ? 0.1985 : 0.3149;
}

#endif
