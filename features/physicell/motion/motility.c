#include "features/physicell/motion/motility.h"

typedef mor_field *const *mor_pc_fields;

static mor_vec3 mor_pc_gradient(mor_pc_fields fields, uint32_t substrate, mor_vec3 at)
{
    return mor_field_gradient(fields[substrate], at);
}

#include "kernels_common/physicell/chemotaxis.h"

mor_vec3 mor_pc_bias_direction(mor_pc_cell cell)
{
    return mor_pc_preferred_direction(cell, cell.all->fields);
}

static void turn(mor_pc_cell cell)
{
    const mor_population *population = cell.all->population;
    mor_pc_turn(
        cell, cell.all->fields,
        mor_world_random(population->world, mor_ids(population)[cell.row], PC_HEADING_STREAM));
}

void mor_pc_motility_turn(const mor_pc_surroundings *near, const mor_pc_span *span)
{
    const double *turns = (const double *)near->turns.data + span->begin;
    const mor_pc_drawing *drawing = span->drawing;
    const double *draws = span->draws.at[PC_DRAW_TURN], dt = span->dt;
    uint8_t picked[PC_SPAN] = {0};
    size_t count = 0;
    for (size_t k = 0, end = drawing->count; k < end; k++)
        count = mor_pc_pick(picked, count, drawing->at[k], draws[k] < dt * turns[drawing->at[k]]);
    for (size_t k = 0; k < count; k++) {
        const mor_pc_cell cell = {near->all, span->begin + picked[k]};
        if (mor_pc_is_inside(near->all->project, mor_pc_place(cell)))
            turn(cell);
    }
}
