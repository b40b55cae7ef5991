/* The arithmetic of PhysiCell's phenotype (Ghaffarizadeh et al., 2018), on plain values. The
 * feature's columns and the objects of the C++ library both go through it, so it is valid C++. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_FORMULAS_H
#define MOR_FEATURES_PHYSICELL_CELLS_FORMULAS_H

#include "features/physicell/project/definition.h"

#include <math.h>

/* At a division the daughter appears at some offset, and the mother moves by this share of it. */
#define PC_MOTHERS_SHARE (-0.5)

/* A cell's volume is its fluid and its two solids. The nucleus has its share of the fluid. */
typedef struct mor_pc_body {
    double volume, fluid, nucleus, nuclear_solid, cytoplasmic_solid;
    double calcified; /* a fraction */
} mor_pc_body;

/* This says how a body changes. It holds the rates, the share of fluid that the body aims for, and
 * the solids that it aims for. */
typedef struct mor_pc_growth {
    mor_pc_turnover rates;
    double fluid_fraction, nuclear_solid, cytoplasmic_solid;
} mor_pc_growth;

static inline mor_pc_body mor_pc_body_of(const mor_pc_definition *type)
{
    const double solid_fraction = 1 - type->fluid_fraction;
    const mor_pc_body body = {type->volume,
                              type->fluid_fraction * type->volume,
                              type->nucleus,
                              solid_fraction * type->nucleus,
                              solid_fraction * (type->volume - type->nucleus),
                              type->calcified};
    return body;
}

/* Returns the ratio of cytoplasm to nucleus that a type's cells aim for. */
static inline double mor_pc_target_ratio(const mor_pc_definition *type)
{
    return (type->volume - type->nucleus) / (type->nucleus + 1e-16);
}

/* A dead cell loses its solids. It loses its fluid too, but a necrotic one swells until it has
 * lysed. */
static inline mor_pc_growth mor_pc_decay_of(mor_pc_turnover rates, mor_pc_life death, bool is_lysed)
{
    mor_pc_growth growth = {rates, 0, 0, 0};
    if (death == PC_NECROTIC && is_lysed)
        growth.rates.fluid = rates.lysed_fluid;
    else if (death == PC_NECROTIC)
        growth.fluid_fraction = 1;
    return growth;
}

static inline double mor_pc_relaxed(double value, double share, double target)
{
    const double moved = value + share * (target - value);
    return moved > 0 ? moved : 0;
}

/* Takes one forward Euler step of the volume model. */
static inline mor_pc_body mor_pc_grown(mor_pc_body old, const mor_pc_growth *growth, double dt)
{
    const mor_pc_turnover *rates = &growth->rates;
    mor_pc_body body;
    body.fluid = mor_pc_relaxed(old.fluid, dt * rates->fluid, growth->fluid_fraction * old.volume);
    body.nuclear_solid =
        mor_pc_relaxed(old.nuclear_solid, dt * rates->nucleus, growth->nuclear_solid);
    body.cytoplasmic_solid =
        mor_pc_relaxed(old.cytoplasmic_solid, dt * rates->cytoplasm, growth->cytoplasmic_solid);
    body.nucleus = body.nuclear_solid + body.fluid * old.nucleus / (old.volume + 1e-16);
    body.volume = body.fluid + body.nuclear_solid + body.cytoplasmic_solid;
    body.calcified = mor_pc_relaxed(old.calcified, dt * rates->calcification, 1);
    return body;
}

/* Takes one backward Euler step of damage and its repair. */
static inline double mor_pc_damage_after(double damage, double rate, double repair, double dt)
{
    return (damage + dt * rate) / (1 + dt * repair);
}

/* A phase of fixed duration ends in the step that is nearest to 1 / rate. */
static inline bool mor_pc_is_phase_over(double elapsed, double rate, double dt)
{
    return rate > 0 && elapsed > 1 / rate - dt / 2;
}

/* Returns the type of a daughter of an asymmetric division, for a draw between 0 and 1. It stores
 * the sum of the chances of the other types than the mother's `own`, and returns -1 if that is
 * above 1.
 *
 * PhysiCell lays the chances end to end in the order of the types, after it has taken any excess
 * over 1 from that of the mother's own type. A chance below 0 steps back, so a later type gets only
 * what reaches past all before it. The draw goes through the other types' shares, and the
 * mother's own type gets what is left of 1. */
static inline int mor_pc_daughters_type(const double *chances, int types, int own, double draw,
                                        double *sum_of_others)
{
    double total = 0;
    for (int type = 0; type < types; type++)
        total += chances[type];
    *sum_of_others = total - chances[own];
    if (total > 1 && *sum_of_others > 1 + 1e-9)
        return -1;
    double end = 0, reached = 0, shares = 0;
    for (int type = 0; type < types; type++) {
        end += chances[type];
        end -= type == own ? fmax(total - 1, 0) : 0;
        const double share = fmax(fmin(end, 1) - reached, 0);
        reached += share;
        shares += type == own ? 0 : share;
        if (draw < shares)
            return type;
    }
    return own;
}

#endif
