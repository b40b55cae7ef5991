/* One step of a system of ODEs, as expressions, by the Rosenbrock method Rodas (Hairer and Wanner,
 * Solving Ordinary Differential Equations II, section VI.4). It is of order 4 and L-stable, so it
 * serves stiff systems too. It needs no iteration, so every lane does the same arithmetic.
 *
 * A switch is a comparison or a floor that depends on the variables or the time, or the side of a
 * corner or a pole on which they are. All switches keep the values that they have at the start of
 * the step, so the rates are smooth within it. */
#ifndef MOR_CORE_FORMULA_ROSENBROCK_H
#define MOR_CORE_FORMULA_ROSENBROCK_H

#include "core/formula/tree.h"

typedef struct mor_smooth_system {
    size_t count;
    const mor_expr *variables, *rates;
    mor_expr clock; /* the input by which the rates depend on time */
    const mor_expr *switches;
    size_t switch_count;
    double tolerance; /* the relative one against which errors are judged */
} mor_smooth_system;

/* Fills in each variable's value after a step of some length, and the estimate of its error. It
 * returns a condition under which the step is too long for a growing mode, which the method would
 * damp. */
mor_expr mor_rosenbrock_step(mor_tree *tree, const mor_smooth_system *system, mor_expr length,
                             mor_expr *values, mor_expr *errors);

#endif
