/* A sparse system of linear equations whose entries are expressions. Its LU factors and its
 * solutions are expressions too, so a program does only the arithmetic that is not on zeros.
 *
 * The pivots are on the diagonal, in an order that is chosen beforehand to keep the factors sparse.
 * That suits the matrix of an implicit step, whose diagonal grows as the step shrinks. */
#ifndef MOR_CORE_FORMULA_LINEAR_H
#define MOR_CORE_FORMULA_LINEAR_H

#include "core/formula/tree.h"

typedef struct mor_linear_system {
    size_t size;
    mor_expr *entries; /* row by row; the factors take their place, with the pivots inverted */
    size_t *order;     /* of the pivots; it has room for `size` */
} mor_linear_system;

/* Returns the determinant of the matrix times `scale`. */
mor_expr mor_linear_factor(mor_tree *tree, const mor_linear_system *system, mor_expr scale);

/* Turns a right-hand side into the solution. */
void mor_linear_solve(mor_tree *tree, const mor_linear_system *system, mor_expr *vector);

#endif
