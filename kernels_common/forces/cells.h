/* Kernel text: what mechanics knows of single cells in double, whatever the precision of the
 * forces. That is their mobility, the law between two of them, and the push of the walls. The host
 * compiles this too. MOR_SINGLE must be 0. */
#ifndef MOR_KERNELS_COMMON_FORCES_CELLS_H
#define MOR_KERNELS_COMMON_FORCES_CELLS_H

#include "kernels_common/forces/pair.h"

#include "core/mechanics/rules.h"
#include "core/space/wall.h"

#define MOR_LEAST_MASS 1e-100

/* The force between two cells is probed at this many distances at once. */
enum { MOR_PROBES = 4 };

/* The columns that mechanics reads. */
typedef struct mor_cell_view {
    const mor_force_rules *rules; /* Here the cutoff is a length. */
    MOR_GLOBAL const double *diameters;
    MOR_GLOBAL const int32_t *dead; /* This is null if there is no such column. */
    /* These are read only if there are any classes; see mor_force_factors. */
    uint32_t classes, classed_types;
    MOR_GLOBAL const int32_t *types;
    MOR_GLOBAL const uint8_t *class_of;
    MOR_GLOBAL const double *adhesion, *repulsion, *affinities;
#ifndef MOR_KERNEL
    /* Unless it is NULL, this does what mor_probe_force() does, by a model's own law. */
    void (*probe_own_law)(const struct mor_cell_view *cells, uint32_t row, uint32_t other,
                          const double *distances, double *forces);
    const struct mor_mechanics *mechanics;
    const struct mor_population *population;
#endif
} mor_cell_view;

MOR_FN bool mor_is_body(const mor_cell_view *cells, uint32_t row)
{
    return cells->dead && cells->dead[row];
}

MOR_FN uint32_t mor_class_at(const mor_cell_view *cells, uint32_t row)
{
    const uint32_t type = (uint32_t)cells->types[row];
    return type < cells->classed_types ? cells->class_of[type] : 0;
}

/* A cell without mass moves by max_step whatever the step, so no substep can help it. */
MOR_FN double mor_inverse_mass(const mor_force_rules *rules, double diameter)
{
    const double mass = mor_mass_of(rules, diameter);
    return mass > MOR_LEAST_MASS ? 1 / mass : 0;
}

/* The constants of the built-in law for two rows. */
MOR_INLINED mor_pair_law mor_law_between(const mor_cell_view *cells, uint32_t row, uint32_t other)
{
    const mor_force_rules *rules = cells->rules;
    const mor_pair_law law = {rules->repulsion, rules->attraction,
                              rules->quadratic != 0 ? 1 / MOR_ADHESION_REACH : 0, 1};
    if (!cells->classes)
        return law;
    const uint32_t entry = mor_class_at(cells, row) * cells->classes + mor_class_at(cells, other);
    return mor_pair_law_scaled(law, cells->repulsion[row] * cells->repulsion[other],
                               cells->adhesion[row] * cells->adhesion[other],
                               cells->affinities[entry]);
}

/* Gives the force between two rows, were they at each of MOR_PROBES distances. */
MOR_INLINED void mor_probe_force(const mor_cell_view *cells, uint32_t row, uint32_t other,
                                 const double *distances, double *forces)
{
#ifndef MOR_KERNEL
    if (cells->probe_own_law) {
        cells->probe_own_law(cells, row, other, distances, forces);
        return;
    }
#endif
    const mor_pair_law law = mor_law_between(cells, row, other);
    const double radius = MOR_RADIUS(*cells->rules, cells->diameters[row]);
    const double other_radius = MOR_RADIUS(*cells->rules, cells->diameters[other]);
    for (int k = 0; k < MOR_PROBES; k++)
        forces[k] = mor_built_in_strength(law, distances[k], radius, other_radius);
}

/* A row's twin is a cell just like it, such as its mirror image in a wall. This gives the distance
 * within which the two interact. */
MOR_FN double mor_range_of_twin(const mor_cell_view *cells, uint32_t row)
{
    return mor_force_range(cells->rules, cells->diameters[row], cells->diameters[row]);
}

MOR_FN double mor_force_of_twin(const mor_cell_view *cells, uint32_t row, double distance)
{
#ifndef MOR_KERNEL
    if (cells->probe_own_law) {
        const double distances[MOR_PROBES] = {distance, distance, distance, distance};
        double forces[MOR_PROBES];
        cells->probe_own_law(cells, row, row, distances, forces);
        return forces[0];
    }
#endif
    const double radius = MOR_RADIUS(*cells->rules, cells->diameters[row]);
    return mor_built_in_strength(mor_law_between(cells, row, row), distance, radius, radius);
}

/* The speed, in um/min, at which the twin drives the row away from a distance. It is negative if
 * the twin attracts. */
MOR_FN double mor_speed_from_twin(const mor_cell_view *cells, uint32_t row, double distance)
{
    if (!(distance < mor_range_of_twin(cells, row)))
        return 0;
    const double speed = mor_force_of_twin(cells, row, distance) *
                         mor_inverse_mass(cells->rules, cells->diameters[row]);
    return isfinite(speed) ? speed : 0;
}

/* Returns the move that the walls within `reach` give a row in a substep of this time. A wall
 * pushes as the cell's mirror image in it would, but never pulls. No substep takes a cell out of
 * the wall's range, so the push cannot turn unstable. */
MOR_INLINED mor_vec3 mor_push_of_walls(const mor_cell_view *cells,
                                       MOR_GLOBAL const mor_space *space, uint32_t row, mor_vec3 at,
                                       double reach, double time)
{
    mor_vec3 push = mor_vec3_zero();
    if (mor_is_clear_of_walls(space, at, reach))
        return push;
    for (int side = 0; side < MOR_WALL_SIDES; side++) {
        mor_wall_spot spot;
        if (!mor_wall_is_near(space, at, reach, side, &spot))
            continue;
        const double length = fmin(time * mor_speed_from_twin(cells, row, 2 * spot.distance),
                                   mor_range_of_twin(cells, row) / 2 - spot.distance);
        if (length > 0)
            push = mor_vec3_subtract(push, mor_vec3_scale(spot.normal, length));
    }
    const double length = mor_vec3_length(push), most = cells->rules->max_step;
    return length > most ? mor_vec3_scale(push, most / length) : push;
}

/* A centre that is nearer to a wall than this share of its diameter lies in it. */
#define MOR_IN_WALL 1e-3

MOR_FN bool mor_centre_is_in_wall(MOR_GLOBAL const mor_space *space, mor_vec3 at, double diameter)
{
    mor_wall_spot spot;
    for (int side = 0; side < MOR_WALL_SIDES; side++)
        if (mor_wall_is_near(space, at, MOR_IN_WALL * diameter, side, &spot))
            return true;
    return false;
}

/* Tells whether a cell's factor of adhesion, with its greatest affinity, is above `ratio` times its
 * factor of repulsion. */
MOR_FN bool mor_adheres_beyond(const mor_cell_view *cells, uint32_t row, double ratio)
{
    const uint32_t first = mor_class_at(cells, row) * cells->classes;
    double affinity = 0;
    for (uint32_t other = cells->classes > 1; other < cells->classes; other++)
        affinity = fmax(affinity, cells->affinities[first + other]);
    const double adhesion = cells->adhesion[row], repulsion = cells->repulsion[row];
    return adhesion * adhesion * affinity > ratio * repulsion * repulsion;
}

#endif
