/* A MaBoSS network in a cell, as PhysiBoSS 2.2 runs it (Ponce-de-Leon et al., 2023). When a cell is
 * due, it takes its inputs, its network runs ahead by a step, and the outputs follow the result. */
#ifndef MOR_FEATURES_PHYSICELL_INTRACELLULAR_PHYSIBOSS_H
#define MOR_FEATURES_PHYSICELL_INTRACELLULAR_PHYSIBOSS_H

#include "features/physicell/intracellular/model.h"

/* A record starts with these. After the nodes come the variables, and then the running means. */
enum {
    PC_NEXT_RUN,
    PC_NEXT_SPAN, /* the minutes that the next run will cover */
    /* These four serve only during a run. */
    PC_SPAN_OF_RUN,
    PC_FIRST_DRAW,
    PC_SECOND_DRAW,
    PC_OUTCOME,
    PC_FIRST_NODE,
    PC_NODES_END = PC_FIRST_NODE + 256 /* No network's nodes go past this. */
};

/* The first line of a save's file of states. */
#define PC_STATES_HEADING "ID,state\n"

/* Reads the texts of the model's two files. The record then has room for so many running means. */
mor_status mor_pc_network_read(mor_pc_model *model, const char *bnd, const char *cfg,
                               size_t averages);

/* Each returns a place in the record, or 0 if the network has no such name. */
size_t mor_pc_node_place(const mor_pc_model *model, const char *name);
size_t mor_pc_variable_place(const mor_pc_model *model, const char *name);
const char *mor_pc_node_name(const mor_pc_model *model, size_t node);

/* A mutant node is not held, but goes to its value at a rate of 1 and then stays there. */
void mor_pc_network_mutate(const mor_pc_model *model, size_t place, bool is_on);

/* Unless `may_change`, the variables that no input sets are fixed at their values in `blank`. */
mor_status mor_pc_network_compile(mor_pc_model *model, bool may_change);

/* Draws the nodes' starting values, and the length of the first run. */
void mor_pc_network_start(const mor_pc_model *model, const mor_pc_timing *timing, double *record,
                          mor_random *random);

/* Gives a started daughter those of her mother's nodes that she inherits. */
void mor_pc_network_inherit(const mor_pc_model *model, bool inherits_state, double *record,
                            const double *mother);

void mor_pc_input_take(const mor_pc_mapping *input, double *record, double signal);

/* Returns the behaviour's value. Call it once after each run, since it moves the mean on. */
double mor_pc_output_give(const mor_pc_mapping *output, double *record);

/* The first makes a record ready for a run, and draws the length of the one after it. */
void mor_pc_network_prepare(const mor_pc_timing *timing, double *record, mor_random *random);
mor_status mor_pc_networks_run(const mor_pc_model *model, mor_pc_records records, double time,
                               struct mor_error *error);

/* Writes MaBoSS's name of a state, with no NUL after it, and returns its length. With a `text` of
 * NULL it only measures. */
size_t mor_pc_state_name(const mor_pc_model *model, const double *record, char *text);

#endif
