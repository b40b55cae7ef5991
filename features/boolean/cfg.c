/* Reads a .cfg file, which gives the variables their values and the nodes their starting states.
 * Its other settings are for MaBoSS's own runs, such as their length and number, and are passed
 * over. */
#include "features/boolean/expressions.h"
#include "features/boolean/network.h"
#include "host/formats/text/text.h"

static mor_expr resolve(mor_boolean_parser *in, const char *word, bool is_alias)
{
    if (!is_alias && mor_is_one_of("true|false", word))
        return mor_is_one_of("true", word) ? MOR_ONE : MOR_ZERO;
    mor_boolean_variable *variable =
        *word == '$' ? mor_boolean_variable_of(in->context, word) : NULL;
    if (!variable || !variable->has_value) {
        mor_boolean_fail(&in->at, "'%s' has no value here", word);
        return MOR_ZERO;
    }
    variable->is_used = true;
    return variable->value;
}

static double number_of(mor_boolean_parser *in, mor_expr expr)
{
    const mor_expr_node node = mor_node_at(in->tree, expr);
    if (node.code != MOR_OP_CONSTANT)
        mor_boolean_fail(&in->at,
                         "this value must be a number, but depends on a formula that a key gives");
    return node.code == MOR_OP_CONSTANT ? node.value : 0;
}

/* Returns the place of the node that is named next, or 0 after a failure. */
static size_t take_node(mor_boolean_parser *in)
{
    const int place = mor_boolean_find_node(in->context, in->at.word);
    if (place < 0)
        mor_boolean_fail(&in->at, "the network has no node '%s'", in->at.word);
    mor_boolean_advance(&in->at);
    return place < 0 ? 0 : (size_t)place;
}

static void *keep(mor_tree *tree, const void *items, size_t bytes)
{
    void *copy = mor_arena_alloc(&tree->arena, bytes, tree->error);
    return copy && items ? memcpy(copy, items, bytes) : copy;
}

/* The group's arrays are copied. */
static void add_group(mor_boolean_parser *in, mor_start_group group)
{
    mor_boolean_network *network = in->context;
    for (size_t k = 0; k < group.node_count; k++) {
        mor_boolean_node *node = mor_boolean_node_at(network, group.nodes[k]);
        if (node->has_start)
            mor_boolean_fail(&in->at, "the node '%s' has a starting state already", node->name);
        node->has_start = true;
    }
    if (mor_error_status(in->tree->error) != MOR_OK)
        return;
    group.nodes = keep(in->tree, group.nodes, group.node_count * sizeof *group.nodes);
    group.weights = keep(in->tree, group.weights, group.state_count * sizeof *group.weights);
    group.values =
        keep(in->tree, group.values, group.state_count * group.node_count * sizeof *group.values);
    mor_list_append(&network->groups, &group, 1, sizeof group, in->tree->error);
}

/* Reads the states of a group, as in 1 [0, 1], 3 [1, 1]. */
static void read_states(mor_boolean_parser *in, size_t node_count, mor_list *weights,
                        mor_list *values)
{
    double total = 0;
    do {
        const double weight = number_of(in, mor_boolean_operand(in));
        if (!(weight >= 0))
            mor_boolean_fail(&in->at, "a state has the weight %g", weight);
        total += weight;
        mor_list_append(weights, &weight, 1, sizeof weight, in->tree->error);
        mor_boolean_expect(&in->at, "[");
        for (size_t k = 0; k < node_count; k++) {
            const bool value = number_of(in, mor_boolean_operand(in)) != 0;
            mor_list_append(values, &value, 1, sizeof value, in->tree->error);
            mor_boolean_expect(&in->at, k + 1 < node_count ? "," : "]");
        }
    } while (mor_boolean_take(&in->at, ","));
    if (!(total > 0 && total < MOR_INFINITY))
        mor_boolean_fail(&in->at, "the weights of the states sum to %g", total);
}

static void read_group(mor_boolean_parser *in)
{
    size_t nodes[MOR_MOST_BOOLEAN_NODES], count = 0;
    do
        nodes[count++] = take_node(in);
    while (count < MOR_MOST_BOOLEAN_NODES && mor_boolean_take(&in->at, ","));
    mor_boolean_expect(&in->at, "]");
    mor_boolean_expect(&in->at, ".");
    mor_boolean_expect(&in->at, "istate");
    mor_boolean_expect(&in->at, "=");
    mor_list weights = {0}, values = {0};
    read_states(in, count, &weights, &values);
    add_group(
        in, (mor_start_group){count, weights.count, nodes, weights.items.data, values.items.data});
    mor_buffer_free(&weights.items);
    mor_buffer_free(&values.items);
}

/* As in MaBoSS, a starting state below 0 is drawn, and any other but 0 is on. */
static void read_attribute(mor_boolean_parser *in)
{
    size_t place = take_node(in);
    mor_boolean_expect(&in->at, ".");
    const mor_boolean_cursor attribute = in->at;
    if (!mor_boolean_take(&in->at, "istate is_internal refstate in_graph"))
        mor_boolean_refuse(&in->at, "istate, is_internal, refstate or in_graph");
    mor_boolean_expect(&in->at, "=");
    const double value = number_of(in, mor_boolean_expression(in));
    if (mor_boolean_is(&attribute, "is_internal"))
        mor_boolean_node_at(in->context, place)->is_internal = value != 0;
    if (mor_boolean_is(&attribute, "istate"))
        add_group(in, (mor_start_group){1, value < 0 ? 2 : 1, &place, (double[]){1, 1},
                                        (bool[]){value != 0, false}});
}

static void read_setting(mor_boolean_parser *in)
{
    mor_boolean_cursor name = in->at;
    mor_boolean_advance(&in->at);
    mor_boolean_expect(&in->at, "=");
    const mor_expr value = mor_boolean_expression(in);
    mor_boolean_variable *variable =
        name.kind == MOR_BOOLEAN_VARIABLE ? mor_boolean_variable_of(in->context, name.word) : NULL;
    if (variable && !variable->is_given) {
        variable->value = value;
        variable->has_value = true;
    }
    if (mor_boolean_is(&name, "discrete_time") && value != MOR_ZERO)
        mor_boolean_fail(&name, "only continuous time can be run; set discrete_time = 0");
}

mor_status mor_boolean_read_cfg(mor_boolean_network *network, const char *text, const char *path)
{
    mor_tree *tree = network->tree;
    mor_boolean_parser in = {tree, mor_boolean_open(text, path, tree->error), resolve, network, 0};
    while (in.at.kind != MOR_BOOLEAN_END && mor_error_status(tree->error) == MOR_OK) {
        mor_boolean_cursor next = in.at;
        mor_boolean_advance(&next);
        if (mor_boolean_take(&in.at, "["))
            read_group(&in);
        else if (in.at.kind == MOR_BOOLEAN_NAME && mor_boolean_is(&next, "."))
            read_attribute(&in);
        else if (in.at.kind == MOR_BOOLEAN_NAME || in.at.kind == MOR_BOOLEAN_VARIABLE)
            read_setting(&in);
        mor_boolean_expect(&in.at, ";");
    }
    for (size_t i = 0; i < network->variables.count; i++) {
        const mor_boolean_variable *variable = mor_boolean_variable_at(network, i);
        if (!variable->has_value)
            mor_report(tree->error, MOR_ERR_ARGUMENT,
                       "%.1000s gives no value to %s, which line %zu of the network names", path,
                       variable->name, variable->line);
    }
    return mor_error_status(tree->error);
}
