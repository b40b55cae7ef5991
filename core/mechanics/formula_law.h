/* A force law that is a formula. To the rest of the engine it is a model's own law (morula/law.h)
 * that has no functions. The CPU runs its program over the pairs, and a device compiles its text.
 * Both compute in double, whatever the precision of the run. */
#ifndef MOR_CORE_MECHANICS_FORMULA_LAW_H
#define MOR_CORE_MECHANICS_FORMULA_LAW_H

#include "core/formula/program.h"

#include <morula/law.h>

/* The program's frame lies on the stack of the thread that sums the forces, and has room for so
 * many doubles. */
enum { MOR_LAW_FRAME = 8192 };

typedef struct mor_formula_law {
    mor_force_law law; /* This comes first, so that pointers to the two convert. */
    mor_formula_program program;
    /* For each input, its row in the layout of morula/law.h. The constants follow the last row. */
    const uint8_t *rows;
    const double *parameters[MOR_LAW_PARAMETERS];
} mor_formula_law;

/* Returns NULL for a law in C. */
static inline const mor_formula_law *mor_formula_law_of(const mor_force_law *law)
{
    return law->in_double ? NULL : (const mor_formula_law *)law;
}

static inline double mor_law_parameter(const mor_law_def *own, size_t index)
{
    const mor_formula_law *formula = mor_formula_law_of(own->law);
    return formula ? *formula->parameters[index] : own->parameters[index];
}

/* These run a law of either kind. They take what the members of a mor_force_law do. */
void mor_law_in_double(const mor_force_law *law, const double *in, size_t stride, size_t count,
                       const double *constants, double *out);
void mor_law_in_float(const mor_force_law *law, const float *in, size_t stride, size_t count,
                      const float *constants, float *out);

#endif
