/* A loop that steps some columns in the cells of one type, such as their ODEs or their network. */
#ifndef MOR_FEATURES_EQUATIONS_SYSTEM_H
#define MOR_FEATURES_EQUATIONS_SYSTEM_H

#include "features/equations/pace.h"

typedef struct mor_cell_variable {
    mor_expr input, rate;
    const char *source; /* the key that gives its rate */
    mor_expr after_event;
} mor_cell_variable;

/* A column that is computed from the variables after each step. */
typedef struct mor_cell_result {
    mor_expr value;
    mor_column column;
    const char *source;
} mor_cell_result;

/* An input that has no name, and what it reads. A variable that reads nothing is not kept. */
typedef struct mor_known_input {
    mor_reading reading;
    mor_expr input;
} mor_known_input;

/* What a thread needs to step a system. */
typedef struct mor_system_worker {
    mor_buffer frame, room, sources;
    mor_buffer conclusion_frame, result_columns;
} mor_system_worker;

typedef struct mor_cell_system {
    mor_sim *sim;
    int32_t type;
    mor_tree tree;
    mor_list variables; /* each input has the name of its column, or is known */
    /* An SBML model may add these: */
    mor_list known_inputs, results;
    mor_expr is_due; /* see core/formula/ode.h */
    /* The rest is made by mor_cell_system_bind(). */
    mor_formula_program loop;
    mor_formula_program rates;      /* from the loop's inputs, for the message of a failure */
    mor_formula_program conclusion; /* the results; its inputs start with the loop's */
    mor_reading *readings;          /* for each input of those */
    mor_pace_watch watch;
    mor_system_worker *workers;
    /* Fails the run, as the loop of one cell has ended with another outcome than 1. */
    void (*explain)(const struct mor_cell_system *system, const mor_batch *batch,
                    const mor_lane_source *sources, uint32_t entry, int outcome);
    struct mor_cell_system *next;
} mor_cell_system;

static inline const mor_cell_variable *mor_cell_variable_at(const mor_cell_system *system,
                                                            size_t index)
{
    return (const mor_cell_variable *)system->variables.items.data + index;
}

/* The program whose inputs the system reads. */
static inline const mor_formula_program *mor_cell_system_reader(const mor_cell_system *system)
{
    return system->results.count ? &system->conclusion : &system->loop;
}

/* Returns the column of a variable, which is made if no key or model has made it; or -1. */
mor_column mor_cell_system_claim(const mor_cell_system *system, const char *key, const char *name,
                                 double initial);

/* Call this once all formulas are read. It has the contacts found if one of them needs those. */
void mor_cell_system_ask_for_contacts(const mor_cell_system *system);

/* Finds what the names in a compiled loop stand for, once a table's columns are there and the rules
 * are bound. `columns` has those of the variables, or is NULL if their inputs are named for them.
 */
mor_status mor_cell_system_open(mor_cell_system *system, const mor_column *columns);

/* Compiles the variables' rates as ODEs, and opens the system. */
mor_status mor_cell_system_bind(mor_cell_system *system, double relative, double absolute);

void mor_cell_system_step(const mor_cell_system *system, mor_batch *batch);
void mor_cell_system_free(mor_cell_system *system);

#endif
