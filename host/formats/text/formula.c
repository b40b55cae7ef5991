#include "host/formats/text/formula.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "core/formula/functions.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"

#include <stdio.h>
#include <string.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_"

/* A word processor writes these signs, and a space that does not break. */
#define MINUS "-|\u2212|\u2013"
#define TIMES "*|\u00d7|\u00b7"
#define HARD_SPACE "\u00a0"

typedef struct parser {
    mor_tree *tree;
    const mor_formula_text *formula;
    mor_error *fault;
    const char *at;
    int depth;
} parser;

static bool is_sound(const parser *in)
{
    return mor_error_status(in->fault) == MOR_OK;
}

static size_t character_at(const parser *in, const char *at)
{
    size_t count = 1;
    for (const char *byte = in->formula->text; byte < at; byte++)
        count += (*byte & 0xc0) != 0x80;
    return count;
}

static mor_expr fail(parser *in, const char *at, const char *format, ...) MOR_PRINTF(3, 4);

static mor_expr fail(parser *in, const char *at, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 4];
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(reason, sizeof reason, format, arguments);
    va_end(arguments);
    if (*at)
        mor_report(in->fault, MOR_ERR_ARGUMENT, "at character %zu, %s", character_at(in, at),
                   reason);
    else
        mor_report(in->fault, MOR_ERR_ARGUMENT, "at its end, %s", reason);
    return MOR_ZERO;
}

size_t mor_blank_length(const char *text)
{
    size_t length = strspn(text, " \t\r\n\f\v");
    while (strncmp(text + length, HARD_SPACE, strlen(HARD_SPACE)) == 0)
        length += strlen(HARD_SPACE) + strspn(text + length + strlen(HARD_SPACE), " \t\r\n\f\v");
    return length;
}

size_t mor_name_length(const char *text)
{
    return *text && strchr(LETTERS, *text) ? strspn(text, LETTERS DIGITS) : 0;
}

size_t mor_number_length(const char *text)
{
    const char *end = text + strspn(text, DIGITS ".");
    if (end > text && (*end == 'e' || *end == 'E')) {
        const char *exponent = end + 1 + (end[1] == '-' || end[1] == '+');
        end = strspn(exponent, DIGITS) ? exponent + strspn(exponent, DIGITS) : end;
    }
    return (size_t)(end - text);
}

static const char *skip_spaces(parser *in)
{
    return in->at += mor_blank_length(in->at);
}

/* Moves past a sign or a word, if it comes next. */
static bool take(parser *in, const char *sign, size_t length)
{
    const char *at = skip_spaces(in);
    if (!is_sound(in) || strncmp(at, sign, length) != 0 ||
        (mor_name_length(sign) && mor_name_length(at) != length))
        return false;
    in->at += length;
    return true;
}

static bool take_sign(parser *in, const char *sign)
{
    return take(in, sign, strlen(sign));
}

/* The same for any of several, as in "a|b". */
static bool take_any(parser *in, const char *signs)
{
    for (size_t length;; signs += length + 1) {
        length = strcspn(signs, "|");
        if (take(in, signs, length))
            return true;
        if (!signs[length])
            return false;
    }
}

static mor_expr parse_choice(parser *in);
static mor_expr parse_signed(parser *in);

static mor_expr parse_nested(parser *in, mor_expr (*part)(parser *in))
{
    if (in->depth >= MOR_FORMULA_DEPTH)
        return fail(in, in->at, "it is nested more than %d deep", MOR_FORMULA_DEPTH);
    in->depth++;
    const mor_expr value = part(in);
    in->depth--;
    return value;
}

/* Explains what stands where an operator should. */
static void refuse_rest(parser *in, const char *wanted)
{
    const char *at = skip_spaces(in);
    if (*at == ',' && strspn(at + 1, DIGITS))
        fail(in, at, "a comma stands within a number; the decimal mark is a point");
    else if (*at == '=')
        fail(in, at, "'=' is no operator; give only the right-hand side, and compare with ==");
    else if (*at == '%')
        fail(in, at, "'%%' is no operator; a remainder is mod(a, b)");
    else if (*at == '(' || strspn(at, LETTERS DIGITS))
        fail(in, at, "an operator is missing; a product needs *, and numbers take no units");
    else
        fail(in, at, "expected %s", wanted);
}

static void close_bracket(parser *in)
{
    if (!take_sign(in, ")"))
        refuse_rest(in, "an operator or ')'");
}

static mor_expr parse_number(parser *in)
{
    const char *start = in->at;
    in->at += mor_number_length(start);
    char text[MOR_FORMULA_NAME];
    double value;
    const int length = snprintf(text, sizeof text, "%.*s", (int)(in->at - start), start);
    if ((size_t)length >= sizeof text || !mor_parse_real(text, '.', &value))
        return fail(in, start, "'%.40s' is no finite number", text);
    return mor_constant(in->tree, value);
}

/* A name may have a second part after a point, as a.radius has in a force law. */
static bool take_name(parser *in, char name[MOR_FORMULA_NAME + 1])
{
    size_t length = mor_name_length(skip_spaces(in));
    if (length && in->at[length] == '.' && mor_name_length(in->at + length + 1))
        length += 1 + mor_name_length(in->at + length + 1);
    if (length > MOR_FORMULA_NAME)
        fail(in, in->at, "a name can have %d letters", MOR_FORMULA_NAME);
    snprintf(name, MOR_FORMULA_NAME + 1, "%.*s", (int)MOR_MIN(length, MOR_FORMULA_NAME), in->at);
    in->at += length;
    return length > 0;
}

static mor_expr input_at(const parser *in, const char *name, const char *at)
{
    const mor_expr input = mor_tree_input(in->tree, name);
    mor_input_name *named = input == MOR_ZERO ? NULL : mor_node_at(in->tree, input).named;
    if (named && !named->source) {
        named->source = in->formula->source;
        named->character = character_at(in, at);
    }
    return input;
}

static mor_expr parse_name_call(parser *in, const char *function, const char *start)
{
    char name[MOR_FORMULA_NAME + 1], call[2 * MOR_FORMULA_NAME + 3];
    if (!take_name(in, name) || !take_sign(in, ")"))
        return fail(in, in->at, "%s() takes just one name", function);
    snprintf(call, sizeof call, "%s(%s)", function, name);
    return input_at(in, call, start);
}

static mor_expr refuse_function(parser *in, const char *name, const char *start)
{
    mor_hint hint = {.typed = name};
    for (const mor_function *function = mor_functions; function->name; function++)
        mor_hint_offer(&hint, function->name);
    for (const char *other = in->formula->name_functions; other && *other; other += *other == '|') {
        char known[MOR_FORMULA_NAME];
        other += snprintf(known, sizeof known, "%.*s", (int)strcspn(other, "|"), other);
        mor_hint_offer(&hint, known);
    }
    return fail(in, start, "there is no function '%s' here%s", name,
                *hint.text ? hint.text : "; a product needs *");
}

static mor_expr parse_call(parser *in, const char *name, const char *start)
{
    const char *others = in->formula->name_functions;
    if (others && mor_word_index(others, name, strlen(name)) >= 0)
        return parse_name_call(in, name, start);
    const mor_function *function = mor_function_find(name);
    if (!function)
        return refuse_function(in, name, start);
    mor_expr operands[MOR_FORMULA_OPERANDS];
    size_t count = 0;
    const char *doubtful_comma = NULL;
    do {
        if (count == MOR_FORMULA_OPERANDS)
            return fail(in, start, "a function can have %d arguments", MOR_FORMULA_OPERANDS);
        operands[count++] = parse_nested(in, parse_choice);
        if (is_sound(in) && *in->at == ',' && strspn(in->at + 1, DIGITS) &&
            strspn(in->at - 1, DIGITS))
            doubtful_comma = in->at;
    } while (take_sign(in, ","));
    close_bracket(in);
    if (doubtful_comma &&
        count > (function->operands == MOR_TWO_OR_MORE ? 2 : (size_t)function->operands))
        return fail(in, doubtful_comma,
                    "the comma may be a decimal mark; write a point, or a space after the comma");
    if (function->operands == MOR_TWO_OR_MORE && count < 2)
        return fail(in, start, "%s() takes two or more arguments", name);
    if (function->operands != MOR_TWO_OR_MORE && count != (size_t)function->operands)
        return fail(in, start, "%s() has %zu arguments, but takes %d", name, count,
                    function->operands);
    return mor_function_apply(in->tree, function, operands, count);
}

static mor_expr parse_operand(parser *in)
{
    const char *start = skip_spaces(in);
    char name[MOR_FORMULA_NAME + 1];
    if (take_sign(in, "(")) {
        const mor_expr value = parse_nested(in, parse_choice);
        close_bracket(in);
        return value;
    }
    if (strspn(start, DIGITS "."))
        return parse_number(in);
    if (!take_name(in, name))
        return fail(in, start, "expected a number, a name or '('");
    if (take_sign(in, "("))
        return parse_call(in, name, start);
    return strcmp(name, "pi") == 0 ? mor_constant(in->tree, MOR_PI) : input_at(in, name, start);
}

/* A power binds more tightly than a sign before it, and groups from the right. */
static mor_expr parse_signed(parser *in)
{
    mor_tree *tree = in->tree;
    if (take_any(in, MINUS))
        return MOR_OF(NEGATE, parse_nested(in, parse_signed));
    if (take_sign(in, "+"))
        return parse_nested(in, parse_signed);
    const mor_expr base = parse_operand(in);
    return take_any(in, "^|**") ? MOR_OF_TWO(POW, base, parse_nested(in, parse_signed)) : base;
}

static mor_expr parse_product(parser *in)
{
    mor_tree *tree = in->tree;
    for (mor_expr value = parse_signed(in);;)
        if (take_any(in, TIMES))
            value = MOR_TIMES(value, parse_signed(in));
        else if (take_sign(in, "/"))
            value = MOR_OVER(value, parse_signed(in));
        else
            return value;
}

static mor_expr parse_sum(parser *in)
{
    mor_tree *tree = in->tree;
    for (mor_expr value = parse_product(in);;)
        if (take_sign(in, "+"))
            value = MOR_PLUS(value, parse_product(in));
        else if (take_any(in, MINUS))
            value = MOR_MINUS(value, parse_product(in));
        else
            return value;
}

/* As in mathematics, a < b < c says that both hold. */
static mor_expr parse_comparison(parser *in)
{
    static const struct {
        const char *signs;
        mor_opcode code;
        bool is_mirrored, is_negated;
    } kinds[] = {{"<=|\u2264", MOR_OP_AT_MOST, false, false},
                 {">=|\u2265", MOR_OP_AT_MOST, true, false},
                 {"<", MOR_OP_LESS, false, false},
                 {">", MOR_OP_LESS, true, false},
                 {"==", MOR_OP_EQUAL, false, false},
                 {"!=", MOR_OP_EQUAL, false, true}};
    mor_tree *tree = in->tree;
    mor_expr left = parse_sum(in), all = left;
    for (bool is_first = true;; is_first = false) {
        size_t kind = 0;
        while (kind < MOR_COUNT_OF(kinds) && !take_any(in, kinds[kind].signs))
            kind++;
        if (kind == MOR_COUNT_OF(kinds))
            return all;
        const mor_expr right = parse_sum(in);
        mor_expr holds = kinds[kind].is_mirrored ? mor_binary(tree, kinds[kind].code, right, left)
                                                 : mor_binary(tree, kinds[kind].code, left, right);
        holds = kinds[kind].is_negated ? MOR_OF(NOT, holds) : holds;
        all = is_first ? holds : MOR_OF_TWO(AND, all, holds);
        left = right;
    }
}

/* C's ! binds more tightly than a product, and Python's `not` less than a comparison. Only the word
 * is taken, so that a formula has one reading. */
static mor_expr parse_negation(parser *in)
{
    if (*skip_spaces(in) == '!')
        return fail(in, in->at, "'!' is no operator; write not");
    return take_sign(in, "not") ? mor_unary(in->tree, MOR_OP_NOT, parse_nested(in, parse_negation))
                                : parse_comparison(in);
}

static mor_expr parse_conjunction(parser *in)
{
    mor_expr value = parse_negation(in);
    while (take_any(in, "and|&&"))
        value = mor_binary(in->tree, MOR_OP_AND, value, parse_negation(in));
    return value;
}

static mor_expr parse_choice(parser *in)
{
    mor_tree *tree = in->tree;
    mor_expr test = parse_conjunction(in);
    while (take_sign(in, "or") || take_sign(in, "||"))
        test = MOR_OF_TWO(OR, test, parse_conjunction(in));
    if (!take_sign(in, "?"))
        return test;
    const mor_expr then = parse_nested(in, parse_choice);
    if (!take_sign(in, ":"))
        refuse_rest(in, "the ':' that goes with '?'");
    return MOR_IF(test, then, parse_nested(in, parse_choice));
}

mor_expr mor_formula_parse(mor_tree *tree, const mor_formula_text *formula, mor_error *fault)
{
    parser in = {tree, formula, fault, formula->text, 0};
    if (mor_error_status(tree->error) != MOR_OK)
        return MOR_ZERO;
    const mor_expr value = parse_choice(&in);
    if (*skip_spaces(&in))
        refuse_rest(&in, *in.at == ')' ? "no ')', as none is open" : "an operator");
    return value;
}
