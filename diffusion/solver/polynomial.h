/* Solves a field's step by a Chebyshev series in A (Tal-Ezer, 1989). It takes a number of products
 * with A that grows as the root of A's largest eigenvalue, and no sums over the field. coupled.c
 * chooses it where that number is small. */
#ifndef MOR_DIFFUSION_SOLVER_POLYNOMIAL_H
#define MOR_DIFFUSION_SOLVER_POLYNOMIAL_H

#include "diffusion/solver/equation.h"

/* About the number of those products. */
double mor_polynomial_cost(const mor_equation *equation);

mor_status mor_polynomial_solve(mor_equation *equation);

#endif
