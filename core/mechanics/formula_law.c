#include "core/mechanics/formula_law.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"

/* The program runs whole vectors, so the lanes that fill the last one are given 1, with which no
 * operation is slow. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type */
#define DEFINE_LAW_IN(real)                                                                       \
    MOR_WIDEST static void run_in_##real(const mor_formula_law *own, const real *in,              \
                                         size_t stride, size_t count, const real *constants,      \
                                         real *out)                                               \
    {                                                                                             \
        const mor_formula_program *program = &own->program;                                       \
        _Alignas(MOR_CACHE_LINE) double frame[MOR_LAW_FRAME];                                     \
        mor_frame_prepare(program, frame);                                                        \
        for (size_t first = 0; first < count; first += program->lanes) {                          \
            const size_t lanes = MOR_MIN(program->lanes, count - first);                          \
            for (size_t i = 0; i < program->inputs.count; i++) {                                  \
                double *restrict to = mor_frame_input(program, frame, i);                         \
                const size_t row = own->rows[i];                                                  \
                for (size_t k = 0; row < MOR_LAW_ROWS && k < lanes; k++)                          \
                    to[k] = in[row * stride + first + k];                                         \
                for (size_t k = 0; row >= MOR_LAW_ROWS && first == 0 && k < lanes; k++)           \
                    to[k] = constants[row - MOR_LAW_ROWS];                                        \
                for (size_t k = lanes; k % MOR_FORMULA_VECTOR; k++)                               \
                    to[k] = 1;                                                                    \
            }                                                                                     \
            mor_formula_run(program, frame, lanes);                                               \
            const double *forces = mor_frame_output(program, frame, 0);                           \
            for (size_t k = 0; k < lanes; k++)                                                    \
                out[first + k] = (real)forces[k];                                                 \
        }                                                                                         \
    }                                                                                             \
    void mor_law_in_##real(const mor_force_law *law, const real *in, size_t stride, size_t count, \
                           const real *constants, real *out)                                      \
    {                                                                                             \
        const mor_formula_law *formula = mor_formula_law_of(law);                                 \
        if (formula)                                                                              \
            run_in_##real(formula, in, stride, count, constants, out);                            \
        else                                                                                      \
            law->in_##real(in, stride, count, constants, out);                                    \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

DEFINE_LAW_IN(double)
DEFINE_LAW_IN(float)
