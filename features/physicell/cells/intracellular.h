/* The cells' intracellular models in morula-physicell. A cell's record is kept in hidden columns,
 * which all types share, and is unpacked whenever its model is due. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_INTRACELLULAR_H
#define MOR_FEATURES_PHYSICELL_CELLS_INTRACELLULAR_H

#include "core/step/pass.h"
#include "features/physicell/cells/cells.h"

/* The first adds the columns, and the second makes room for the threads. */
mor_status mor_pc_intracellular_declare(mor_pc_cells *all);
mor_status mor_pc_intracellular_open(const mor_pc_cells *all);
void mor_pc_intracellular_free(const mor_pc_cells *all);

typedef enum mor_pc_occasion {
    PC_ON_CREATION,
    PC_ON_BIRTH, /* The cell has a copy of its mother's columns. */
    PC_ON_TRANSFORMATION
} mor_pc_occasion;

/* Starts the model of a cell's type in it, if that has one. */
void mor_pc_intracellular_start(mor_pc_cell cell, mor_pc_occasion occasion);

/* Adds the columns that that call writes. */
void mor_pc_intracellular_columns(const mor_pc_cells *all, mor_column_set *set);

/* Drops the outputs to a channel that still wait for the phenotype's step, in the cells of a type,
 * since those have been given a newer value. */
void mor_pc_intracellular_forget(const mor_pc_cells *all, int32_t type, size_t channel);

/* This takes the updates that PhysiCell would have taken since the last step. */
mor_pass mor_pc_intracellular_pass(const mor_pc_cells *all);
mor_status mor_pc_intracellular_step(mor_pc_cells *all, const mor_pass *pass);

/* Returns a cell's network and gives its nodes, at their places in a record; or returns NULL. */
const mor_pc_model *mor_pc_network_of(mor_pc_cell cell, double *record);

#endif
