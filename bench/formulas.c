/* Times formulas beside the same arithmetic in C, on columns of some length. The C is vectorised
 * for the same instruction set, and has the same portable functions. It prints JSON for
 * formulas.py. */
#include "core/base/clock.h"
#include "core/formula/loop.h"
#include "core/os/widest.h"
#include "host/formats/text/formula.h"

#include <stdlib.h>
#include <string.h>

enum { COLUMNS = 3, ROUNDS = 9, ITEMS_IN_A_ROUND = 10000000 };

/* Each has a name, its text, and its twin in C. */
#define FORMULAS(X)                                                                                \
    X(linear, "0.02*u - 0.1*v", 0.02 * u - 0.1 * v)                                                \
    X(mass_action, "0.3*u*v - 0.1*w + 0.05*u*u*v - 0.7*v*w + 0.01",                                \
      0.3 * u * v - 0.1 * w + 0.05 * u * u * v - 0.7 * v * w + 0.01)                               \
    X(hill, "2*u^4/(0.3 + u^4)/(1 + (v/0.5)^2) - 0.1*w",                                           \
      2 * ((u * u) * (u * u)) / (0.3 + (u * u) * (u * u)) / (1 + (v / 0.5) * (v / 0.5)) - 0.1 * w) \
    X(gating, "(1 - w)*0.07*exp(-u/20) - w/(1 + exp(3 - v/10))",                                   \
      (1 - w) * 0.07 * mor_portable_exp(-u / 20) - w / (1 + mor_portable_exp(3 - v / 10)))

typedef void (*twin)(double *const *columns, double *restrict values, size_t count);

#define DEFINE_TWIN(name, text, value)                                                         \
    MOR_WIDEST static void name(double *const *columns, double *restrict values, size_t count) \
    {                                                                                          \
        const double *us = columns[0], *vs = columns[1], *ws = columns[2];                     \
        _Pragma("omp simd") for (size_t i = 0; i < count; i++)                                 \
        {                                                                                      \
            const double u = us[i], v = vs[i], w = ws[i];                                      \
            (void)w;                                                                           \
            values[i] = (value);                                                               \
        }                                                                                      \
    }
FORMULAS(DEFINE_TWIN)

/* The last two of `columns` take the results of the twin and of the formula. */
static bool race(const char *name, const char *text, twin in_c, double *const *columns,
                 size_t count)
{
    mor_error error = {0};
    mor_tree tree;
    mor_formula_program program = {0};
    mor_buffer frame = {0};
    mor_tree_open(&tree, &error);
    const mor_expr inputs[] = {mor_tree_input(&tree, "u"), mor_tree_input(&tree, "v"),
                               mor_tree_input(&tree, "w")};
    const mor_expr expr = mor_formula_parse(&tree, &(mor_formula_text){text, name, NULL}, &error);
    const mor_lane_source sources[] = {{columns[0], 0}, {columns[1], 0}, {columns[2], 0}};
    const bool is_ready = mor_formula_compile(&program, &tree, inputs, strchr(text, 'w') ? 3 : 2,
                                              &expr, 1) == MOR_OK &&
                          mor_frame_open(&program, &frame, &error) == MOR_OK;
    const size_t repeats = ITEMS_IN_A_ROUND / count + 1;
    printf("\"%s\": [", name);
    for (int round = 0; is_ready && round < ROUNDS; round++) {
        const double start = mor_seconds();
        for (size_t i = 0; i < repeats; i++)
            in_c(columns, columns[COLUMNS], count);
        const double middle = mor_seconds();
        for (size_t i = 0; i < repeats; i++)
            mor_formula_map(&program, frame.data, sources, columns + COLUMNS + 1, NULL, count);
        printf("%s[%g, %g]", round ? ", " : "", (middle - start) / (double)repeats,
               (mor_seconds() - middle) / (double)repeats);
    }
    printf("], ");
    mor_buffer_free(&frame);
    mor_formula_free(&program);
    mor_tree_free(&tree);
    return is_ready && memcmp(columns[COLUMNS], columns[COLUMNS + 1], count * sizeof(double)) == 0;
}

int main(int argc, char **argv)
{
    const size_t count = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;
    mor_error error = {0};
    mor_buffer buffers[COLUMNS + 2] = {{0}};
    double *columns[COLUMNS + 2];
    for (size_t k = 0; k < COLUMNS + 2; k++) {
        if (count == 0 || mor_buffer_reserve(&buffers[k], count, sizeof(double), &error) != MOR_OK)
            return EXIT_FAILURE;
        columns[k] = buffers[k].data;
        for (size_t i = 0; i < count; i++)
            columns[k][i] = (double)((i + 1) * (2 * k + 7) % 101) / 100;
    }
    bool agrees = true;
    printf("{");
#define RACE(name, text, value) agrees &= race(#name, text, name, columns, count);
    FORMULAS(RACE)
    printf("\"agrees\": %s}\n", agrees ? "true" : "false");
    return EXIT_SUCCESS;
}
