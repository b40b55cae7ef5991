/* Solves a field's step by a Chebyshev series in the inverse of A + shift, which is a rational
 * approximation of phi. Its cost does not grow with the largest eigenvalue of A, so coupled.c
 * chooses it for long steps, fine lattices and strong sinks. */
#ifndef MOR_DIFFUSION_SOLVER_RATIONAL_H
#define MOR_DIFFUSION_SOLVER_RATIONAL_H

#include "diffusion/solver/equation.h"

enum { MOR_MOST_TERMS = 48 };

/* The series writes phi(A) as G(W) (A + shift)^-1. The matrix W = (bottom + shift) (A + shift)^-1
 * has its eigenvalues between 0 and 1, and G is a series in the Chebyshev polynomials T_k(2 W -
 * 1). */
typedef struct mor_rational {
    double bottom; /* No eigenvalue of A is lower than this. */
    double shift;
    double coefficients[MOR_MOST_TERMS];
    double cost;         /* An estimate of the series' time, in products with A. */
    int extra_rounds[2]; /* These serve the first solve and the series; see rounds.h. */
} mor_rational;

/* No series costs less than this. */
enum { MOR_LEAST_RATIONAL_COST = 60 };

/* Fits the series for several shifts, and keeps the cheapest. It does nothing if `series` was
 * already fitted for the same `bottom`. */
void mor_rational_plan(const mor_equation *equation, mor_rational *series);

mor_status mor_rational_solve(mor_equation *equation, mor_rational *series);

#endif
