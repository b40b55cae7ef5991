/* The private side of a model: what was read from its files, and the programs that run it. */
#ifndef MOR_FEATURES_PHYSICELL_INTRACELLULAR_MACHINERY_H
#define MOR_FEATURES_PHYSICELL_INTRACELLULAR_MACHINERY_H

#include "features/boolean/network.h"
#include "features/physicell/intracellular/model.h"
#include "features/sbml/solver.h"

typedef struct mor_pc_worker {
    mor_buffer frame, sources;
    mor_sbml_worker sbml;
} mor_pc_worker;

/* What the settings say of one node. */
typedef struct mor_pc_node_options {
    double chance; /* that it starts on */
    bool has_chance, is_inherited, has_inheritance, is_mutated;
} mor_pc_node_options;

typedef struct mor_pc_machinery {
    mor_tree tree; /* of a network; its arena is the model's */
    mor_boolean_network network;
    mor_pc_node_options nodes[MOR_MOST_BOOLEAN_NODES];

    mor_sbml_document document;
    mor_sbml_solver solver;
    size_t *triggers; /* the place of each event's last truth, and so of each output of `program` */

    /* This is a network's loop, or it evaluates an SBML model's triggers. */
    mor_formula_program program;
    size_t *places; /* of each of its inputs in a record, or SIZE_MAX for one that is 0 */

    mor_pc_worker *workers;
    int threads;
    uint32_t items[PC_MOST_RECORDS]; /* where each of several records starts */
} mor_pc_machinery;

#endif
