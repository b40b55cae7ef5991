/* Runs an SBML model for any number of items, such as cells, whose values are in plain arrays.
 *
 * The calls take a source (core/formula/loop.h) for each of `system.stored_count` values, of which
 * mor_sbml_find() gives those that have an id. A variable needs an array. A held value has an array
 * or a common number, and a derived one is stored if it has an array. Each id has the value that it
 * has in SBML's formulas, and between calls the user may get it or set it there. For one item, let
 * each source point at one double. `items` lists the places in the arrays, or is NULL for the first
 * `count`. An item's result does not depend on the others. */
#ifndef MOR_FEATURES_SBML_SOLVER_H
#define MOR_FEATURES_SBML_SOLVER_H

#include "core/formula/loop.h"
#include "features/sbml/system.h"

typedef struct mor_sbml_options {
    double time_unit;          /* the minutes that a unit of the model's time lasts */
    double relative, absolute; /* the tolerances of core/formula/ode.h */
} mor_sbml_options;

typedef struct mor_sbml_solver {
    const mor_sbml_document *document;
    mor_tree tree;
    mor_sbml_system system;
    mor_formula_program start, loop, settle;
    double *defaults;  /* for each stored value, that with which the model itself starts */
    int32_t *value_of; /* for each node that is a stored value's input, its number plus 1 */
    mor_expr time, span;
} mor_sbml_solver;

/* What a thread needs to run one solver. All zero is a new one. */
typedef struct mor_sbml_worker {
    mor_buffer start, loop, settle, sources, results, outcomes;
    uint32_t failed; /* the place of the item that could not be advanced */
} mor_sbml_worker;

typedef struct mor_sbml_items {
    const mor_lane_source *values;
    const uint32_t *items;
    size_t count;
} mor_sbml_items;

/* The document must outlive the solver, which must be freed even after a failure. */
mor_status mor_sbml_solver_open(mor_sbml_solver *solver, const mor_sbml_document *document,
                                mor_sbml_options options, mor_error *error);
void mor_sbml_solver_free(mor_sbml_solver *solver);
void mor_sbml_worker_free(mor_sbml_worker *worker);

/* Gives each value that is NaN in its array the model's starting value, from the others. */
mor_status mor_sbml_start(const mor_sbml_solver *solver, mor_sbml_worker *worker,
                          mor_sbml_items items, mor_error *error);

/* Advances the items from `time` by `span`, both in minutes, and renews the derived values. A span
 * of 0 does only the second, after any events that are due. */
mor_status mor_sbml_advance(const mor_sbml_solver *solver, mor_sbml_worker *worker,
                            mor_sbml_items items, double time, double span, mor_error *error);

#endif
