/* Keys that hold formulas, and the keys parameter.NAME, which are the constants of all formulas. */
#ifndef MOR_HOST_SIM_FORMULAS_KEYS_H
#define MOR_HOST_SIM_FORMULAS_KEYS_H

#include "core/formula/tree.h"
#include "host/formats/text/hints.h"
#include "host/sim/sim.h"

/* Declares a key, reads its formula into a tree, and declares the parameters that it names.
 * `name_functions` is as in host/formats/text/formula.h. */
mor_expr mor_formula_key(mor_sim *sim, mor_tree *tree, const char *key, const char *help,
                         const char *name_functions);

/* Returns the live value of parameter.NAME, or NULL if that is not set. While the model is being
 * defined, this declares the key. */
const double *mor_parameter_find(mor_sim *sim, const char *name);

/* Declares the parameters that no formula has named, and gives a notice of each. */
void mor_parameters_declare_rest(mor_sim *sim);

void mor_parameters_offer(mor_sim *sim, mor_hint *hint);

/* Fails with a reason, after the key and the character at which an input was named. */
mor_status mor_formula_refuse(mor_sim *sim, const mor_tree *tree, mor_expr input,
                              const char *format, ...) MOR_PRINTF(4, 5);

#endif
