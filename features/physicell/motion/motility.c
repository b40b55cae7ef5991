#include "features/physicell/motion/motility.h"

mor_vec3 mor_pc_bias_direction(mor_pc_cell cell)
{
    const mor_pc_definition *type = mor_pc_definition_of(cell);
    mor_field *const *fields = cell.all->fields;
    mor_vec3 sum = {0};
    if (type->taxis == PC_ONE_GRADIENT)
        sum = mor_vec3_scale(mor_field_gradient(fields[type->taxis_substrate], mor_pc_place(cell)),
                             type->taxis_direction);
    for (size_t i = 0;
         type->taxis >= PC_GRADIENTS && i < mor_pc_count(cell.all->project, PC_OF_SUBSTRATE); i++) {
        const double sensitivity = mor_pc_value(cell, PC_SENSITIVITY, i);
        if (sensitivity == 0)
            continue;
        const mor_vec3 gradient = mor_field_gradient(fields[i], mor_pc_place(cell));
        sum = mor_vec3_add(
            sum, mor_vec3_scale(type->taxis == PC_UNIT_GRADIENTS ? mor_pc_unit(gradient) : gradient,
                                sensitivity));
    }
    return mor_pc_unit(sum);
}

static void turn(mor_pc_cell cell)
{
    mor_population *population = cell.all->population;
    mor_random random =
        mor_world_random(population->world, mor_ids(population)[cell.row], PC_HEADING_STREAM);
    random.flat |= mor_pc_definition_of(cell)->flat;
    const double bias = mor_pc_value(cell, PC_BIAS, 0);
    const mor_vec3 preferred = bias != 0 ? mor_pc_bias_direction(cell) : (mor_vec3){0};
    mor_vec3_put(population, cell.all->first + PC_MOTILITY, cell.row,
                 mor_pc_heading(mor_random_direction(&random), preferred, bias,
                                mor_pc_value(cell, PC_SPEED, 0)));
}

void mor_pc_motility_turn(const mor_pc_surroundings *near, const mor_pc_span *span)
{
    const double *turns = (const double *)near->turns.data + span->begin;
    uint8_t picked[PC_SPAN];
    size_t count = 0;
    for (size_t i = 0; i < span->count; i++) {
        picked[count] = (uint8_t)i;
        count += span->draws.at[PC_DRAW_TURN][i] < span->dt * turns[i];
    }
    for (size_t k = 0; k < count; k++) {
        const mor_pc_cell cell = {near->all, span->begin + picked[k]};
        if (mor_pc_is_inside(near->all->project, mor_pc_place(cell)))
            turn(cell);
    }
}
