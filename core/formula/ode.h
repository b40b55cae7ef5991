/* Compiles a system of ODEs into a loop (loop.h) that advances it over a span of time, with control
 * of the error. Each round tries one step, whose length follows from that item's own state. Nothing
 * is kept from one span to the next.
 *
 * The moment at which a comparison or a floor in the rates changes its value is searched for, so
 * that neither a jump nor a short pulse is stepped over. */
#ifndef MOR_CORE_FORMULA_ODE_H
#define MOR_CORE_FORMULA_ODE_H

#include "core/formula/program.h"

enum { MOR_MOST_VARIABLES = 256, MOR_MOST_ODE_ROUNDS = 1000000 };

/* The held inputs of these names give the start of the span, and its length. */
#define MOR_ODE_TIME "time"
#define MOR_ODE_SPAN "the span"

typedef enum mor_ode_outcome {
    MOR_ODE_UNDER_WAY,
    MOR_ODE_DONE,
    MOR_ODE_TOO_MANY_ROUNDS,
    MOR_ODE_STALLED /* No step is short enough, as a rate is no number or a variable blows up. */
} mor_ode_outcome;

typedef struct mor_ode_def {
    size_t count;
    const mor_expr *variables; /* inputs */
    const mor_expr *rates;     /* which may depend on the input MOR_ODE_TIME */
    /* A step's error in a variable is kept below `absolute` plus `relative` times its size. */
    double relative, absolute;
    /* Events. While `is_due` holds, a round gives each variable its `after_event`, and no time
     * passes. The switches within `is_due` are searched for as those of the rates are. */
    mor_expr is_due;
    const mor_expr *after_event; /* NULL if there are no events */
} mor_ode_def;

/* The variables are the loop's first inputs. Its other carried inputs have no name, and must start
 * at 0. The last of those ends as a mor_ode_outcome. */
mor_status mor_ode_compile(mor_formula_program *program, mor_tree *tree, const mor_ode_def *def);

/* The time, in the units of the span, to which the moment of a switch is found. */
mor_expr mor_ode_finest_step(mor_tree *tree);

/* Says what a user can do about an outcome that is a failure. */
const char *mor_ode_advice(mor_ode_outcome outcome, bool has_events);

#endif
