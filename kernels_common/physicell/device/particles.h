/* Kernel text: describes resident cells as the particles of forces/potential.h, and watches whether
 * their lists of neighbours still hold. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_PARTICLES_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_PARTICLES_H

#include "kernels_common/physicell/device/cell.h"

#include "kernels_common/forces/potential.h"
#include "kernels_common/lists/physicell.h"
#include "kernels_common/physicell/neighbours.h"
#include "kernels_common/search/neighbours.h"

/* A particle keeps its cell's role in its spare member, with this further bit if the cell has any
 * rate of eating, attack or fusion. */
enum { PC_HAS_RATES = 2 * PC_MEETS };

MOR_FN uint32_t role_of(mor_particle particle)
{
    return (uint32_t)particle.spare;
}

MOR_FN bool has_rates(mor_pc_cell cell)
{
    bool has_any =
        mor_pc_value(cell, PC_EAT_APOPTOTIC, 0) > 0 || mor_pc_value(cell, PC_EAT_NECROTIC, 0) > 0;
    for (uint32_t type = 0; !has_any && type < cell.all->project->types; type++)
        has_any = mor_pc_value(cell, PC_EAT, type) > 0 || mor_pc_value(cell, PC_ATTACK, type) > 0 ||
                  mor_pc_value(cell, PC_FUSE, type) > 0;
    return has_any;
}

MOR_FN bool are_in_adjacent_boxes(mor_particle a, mor_particle b)
{
    return mor_particles_meet(a, b, (real)(1 / MOR_PC_BOX));
}

MOR_FN bool are_neighbours(mor_particle a, mor_particle b)
{
    return mor_particles_adhere(a, b) && are_in_adjacent_boxes(a, b);
}

/* Gives each particle its place, counted from the domain's low corner. When the lists are made, it
 * also gives it its traits, and notes in `anchors` where the cell was. */
MOR_KERNEL void describe_particles(MOR_GLOBAL mor_particle *particles, MOR_GLOBAL double *anchors,
                                   MOR_PC_PARAMETERS, const uint32_t is_listed)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const mor_pc_cell cell = mor_pc_cell_at(&all, MOR_THREAD);
    const mor_vec3 at = mor_pc_place(cell);
    MOR_GLOBAL mor_particle *own = particles + cell.row;
    own->x = (real)(at.x - tables->domain.min[0]);
    own->y = (real)(at.y - tables->domain.min[1]);
    own->z = (real)(at.z - tables->domain.min[2]);
    if (!is_listed)
        return;

    const mor_agent agent = mor_pc_agent(cell);
    const double radius = mor_agent_diameter(&agent) / 2;
    const uint32_t role =
        mor_pc_role_of(mor_pc_is_movable(cell), mor_pc_get(cell, PC_HAS_MOVED) != 0,
                       mor_pc_life_of(cell) == PC_ALIVE, mor_pc_definition_of(cell)->motile != 0);
    own->radius = (real)radius;
    own->reach = (real)(radius * mor_pc_value(cell, PC_REACH, 0));
    own->repulsion = (real)sqrt(mor_pc_value(cell, PC_REPULSION, 0));
    own->adhesion = (real)sqrt(mor_pc_value(cell, PC_ADHESION, 0));
    own->spare = (real)(role | (has_rates(cell) ? PC_HAS_RATES : 0U));
    anchors[cell.row] = at.x;
    anchors[cell.row + (uint64_t)store.count] = at.y;
    anchors[cell.row + 2 * (uint64_t)store.count] = at.z;
}

/* Counts in a word of the report the cells that are farther than `slack` from their anchors. */
MOR_KERNEL void find_outrun(MOR_GLOBAL const double *anchors, MOR_STORE_PARAMETERS,
                            const double slack, const uint32_t word)
{
    if (MOR_THREAD >= store.count)
        return;
    const mor_agent agent = MOR_AGENT_AT(MOR_THREAD);
    const mor_vec3 anchor =
        mor_vec3_of(anchors[agent.row], anchors[agent.row + (uint64_t)store.count],
                    anchors[agent.row + 2 * (uint64_t)store.count]);
    const mor_vec3 way = mor_vec3_subtract(mor_agent_position(&agent), anchor);
    if (!(mor_vec3_dot(way, way) <= slack * slack))
        mor_report_add(requests, word, 1);
}

#endif
