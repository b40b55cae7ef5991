/* The explicit stencil, which takes forward Euler steps, and the response to fixed faces, which is
 * built from its sweeps. methods.c and open.c call them. */
#ifndef MOR_DIFFUSION_PROPAGATORS_STENCIL_H
#define MOR_DIFFUSION_PROPAGATORS_STENCIL_H

#include "diffusion/voxels/grid.h"

enum { MOR_MOST_STENCIL_STEPS = 10000000 };

/* Returns the fewest explicit steps that keep every value from going negative. */
double mor_stencil_steps(const mor_propagator *step);

/* Takes those steps in place. They include the values of the fixed faces. */
mor_status mor_stencil_apply(const mor_propagator *step, mor_world *world,
                             mor_field_scratch *scratch, void *values);

/* Computes the response: what the fixed faces add to an empty field in one step. `step` must be in
 * double, and `response` must start as a double 0 for each voxel. */
mor_status mor_response_make(const mor_propagator *step, mor_world *world,
                             mor_field_scratch *scratch, double *response);

#endif
