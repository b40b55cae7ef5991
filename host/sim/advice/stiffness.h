/* How fast the stiffest arrangement of cells relaxes, which bounds the step that mechanics can
 * take. watch.c calls this to choose substeps, and to notice a step that is unstable. */
#ifndef MOR_HOST_SIM_ADVICE_STIFFNESS_H
#define MOR_HOST_SIM_ADVICE_STIFFNESS_H

#include "core/neighbours/neighbourhood.h"
#include "host/sim/sim.h"

/* Both have radius 0 except while they are in use. The second serves cells far above the mean size.
 */
typedef struct mor_stiffness_grids {
    mor_neighbourhood *common, *outlier;
} mor_stiffness_grids;

/* A cell's mass, by the mechanics keys. The forces of the quadratic law are speeds. */
static inline double mor_mass_of(const mor_force_rules *rules, double diameter)
{
    if (rules->quadratic != 0)
        return 1;
    return rules->mass == MOR_MASS_VOLUME ? rules->density * mor_sphere_volume(diameter)
                                          : rules->mass;
}

/* The fastest rate of relaxation, in 1/min, or 0 if that is surely below `of_interest`. Moves of a
 * length dt are stable while dt * rate is below 2, and do not overshoot while it is below 1. With
 * `thorough` it is an upper bound over every cell, which allows for contacts that deepen; else an
 * estimate from a few thousand cells as they are. The result depends on the state alone. */
double mor_fastest_relaxation(mor_sim *sim, const mor_stiffness_grids *grids, double of_interest,
                              bool thorough);

/* A row's twin is a cell just like it, such as its mirror image in a wall. These give the distance
 * within which the two interact; and the speed, in um/min, at which the twin drives the row away
 * from a distance, which is negative if it attracts. Any thread may call them. */
double mor_twin_range(const mor_sim *sim, double diameter);
double mor_twin_speed(const mor_sim *sim, size_t row, double distance);

#endif
