/* The values of the starting cells: the rows of their table, and draws from distributions. The
 * feature puts them in columns, and the C++ library in objects. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_STARTING_VALUES_H
#define MOR_FEATURES_PHYSICELL_PROJECT_STARTING_VALUES_H

#include "features/physicell/project/project.h"

/* A row adds a cell, then sets that cell's values, and then finishes it unless `finish` is NULL. */
typedef struct mor_pc_cell_maker {
    void *context;
    mor_status (*add)(void *context, int32_t type, const double at[3]);
    void (*set)(void *context, size_t channel, double value);
    /* This is needed only if the model has columns of its own. */
    void (*set_column)(void *context, mor_column column, double value);
    mor_status (*finish)(void *context);
    const int *ids; /* of the types, or NULL if they count from 0 */
} mor_pc_cell_maker;

/* Reads the table at the project's cells_path. */
mor_status mor_pc_read_listed_cells(const mor_pc_project *project, const mor_pc_cell_maker *maker);

/* Fails if the value is one that its behaviour cannot have. */
mor_status mor_pc_draw_value(const mor_pc_project *project, const mor_pc_distribution *from,
                             mor_random *random, double *value);

#endif
