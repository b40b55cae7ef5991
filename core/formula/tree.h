/* The expression tree of formulas. ODEs, kinetic laws, reactions between fields and force laws are
 * all built in one, and then compiled into a program (program.h).
 *
 * An expression is the number of its node. Operands come before the nodes that use them, and equal
 * expressions are one node. Constants are folded as the tree is built, and x + 0, x * 1 and x * 0
 * are simplified, which keeps derivatives sparse. Nothing else is reordered, so a formula rounds as
 * it is written. After a failure every call gives MOR_ZERO, so a builder need check only at its
 * end.
 */
#ifndef MOR_CORE_FORMULA_TREE_H
#define MOR_CORE_FORMULA_TREE_H

#include "core/base/dictionary.h"
#include "core/base/map.h"
#include "kernels_common/maths/operations.h"

enum { MOR_MOST_NODES = 2000000 };

typedef int32_t mor_expr;
enum { MOR_ZERO, MOR_ONE }; /* Every tree starts with these two constants. */

#define MOR_OPCODE_OF(name, operands, value) MOR_OP_##name,
typedef enum mor_opcode { MOR_OPERATIONS(MOR_OPCODE_OF) MOR_OP_CONSTANT, MOR_OP_INPUT } mor_opcode;

/* An input that has a name, and where that first stood. */
typedef struct mor_input_name {
    const char *name;
    const char *source; /* such as a key, or NULL */
    size_t character;   /* within the source's text, from 1 */
    mor_expr input;
} mor_input_name;

typedef struct mor_expr_node {
    mor_opcode code;
    mor_expr of[3]; /* Those that the operation lacks are MOR_ZERO. */
    union {
        double value;          /* of a constant */
        mor_input_name *named; /* of an input, or NULL */
    };
} mor_expr_node;

typedef struct mor_tree {
    mor_list nodes;
    mor_map known; /* finds a node by the hash of its content */
    mor_dictionary names;
    mor_arena arena;
    mor_error *error;
} mor_tree;

/* A tree that is all zero may be freed too. */
mor_status mor_tree_open(mor_tree *tree, mor_error *error);
void mor_tree_free(mor_tree *tree);

static inline mor_expr_node mor_node_at(const mor_tree *tree, mor_expr expr)
{
    return ((const mor_expr_node *)tree->nodes.items.data)[expr];
}

/* Room for so many expressions, each MOR_ZERO, that lasts as long as the tree; or NULL. */
static inline mor_expr *mor_exprs_new(mor_tree *tree, size_t count)
{
    return mor_arena_alloc(&tree->arena, (count + 1) * sizeof(mor_expr), tree->error);
}

int mor_operand_count(mor_opcode code);
double mor_operate(mor_opcode code, double a, double b, double c);

mor_expr mor_constant(mor_tree *tree, double value);

/* The input of a name, which is made if it is new. The name is copied. NULL makes one of no name.
 */
mor_expr mor_tree_input(mor_tree *tree, const char *name);

/* Returns an input's name, or NULL for any other node and for an input of no name. */
const char *mor_name_of(const mor_tree *tree, mor_expr expr);

mor_expr mor_ternary(mor_tree *tree, mor_opcode code, mor_expr a, mor_expr b, mor_expr c);

/* NOLINTBEGIN(misc-no-recursion): see tree.c */
static inline mor_expr mor_binary(mor_tree *tree, mor_opcode code, mor_expr a, mor_expr b)
{
    return mor_ternary(tree, code, a, b, MOR_ZERO);
}

static inline mor_expr mor_unary(mor_tree *tree, mor_opcode code, mor_expr a)
{
    return mor_ternary(tree, code, a, MOR_ZERO, MOR_ZERO);
}
/* NOLINTEND(misc-no-recursion) */

/* Shorthands, for code that has its tree in a variable named `tree`. */
#define MOR_NUMBER(value) mor_constant(tree, value)
#define MOR_OF(code, a) mor_unary(tree, MOR_OP_##code, a)
#define MOR_OF_TWO(code, a, b) mor_binary(tree, MOR_OP_##code, a, b)
#define MOR_PLUS(a, b) MOR_OF_TWO(ADD, a, b)
#define MOR_MINUS(a, b) MOR_OF_TWO(SUBTRACT, a, b)
#define MOR_TIMES(a, b) MOR_OF_TWO(MULTIPLY, a, b)
#define MOR_OVER(a, b) MOR_OF_TWO(DIVIDE, a, b)
#define MOR_SCALED(factor, a) MOR_TIMES(MOR_NUMBER(factor), a)
#define MOR_IF(test, then, otherwise) mor_ternary(tree, MOR_OP_SELECT, test, then, otherwise)

#endif
