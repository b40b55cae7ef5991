/* A project's cells keep their state in columns of the engine's population.
 *
 * A cell has its type's value in each behaviour, but for those that a rule, the table of cells or a
 * distribution sets. Only those have columns. Unlike a model's behaviours, the project's passes
 * write most columns in place, and each declares which. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_CELLS_H
#define MOR_FEATURES_PHYSICELL_CELLS_CELLS_H

#include "core/agents/columns.h"
#include "features/physicell/project/project.h"

typedef struct mor_pc_cells {
    const mor_pc_project *project;
    mor_population *population;
    mor_column first;     /* of the states, which are consecutive */
    mor_column end;       /* of the project's own columns; those from here on are the model's */
    mor_column stores;    /* the first of those, or 0 */
    mor_column target;    /* the link to the cell that it attacks, or 0 */
    mor_column *channels; /* each one's column, or 0 */
    mor_column *contacts; /* for each kind of contact, the column of its count, or 0 */
    mor_field **fields;
    struct mor_pc_interiors *interiors; /* of intracellular.h; NULL if no type has a model */
    uint64_t synchronised; /* the version that the cells had when they were last set up */
} mor_pc_cells;

typedef struct mor_pc_cell {
    const mor_pc_cells *all;
    size_t row;
} mor_pc_cell;

/* A name in a project may be any text, but one of a column or a field has letters, digits and _.
 * This writes such a name that is not taken yet, and returns it. */
enum { PC_NAME_SIZE = 96 };
const char *mor_pc_plain_name(const mor_sim *sim, const char *text, bool is_field,
                              char name[PC_NAME_SIZE]);

/* Adds the types, the columns and the fields. */
mor_status mor_pc_cells_declare(mor_pc_cells *all, const mor_pc_project *project);

/* Returns a number that rises when cells come or go, or when one's type, size, life or behaviours
 * may have changed. */
uint64_t mor_pc_cells_version(const mor_pc_cells *all);

static inline double mor_pc_get(mor_pc_cell cell, mor_pc_state state)
{
    const void *values = mor_column_read(cell.all->population, cell.all->first + (int)state);
    return state < PC_REALS ? ((const double *)values)[cell.row]
                            : ((const int32_t *)values)[cell.row];
}

static inline double *mor_pc_column_real(mor_pc_cell cell, mor_column column)
{
    return MOR_WRITE_AS(double, cell.all->population, column) + cell.row;
}

static inline double *mor_pc_real(mor_pc_cell cell, mor_pc_state state)
{
    return mor_pc_column_real(cell, cell.all->first + (int)state);
}

static inline int32_t *mor_pc_whole(mor_pc_cell cell, mor_pc_state state)
{
    return MOR_WRITE_AS(int32_t, cell.all->population, cell.all->first + (int)state) + cell.row;
}

static inline int32_t mor_pc_type(mor_pc_cell cell)
{
    return MOR_READ_AS(int32_t, cell.all->population, MOR_TYPE)[cell.row];
}

static inline const mor_pc_definition *mor_pc_definition_of(mor_pc_cell cell)
{
    return &cell.all->project->definitions[mor_pc_type(cell)];
}

static inline mor_pc_life mor_pc_life_of(mor_pc_cell cell)
{
    return (mor_pc_life)MOR_READ_AS(int32_t, cell.all->population,
                                    cell.all->first + PC_LIFE)[cell.row];
}

static inline mor_vec3 mor_pc_place(mor_pc_cell cell)
{
    return mor_vec3_at(cell.all->population, MOR_X, cell.row);
}

/* A cell that has left the domain is frozen for good, but still pushes others. */
static inline bool mor_pc_is_inside(const mor_pc_project *project, mor_vec3 at)
{
    const mor_box *box = &project->domain;
    return (at.x >= box->min[0]) & (at.x <= box->max[0]) & (at.y >= box->min[1]) &
           (at.y <= box->max[1]) & (at.z >= box->min[2]) & (at.z <= box->max[2]);
}

static inline double mor_pc_value(mor_pc_cell cell, mor_pc_behaviour behaviour, size_t subject)
{
    const size_t channel = cell.all->project->first_channel[behaviour] + subject;
    const mor_column column = cell.all->channels[channel];
    if (column)
        return MOR_READ_AS(double, cell.all->population, column)[cell.row];
    const double base = mor_pc_definition_of(cell)->values[channel];
    return mor_pc_after_death(behaviour) == 1 || !mor_pc_life_of(cell)
               ? base
               : base * mor_pc_after_death(behaviour);
}

static inline bool mor_pc_is_movable(mor_pc_cell cell)
{
    return mor_pc_value(cell, PC_MOVABLE, 0) > 0.5;
}

static inline double mor_pc_store(mor_pc_cell cell, size_t substrate)
{
    return cell.all->stores ? MOR_READ_AS(double, cell.all->population,
                                          cell.all->stores + (int)substrate)[cell.row]
                            : 0;
}

static inline uint64_t mor_pc_target(mor_pc_cell cell)
{
    return cell.all->target
               ? MOR_READ_AS(uint64_t, cell.all->population, cell.all->target)[cell.row]
               : MOR_NOBODY;
}

/* Returns the cycle or the death that a cell is going through. */
static inline const mor_pc_cycle *mor_pc_course(mor_pc_cell cell)
{
    return mor_pc_life_of(cell) ? &cell.all->project->deaths[mor_pc_life_of(cell)]
                                : &mor_pc_definition_of(cell)->cycle;
}

static inline double mor_pc_exit_rate(mor_pc_cell cell)
{
    const size_t phase = (size_t)mor_pc_get(cell, PC_PHASE);
    return mor_pc_life_of(cell) ? mor_pc_course(cell)->phases[phase].rate
                                : mor_pc_value(cell, PC_EXIT, phase);
}

#endif
