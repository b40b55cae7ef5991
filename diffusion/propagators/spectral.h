/* The spectral method, which applies the exact propagator by FFTs, one axis at a time. Each line is
 * padded with its images, transformed, multiplied by the gains and transformed back. The batches of
 * lines are fixed, so the result does not depend on the threads. It is a row of the table in
 * methods.c. */
#ifndef MOR_DIFFUSION_PROPAGATORS_SPECTRAL_H
#define MOR_DIFFUSION_PROPAGATORS_SPECTRAL_H

#include "diffusion/propagators/transform.h"
#include "diffusion/voxels/grid.h"

typedef struct mor_spectral_axis {
    size_t padded;
    mor_buffer images, gains;
    mor_transform transform;
} mor_spectral_axis;

typedef struct mor_spectral {
    mor_propagator step;
    mor_spectral_axis axes[3];
} mor_spectral;

/* Estimates the method's cost, in the units of mor_direct_cost(). */
double mor_spectral_cost(const mor_propagator *step);

/* Call mor_spectral_free() even after a failure. */
mor_status mor_spectral_plan(mor_spectral *spectral, const mor_propagator *step, mor_error *error);
void mor_spectral_free(mor_spectral *spectral);

mor_status mor_spectral_apply(const mor_spectral *spectral, mor_world *world,
                              mor_field_scratch *scratch, void *values);

#endif
