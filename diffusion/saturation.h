/* Uptake that saturates, as Michaelis and Menten's u(c) = k c K / (K + c) does. coupled.c replaces
 * u by its tangent at the old values, which makes its solver the exponential Rosenbrock-Euler
 * method, and takes as many substeps as keep the tangent close to u. All of this is on the host. */
#ifndef MOR_DIFFUSION_SATURATION_H
#define MOR_DIFFUSION_SATURATION_H

#include "diffusion/field/field.h"

/* Says whether the requests that were gathered for this step have such an uptake. */
bool mor_field_saturates(const mor_field *field);

/* These add the tangent to the equation: its slope, capped at `most`, to the losses in
 * MOR_DIAGONAL, and the rest of it to the rate of change in MOR_BASE. */
void mor_saturation_add_slopes(const mor_field *field, mor_level *level, double most);
void mor_saturation_add_offsets(const mor_field *field, mor_level *level, double most);

/* Compares the tangent with u at the new values in MOR_TERM, after `share` of the step. `excess`
 * gets the difference as a multiple of what is allowed. It grows as the square of the change. */
mor_status mor_saturation_check(const mor_field *field, const mor_equation *equation, double share,
                                double *excess);

#endif
