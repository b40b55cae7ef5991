#include "core/formula/tree.h"

#include "core/base/scramble.h"

#include <string.h>

/* A whole power up to this one is multiplied out. */
enum { MOST_PRODUCT_POWER = 64 };

int mor_operand_count(mor_opcode code)
{
#define COUNT_OF(name, operands, value) operands,
    static const int counts[MOR_OP_INPUT + 1] = {MOR_OPERATIONS(COUNT_OF)};
    return counts[code];
}

double mor_operate(mor_opcode code, double a, double b, double c)
{
#define CASE_OF(name, operands, value) \
    case MOR_OP_##name:                \
        return value;
    switch (code) {
        MOR_OPERATIONS(CASE_OF)
    default:
        return MOR_NAN;
    }
}

static mor_expr append(mor_tree *tree, mor_expr_node node)
{
    if (tree->nodes.count >= MOR_MOST_NODES)
        mor_report(tree->error, MOR_ERR_ARGUMENT,
                   "the formulas, with their derivatives, take more than %d operations",
                   MOR_MOST_NODES);
    mor_expr_node *added = mor_error_status(tree->error) == MOR_OK
                               ? mor_list_push(&tree->nodes, sizeof node, tree->error)
                               : NULL;
    if (!added)
        return MOR_ZERO;
    *added = node;
    return (mor_expr)tree->nodes.count - 1;
}

static bool are_equal(mor_expr_node a, mor_expr_node b)
{
    return a.code == b.code && memcmp(a.of, b.of, sizeof a.of) == 0 &&
           mor_bits_of(a.value) == mor_bits_of(b.value);
}

/* The map holds each node's number plus 1. Of two nodes with one hash, the later has the next. */
static mor_expr find_or_append(mor_tree *tree, mor_expr_node node)
{
    if (mor_error_status(tree->error) != MOR_OK ||
        mor_map_reserve(&tree->known, tree->known.count + 1, tree->error) != MOR_OK)
        return MOR_ZERO;
    uint64_t hash = mor_scramble(mor_bits_of(node.value)) + node.code;
    for (int i = 0; i < 3; i++)
        hash = mor_scramble(hash) + (uint64_t)node.of[i];
    for (hash >>= 2;; hash++) {
        int32_t *known = mor_map_at(&tree->known, hash);
        if (*known == 0) {
            *known = append(tree, node) + 1;
            return *known - 1;
        }
        if (are_equal(mor_node_at(tree, *known - 1), node))
            return *known - 1;
    }
}

mor_status mor_tree_open(mor_tree *tree, mor_error *error)
{
    *tree = (mor_tree){.error = error};
    mor_constant(tree, 0);
    mor_constant(tree, 1);
    return mor_error_status(error);
}

void mor_tree_free(mor_tree *tree)
{
    mor_buffer_free(&tree->nodes.items);
    mor_map_free(&tree->known);
    mor_dictionary_free(&tree->names);
    mor_arena_free(&tree->arena);
}

mor_expr mor_constant(mor_tree *tree, double value)
{
    return find_or_append(tree, (mor_expr_node){MOR_OP_CONSTANT, .value = value});
}

mor_expr mor_tree_input(mor_tree *tree, const char *name)
{
    if (!name)
        return append(tree, (mor_expr_node){MOR_OP_INPUT, .named = NULL});
    mor_input_name *named = mor_dictionary_get(&tree->names, name);
    if (named)
        return named->input;
    const char *copy = mor_arena_copy(&tree->arena, name, tree->error);
    named = copy ? mor_arena_alloc(&tree->arena, sizeof *named, tree->error) : NULL;
    if (!named)
        return MOR_ZERO;
    *named = (mor_input_name){copy,
                              .input = append(tree, (mor_expr_node){MOR_OP_INPUT, .named = named})};
    mor_dictionary_put(&tree->names, copy, named, tree->error);
    return named->input;
}

const char *mor_name_of(const mor_tree *tree, mor_expr expr)
{
    const mor_expr_node node = mor_node_at(tree, expr);
    return node.code == MOR_OP_INPUT && node.named ? node.named->name : NULL;
}

static bool is_constant(const mor_tree *tree, mor_expr expr)
{
    return mor_node_at(tree, expr).code == MOR_OP_CONSTANT;
}

/* NOLINTBEGIN(misc-no-recursion): a simpler form is built of simpler operations, a few deep */

/* Returns a constant power as cheaper operations, or -1. */
static mor_expr expand_power(mor_tree *tree, mor_expr base, double power)
{
    if (power == 0.5)
        return MOR_OF(SQRT, base);
    if (!(fabs(power) <= MOST_PRODUCT_POWER) || power != floor(power))
        return -1;
    mor_expr product = MOR_ONE;
    for (int bits = (int)fabs(power); bits; bits /= 2) {
        product = bits % 2 ? MOR_TIMES(product, base) : product;
        base = bits > 1 ? MOR_TIMES(base, base) : base;
    }
    return power < 0 ? MOR_OVER(MOR_ONE, product) : product;
}

/* Returns what an expression negates, or -1. */
static mor_expr negated_by(const mor_tree *tree, mor_expr expr)
{
    return mor_node_at(tree, expr).code == MOR_OP_NEGATE ? mor_node_at(tree, expr).of[0] : -1;
}

/* Returns a simpler form of an operation, or -1. */
static mor_expr simplify(mor_tree *tree, mor_opcode code, mor_expr a, mor_expr b, mor_expr c)
{
    switch (code) {
    case MOR_OP_ADD:
        return a == MOR_ZERO ? b : -1;
    case MOR_OP_SUBTRACT:
        if (a == MOR_ZERO)
            return MOR_OF(NEGATE, b);
        return b == MOR_ZERO ? a : -1;
    case MOR_OP_MULTIPLY:
        if (a == MOR_ZERO)
            return MOR_ZERO;
        return a == MOR_ONE ? b : -1;
    case MOR_OP_DIVIDE:
        return a == MOR_ZERO || b == MOR_ONE ? a : -1;
    case MOR_OP_NEGATE:
        if (a == MOR_ZERO)
            return a;
        return negated_by(tree, a);
    case MOR_OP_POW:
        return is_constant(tree, b) ? expand_power(tree, a, mor_node_at(tree, b).value) : -1;
    case MOR_OP_AND:
        return a == MOR_ZERO ? a : -1;
    case MOR_OP_SELECT:
        if (is_constant(tree, a))
            return mor_node_at(tree, a).value != 0 ? b : c;
        return b == c ? b : -1;
    default:
        return -1;
    }
}

/* Moves an operand's negation outwards, until a sum takes it in; or returns -1. That rounds alike.
 */
static mor_expr lift_negation(mor_tree *tree, mor_opcode code, mor_expr a, mor_expr b)
{
    const mor_expr plain_a = negated_by(tree, a), plain_b = negated_by(tree, b);
    if (plain_a < 0 && plain_b < 0)
        return -1;
    switch (code) {
    case MOR_OP_ADD:
        return plain_b >= 0 ? MOR_MINUS(a, plain_b) : MOR_MINUS(b, plain_a);
    case MOR_OP_SUBTRACT:
        return plain_b >= 0 ? MOR_PLUS(a, plain_b) : MOR_OF(NEGATE, MOR_PLUS(plain_a, b));
    case MOR_OP_MULTIPLY:
    case MOR_OP_DIVIDE:
    case MOR_OP_FINITE:
        return MOR_OF(NEGATE, plain_a >= 0 ? mor_binary(tree, code, plain_a, b)
                                           : mor_binary(tree, code, a, plain_b));
    default:
        return -1;
    }
}

mor_expr mor_ternary(mor_tree *tree, mor_opcode code, mor_expr a, mor_expr b, mor_expr c)
{
    if (mor_error_status(tree->error) != MOR_OK)
        return MOR_ZERO;
    /* The order of two operands that commute is fixed, which also puts a 0 or a 1 first. */
    const bool commutes =
        code == MOR_OP_ADD || code == MOR_OP_MULTIPLY || code == MOR_OP_AND || code == MOR_OP_OR;
    if (commutes && b < a)
        return mor_ternary(tree, code, b, a, c);
    if (is_constant(tree, a) && is_constant(tree, b) && is_constant(tree, c)) {
        const double value = mor_operate(code, mor_node_at(tree, a).value,
                                         mor_node_at(tree, b).value, mor_node_at(tree, c).value);
        return value == 0 ? MOR_ZERO : mor_constant(tree, value);
    }
    mor_expr simpler = simplify(tree, code, a, b, c);
    if (simpler < 0)
        simpler = lift_negation(tree, code, a, b);
    return simpler >= 0 ? simpler
                        : find_or_append(tree, (mor_expr_node){code, {a, b, c}, .value = 0});
}

/* NOLINTEND(misc-no-recursion) */
