/* The operators of the MathML that SBML allows, as expressions. */
#ifndef MOR_FEATURES_SBML_MATHML_H
#define MOR_FEATURES_SBML_MATHML_H

#include "core/formula/tree.h"

/* Returns -1 if the operator does not take so many operands. */
mor_expr mor_mathml_apply(mor_tree *tree, const char *name, const mor_expr *of, size_t count);

/* Returns 1 for any number but 0. */
static inline mor_expr mor_truth_of(mor_tree *tree, mor_expr expr)
{
    return MOR_OF(NOT, MOR_OF(NOT, expr));
}

#endif
