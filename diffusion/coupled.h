/* The step of a field whose uptake or secretion must be solved together with its diffusion. A
 * device gives the CPU's values. diffusion.c calls it in place of the field's method. */
#ifndef MOR_DIFFUSION_COUPLED_H
#define MOR_DIFFUSION_COUPLED_H

#include "diffusion/field/field.h"

/* Says whether the requests that were gathered for this step need the coupled solver. */
bool mor_field_is_coupled(const mor_field *field);

/* Gives the field's resident if its device will take this coupled step, and else NULL. */
struct mor_resident *mor_coupled_resident(const mor_field *field);

/* For a field that a device solves, this must come before the step. It takes all the memory that
 * the step needs, and changes no value. */
mor_status mor_coupled_stage(mor_field *field);

/* Takes the step, keeps the ledger, and measures the result. `error` gets the size of the error
 * that may be left in a voxel. */
mor_status mor_coupled_step(mor_field *field, mor_extremes *found, double *error);

/* Reactions take the step in pieces, on the CPU. The first call applies what comes at the step's
 * start. The second takes a share of the step from whatever values the field then has, and leaves
 * the size of its error in `least_difference`. */
void mor_coupled_begin(mor_field *field);
mor_status mor_coupled_take_share(mor_field *field, double share);

void mor_coupled_free(mor_equation *equation);

#endif
