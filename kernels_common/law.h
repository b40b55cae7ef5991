/* The host's side of pair.h: its constants and its lengths, from a plan. */
#ifndef MOR_KERNELS_LAW_H
#define MOR_KERNELS_LAW_H

#include "core/mechanics.h"
#include "kernels_common/pair.h"

static inline mor_law mor_law_of(const mor_force_plan *plan)
{
    const mor_force_rules *rules = &plan->rules;
    const mor_world *world = plan->cells->world;
    return (mor_law){
        .repulsion = (real)rules->repulsion,
        .attraction = (real)rules->attraction,
        .margin = (real)rules->margin,
        .cutoff_squared = (real)fmin(rules->cutoff * rules->cutoff, 4 * plan->range * plan->range),
        .length_unit = (real)plan->length_unit,
        .force_unit = (real)plan->force_unit,
        .per_force_unit = (real)(1 / plan->force_unit),
        .adherence_squared = (real)(rules->adherence * rules->adherence),
        .max_step = (real)rules->max_step,
        .dt = (real)world->dt,
        .mass = (real)rules->mass,
        .mass_per_cube =
            (real)(rules->mass == MOR_MASS_VOLUME ? rules->density * mor_sphere_volume(1) : 0),
        .depth = (real)(world->space.dimensions == 3)};
}

/* A length as a whole number of length units. Float kernels see only differences of these, so
 * they are as accurate far from the origin as near it. */
static inline double mor_in_units(const mor_force_plan *plan, double length)
{
    return rint(length / plan->length_unit);
}

#endif
