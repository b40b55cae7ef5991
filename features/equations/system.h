/* The ODEs of one type of cell, and their step for a batch. */
#ifndef MOR_FEATURES_EQUATIONS_SYSTEM_H
#define MOR_FEATURES_EQUATIONS_SYSTEM_H

#include "features/equations/pace.h"

typedef struct mor_cell_variable {
    mor_expr input, rate;
    const char *source; /* the key that gives its rate */
} mor_cell_variable;

/* What a thread needs to step a system. */
typedef struct mor_system_worker {
    mor_buffer frame, room, sources;
} mor_system_worker;

typedef struct mor_cell_system {
    mor_sim *sim;
    int32_t type;
    mor_tree tree;
    mor_list variables; /* each input has the name of its column */
    /* The rest is made by mor_cell_system_bind(). */
    mor_formula_program loop;
    mor_formula_program rates; /* from the loop's inputs, for the message of a failure */
    mor_reading *readings;     /* for each input of the loop */
    mor_pace_watch watch;
    mor_system_worker *workers;
    struct mor_cell_system *next;
} mor_cell_system;

static inline const mor_cell_variable *mor_cell_variable_at(const mor_cell_system *system,
                                                            size_t index)
{
    return (const mor_cell_variable *)system->variables.items.data + index;
}

/* Compiles the system, and finds what its names stand for. */
mor_status mor_cell_system_bind(mor_cell_system *system, double relative, double absolute);

void mor_cell_system_step(const mor_cell_system *system, mor_batch *batch);
void mor_cell_system_free(mor_cell_system *system);

#endif
