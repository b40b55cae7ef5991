/* Solves a field's step by a Chebyshev series in A (Tal-Ezer, 1989). The number of products with A
 * grows as the square root of A's largest eigenvalue, and the recurrence needs no sums over the
 * field. coupled.c chooses this solver where that number is small. */
#ifndef MOR_DIFFUSION_SOLVER_POLYNOMIAL_H
#define MOR_DIFFUSION_SOLVER_POLYNOMIAL_H

#include "diffusion/solver/equation.h"

/* Estimates the number of those products. */
double mor_polynomial_cost(const mor_equation *equation);

mor_status mor_polynomial_solve(mor_equation *equation);

#endif
