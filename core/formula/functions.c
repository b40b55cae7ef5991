#include "core/formula/functions.h"

#include <string.h>

static mor_expr build_log10(mor_tree *tree, const mor_expr *of)
{
    return MOR_OVER(MOR_OF(LOG, of[0]), MOR_OF(LOG, MOR_NUMBER(10)));
}

static mor_expr build_log2(mor_tree *tree, const mor_expr *of)
{
    return MOR_OVER(MOR_OF(LOG, of[0]), MOR_OF(LOG, MOR_NUMBER(2)));
}

static mor_expr build_tan(mor_tree *tree, const mor_expr *of)
{
    return MOR_OVER(MOR_OF(SIN, of[0]), MOR_OF(COS, of[0]));
}

/* These two go by the tangent of half the angle. */
static mor_expr build_asin(mor_tree *tree, const mor_expr *of)
{
    const mor_expr cosine =
        MOR_OF(SQRT, MOR_TIMES(MOR_MINUS(MOR_ONE, of[0]), MOR_PLUS(MOR_ONE, of[0])));
    return MOR_SCALED(2, MOR_OF(ATAN, MOR_OVER(of[0], MOR_PLUS(MOR_ONE, cosine))));
}

static mor_expr build_acos(mor_tree *tree, const mor_expr *of)
{
    const mor_expr square = MOR_OVER(MOR_MINUS(MOR_ONE, of[0]), MOR_PLUS(MOR_ONE, of[0]));
    return MOR_SCALED(2, MOR_OF(ATAN, MOR_OF(SQRT, square)));
}

static mor_expr build_sinh(mor_tree *tree, const mor_expr *of)
{
    return MOR_SCALED(0.5, MOR_MINUS(MOR_OF(EXPM1, of[0]), MOR_OF(EXPM1, MOR_OF(NEGATE, of[0]))));
}

static mor_expr build_cosh(mor_tree *tree, const mor_expr *of)
{
    return MOR_SCALED(0.5, MOR_PLUS(MOR_OF(EXP, of[0]), MOR_OF(EXP, MOR_OF(NEGATE, of[0]))));
}

/* From 20 on it rounds to 1, and the exponential would soon overflow. */
static mor_expr build_tanh(mor_tree *tree, const mor_expr *of)
{
    const mor_expr grown = MOR_OF(EXPM1, MOR_SCALED(2, MOR_OF_TWO(CAP, of[0], MOR_NUMBER(20))));
    return MOR_OVER(grown, MOR_PLUS(grown, MOR_NUMBER(2)));
}

static mor_expr build_ceil(mor_tree *tree, const mor_expr *of)
{
    return MOR_OF(NEGATE, MOR_OF(FLOOR, MOR_OF(NEGATE, of[0])));
}

static mor_expr build_round(mor_tree *tree, const mor_expr *of)
{
    return MOR_OF(FLOOR, MOR_PLUS(of[0], MOR_NUMBER(0.5)));
}

static mor_expr build_sign(mor_tree *tree, const mor_expr *of)
{
    return MOR_MINUS(MOR_OF_TWO(LESS, MOR_ZERO, of[0]), MOR_OF_TWO(LESS, of[0], MOR_ZERO));
}

/* The remainder has the sign of the divisor, as in Python. */
static mor_expr build_mod(mor_tree *tree, const mor_expr *of)
{
    return MOR_MINUS(of[0], MOR_TIMES(of[1], MOR_OF(FLOOR, MOR_OVER(of[0], of[1]))));
}

static mor_expr build_clamp(mor_tree *tree, const mor_expr *of)
{
    return MOR_OF_TWO(MIN, MOR_OF_TWO(MAX, of[0], of[1]), of[2]);
}

/* hill(signal, half-max, power). As in rules, a negative signal counts as 0. */
static mor_expr build_hill(mor_tree *tree, const mor_expr *of)
{
    const mor_expr ratio = MOR_OVER(MOR_OF_TWO(CLIP, of[0], MOR_NUMBER(MOR_INFINITY)), of[1]);
    const mor_expr term = MOR_OF_TWO(CAP, MOR_OF_TWO(POW, ratio, of[2]), MOR_NUMBER(1e100));
    return MOR_OVER(term, MOR_PLUS(MOR_ONE, term));
}

#define PLAIN(name, operands, code)         \
    {                                       \
        name, operands, MOR_OP_##code, NULL \
    }
#define BUILT(name, operands)                      \
    {                                              \
#name, operands, MOR_OP_COPY, build_##name \
    }

const mor_function mor_functions[] = {PLAIN("abs", 1, ABS),
                                      PLAIN("sqrt", 1, SQRT),
                                      PLAIN("cbrt", 1, CBRT),
                                      PLAIN("pow", 2, POW),
                                      PLAIN("exp", 1, EXP),
                                      PLAIN("expm1", 1, EXPM1),
                                      PLAIN("log", 1, LOG),
                                      PLAIN("ln", 1, LOG),
                                      PLAIN("log1p", 1, LOG1P),
                                      BUILT(log10, 1),
                                      BUILT(log2, 1),
                                      PLAIN("sin", 1, SIN),
                                      PLAIN("cos", 1, COS),
                                      BUILT(tan, 1),
                                      BUILT(asin, 1),
                                      BUILT(acos, 1),
                                      PLAIN("atan", 1, ATAN),
                                      BUILT(sinh, 1),
                                      BUILT(cosh, 1),
                                      BUILT(tanh, 1),
                                      PLAIN("floor", 1, FLOOR),
                                      BUILT(ceil, 1),
                                      BUILT(round, 1),
                                      BUILT(sign, 1),
                                      BUILT(mod, 2),
                                      PLAIN("min", MOR_TWO_OR_MORE, MIN),
                                      PLAIN("max", MOR_TWO_OR_MORE, MAX),
                                      BUILT(clamp, 3),
                                      BUILT(hill, 3),
                                      PLAIN("if", 3, SELECT),
                                      {0}};

const mor_function *mor_function_find(const char *name)
{
    const mor_function *function = mor_functions;
    while (function->name && strcmp(function->name, name) != 0)
        function++;
    return function->name ? function : NULL;
}

mor_expr mor_function_apply(mor_tree *tree, const mor_function *function, const mor_expr *of,
                            size_t count)
{
    if (function->build)
        return function->build(tree, of);
    if (function->operands != MOR_TWO_OR_MORE)
        return mor_ternary(tree, function->code, of[0], count > 1 ? of[1] : MOR_ZERO,
                           count > 2 ? of[2] : MOR_ZERO);
    mor_expr result = of[0];
    for (size_t i = 1; i < count; i++)
        result = mor_binary(tree, function->code, result, of[i]);
    return result;
}
