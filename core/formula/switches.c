#include "core/formula/switches.h"

#include "core/base/numbers.h"
#include "core/formula/subtree.h"

#include <string.h>

/* A gap may leave the straight line through its ends by this share of the greater end. */
#define MOST_BEND 0.1

/* Knows the commonest denominator that has no root: a constant plus a square or an exponential. */
static bool is_positive(const mor_tree *tree, mor_expr expr)
{
    const mor_expr_node sum = mor_node_at(tree, expr);
    bool has_constant = false, has_other = false;
    for (int k = 0; sum.code == MOR_OP_ADD && k < 2; k++) {
        const mor_expr_node term = mor_node_at(tree, sum.of[k]);
        has_constant |= term.code == MOR_OP_CONSTANT && term.value > 0;
        has_other |=
            term.code == MOR_OP_EXP || (term.code == MOR_OP_MULTIPLY && term.of[0] == term.of[1]);
    }
    return has_constant && has_other;
}

/* Returns the switch that a node is or has, or MOR_ZERO. A corner may hide a whole pulse, as in
 * max(0, 1 - abs(time - 7)), and beyond a pole the rates may look just as they did before it. */
static mor_expr switch_of(const mor_subtree *marked, mor_expr expr)
{
    mor_tree *tree = marked->tree;
    const mor_expr_node node = mor_node_at(tree, expr);
    switch (node.code) {
    case MOR_OP_LESS:
    case MOR_OP_AT_MOST:
    case MOR_OP_EQUAL:
    case MOR_OP_FLOOR:
        return expr;
    case MOR_OP_ABS:
    case MOR_OP_MAX:
        return MOR_OF_TWO(LESS, node.of[0], node.of[1]);
    case MOR_OP_MIN:
        return MOR_OF_TWO(LESS, node.of[1], node.of[0]);
    case MOR_OP_DIVIDE:
        return mor_image_of(marked, node.of[1]) == MOR_ONE && !is_positive(tree, node.of[1])
                   ? MOR_OF_TWO(LESS, node.of[1], MOR_ZERO)
                   : MOR_ZERO;
    default:
        return MOR_ZERO;
    }
}

/* Returns the variables, the clock and the switches in one list, or NULL. */
static mor_expr *list_state(mor_tree *tree, const mor_smooth_system *system)
{
    mor_expr *state = mor_exprs_new(tree, system->count + 1 + system->switch_count);
    if (!state)
        return NULL;
    for (size_t i = 0; i < system->count; i++)
        state[i] = system->variables[i];
    state[system->count] = system->clock;
    for (size_t i = 0; i < system->switch_count; i++)
        state[system->count + 1 + i] = system->switches[i];
    return state;
}

void mor_switches_find(mor_tree *tree, mor_smooth_system *system, const mor_expr *roots,
                       size_t count)
{
    system->switch_count = 0;
    const mor_expr *state = list_state(tree, system);
    mor_subtree all;
    mor_expr *found = mor_subtree_open(&all, tree, roots, count) == MOR_OK
                          ? mor_exprs_new(tree, all.order.count)
                          : NULL;
    if (found)
        mor_mark_dependents(&all, state, system->count + 1);
    for (size_t i = 0; found && i < all.order.count; i++) {
        const mor_expr expr = mor_subtree_at(&all, i);
        const mor_expr one = mor_image_of(&all, expr) == MOR_ONE ? switch_of(&all, expr) : MOR_ZERO;
        size_t earlier = 0;
        while (one != MOR_ZERO && earlier < system->switch_count && found[earlier] != one)
            earlier++;
        if (one != MOR_ZERO && earlier == system->switch_count)
            found[system->switch_count++] = one;
    }
    system->switches = found;
    mor_subtree_free(&all);
}

/* The difference of a comparison's operands; or the operand of a floor. */
static mor_expr gap_of(mor_tree *tree, mor_expr_node node)
{
    return MOR_MINUS(node.of[0], node.of[1]);
}

static mor_expr_node image_of(const mor_subtree *all, mor_expr_node node)
{
    for (int k = 0; k < 2; k++)
        node.of[k] = mor_image_of(all, node.of[k]);
    return node;
}

static void cross_one(mor_tree *tree, const mor_subtree *at_end, mor_expr one,
                      mor_crossing *crossing)
{
    const mor_expr_node start = mor_node_at(tree, one), end = image_of(at_end, start);
    const mor_expr changes = MOR_OF(NOT, MOR_OF_TWO(EQUAL, mor_rebuilt(tree, one, end), one));
    const mor_expr first = gap_of(tree, start), last = gap_of(tree, end);
    const mor_expr edge =
        start.code == MOR_OP_FLOOR ? MOR_PLUS(one, MOR_OF_TWO(LESS, first, last)) : MOR_ZERO;
    const mor_expr share = MOR_OF(FINITE, MOR_OVER(MOR_MINUS(edge, first), MOR_MINUS(last, first)));
    crossing->happens = MOR_OF_TWO(OR, crossing->happens, changes);
    crossing->share = MOR_IF(changes, MOR_OF_TWO(MIN, crossing->share, share), crossing->share);
}

/* Whether a gap has a second derivative by time. */
static bool bends(mor_tree *tree, mor_expr gap, mor_expr clock)
{
    for (int order = 0; order < 2; order++) {
        mor_subtree one;
        const bool is_open = mor_subtree_open(&one, tree, &gap, 1) == MOR_OK;
        if (is_open)
            mor_differentiate(&one, clock);
        gap = is_open ? mor_image_of(&one, gap) : MOR_ZERO;
        mor_subtree_free(&one);
    }
    return gap != MOR_ZERO;
}

/* The error of the variables does not show how a switch such as sin(time) > 0.9 goes. So its gap is
 * sampled within the step, at shares that no period is likely to divide. */
static mor_expr may_hide(mor_subtree *all, const mor_smooth_system *system, mor_expr one,
                         mor_expr length, const mor_expr *state)
{
    static const double shares[] = {1, 0.2137, 0.4771, 0.7919};
    mor_tree *tree = all->tree;
    const mor_expr_node node = mor_node_at(tree, one);
    const mor_expr first = gap_of(tree, node);
    mor_expr *moved = bends(tree, first, system->clock) ? list_state(tree, system) : NULL;
    mor_expr last = first, bend = MOR_ZERO;
    if (!moved)
        return MOR_ZERO;
    for (size_t i = 0; i < MOR_COUNT_OF(shares); i++) {
        moved[system->count] = MOR_PLUS(system->clock, MOR_SCALED(shares[i], length));
        mor_substitute(all, state, moved, system->count + 1 + system->switch_count);
        const mor_expr gap = gap_of(tree, image_of(all, node));
        last = i == 0 ? gap : last;
        const mor_expr line = MOR_PLUS(first, MOR_SCALED(shares[i], MOR_MINUS(last, first)));
        bend = MOR_OF_TWO(MAX, bend, MOR_OF(ABS, MOR_MINUS(gap, line)));
    }
    const mor_expr room = node.code == MOR_OP_FLOOR
                              ? MOR_ONE
                              : MOR_OF_TWO(MAX, MOR_OF(ABS, first), MOR_OF(ABS, last));
    return MOR_OF_TWO(LESS, MOR_SCALED(MOST_BEND, room), bend);
}

mor_crossing mor_switches_cross(mor_tree *tree, const mor_smooth_system *system, mor_expr length,
                                const mor_expr *values)
{
    mor_crossing crossing = {MOR_ZERO, MOR_ONE, MOR_ZERO};
    const mor_expr *state = list_state(tree, system);
    mor_expr *ended = list_state(tree, system);
    mor_subtree all;
    if (mor_subtree_open(&all, tree, system->switches, system->switch_count) == MOR_OK) {
        memcpy(ended, values, system->count * sizeof *values);
        ended[system->count] = MOR_PLUS(system->clock, length);
        mor_substitute(&all, state, ended, system->count + 1 + system->switch_count);
        for (size_t i = 0; i < system->switch_count; i++)
            cross_one(tree, &all, system->switches[i], &crossing);
        for (size_t i = 0; i < system->switch_count; i++) {
            const mor_expr hides = may_hide(&all, system, system->switches[i], length, state);
            crossing.may_hide =
                hides ? MOR_OF_TWO(OR, crossing.may_hide, hides) : crossing.may_hide;
        }
    }
    mor_subtree_free(&all);
    return crossing;
}
