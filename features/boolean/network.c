#include "features/boolean/network.h"

#include "core/formula/ode.h"
#include "core/formula/subtree.h"

#include <string.h>

enum { ELAPSED, FLIPS, OUTCOME, CONTROLS };

void mor_boolean_free(mor_boolean_network *network)
{
    mor_buffer_free(&network->nodes.items);
    mor_buffer_free(&network->variables.items);
    mor_buffer_free(&network->groups.items);
    mor_dictionary_free(&network->known);
}

int mor_boolean_find_node(const mor_boolean_network *network, const char *name)
{
    for (size_t i = 0; i < network->nodes.count; i++)
        if (strcmp(mor_boolean_node_at(network, i)->name, name) == 0)
            return (int)i;
    return -1;
}

mor_boolean_variable *mor_boolean_variable_of(mor_boolean_network *network, const char *name)
{
    mor_tree *tree = network->tree;
    mor_boolean_variable *variable = mor_dictionary_get(&network->known, name);
    if (variable)
        return variable;
    const char *copy = mor_arena_copy(&tree->arena, name, tree->error);
    variable = copy ? mor_arena_alloc(&tree->arena, sizeof *variable, tree->error) : NULL;
    if (!variable)
        return NULL;
    *variable = (mor_boolean_variable){copy, .input = mor_tree_input(tree, NULL)};
    mor_list_append(&network->variables, &variable, 1, sizeof(void *), tree->error);
    return mor_dictionary_put(&network->known, copy, variable, tree->error) == MOR_OK ? variable
                                                                                      : NULL;
}

static size_t draw_state(const mor_start_group *group, mor_random *random)
{
    double total = 0;
    for (size_t state = 0; state < group->state_count; state++)
        total += group->weights[state];
    double left = mor_random_uniform(random, 0, total);
    size_t state = 0;
    for (; state + 1 < group->state_count && left >= group->weights[state]; state++)
        left -= group->weights[state];
    return state;
}

void mor_boolean_draw_start(const mor_boolean_network *network, mor_random *random, bool *values)
{
    const mor_start_group *groups = network->groups.items.data;
    for (size_t i = 0; i < network->nodes.count; i++)
        values[i] = !mor_boolean_node_at(network, i)->has_start && mor_random_chance(random, 0.5);
    for (const mor_start_group *group = groups; group && group < groups + network->groups.count;
         group++) {
        const size_t state = group->state_count > 1 ? draw_state(group, random) : 0;
        for (size_t k = 0; k < group->node_count; k++)
            values[group->nodes[k]] = group->values[state * group->node_count + k];
    }
}

/* Gives each node's value and its rate of flipping, with the variables and the held nodes put in.
 */
static void resolve(const mor_boolean_network *network, mor_expr *values, mor_expr *rates)
{
    mor_tree *tree = network->tree;
    const size_t count = network->nodes.count, replaced = count + network->variables.count;
    mor_expr *from = mor_exprs_new(tree, replaced), *to = mor_exprs_new(tree, replaced);
    for (size_t i = 0; from && to && i < replaced; i++) {
        if (i >= count) {
            from[i] = mor_boolean_variable_at(network, i - count)->input;
            to[i] = mor_boolean_variable_at(network, i - count)->value;
            continue;
        }
        const mor_boolean_node *node = mor_boolean_node_at(network, i);
        from[i] = node->input;
        to[i] = values[i] = MOR_IF(node->is_held ? node->held : node->input, MOR_ONE, MOR_ZERO);
        rates[i] = MOR_IF(node->input, node->down, node->up);
        /* A held value that is no number shows as such a rate. */
        if (node->is_held)
            rates[i] = MOR_IF(MOR_OF_TWO(EQUAL, node->held, node->held), MOR_ZERO, node->held);
    }
    mor_subtree all;
    if (mor_subtree_open(&all, tree, rates, count) == MOR_OK) {
        mor_substitute(&all, from, to, replaced);
        for (size_t i = 0; i < count; i++)
            rates[i] = mor_image_of(&all, rates[i]);
    }
    mor_subtree_free(&all);
}

static mor_expr draw(mor_tree *tree, mor_expr flips, double which)
{
    return mor_ternary(tree, MOR_OP_DRAW, mor_tree_input(tree, MOR_FIRST_DRAW),
                       mor_tree_input(tree, MOR_SECOND_DRAW),
                       MOR_PLUS(MOR_SCALED(2, flips), MOR_NUMBER(which)));
}

/* The wait has no memory, so one that reaches past the span is simply drawn again in the next. */
mor_status mor_boolean_compile(const mor_boolean_network *network, double unit,
                               mor_formula_program *program)
{
    mor_tree *tree = network->tree;
    const size_t count = network->nodes.count;
    mor_expr *carried = mor_exprs_new(tree, count + CONTROLS),
             *next = mor_exprs_new(tree, count + CONTROLS);
    mor_expr *rates = mor_exprs_new(tree, count), *sums = mor_exprs_new(tree, count);
    *program = (mor_formula_program){0};
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < count + CONTROLS; i++)
        carried[i] =
            i < count ? mor_boolean_node_at(network, i)->input : mor_tree_input(tree, NULL);
    resolve(network, next, rates);
    mor_expr total = MOR_ZERO, least = MOR_ZERO;
    for (size_t i = 0; i < count; i++) {
        sums[i] = total = MOR_PLUS(total, rates[i]);
        least = rates[i] == MOR_ZERO ? least : MOR_OF_TWO(MIN, least, rates[i]);
    }
    const mor_expr flips = carried[count + FLIPS];
    const mor_expr wait =
        MOR_OVER(MOR_SCALED(-unit, MOR_OF(LOG, draw(tree, flips, 0))), MOR_OF(ABS, total));
    const mor_expr moment = MOR_PLUS(carried[count + ELAPSED], wait);
    const mor_expr happens = MOR_OF_TWO(LESS, moment, mor_tree_input(tree, MOR_ODE_SPAN));
    /* The node that flips is the first whose running sum of rates passes the mark. */
    const mor_expr mark =
        MOR_IF(happens, MOR_TIMES(draw(tree, flips, 1), total), MOR_NUMBER(MOR_INFINITY));
    mor_expr has_passed = MOR_ZERO;
    for (size_t i = 0; i < count; i++) {
        const mor_expr passes = MOR_OF_TWO(LESS, mark, sums[i]);
        if (rates[i] != MOR_ZERO)
            next[i] = MOR_IF(MOR_MINUS(passes, has_passed), MOR_OF(NOT, next[i]), next[i]);
        has_passed = passes;
    }
    const mor_expr is_sound = MOR_OF_TWO(AND, MOR_OF_TWO(AT_MOST, MOR_ZERO, least),
                                         MOR_OF_TWO(LESS, total, MOR_NUMBER(MOR_INFINITY)));
    const mor_expr is_spent = MOR_OF_TWO(AT_MOST, MOR_NUMBER(MOR_MOST_FLIPS), flips);
    next[count + ELAPSED] = moment;
    next[count + FLIPS] = MOR_PLUS(flips, MOR_ONE);
    next[count + OUTCOME] = MOR_IF(is_sound,
                                   MOR_IF(happens, MOR_SCALED(MOR_BOOLEAN_TOO_MANY_FLIPS, is_spent),
                                          MOR_NUMBER(MOR_BOOLEAN_DONE)),
                                   MOR_NUMBER(MOR_BOOLEAN_BAD_RATE));
    return mor_formula_compile(program, tree, carried, count + CONTROLS, next, count + CONTROLS);
}
