/* The switches of a system of ODEs (see rosenbrock.h), and whether any would change within a step.
 */
#ifndef MOR_CORE_FORMULA_SWITCHES_H
#define MOR_CORE_FORMULA_SWITCHES_H

#include "core/formula/rosenbrock.h"

/* Lists in the system the switches within some expressions, which must include its rates. */
void mor_switches_find(mor_tree *tree, mor_smooth_system *system, const mor_expr *roots,
                       size_t count);

typedef struct mor_crossing {
    mor_expr happens; /* Some switch has another value at the end of the step. */
    mor_expr share;   /* of the step after which the first does, by linear interpolation */
    mor_expr
        may_hide; /* A switch's operands bend so much with time that it may go and come back. */
} mor_crossing;

/* `values` are those of the variables after a step of that length. */
mor_crossing mor_switches_cross(mor_tree *tree, const mor_smooth_system *system, mor_expr length,
                                const mor_expr *values);

#endif
