/* The step of fields that react with each other. It is taken in substeps, by Strang's splitting:
 * half a substep of reactions, a whole one of all that coupled.h solves, and the other half. That
 * is of second order. Its error is found by taking the step with two numbers of substeps. */
#ifndef MOR_DIFFUSION_REACTIONS_H
#define MOR_DIFFUSION_REACTIONS_H

#include "diffusion/kinetics.h"

enum { MOR_MOST_REACTION_SUBSTEPS = 16384 };

typedef struct mor_reactions {
    mor_kinetics kinetics;
    double tolerance; /* The error of a step may be this share of each field's peak. */
    int64_t asked;    /* So many substeps are taken, unless this is below 0 for `auto`. */
    int32_t substeps; /* `auto` tries so many next. It is a power of 2, from 2 on. */

    /* A step leaves these for the notices. They are the same on all ranks. */
    const mor_reactant *inaccurate; /* This was far from the tolerance, unless it is NULL. */
    const mor_reactant *overdrawn;  /* Its reaction has taken more than there was, or NULL. */
} mor_reactions;

/* Takes the step of all the fields, whose terms must be on the host. It does not measure them. */
mor_status mor_reactions_step(mor_reactions *reactions);

#endif
