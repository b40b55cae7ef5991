/* Reads a .bnd file, which defines the nodes and their rates. */
#include "features/boolean/expressions.h"
#include "features/boolean/network.h"
#include "host/formats/text/hints.h"

#include <string.h>

enum { MOST_ATTRIBUTES = 64 };

/* An attribute may name a later one, so each is read when it is first needed. */
typedef struct attribute {
    mor_boolean_cursor name, text;
    mor_expr value;
    bool is_read, is_being_read, is_named;
} attribute;

typedef struct reader {
    mor_boolean_network *network;
    attribute *attributes; /* of the node that is being read */
    size_t count;
} reader;

static mor_boolean_node *node_of(mor_boolean_parser *in, const char *name)
{
    mor_boolean_network *network = ((reader *)in->context)->network;
    mor_tree *tree = in->tree;
    mor_boolean_node *node = mor_dictionary_get(&network->known, name);
    if (node)
        return node;
    if (network->nodes.count == MOR_MOST_BOOLEAN_NODES) {
        mor_boolean_fail(&in->at, "a network can have %d nodes", MOR_MOST_BOOLEAN_NODES);
        return NULL;
    }
    const char *copy = mor_arena_copy(&tree->arena, name, tree->error);
    node = copy ? mor_arena_alloc(&tree->arena, sizeof *node, tree->error) : NULL;
    if (!node)
        return NULL;
    *node = (mor_boolean_node){copy, in->at.line, .input = mor_tree_input(tree, NULL)};
    mor_list_append(&network->nodes, &node, 1, sizeof(void *), tree->error);
    return mor_dictionary_put(&network->known, copy, node, tree->error) == MOR_OK ? node : NULL;
}

static attribute *find_attribute(const reader *own, const char *name)
{
    for (size_t i = 0; i < own->count; i++)
        if (strcmp(own->attributes[i].name.word, name) == 0)
            return &own->attributes[i];
    return NULL;
}

static mor_expr value_of(mor_boolean_parser *in, attribute *one)
{
    if (one->is_being_read)
        mor_boolean_fail(&in->at, "@%s is defined by itself", one->name.word);
    if (one->is_read || one->is_being_read)
        return one->value;
    mor_boolean_parser inner = *in;
    inner.at = one->text;
    one->is_being_read = true;
    one->value = mor_boolean_expression(&inner);
    mor_boolean_expect(&inner.at, ";");
    one->is_being_read = false;
    one->is_read = true;
    return one->value;
}

static mor_expr resolve(mor_boolean_parser *in, const char *word, bool is_alias)
{
    const reader *own = in->context;
    if (is_alias) {
        attribute *one = find_attribute(own, word);
        if (!one)
            mor_boolean_fail(&in->at, "this node has no attribute '%s'", word);
        else
            one->is_named = true;
        return one ? value_of(in, one) : MOR_ZERO;
    }
    if (*word != '$') {
        const mor_boolean_node *node = node_of(in, word);
        return node ? node->input : MOR_ZERO;
    }
    mor_boolean_variable *variable = mor_boolean_variable_of(own->network, word);
    if (!variable)
        return MOR_ZERO;
    variable->line = variable->line ? variable->line : in->at.line;
    variable->is_used = true;
    return variable->input;
}

static void list_attributes(mor_boolean_parser *in)
{
    reader *own = in->context;
    mor_boolean_cursor *at = &in->at;
    while (at->kind == MOR_BOOLEAN_NAME) {
        if (own->count == MOST_ATTRIBUTES || find_attribute(own, at->word)) {
            mor_boolean_fail(at, "a node can have '%s' once, and %d attributes in all", at->word,
                             MOST_ATTRIBUTES);
            return;
        }
        attribute *one = &own->attributes[own->count++];
        *one = (attribute){.name = *at};
        mor_boolean_advance(at);
        mor_boolean_expect(at, "=");
        one->text = *at;
        one->is_read = at->kind == MOR_BOOLEAN_STRING;
        while (at->kind != MOR_BOOLEAN_END && !mor_boolean_is(at, "; } ="))
            mor_boolean_advance(at);
        mor_boolean_expect(at, ";");
    }
    mor_boolean_expect(at, "}");
}

/* A node that has only its logic follows that at a rate of 1. */
static void follow_logic(mor_tree *tree, mor_boolean_node *node, mor_expr logic)
{
    node->up = MOR_IF(logic, MOR_ONE, MOR_ZERO);
    node->down = MOR_OF(NOT, logic);
}

/* MaBoSS takes any name for an attribute, so a slip would leave the node with other rates. */
static void refuse_slip(const reader *own, attribute *one)
{
    static const char *const names[] = {"logic", "rate_up", "rate_down"};
    for (size_t i = 0; !one->is_named && i < sizeof names / sizeof *names; i++)
        if (!find_attribute(own, names[i]) && mor_edit_distance(one->name.word, names[i]) <= 1)
            mor_boolean_fail(&one->name, "nothing uses the attribute '%s'; did you mean '%s'?",
                             one->name.word, names[i]);
}

static void read_block(mor_boolean_parser *in, mor_boolean_node *node)
{
    reader *own = in->context;
    mor_boolean_expect(&in->at, "{");
    list_attributes(in);
    for (size_t i = 0; i < own->count; i++)
        value_of(in, &own->attributes[i]);
    for (size_t i = 0; i < own->count; i++)
        refuse_slip(own, &own->attributes[i]);
    const attribute *logic = find_attribute(own, "logic"), *up = find_attribute(own, "rate_up"),
                    *down = find_attribute(own, "rate_down");
    if (logic)
        follow_logic(in->tree, node, logic->value);
    node->up = up ? up->value : node->up;
    node->down = down ? down->value : node->down;
    own->count = 0;
}

/* A node is a block after the word Node, or its name and its logic with ':' or ',' between. */
static void read_node(mor_boolean_parser *in)
{
    mor_boolean_cursor *at = &in->at;
    const bool is_block = mor_boolean_take(at, "node");
    mor_boolean_cursor next = *at;
    mor_boolean_advance(&next);
    if (!is_block && mor_boolean_is(at, "division death") && mor_boolean_is(&next, "{"))
        mor_boolean_fail(
            at, "a block '%s' is PopMaBoSS's, and cannot be run; let a rule read a node", at->word);
    if (at->kind != MOR_BOOLEAN_NAME)
        mor_boolean_refuse(at, "a node");
    mor_boolean_node *node = at->kind == MOR_BOOLEAN_NAME ? node_of(in, at->word) : NULL;
    if (node && node->is_defined)
        mor_boolean_fail(at, "the node '%s' is defined on line %zu already", node->name,
                         node->line);
    if (!node || mor_error_status(at->error) != MOR_OK)
        return;
    node->is_defined = true;
    node->line = at->line;
    *at = next;
    if (is_block) {
        read_block(in, node);
        return;
    }
    if (!mor_boolean_take(at, ": ,"))
        mor_boolean_refuse(at, "':', or the word Node before the name");
    follow_logic(in->tree, node, mor_boolean_expression(in));
    mor_boolean_take(at, ";");
}

mor_status mor_boolean_read_bnd(mor_boolean_network *network, const char *text, const char *path)
{
    mor_tree *tree = network->tree;
    reader own = {network,
                  mor_arena_alloc(&tree->arena, MOST_ATTRIBUTES * sizeof(attribute), tree->error),
                  0};
    mor_boolean_parser in = {tree, mor_boolean_open(text, path, tree->error), resolve, &own, 0};
    mor_boolean_cursor header = in.at;
    if (mor_boolean_take(&header, "targets") && mor_boolean_take(&header, ",") &&
        mor_boolean_take(&header, "factors"))
        in.at = header;
    while (in.at.kind != MOR_BOOLEAN_END && mor_error_status(tree->error) == MOR_OK)
        read_node(&in);
    if (network->nodes.count == 0)
        mor_boolean_fail(&in.at, "the file has no node");
    for (size_t i = 0; i < network->nodes.count; i++) {
        const mor_boolean_node *node = mor_boolean_node_at(network, i);
        in.at.line = node->line;
        if (!node->is_defined)
            mor_boolean_fail(&in.at, "the node '%s' is never defined", node->name);
    }
    return mor_error_status(tree->error);
}
