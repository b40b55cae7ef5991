#include "features/boolean/expressions.h"

#include "core/base/numbers.h"

#include <string.h>

/* Tools that export networks put a bracket round each term of a long rule. */
enum { MOST_DEPTH = 500 };

static const struct {
    const char *signs;
    int binding; /* The higher binds more tightly. */
    mor_opcode code;
    bool is_mirrored, is_negated;
} operators[] = {{"xor ^", 1, MOR_OP_EQUAL, false, true},   {"or | ||", 2, MOR_OP_OR, false, false},
                 {"and & &&", 3, MOR_OP_AND, false, false}, {"==", 4, MOR_OP_EQUAL, false, false},
                 {"!=", 4, MOR_OP_EQUAL, false, true},      {"<", 5, MOR_OP_LESS, false, false},
                 {">", 5, MOR_OP_LESS, true, false},        {"<=", 5, MOR_OP_AT_MOST, false, false},
                 {">=", 5, MOR_OP_AT_MOST, true, false},    {"+", 6, MOR_OP_ADD, false, false},
                 {"-", 6, MOR_OP_SUBTRACT, false, false},   {"*", 7, MOR_OP_MULTIPLY, false, false},
                 {"/", 7, MOR_OP_DIVIDE, false, false}};

static mor_expr parse_nested(mor_boolean_parser *in, mor_expr (*part)(mor_boolean_parser *in))
{
    if (in->depth >= MOST_DEPTH) {
        mor_boolean_fail(&in->at, "an expression is nested more than %d deep", MOST_DEPTH);
        return MOR_ZERO;
    }
    in->depth++;
    const mor_expr value = part(in);
    in->depth--;
    return value;
}

/* Both functions may have a base as their second argument. */
static mor_expr parse_call(mor_boolean_parser *in, const char *name)
{
    mor_tree *tree = in->tree;
    const bool is_log = strcmp(name, "log") == 0;
    if (!is_log && strcmp(name, "exp") != 0)
        mor_boolean_fail(&in->at, "there is no function '%s', but only log and exp", name);
    const mor_expr value = mor_boolean_expression(in);
    const mor_expr scale =
        mor_boolean_take(&in->at, ",") ? MOR_OF(LOG, mor_boolean_expression(in)) : MOR_ONE;
    mor_boolean_expect(&in->at, ")");
    return is_log ? MOR_OVER(MOR_OF(LOG, value), scale) : MOR_OF(EXP, MOR_TIMES(value, scale));
}

mor_expr mor_boolean_operand(mor_boolean_parser *in)
{
    mor_boolean_cursor *at = &in->at;
    if (mor_boolean_take(at, "(")) {
        const mor_expr value = mor_boolean_expression(in);
        mor_boolean_expect(at, ")");
        return value;
    }
    const bool is_alias = mor_boolean_take(at, "@");
    const mor_boolean_cursor token = *at;
    if (token.kind != MOR_BOOLEAN_NAME &&
        (is_alias || (token.kind != MOR_BOOLEAN_VARIABLE && token.kind != MOR_BOOLEAN_NUMBER))) {
        mor_boolean_refuse(at, "a number, a name or '('");
        return MOR_ZERO;
    }
    mor_boolean_cursor next = token;
    mor_boolean_advance(&next);
    if (token.kind == MOR_BOOLEAN_NAME && !is_alias && mor_boolean_take(&next, "(")) {
        *at = next;
        return parse_call(in, token.word);
    }
    const mor_expr value = token.kind == MOR_BOOLEAN_NUMBER ? mor_constant(in->tree, token.number)
                                                            : in->resolve(in, token.word, is_alias);
    mor_boolean_advance(at);
    return value;
}

static mor_expr parse_signed(mor_boolean_parser *in)
{
    mor_tree *tree = in->tree;
    if (mor_boolean_take(&in->at, "not !"))
        return MOR_OF(NOT, parse_nested(in, parse_signed));
    if (mor_boolean_take(&in->at, "-"))
        return MOR_OF(NEGATE, parse_nested(in, parse_signed));
    return mor_boolean_take(&in->at, "+") ? parse_nested(in, parse_signed)
                                          : mor_boolean_operand(in);
}

/* This is precedence climbing: it reads all operators that bind more tightly than `above`. */
/* NOLINTNEXTLINE(misc-no-recursion): each call binds more tightly, and there are seven levels */
static mor_expr parse_operators(mor_boolean_parser *in, int above)
{
    mor_tree *tree = in->tree;
    for (mor_expr left = parse_signed(in);;) {
        size_t i = 0;
        while (i < MOR_COUNT_OF(operators) &&
               !(operators[i].binding > above && mor_boolean_take(&in->at, operators[i].signs)))
            i++;
        if (i == MOR_COUNT_OF(operators))
            return left;
        mor_expr right = parse_operators(in, operators[i].binding);
        if (i == 0) { /* XOR compares truths, and not numbers. */
            left = MOR_OF(NOT, left);
            right = MOR_OF(NOT, right);
        }
        left = operators[i].is_mirrored ? mor_binary(tree, operators[i].code, right, left)
                                        : mor_binary(tree, operators[i].code, left, right);
        left = operators[i].is_negated ? MOR_OF(NOT, left) : left;
    }
}

static mor_expr parse_choice(mor_boolean_parser *in)
{
    mor_tree *tree = in->tree;
    const mor_expr test = parse_operators(in, 0);
    if (!mor_boolean_take(&in->at, "?"))
        return test;
    const mor_expr then = mor_boolean_expression(in);
    mor_boolean_expect(&in->at, ":");
    return MOR_IF(test, then, mor_boolean_expression(in));
}

mor_expr mor_boolean_expression(mor_boolean_parser *in)
{
    return parse_nested(in, parse_choice);
}
