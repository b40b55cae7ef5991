#include "features/physicell/cells/cell_model.h"

#include "features/physicell/cells/cells.h"

static mor_biology_columns columns(const void *state)
{
    const mor_column first = ((const mor_pc_cells *)state)->first;
    return (mor_biology_columns){.phase = first + PC_PHASE,
                                 .volume = first + PC_VOLUME,
                                 .pressure = first + PC_PRESSURE,
                                 .direction = first + PC_MOTILITY};
}

static mor_death_marks death(void *state, int32_t type, bool is_necrosis)
{
    const mor_column first = ((const mor_pc_cells *)state)->first;
    return (mor_death_marks){
        2, {{first + PC_DEAD, 1}, {first + PC_RUPTURE, is_necrosis ? PC_MARK_OF_NECROSIS : 0}}};
}

static const char *phase_name(const void *state, int32_t type, size_t place, int32_t *number)
{
    /* These are PhysiCell's names for the phases of its standard cycles, by their codes. */
    static const char *const names[] = {[0] = "Ki67+ (premitotic)",
                                        [1] = "Ki67+ (postmitotic)",
                                        [2] = "Ki67+",
                                        [3] = "Ki67-",
                                        [4] = "G0/G1",
                                        [10] = "S",
                                        [11] = "G2/M",
                                        [12] = "G2",
                                        [13] = "M",
                                        [14] = "Live",
                                        [17] = "Cycling",
                                        [18] = "Quiescent"};
    const mor_pc_project *project = ((const mor_pc_cells *)state)->project;
    if ((size_t)type >= mor_pc_count(project, PC_OF_TYPE) ||
        place >= (size_t)project->definitions[type].cycle.count)
        return NULL;
    *number = (int32_t)place;
    const size_t code = (size_t)project->definitions[type].cycle.phases[place].code;
    return code < MOR_COUNT_OF(names) ? names[code] : NULL;
}

/* The cell keeps this motility until it next turns. */
static void steer(void *state, mor_batch *batch, size_t i, mor_vec3 direction)
{
    const mor_pc_cells *all = state;
    const mor_pc_cell cell = {all, batch->first + i};
    if (!mor_pc_definition_of(cell)->motile)
        return;
    const double speed = mor_pc_value(cell, PC_SPEED, 0);
    const double parts[3] = {direction.x, direction.y, direction.z};
    for (int axis = 0; axis < 3; axis++)
        mor_batch_edit_real(batch, all->first + PC_MOTILITY + axis)[i] = speed * parts[axis];
}

const mor_biology_model mor_pc_cell_model = {
    .columns = columns, .death = death, .phase_name = phase_name, .steer = steer};
