/* Finds the cells that are new or have changed their type, so that a network or an SBML model is
 * started in them before any rule or formula reads it. The host does that for resident cells too.
 */
#ifndef MOR_FEATURES_EQUATIONS_NEWCOMERS_H
#define MOR_FEATURES_EQUATIONS_NEWCOMERS_H

#include "host/sim/sim.h"

/* Starts the cell in a row, by writing its columns in place. Its last type is -1 if it is new. */
typedef void (*mor_cell_starter)(void *state, size_t row, int32_t last_type);

/* Whether a column has no starting value but the one that the starter gives to cells of a type. */
typedef bool (*mor_starter_fills)(const void *state, int32_t type, mor_column column);

/* Adds a hidden column of that name, and the hooks that look at the start and before each step. */
void mor_newcomers_watch(mor_sim *sim, const char *column, mor_cell_starter start,
                         mor_starter_fills fills, void *state);

#endif
