/* The nodes on which some expressions depend, and the passes over them: substitution and
 * differentiation. A pass gives each node an image, which stands until the next pass. */
#ifndef MOR_CORE_FORMULA_SUBTREE_H
#define MOR_CORE_FORMULA_SUBTREE_H

#include "core/formula/tree.h"

typedef struct mor_subtree {
    mor_tree *tree;
    mor_list order;    /* of its nodes, operands first */
    mor_buffer images; /* by the nodes' numbers */
    size_t end;        /* All its nodes have lower numbers. */
} mor_subtree;

/* It must be freed even after a failure. */
mor_status mor_subtree_open(mor_subtree *subtree, mor_tree *tree, const mor_expr *roots,
                            size_t count);
void mor_subtree_free(mor_subtree *subtree);

static inline mor_expr mor_subtree_at(const mor_subtree *subtree, size_t index)
{
    return ((const mor_expr *)subtree->order.items.data)[index];
}

static inline mor_expr mor_image_of(const mor_subtree *subtree, mor_expr expr)
{
    return ((const mor_expr *)subtree->images.data)[expr];
}

/* Puts each of `to` in place of its node in `from`, which need not be in the subtree. */
void mor_substitute(mor_subtree *subtree, const mor_expr *from, const mor_expr *to, size_t count);

/* The same for a rule. It gets each node with the images of its operands, and gives its image. */
typedef mor_expr (*mor_rewriter)(mor_tree *tree, mor_expr expr, mor_expr_node node,
                                 const void *context);
void mor_rewrite(mor_subtree *subtree, mor_rewriter rule, const void *context);

/* The image that changes nothing but the operands, for a rule to return. */
mor_expr mor_rebuilt(mor_tree *tree, mor_expr expr, mor_expr_node node);

/* The images become the partial derivatives by an input. That of a jump is 0. */
void mor_differentiate(mor_subtree *subtree, mor_expr input);

/* The images become MOR_ONE for the nodes that depend on any of some inputs, and else MOR_ZERO. */
void mor_mark_dependents(mor_subtree *subtree, const mor_expr *inputs, size_t count);

/* These open a subtree for one pass. The first substitutes within some expressions, in place. */
mor_status mor_substitute_in(mor_tree *tree, mor_expr *roots, size_t root_count,
                             const mor_expr *from, const mor_expr *to, size_t count);
bool mor_depends_on(mor_tree *tree, const mor_expr *roots, size_t count, mor_expr input);

#endif
