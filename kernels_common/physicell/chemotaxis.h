/* Kernel text: where a motile cell of a PhysiCell project heads. Whoever includes this first
 * defines the calls that read a mor_pc_cell, as for neighbours.h, and also mor_pc_fields, from
 * which mor_pc_gradient() reads a substrate's gradient. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_CHEMOTAXIS_H
#define MOR_KERNELS_COMMON_PHYSICELL_CHEMOTAXIS_H

#include "kernels_common/physicell/motion.h"

/* Returns where chemotaxis would now steer a cell: a unit vector, or 0. */
MOR_MATHS_FN mor_vec3 mor_pc_preferred_direction(mor_pc_cell cell, mor_pc_fields fields)
{
    const mor_pc_definition *type = mor_pc_definition_of(cell);
    const mor_vec3 at = mor_pc_place(cell);
    if (type->taxis == PC_NO_TAXIS)
        return mor_vec3_zero();
    if (type->taxis == PC_ONE_GRADIENT)
        return mor_pc_unit(mor_vec3_scale(
            mor_pc_gradient(fields, (uint32_t)type->taxis_substrate, at), type->taxis_direction));

    mor_vec3 sum = mor_vec3_zero();
    for (uint32_t i = 0; i < mor_pc_count(cell.all->project, PC_OF_SUBSTRATE); i++) {
        const double sensitivity = mor_pc_value(cell, PC_SENSITIVITY, i);
        if (sensitivity == 0)
            continue;
        mor_vec3 gradient = mor_pc_gradient(fields, i, at);
        if (type->taxis == PC_UNIT_GRADIENTS)
            gradient = mor_pc_unit(gradient);
        sum = mor_vec3_add(sum, mor_vec3_scale(gradient, sensitivity));
    }
    return mor_pc_unit(sum);
}

/* Gives a cell a new motility vector. `random` is its sequence of PC_HEADING_STREAM. */
MOR_MATHS_FN void mor_pc_turn(mor_pc_cell cell, mor_pc_fields fields, mor_random random)
{
    if (mor_pc_definition_of(cell)->flat)
        random.flat = true;
    const double bias = mor_pc_value(cell, PC_BIAS, 0);
    const mor_vec3 preferred =
        bias != 0 ? mor_pc_preferred_direction(cell, fields) : mor_vec3_zero();
    const mor_vec3 motility = mor_pc_heading(mor_random_direction(&random), preferred, bias,
                                             mor_pc_value(cell, PC_SPEED, 0));
    *mor_pc_real(cell, PC_MOTILITY) = motility.x;
    *mor_pc_real(cell, (mor_pc_state)(PC_MOTILITY + 1)) = motility.y;
    *mor_pc_real(cell, (mor_pc_state)(PC_MOTILITY + 2)) = motility.z;
}

#endif
