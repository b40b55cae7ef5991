/* A program that is repeated for each item, such as a cell or a voxel, until that item is done. An
 * ODE's steps are such a loop (ode.h). An item's rounds depend on its own values alone, so its
 * result does not depend on which others share its vectors.
 *
 * The first inputs are carried: after each round, output i becomes input i. The last of them is the
 * outcome, and the item is done once that is not 0. The other inputs are held. */
#ifndef MOR_CORE_FORMULA_LOOP_H
#define MOR_CORE_FORMULA_LOOP_H

#include "core/formula/program.h"

/* There is a source for each input. `items` lists the places in their arrays, or is NULL for all
 * from 0 on. This returns the number of rounds that the items took in all. */
size_t mor_loop_run(const mor_formula_program *program, double *frame,
                    const mor_lane_source *sources, const uint32_t *items, size_t count);

/* Runs any program once for each of those items, and stores each output that has an array. */
void mor_formula_map(const mor_formula_program *program, double *frame,
                     const mor_lane_source *sources, double *const *results, const uint32_t *items,
                     size_t count);

#endif
