/* These calls change one cell, which starts, grows, changes type, dies or divides.
 * These leave its diameter to the caller, who knows how that may be written. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_CHANGES_H
#define MOR_FEATURES_PHYSICELL_CELLS_CHANGES_H

#include "features/physicell/cells/cells.h"
#include "features/physicell/cells/formulas.h"

mor_pc_growth mor_pc_growth_of(mor_pc_cell cell);

/* Gives a new row the state of a starting cell of its type. */
void mor_pc_start(mor_pc_cell cell);

/* Scales all parts and their targets, so that the size lasts. */
void mor_pc_resize(mor_pc_cell cell, double volume);

void mor_pc_grow(mor_pc_cell cell, double dt);
void mor_pc_transform(mor_pc_cell cell, int32_t type);
void mor_pc_die(mor_pc_cell cell, mor_pc_life death);

/* This is a birth rule, whose context is the mor_pc_cells. */
void mor_pc_divide(mor_birth *birth, const void *context);

/* Does the work of mor_birth_divide(), for a division that a behaviour has asked for. */
void mor_pc_divide_on_request(mor_population *population, mor_birth *birth,
                              const mor_division *how);

/* Starts a cell that a table has added to a run, and keeps the values that are `given`. Returns
 * NULL, or what is wrong with the row. */
const char *mor_pc_start_from_table(mor_pc_cell cell, const bool *given);

/* Takes in what was done to the cells from outside: a new row is started, a new type is a
 * transformation, a new diameter becomes the cell's size, and a cell that is marked as dead begins
 * apoptosis. */
mor_status mor_pc_cells_synchronise(mor_pc_cells *all);

#endif
