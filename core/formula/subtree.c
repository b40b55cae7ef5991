#include "core/formula/subtree.h"

#include "core/base/numbers.h"

enum { UNSET = -1 };

mor_status mor_subtree_open(mor_subtree *subtree, mor_tree *tree, const mor_expr *roots,
                            size_t count)
{
    *subtree = (mor_subtree){.tree = tree, .end = MOR_ONE + 1};
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < count; i++)
        subtree->end = MOR_MAX(subtree->end, (size_t)roots[i] + 1);
    MOR_TRY(mor_buffer_reserve(&subtree->images, subtree->end, sizeof(mor_expr), tree->error));
    mor_expr *is_used = subtree->images.data;
    is_used[MOR_ZERO] = true;
    for (size_t i = 0; i < count; i++)
        is_used[roots[i]] = true;
    for (mor_expr expr = (mor_expr)subtree->end; expr-- > 0;)
        for (int k = 0; is_used[expr] && k < 3; k++)
            is_used[mor_node_at(tree, expr).of[k]] = true;
    for (mor_expr expr = 0; (size_t)expr < subtree->end; expr++)
        if (is_used[expr])
            MOR_TRY(mor_list_append(&subtree->order, &expr, 1, sizeof expr, tree->error));
    return MOR_OK;
}

void mor_subtree_free(mor_subtree *subtree)
{
    mor_buffer_free(&subtree->order.items);
    mor_buffer_free(&subtree->images);
}

static mor_expr *clear_images(const mor_subtree *subtree)
{
    mor_expr *images = subtree->images.data;
    for (size_t i = 0; i < subtree->order.count; i++)
        images[mor_subtree_at(subtree, i)] = UNSET;
    images[MOR_ZERO] = MOR_ZERO;
    return images;
}

static void fill_images(const mor_subtree *subtree, mor_rewriter rule, const void *context)
{
    mor_expr *images = subtree->images.data;
    for (size_t i = 0; i < subtree->order.count; i++) {
        const mor_expr expr = mor_subtree_at(subtree, i);
        if (images[expr] != UNSET)
            continue;
        mor_expr_node node = mor_node_at(subtree->tree, expr);
        for (int k = 0; k < 3; k++)
            node.of[k] = images[node.of[k]];
        images[expr] = rule(subtree->tree, expr, node, context);
    }
}

void mor_rewrite(mor_subtree *subtree, mor_rewriter rule, const void *context)
{
    clear_images(subtree);
    fill_images(subtree, rule, context);
}

mor_expr mor_rebuilt(mor_tree *tree, mor_expr expr, mor_expr_node node)
{
    return mor_operand_count(node.code) == 0
               ? expr
               : mor_ternary(tree, node.code, node.of[0], node.of[1], node.of[2]);
}

static mor_expr rebuild(mor_tree *tree, mor_expr expr, mor_expr_node node, const void *context)
{
    return mor_rebuilt(tree, expr, node);
}

void mor_substitute(mor_subtree *subtree, const mor_expr *from, const mor_expr *to, size_t count)
{
    mor_expr *images = clear_images(subtree);
    for (size_t i = 0; i < count; i++)
        if ((size_t)from[i] < subtree->end)
            images[from[i]] = to[i];
    fill_images(subtree, rebuild, NULL);
}

static mor_expr inherit_mark(mor_tree *tree, mor_expr expr, mor_expr_node node, const void *context)
{
    return node.of[0] | node.of[1] | node.of[2];
}

void mor_mark_dependents(mor_subtree *subtree, const mor_expr *inputs, size_t count)
{
    mor_expr *images = clear_images(subtree);
    for (size_t i = 0; i < count; i++)
        if ((size_t)inputs[i] < subtree->end)
            images[inputs[i]] = MOR_ONE;
    fill_images(subtree, inherit_mark, NULL);
}

mor_status mor_substitute_in(mor_tree *tree, mor_expr *roots, size_t root_count,
                             const mor_expr *from, const mor_expr *to, size_t count)
{
    mor_subtree all;
    if (mor_subtree_open(&all, tree, roots, root_count) == MOR_OK) {
        mor_substitute(&all, from, to, count);
        for (size_t i = 0; i < root_count; i++)
            roots[i] = mor_image_of(&all, roots[i]);
    }
    mor_subtree_free(&all);
    return mor_error_status(tree->error);
}

bool mor_depends_on(mor_tree *tree, const mor_expr *roots, size_t count, mor_expr input)
{
    mor_subtree all;
    bool is_found = false;
    if (mor_subtree_open(&all, tree, roots, count) == MOR_OK)
        for (size_t i = 0; i < all.order.count; i++)
            is_found |= mor_subtree_at(&all, i) == input;
    mor_subtree_free(&all);
    return is_found;
}

/* The derivative of a function of one operand, by that operand. */
static mor_expr slope_of(mor_tree *tree, mor_opcode code, mor_expr value, mor_expr a)
{
    switch (code) {
    case MOR_OP_COPY:
    case MOR_OP_FINITE:
        return MOR_ONE;
    case MOR_OP_CLIP:
        return MOR_OF_TWO(EQUAL, value, a);
    case MOR_OP_ABS:
        return MOR_IF(MOR_OF_TWO(LESS, a, MOR_ZERO), MOR_NUMBER(-1), MOR_ONE);
    case MOR_OP_SQRT:
        return MOR_OVER(MOR_NUMBER(0.5), value);
    case MOR_OP_CBRT:
        return MOR_OVER(value, MOR_SCALED(3, a));
    case MOR_OP_EXP:
        return value;
    case MOR_OP_EXPM1:
        return MOR_PLUS(value, MOR_ONE);
    case MOR_OP_LOG:
        return MOR_OVER(MOR_ONE, a);
    case MOR_OP_LOG1P:
        return MOR_OVER(MOR_ONE, MOR_PLUS(MOR_ONE, a));
    case MOR_OP_SIN:
        return MOR_OF(COS, a);
    case MOR_OP_COS:
        return MOR_OF(NEGATE, MOR_OF(SIN, a));
    case MOR_OP_ATAN:
        return MOR_OVER(MOR_ONE, MOR_PLUS(MOR_ONE, MOR_TIMES(a, a)));
    default:
        return MOR_ZERO;
    }
}

/* `derived` has the derivatives of the operands. */
static mor_expr derive(mor_tree *tree, mor_expr value, mor_expr_node derived, const void *input)
{
    const mor_expr_node node = mor_node_at(tree, value);
    const mor_expr a = node.of[0], b = node.of[1], da = derived.of[0], db = derived.of[1];
    if (da == MOR_ZERO && db == MOR_ZERO && derived.of[2] == MOR_ZERO)
        return value == *(const mor_expr *)input ? MOR_ONE : MOR_ZERO;
    switch (node.code) {
    case MOR_OP_ADD:
    case MOR_OP_SUBTRACT:
    case MOR_OP_NEGATE:
        return mor_binary(tree, node.code, da, db);
    case MOR_OP_MULTIPLY:
        return MOR_PLUS(MOR_TIMES(da, b), MOR_TIMES(a, db));
    case MOR_OP_DIVIDE:
        return MOR_TIMES(MOR_MINUS(da, MOR_TIMES(value, db)), MOR_OVER(MOR_ONE, b));
    case MOR_OP_POW: {
        const mor_expr by_base = MOR_TIMES(b, MOR_OF_TWO(POW, a, MOR_MINUS(b, MOR_ONE)));
        return MOR_PLUS(MOR_TIMES(da, by_base), MOR_TIMES(db, MOR_TIMES(value, MOR_OF(LOG, a))));
    }
    case MOR_OP_MIN:
    case MOR_OP_CAP:
        return MOR_IF(MOR_OF_TWO(LESS, b, a), db, da);
    case MOR_OP_MAX:
        return MOR_IF(MOR_OF_TWO(LESS, a, b), db, da);
    case MOR_OP_SELECT:
        return MOR_IF(a, db, derived.of[2]);
    default:
        return MOR_TIMES(slope_of(tree, node.code, value, a), da);
    }
}

void mor_differentiate(mor_subtree *subtree, mor_expr input)
{
    mor_rewrite(subtree, derive, &input);
}
