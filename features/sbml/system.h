/* An SBML model, translated into the expression tree as a system of ODEs with events. */
#ifndef MOR_FEATURES_SBML_SYSTEM_H
#define MOR_FEATURES_SBML_SYSTEM_H

#include "core/formula/tree.h"
#include "features/sbml/document.h"

typedef enum mor_sbml_role {
    MOR_SBML_HELD,     /* Nothing in the model changes it. */
    MOR_SBML_VARIABLE, /* Reactions, a rate rule or events do. */
    MOR_SBML_DERIVED   /* An assignment rule or a kinetic law gives it from the others. */
} mor_sbml_role;

/* One number of a model's state. */
typedef struct mor_sbml_value {
    const char *id; /* NULL for what the solver keeps for itself, such as the state of a trigger */
    mor_sbml_role role;
    mor_expr input; /* which has no name */
    /* What it starts with. That is its input unless this is NaN, and else what the model says from
     * the other starting values. */
    mor_expr start;
    mor_expr rate, after_event; /* of a variable; the rate is per minute */
    mor_expr now;               /* what it is within a span, and what must be stored after one */
    /* It is the size that a compartment had when the concentrations in it were stored. Where it is
     * set to 0, they are taken to be those of the present size. */
    bool is_last_size;
    bool is_trigger; /* It holds whether an event's trigger was true when it was last looked at. */
    bool is_seed; /* of the draws among events of equal priority; a whole number below 2^31 - 1 */
} mor_sbml_value;

/* The values start with the document's symbols, in their order. Those from `stored_count` on are
 * variables that start each span at 0, and need not be kept. The tree owns the list. */
typedef struct mor_sbml_system {
    mor_sbml_value *values;
    size_t count, stored_count;
    mor_expr is_due; /* as in core/formula/ode.h; MOR_ZERO if there are no events */
} mor_sbml_system;

#endif
