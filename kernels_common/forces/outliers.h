/* Kernel text: the forces on outliers, which are the few cells far larger than the rest. The grid's
 * boxes are too small for their range. device/backend/forces.c launches these kernels. */
#ifndef MOR_KERNELS_COMMON_FORCES_OUTLIERS_H
#define MOR_KERNELS_COMMON_FORCES_OUTLIERS_H

#include "kernels_common/forces/forces.h"

/* Lists the outliers. outliers[0] must start at zero and counts them, and their indices in `sorted`
 * follow it. */
MOR_KERNEL void list_outliers(MOR_GLOBAL const mor_sphere *sorted, MOR_GLOBAL uint32_t *outliers,
                              mor_grid_shape grid, real common_diameter)
{
    if (MOR_THREAD < grid.agents && sorted[MOR_THREAD].diameter > common_diameter)
        outliers[1 + MOR_ATOMIC_INCREMENT(&outliers[0])] = MOR_THREAD;
}

/* Each group takes one outlier, and tests it against every agent. */
MOR_KERNEL void forces_on_outliers(MOR_FORCE_PARAMETERS)
{
    MOR_SHARED mor_force shares[MOR_GROUP_SIZE];
    const mor_scene scene = MOR_SCENE;
    const bool exists = MOR_GROUP < outliers[0];
    mor_probe probe = probe_of(&scene, exists ? outliers[1 + MOR_GROUP] : 0);
    if (exists && is_awake(&scene, awake, probe.index))
        for (uint32_t index = MOR_LANE; index < grid.agents; index += MOR_GROUP_SIZE)
            add_nearest_image_force(&scene, &probe, index);
    shares[MOR_LANE] = probe.sum;
    MOR_BARRIER();
    if (exists && MOR_LANE == 0) {
        add_shares(&probe, shares + 1, MOR_GROUP_SIZE - 1);
        write_move(&scene, &probe, moves);
    }
    take_notes(&probe, notes);
}

#endif
