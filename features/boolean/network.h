/* A Boolean network in continuous time, as MaBoSS defines it (Stoll et al., 2012): each node flips
 * up and down at rates that depend on all nodes. This knows nothing of cells.
 *
 * Read the two files, change the nodes' rates or the variables' values if need be, and compile. */
#ifndef MOR_FEATURES_BOOLEAN_NETWORK_H
#define MOR_FEATURES_BOOLEAN_NETWORK_H

#include "core/formula/program.h"

#include <morula/random.h>

enum { MOR_MOST_BOOLEAN_NODES = 256, MOR_MOST_FLIPS = 1000000, MOR_BOOLEAN_MOST_BYTES = 16 << 20 };

/* The held inputs of these names take two random numbers, from which an item's draws follow. The
 * span is MOR_ODE_SPAN. */
#define MOR_FIRST_DRAW "the first draw"
#define MOR_SECOND_DRAW "the second draw"

typedef struct mor_boolean_node {
    const char *name;
    size_t line; /* at which it is defined, or first named */
    mor_expr input, up, down;
    mor_expr held; /* With `is_held` it never flips, and is on wherever this is not 0. */
    bool is_held, is_defined, has_start;
    bool is_internal; /* MaBoSS leaves it out of the states that it reports. */
} mor_boolean_node;

typedef struct mor_boolean_variable {
    const char *name; /* with its $ */
    size_t line;      /* of the .bnd, where that first names it, or 0 */
    mor_expr input, value;
    bool has_value;
    bool is_given; /* It had its value before the .cfg was read, which then leaves it. */
    bool is_used;  /* by the .bnd, or by another variable */
} mor_boolean_variable;

/* Nodes that start together, in one of several states. */
typedef struct mor_start_group {
    size_t node_count, state_count;
    size_t *nodes;
    double *weights; /* of each state */
    bool *values;    /* state by state */
} mor_start_group;

/* Start from {tree}. Its texts and its groups' arrays last as long as that tree. */
typedef struct mor_boolean_network {
    mor_tree *tree;
    mor_list nodes,
        variables; /* of pointers; the nodes are in the order in which they are first named */
    mor_list groups;
    mor_dictionary known; /* nodes and variables, by name */
} mor_boolean_network;

/* These take the text of a file, and `path` for their messages. Read the .bnd first. */
mor_status mor_boolean_read_bnd(mor_boolean_network *network, const char *text, const char *path);
mor_status mor_boolean_read_cfg(mor_boolean_network *network, const char *text, const char *path);
void mor_boolean_free(mor_boolean_network *network);

static inline mor_boolean_node *mor_boolean_node_at(const mor_boolean_network *network,
                                                    size_t index)
{
    return ((mor_boolean_node **)network->nodes.items.data)[index];
}

static inline mor_boolean_variable *mor_boolean_variable_at(const mor_boolean_network *network,
                                                            size_t index)
{
    return ((mor_boolean_variable **)network->variables.items.data)[index];
}

/* Returns the place of a node, or -1. */
int mor_boolean_find_node(const mor_boolean_network *network, const char *name);

/* Returns the variable of a name that starts with $, which is made if it is new; or NULL. */
mor_boolean_variable *mor_boolean_variable_of(mor_boolean_network *network, const char *name);

/* Draws a starting value for each node. One for which the .cfg gives none is on or off alike. */
void mor_boolean_draw_start(const mor_boolean_network *network, mor_random *random, bool *values);

typedef enum mor_boolean_outcome {
    MOR_BOOLEAN_UNDER_WAY,
    MOR_BOOLEAN_DONE,
    MOR_BOOLEAN_TOO_MANY_FLIPS,
    MOR_BOOLEAN_BAD_RATE /* one that is below 0, or no number */
} mor_boolean_outcome;

/* Compiles Gillespie's algorithm into a loop (core/formula/loop.h), in which each round flips one
 * node. A unit of the network's time is `unit` of the span's. The nodes are the loop's first
 * inputs. Its other carried inputs have no name and start at 0, and the last ends as a
 * mor_boolean_outcome. */
mor_status mor_boolean_compile(const mor_boolean_network *network, double unit,
                               mor_formula_program *program);

#endif
