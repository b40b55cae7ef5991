#include "features/sbml/mathml.h"

#include "core/base/numbers.h"
#include "core/formula/functions.h"

#include <string.h>

/* The factorial of this is the first that overflows. */
enum { MOST_FACTORS = 171 };

static bool is(const char *name, const char *other)
{
    return strcmp(name, other) == 0;
}

static mor_expr call(mor_tree *tree, const char *name, mor_expr x)
{
    return mor_function_apply(tree, mor_function_find(name), &x, 1);
}

static mor_expr factorial(mor_tree *tree, mor_expr x)
{
    const mor_expr whole = MOR_OF(FLOOR, x);
    mor_expr product = MOR_IF(MOR_OF_TWO(LESS, whole, MOR_ZERO), MOR_NUMBER(MOR_NAN), MOR_ONE);
    for (int i = 0; i < MOST_FACTORS; i++)
        product = MOR_TIMES(product, MOR_OF_TWO(MAX, MOR_MINUS(whole, MOR_NUMBER(i)), MOR_ONE));
    return product;
}

/* This form loses no digits near 0 or below it. */
static mor_expr arcsinh(mor_tree *tree, mor_expr x)
{
    const mor_expr square = MOR_TIMES(x, x);
    const mor_expr rise =
        MOR_OVER(square, MOR_PLUS(MOR_ONE, MOR_OF(SQRT, MOR_PLUS(MOR_ONE, square))));
    const mor_expr size = MOR_OF(LOG1P, MOR_PLUS(MOR_OF(ABS, x), rise));
    return MOR_IF(MOR_OF_TWO(LESS, x, MOR_ZERO), MOR_OF(NEGATE, size), size);
}

/* NOLINTNEXTLINE(misc-no-recursion): it calls itself once at most */
static mor_expr apply_to_one(mor_tree *tree, const char *name, mor_expr x)
{
    /* The first of each row is 1 over the second, and the third is the fourth of 1 over x. */
    static const char *const reciprocals[][4] = {
        {"sec", "cos", "arcsec", "arccos"},     {"csc", "sin", "arccsc", "arcsin"},
        {"cot", "tan", "arccot", "arctan"},     {"sech", "cosh", "arcsech", "arccosh"},
        {"csch", "sinh", "arccsch", "arcsinh"}, {"coth", "tanh", "arccoth", "arctanh"}};
    static const char *const renamed[][2] = {{"arcsin", "asin"}, {"arccos", "acos"},
                                             {"arctan", "atan"}, {"ceiling", "ceil"},
                                             {"log", "log10"},   {"root", "sqrt"}};
    for (size_t i = 0; i < MOR_COUNT_OF(reciprocals); i++) {
        if (is(name, reciprocals[i][0]))
            return MOR_OVER(MOR_ONE, call(tree, reciprocals[i][1], x));
        if (is(name, reciprocals[i][2]))
            return apply_to_one(tree, reciprocals[i][3], MOR_OVER(MOR_ONE, x));
    }
    for (size_t i = 0; i < MOR_COUNT_OF(renamed); i++)
        if (is(name, renamed[i][0]))
            return call(tree, renamed[i][1], x);
    if (is(name, "minus"))
        return MOR_OF(NEGATE, x);
    if (is(name, "not"))
        return MOR_OF(NOT, x);
    if (is(name, "factorial"))
        return factorial(tree, x);
    if (is(name, "arcsinh"))
        return arcsinh(tree, x);
    if (is(name, "arccosh"))
        return MOR_OF(LOG, MOR_PLUS(x, MOR_OF(SQRT, MOR_MINUS(MOR_TIMES(x, x), MOR_ONE))));
    if (is(name, "arctanh"))
        return MOR_SCALED(0.5, MOR_MINUS(MOR_OF(LOG1P, x), MOR_OF(LOG1P, MOR_OF(NEGATE, x))));
    return mor_function_find(name) ? call(tree, name, x) : -1;
}

/* It is rounded towards 0. */
static mor_expr quotient(mor_tree *tree, mor_expr a, mor_expr b)
{
    const mor_expr ratio = MOR_OVER(a, b);
    return MOR_IF(MOR_OF_TWO(LESS, ratio, MOR_ZERO), call(tree, "ceil", ratio),
                  MOR_OF(FLOOR, ratio));
}

/* The degree of a root and the base of a logarithm come first. */
static mor_expr apply_to_two(mor_tree *tree, const char *name, mor_expr a, mor_expr b)
{
    if (is(name, "minus"))
        return MOR_MINUS(a, b);
    if (is(name, "divide"))
        return MOR_OVER(a, b);
    if (is(name, "power"))
        return MOR_OF_TWO(POW, a, b);
    if (is(name, "root"))
        return a == MOR_NUMBER(3) ? MOR_OF(CBRT, b) : MOR_OF_TWO(POW, b, MOR_OVER(MOR_ONE, a));
    if (is(name, "log"))
        return MOR_OVER(MOR_OF(LOG, b), MOR_OF(LOG, a));
    if (is(name, "quotient"))
        return quotient(tree, a, b);
    if (is(name, "rem"))
        return MOR_MINUS(a, MOR_TIMES(b, quotient(tree, a, b)));
    if (is(name, "implies"))
        return MOR_OF_TWO(OR, MOR_OF(NOT, a), b);
    return is(name, "neq") ? MOR_OF(NOT, MOR_OF_TWO(EQUAL, a, b)) : -1;
}

/* The operands are values and their conditions in turn, and then the value for all else. */
static mor_expr piecewise(mor_tree *tree, const mor_expr *of, size_t count)
{
    mor_expr result = count % 2 ? of[count - 1] : MOR_NUMBER(MOR_NAN);
    for (size_t piece = count / 2; piece-- > 0;)
        result = MOR_IF(of[2 * piece + 1], of[2 * piece], result);
    return result;
}

/* A relation holds if it does between each operand and the next. */
static mor_expr relate(mor_tree *tree, mor_opcode code, bool is_reversed, const mor_expr *of,
                       size_t count)
{
    mor_expr all = MOR_ONE;
    for (size_t i = 1; i < count; i++)
        all = MOR_TIMES(all, mor_binary(tree, code, of[i - !is_reversed], of[i - is_reversed]));
    return all;
}

mor_expr mor_mathml_apply(mor_tree *tree, const char *name, const mor_expr *of, size_t count)
{
    static const struct {
        const char *name;
        mor_opcode code;
        bool is_reversed;
    } relations[] = {{"eq", MOR_OP_EQUAL, false},
                     {"lt", MOR_OP_LESS, false},
                     {"leq", MOR_OP_AT_MOST, false},
                     {"gt", MOR_OP_LESS, true},
                     {"geq", MOR_OP_AT_MOST, true}};
    static const struct {
        const char *name;
        mor_opcode code;
        mor_expr of_none;
    } folds[] = {{"plus", MOR_OP_ADD, MOR_ZERO},
                 {"times", MOR_OP_MULTIPLY, MOR_ONE},
                 {"and", MOR_OP_AND, MOR_ONE},
                 {"or", MOR_OP_OR, MOR_ZERO}};
    for (size_t i = 0; i < MOR_COUNT_OF(relations); i++)
        if (is(name, relations[i].name))
            return relate(tree, relations[i].code, relations[i].is_reversed, of, count);
    for (size_t i = 0; i < MOR_COUNT_OF(folds); i++)
        if (is(name, folds[i].name)) {
            mor_expr result = folds[i].of_none;
            for (size_t k = 0; k < count; k++)
                result = mor_binary(tree, folds[i].code, result, of[k]);
            return result;
        }
    if (is(name, "xor")) {
        mor_expr is_odd = MOR_ZERO;
        for (size_t k = 0; k < count; k++)
            is_odd = MOR_IF(of[k], MOR_OF(NOT, is_odd), is_odd);
        return is_odd;
    }
    if (is(name, "piecewise"))
        return piecewise(tree, of, count);
    if (is(name, "min") || is(name, "max"))
        return count > 0 ? mor_function_apply(tree, mor_function_find(name), of, count) : -1;
    if (count == 1)
        return apply_to_one(tree, name, of[0]);
    return count == 2 ? apply_to_two(tree, name, of[0], of[1]) : -1;
}
