/* Uptake that saturates, as Michaelis and Menten's u(c) = k c K / (K + c) does. coupled.c replaces
 * u by its tangent at the old values, which makes its solver the exponential Rosenbrock-Euler
 * method, and takes as many substeps as keep the tangent close to u.
 *
 * `old` has the old values where the level is: it is their mor_device_memory on a device. */
#ifndef MOR_DIFFUSION_SATURATION_H
#define MOR_DIFFUSION_SATURATION_H

#include "diffusion/field/field.h"

/* Says whether the requests that were gathered for this step have such an uptake. */
bool mor_field_saturates(const mor_field *field);

/* Adds a part of the tangent to the equation: its slope to the losses if `vector` is MOR_DIAGONAL,
 * and the rest of it to the rate of change if that is MOR_BASE. */
void mor_saturation_add_tangent(const mor_field *field, const mor_equation *equation,
                                const void *old, mor_vector vector);

/* Compares the tangent with u at the new values in MOR_TERM, after `share` of the step. `excess`
 * gets the difference as a multiple of what is allowed. It grows as the square of the change. */
mor_status mor_saturation_check(const mor_field *field, mor_equation *equation, const void *old,
                                double share, double *excess);

#endif
