/* The mechanics of the cells, which plans each step's forces and takes the substeps. The step calls
 * these functions, and hands the plan to a backend. */
#ifndef MOR_CORE_MECHANICS_MECHANICS_H
#define MOR_CORE_MECHANICS_MECHANICS_H

#include "core/mechanics/plan.h"
#include "core/mechanics/sleeping.h"

typedef struct mor_mechanics {
    bool enabled, skip_static;
    mor_force_rules rules;
    mor_force_plan plan;
    mor_law_def own;
    mor_sleeping sleeping;
    mor_array traits;
    mor_buffer held_moves[3]; /* The behaviours' moves wait here for the last substep. */
} mor_mechanics;

/* Plans the step's forces from the state that the last one left. */
mor_status mor_mechanics_plan(mor_mechanics *mechanics, mor_population *cells);

/* Moves the cells through all substeps but the last, and leaves the plan for that one. `forces`
 * must add the current plan's moves to the pending ones. */
mor_status mor_mechanics_substeps(mor_mechanics *mechanics, mor_status (*forces)(void *context),
                                  void *context);
void mor_mechanics_free(mor_mechanics *mechanics);

#endif
