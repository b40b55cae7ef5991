/* Kernel text: the calls by which a kernel reaches a resident cell of a PhysiCell project. They are
 * the twins of those in features/physicell/cells/cells.h, so a text that uses only these serves the
 * CPU too.
 *
 * The CPU's passes write the columns in place. These calls read and write the second copies, which
 * has the same effect, and leaves the columns themselves for a further attempt at the step. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_CELL_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_CELL_H

#include "kernels_common/cells/agent.h"
#include "kernels_common/physicell/device/tables.h"

/* The host gives these with MOR_PC_ARGUMENTS of features/physicell/resident/tables.h. */
#define MOR_PC_PARAMETERS MOR_GLOBAL const mor_pc_project_table *tables, MOR_STORE_PARAMETERS

/* This is MOR_NOBODY of the public headers, which a device cannot read. */
#define MOR_NOBODY (~(uint64_t)0)

typedef MOR_GLOBAL mor_pc_project_table mor_pc_project;
typedef MOR_GLOBAL mor_pc_type_table mor_pc_definition;
typedef enum mor_pc_subject { PC_OF_SUBSTRATE, PC_OF_TYPE, PC_OF_VARIABLE } mor_pc_subject;

typedef struct mor_pc_cells {
    const mor_pc_project *project;
    MOR_GLOBAL uint64_t *planes;
    MOR_GLOBAL uint64_t *requests;
    const mor_store_shape *store;
    MOR_GLOBAL const double *values;
    MOR_GLOBAL const int32_t *channels;
    MOR_GLOBAL const int32_t *contacts;
    int32_t first, stores, target;
} mor_pc_cells;

typedef struct mor_pc_cell {
    const mor_pc_cells *all;
    uint32_t row;
} mor_pc_cell;

MOR_FN mor_pc_cells mor_pc_cells_in(MOR_GLOBAL uint64_t *planes, MOR_GLOBAL uint64_t *requests,
                                    const mor_store_shape *store, const mor_pc_project *project)
{
    MOR_GLOBAL const uint8_t *bytes = (MOR_GLOBAL const uint8_t *)project;
    mor_pc_cells all;
    all.project = project;
    all.planes = planes;
    all.requests = requests;
    all.store = store;
    all.values = (MOR_GLOBAL const double *)(bytes + project->values_at);
    all.channels = (MOR_GLOBAL const int32_t *)(bytes + project->channels_at);
    all.contacts = (MOR_GLOBAL const int32_t *)(bytes + project->contacts_at);
    all.first = project->first;
    all.stores = project->stores;
    all.target = project->target;
    return all;
}

/* Gives the cells, in a kernel that takes MOR_PC_PARAMETERS. */
#define MOR_PC_CELLS mor_pc_cells_in(planes, requests, &store, tables)

MOR_FN mor_pc_cell mor_pc_cell_at(const mor_pc_cells *all, uint32_t row)
{
    const mor_pc_cell cell = {all, row};
    return cell;
}

MOR_FN mor_agent mor_pc_agent(mor_pc_cell cell)
{
    return mor_agent_in(cell.all->planes, cell.all->requests, cell.all->store, cell.row);
}

MOR_FN uint32_t mor_pc_count(const mor_pc_project *project, mor_pc_subject of)
{
    if (of == PC_OF_SUBSTRATE)
        return project->substrates;
    return of == PC_OF_TYPE ? project->types : project->variables;
}

MOR_FN uint32_t mor_pc_second_copy(mor_pc_cell cell, int32_t column)
{
    return cell.all->store->columns + (uint32_t)column;
}

MOR_FN MOR_GLOBAL double *mor_pc_column_real(mor_pc_cell cell, int32_t column)
{
    const mor_agent agent = mor_pc_agent(cell);
    return mor_real_place(&agent, mor_pc_second_copy(cell, column));
}

MOR_FN MOR_GLOBAL double *mor_pc_real(mor_pc_cell cell, mor_pc_state state)
{
    return mor_pc_column_real(cell, cell.all->first + (int32_t)state);
}

MOR_FN MOR_GLOBAL int32_t *mor_pc_whole(mor_pc_cell cell, mor_pc_state state)
{
    const mor_agent agent = mor_pc_agent(cell);
    return mor_int_place(&agent, mor_pc_second_copy(cell, cell.all->first + (int32_t)state));
}

MOR_FN double mor_pc_get(mor_pc_cell cell, mor_pc_state state)
{
    return state < PC_REALS ? *mor_pc_real(cell, state) : (double)*mor_pc_whole(cell, state);
}

MOR_FN uint64_t mor_pc_id(mor_pc_cell cell)
{
    const mor_agent agent = mor_pc_agent(cell);
    return mor_agent_id(&agent);
}

MOR_FN int32_t mor_pc_type(mor_pc_cell cell)
{
    const mor_agent agent = mor_pc_agent(cell);
    return mor_agent_type(&agent);
}

MOR_FN mor_vec3 mor_pc_place(mor_pc_cell cell)
{
    const mor_agent agent = mor_pc_agent(cell);
    return mor_agent_position(&agent);
}

MOR_FN mor_random mor_pc_random(mor_pc_cell cell, uint32_t stream)
{
    const mor_agent agent = mor_pc_agent(cell);
    return mor_agent_random(&agent, stream);
}

MOR_FN const mor_pc_definition *mor_pc_definition_of(mor_pc_cell cell)
{
    return (const mor_pc_definition *)(cell.all->project + 1) + mor_pc_type(cell);
}

MOR_FN mor_pc_life mor_pc_life_of(mor_pc_cell cell)
{
    return (mor_pc_life)*mor_pc_whole(cell, PC_LIFE);
}

MOR_FN bool mor_pc_is_inside(const mor_pc_project *project, mor_vec3 at)
{
    return at.x >= project->domain.min[0] && at.x <= project->domain.max[0] &&
           at.y >= project->domain.min[1] && at.y <= project->domain.max[1] &&
           at.z >= project->domain.min[2] && at.z <= project->domain.max[2];
}

MOR_FN double mor_pc_value(mor_pc_cell cell, mor_pc_behaviour behaviour, uint64_t subject)
{
    const mor_pc_project *project = cell.all->project;
    const uint64_t channel = project->first_channel[behaviour] + subject;
    const int32_t column = cell.all->channels[channel];
    if (column)
        return *mor_pc_column_real(cell, column);
    const uint64_t first = (uint64_t)mor_pc_type(cell) * project->first_channel[PC_BEHAVIOURS];
    const double base = cell.all->values[first + channel], share = mor_pc_after_death(behaviour);
    return share == 1 || mor_pc_life_of(cell) == PC_ALIVE ? base : base * share;
}

MOR_FN bool mor_pc_is_movable(mor_pc_cell cell)
{
    return mor_pc_value(cell, PC_MOVABLE, 0) > 0.5;
}

MOR_FN double mor_pc_store(mor_pc_cell cell, uint64_t substrate)
{
    return cell.all->stores ? *mor_pc_column_real(cell, cell.all->stores + (int32_t)substrate) : 0;
}

MOR_FN uint64_t mor_pc_target(mor_pc_cell cell)
{
    const mor_agent agent = mor_pc_agent(cell);
    return cell.all->target ? mor_agent_u64(&agent, cell.all->target) : MOR_NOBODY;
}

#endif
