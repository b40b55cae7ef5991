/* Kernel text: the terms that hold an agent's surface at a value, under `exchange = volume`. The
 * voxels whose centres lie in the agent are held. Each of their other neighbours gets the further
 * conductance to that value that puts the surface in its right place between the two.
 *
 * The includer first defines the type mor_term_list, and mor_term_add(), which takes a term. */
#ifndef MOR_KERNELS_COMMON_FIELDS_SURFACE_H
#define MOR_KERNELS_COMMON_FIELDS_SURFACE_H

#include "kernels_common/fields/terms.h"

/* A surface is kept this many voxels from the centre of an outer voxel, since the solver's work
 * grows with the conductance. */
#define MOR_LEAST_GAP 0.05

/* A conductance to a held value is a sink and a source, which only act as one if both are solved
 * with the diffusion. If they are not, `diffusion` is 0 here, and the hold has none. */
typedef struct mor_surface_hold {
    mor_voxel_ball ball;
    double value, diffusion, dt;
} mor_surface_hold;

/* Moves a place to the voxel that it stands for, and says whether there is one. */
MOR_MATHS_FN bool mor_voxel_within(const mor_voxel_lattice *shape, mor_voxel_place *place)
{
    place->x = mor_place_within(shape->x, place->x);
    place->y = mor_place_within(shape->y, place->y);
    place->z = mor_place_within(shape->z, place->z);
    return place->x >= 0 && place->y >= 0 && place->z >= 0;
}

/* A surface that lies `gap` voxels from an outer voxel's centre conducts 1 / gap times as well as
 * the link to a held voxel does (Gibou, Fedkiw, Cheng and Kang, 2002). */
MOR_MATHS_FN void mor_conduct_to(mor_term_list *terms, const mor_voxel_lattice *shape,
                                 const mor_surface_hold *hold, mor_voxel_place outer, double gap)
{
    if (!(gap < 1) || !mor_voxel_within(shape, &outer))
        return;
    const double conductance = 1 / (gap > MOR_LEAST_GAP ? gap : MOR_LEAST_GAP) - 1;
    const double rate = conductance * hold->diffusion / (shape->spacing * shape->spacing);
    if (!(rate > 0))
        return;
    mor_term_add(terms, MOR_SINKS, mor_voxel_number(shape, outer), rate);
    if (hold->value > 0)
        mor_term_add(terms, MOR_DEPOSITS, mor_voxel_number(shape, outer),
                     rate * hold->value * hold->dt);
}

/* Gives the gap on every side with which one held voxel supplies what a ball of this radius does.
 * The logarithm of 2D is Borchardt's approximation. */
MOR_MATHS_FN double mor_gap_of_one_voxel(int dimensions, double radius)
{
    const double ratio = radius / mor_voxel_radius(dimensions);
    if (dimensions == 2)
        return 1 - 2 / MOR_PI * 6 * (ratio - 1) / (ratio + 1 + 4 * sqrt(ratio));
    return 1 - 6 * (ratio - 1) / (4 * MOR_PI * radius);
}

/* Holds a voxel if its centre is in the ball or if the ball is small, and finds where its links
 * leave the ball. */
MOR_MATHS_FN void mor_hold_if_inside(mor_term_list *terms, const mor_voxel_lattice *shape,
                                     const mor_surface_hold *hold, mor_voxel_place place,
                                     bool is_small)
{
    const mor_vec3 centre = hold->ball.centre;
    const double radius = hold->ball.radius;
    const mor_vec3 offset = mor_vec3_of(place.x + 0.5 - centre.x, place.y + 0.5 - centre.y,
                                        shape->dimensions == 3 ? place.z + 0.5 - centre.z : 0);
    const double room =
        radius * radius - offset.x * offset.x - offset.y * offset.y - offset.z * offset.z;
    mor_voxel_place inner = place;
    if ((room < 0 && !is_small) || !mor_voxel_within(shape, &inner))
        return;
    mor_term_add(terms, MOR_HOLDS, mor_voxel_number(shape, inner), hold->value);
    for (int side = 0; side < 2 * shape->dimensions; side++) {
        const int32_t axis = side / 2, way = side % 2 ? 1 : -1;
        const mor_voxel_place outer = {place.x + way * (axis == 0), place.y + way * (axis == 1),
                                       place.z + way * (axis == 2)};
        double along = axis == 0 ? offset.x : offset.y;
        if (axis == 2)
            along = offset.z;
        const double gap = is_small ? mor_gap_of_one_voxel(shape->dimensions, radius)
                                    : way * along + 1 - sqrt(room + along * along);
        if (gap >= 0 || is_small)
            mor_conduct_to(terms, shape, hold, outer, gap);
    }
}

/* Gives the layers along an axis in which voxels may be held. */
MOR_MATHS_FN void mor_held_layers(mor_field_axis axis, double centre, double reach, bool is_small,
                                  int32_t *first, int32_t *last)
{
    *first = mor_layer_at(centre - reach);
    *last = mor_layer_at(centre + reach);
    if (is_small && *first >= axis.size)
        *first = *last = axis.size - 1;
}

/* The ball's radius must fit. A ball that could miss the centres of all voxels is small, and is put
 * at the centre of its own. */
MOR_MATHS_FN void mor_hold_surface(mor_term_list *terms, const mor_voxel_lattice *shape,
                                   const mor_surface_hold *hold)
{
    const mor_vec3 centre = hold->ball.centre;
    const double radius = hold->ball.radius;
    const bool is_small = 4 * radius * radius <= shape->dimensions + 1e-9;
    const double reach = is_small ? 0 : radius;
    mor_voxel_place first = {0, 0, 0}, last = {0, 0, 0}, place;
    mor_held_layers(shape->x, centre.x, reach, is_small, &first.x, &last.x);
    mor_held_layers(shape->y, centre.y, reach, is_small, &first.y, &last.y);
    if (shape->dimensions == 3)
        mor_held_layers(shape->z, centre.z, reach, is_small, &first.z, &last.z);
    for (place.z = first.z; place.z <= last.z; place.z++)
        for (place.y = first.y; place.y <= last.y; place.y++)
            for (place.x = first.x; place.x <= last.x; place.x++)
                mor_hold_if_inside(terms, shape, hold, place, is_small);
}

#endif
