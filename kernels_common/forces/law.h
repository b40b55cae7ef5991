/* Makes the constants of the pair law and of the integrator from a plan, and runs a model's own
 * law on the host. Both backends call it. */
#ifndef MOR_KERNELS_COMMON_FORCES_LAW_H
#define MOR_KERNELS_COMMON_FORCES_LAW_H

#include "core/mechanics/formula_law.h"
#include "core/mechanics/plan.h"

#include <string.h>

#define MOR_ON_HOST
#include "kernels_common/forces/integrator.h"
#include "kernels_common/forces/pair.h"

static inline mor_integrator mor_integrator_of(const mor_force_rules *rules, double dt,
                                               double force_unit)
{
    return (mor_integrator){
        .force_unit = (real)force_unit,
        .adherence_squared = (real)(rules->adherence * rules->adherence),
        .max_step = (real)rules->max_step,
        .dt = (real)(dt / rules->substeps),
        .mass = (real)rules->mass,
        .mass_per_cube =
            (real)(rules->mass == MOR_MASS_VOLUME ? rules->density * mor_sphere_volume(1) : 0)};
}

static inline mor_integrator mor_plan_integrator(const mor_force_plan *plan)
{
    return mor_integrator_of(&plan->rules, plan->cells->world->dt, plan->force_unit);
}

static inline mor_law mor_law_of(const mor_force_plan *plan)
{
    const mor_force_rules *rules = &plan->rules;
    const mor_world *world = plan->cells->world;
    /* The cutoff may be infinite. The cap, at twice the range, keeps it finite and excludes no pair
     * that interacts. The quadratic force is too small to count well before the range ends. */
    const double cap = rules->quadratic != 0 ? plan->range : 2 * plan->range;
    mor_law law = {.plan = plan,
                   .repulsion = (real)rules->repulsion,
                   .attraction = (real)rules->attraction,
                   .margin = (real)rules->margin,
                   .cutoff_squared = (real)fmin(rules->cutoff * rules->cutoff, cap * cap),
                   .length_unit = (real)plan->length_unit,
                   .per_force_unit = (real)(1 / plan->force_unit),
                   .depth = (real)(world->space.dimensions == 3),
                   .per_reach = (real)(rules->quadratic / MOR_ADHESION_REACH),
                   .classes = (real)plan->classes};
    for (size_t i = 0; i < MOR_LAW_PARAMETERS; i++)
        law.k[i] = (real)rules->parameters[i];
    return law;
}

static inline mor_body mor_body_of(const mor_law *law, real radius, size_t row)
{
    const mor_force_plan *plan = law->plan;
    return mor_body_in(law, radius, plan->traits, (uint32_t)plan->trait_count, (uint32_t)row);
}

/* Runs a model's own law on pairs that are laid out as morula/law.h says. */
static inline void mor_own_law_run(const mor_law *law, const real *in, size_t stride, size_t count,
                                   real *out)
{
    real constants[2 + MOR_LAW_PARAMETERS] = {law->repulsion, law->attraction};
    memcpy(constants + 2, law->k, sizeof law->k);
#if MOR_SINGLE
    mor_law_in_float(law->plan->own_law, in, stride, count, constants, out);
#else
    mor_law_in_double(law->plan->own_law, in, stride, count, constants, out);
#endif
}

/* Returns the row of that layout that holds a trait of one side of the pair. Rows 0 to 2 hold the
 * distance, the overlap and the reduced radius. Each side then has its type, which is trait 0, its
 * radius, and its other traits. */
static inline size_t mor_trait_row(size_t side, size_t trait)
{
    return 3 + side * MOR_LAW_AGENT_ROWS + trait + (trait > 0);
}

/* Evaluates a model's own law for a single pair. A force that does not fit the sum fails the step,
 * and counts as 0. */
MOR_FN real mor_own_strength(const mor_law *law, real distance, mor_body a, mor_body b,
                             mor_force *sum)
{
    real in[MOR_LAW_ROWS] = {distance, a.radius + b.radius - distance,
                             MOR_REDUCED_RADIUS(a.radius, b.radius)},
         strength;
    for (size_t side = 0; side < 2; side++) {
        in[mor_trait_row(side, 0) + 1] = (side ? b : a).radius;
        for (size_t trait = 0; trait < law->plan->trait_count; trait++)
            in[mor_trait_row(side, trait)] = (side ? b : a).traits[trait];
    }
    mor_own_law_run(law, in, 1, 1, &strength);
    strength *= law->per_force_unit;
    if (MOR_FITS(strength))
        return strength;
    mor_law_report(law->plan);
    return 0;
}

/* Converts a length to a whole number of length units. Float kernels see only differences of such
 * numbers, so they are as accurate far from the origin as near it. */
static inline double mor_in_units(const mor_force_plan *plan, double length)
{
    return rint(length / plan->length_unit);
}

#endif
