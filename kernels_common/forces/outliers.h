/* Kernel text: the forces on outliers, which are the few cells far larger than the rest. The grid's
 * boxes are too small for their range. device/backend/forces.c launches these kernels. */
#ifndef MOR_KERNELS_COMMON_FORCES_OUTLIERS_H
#define MOR_KERNELS_COMMON_FORCES_OUTLIERS_H

#include "kernels_common/forces/forces.h"

/* The range of the forces has at most this many length units; see core/mechanics/plan.c. */
enum { MOR_RANGE_UNITS = 1 << 24 };

/* Lists the outliers. outliers[0] must start at zero and counts them, and their indices in `sorted`
 * follow it. */
MOR_KERNEL void list_outliers(MOR_GLOBAL const mor_sphere *sorted, MOR_GLOBAL uint32_t *outliers,
                              mor_grid_shape grid, real common_diameter)
{
    if (MOR_THREAD < grid.agents && sorted[MOR_THREAD].diameter > common_diameter)
        outliers[1 + MOR_ATOMIC_INCREMENT(&outliers[0])] = MOR_THREAD;
}

/* Adds the forces of the common agents in the boxes within `reach` units of the probe's image. Each
 * team of the group takes a strip at a time. */
MOR_FN void sweep_far(const mor_scene *scene, mor_probe *probe, int64_t reach)
{
    const mor_grid_shape *grid = scene->grid;
    const mor_place low = nearest_boxes(grid, probe->place, -reach);
    const mor_place high = nearest_boxes(grid, probe->place, reach);
    const bool takes_all = reaches_too_many_boxes(grid, low, high);
    const uint32_t across = takes_all ? 1 : (uint32_t)(high.y - low.y) + 1;
    const uint32_t strips = takes_all ? 1 : across * ((uint32_t)(high.z - low.z) + 1);
    const uint32_t team = takes_all ? MOR_GROUP_SIZE : MOR_TEAM_SIZE;
    for (uint32_t strip = MOR_LANE / team; strip < strips; strip += MOR_GROUP_SIZE / team) {
        const int64_t y = low.y + strip % across, z = low.z + strip / across;
        mor_range range = {0, grid->agents};
        if (!takes_all)
            range = range_of(grid, scene->starts, scene->totals, low.x, high.x, y, z);
        for (uint32_t i = range.begin + MOR_LANE % team; i < range.end; i += team) {
            const uint32_t index = i < grid->agents ? i : i - grid->agents;
            const mor_sphere other = scene->sorted[index];
            if (!is_outlier(scene, other) &&
                (takes_all || !grid->hashed ||
                 lies_in_strip(
                     grid,
                     place_of(grid, scene->frame, other, scene->high_words, scene->rows[index]), y,
                     z)))
                add_pair_force(scene, probe, other, index);
        }
    }
}

/* Each group takes one outlier. It meets the common agents through the grid, and the other outliers
 * through their list. */
MOR_KERNEL void forces_on_outliers(MOR_FORCE_PARAMETERS)
{
    MOR_SHARED mor_force shares[MOR_GROUP_SIZE];
    const mor_scene scene = MOR_SCENE;
    const bool exists = MOR_GROUP < outliers[0];
    mor_probe probe = probe_of(&scene, exists ? outliers[1 + MOR_GROUP] : 0);
    if (exists && is_awake(&scene, awake, probe.index)) {
        /* No pair interacts beyond the range, which is at most MOR_RANGE_UNITS. The extra 4 units
         * cover the rounding of positions. */
        const real units =
            pair_reach(&law, probe.sphere.diameter, common_diameter) * frame.per_unit;
        const int64_t reach = (units < MOR_RANGE_UNITS ? (int64_t)units : MOR_RANGE_UNITS) + 4;
        const mor_place home = probe.place;
        const mor_images images = images_around(&grid, home, reach);
        for (int image = 0; image <= images.needed; image++)
            if (turn_to_image(&scene, &probe, home, images, image))
                sweep_far(&scene, &probe, reach);
        probe.place = home;
        add_outlier_forces(&scene, &probe, MOR_LANE, MOR_GROUP_SIZE);
    }
    shares[MOR_LANE] = probe.sum;
    MOR_BARRIER();
    if (exists && MOR_LANE == 0) {
        add_shares(&probe, shares + 1, MOR_GROUP_SIZE - 1);
        write_move(&scene, &probe, moves);
    }
    take_notes(&probe, notes);
}

#endif
