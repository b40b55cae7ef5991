/* Kernel text: lists the contacts among capsules. The grid holds each capsule's bounding sphere,
 * whose diameter is called its extent. device/contacts.c launches the kernel. */
#ifndef MOR_KERNELS_COMMON_FORCES_CONTACTS_H
#define MOR_KERNELS_COMMON_FORCES_CONTACTS_H

#include "kernels_common/forces/rod.h"
#include "kernels_common/search/grid.h"

/* Each thread finds the contacts of one capsule with those of no greater extent. `found` counts all
 * contacts, but only the first `room` are stored, so the host can tell that it needs more room. */
MOR_KERNEL void find_contacts(MOR_GRID_PARAMETERS, MOR_GLOBAL const mor_rod *rods,
                              MOR_GLOBAL mor_touch *touches, MOR_GLOBAL uint32_t *found,
                              mor_grid_shape grid, mor_frame frame, uint32_t room)
{
    if (MOR_THREAD >= grid.agents)
        return;
    const uint32_t row = rows[MOR_THREAD];
    const mor_sphere self = sorted[MOR_THREAD];
    const mor_rod rod = rods[row];
    const mor_place at = place_of(&grid, &frame, self, high_words, row);
    /* The extra 0.1% and 4 length units cover the rounding of positions. */
    const int64_t reach = (int64_t)(self.diameter * (real)1.001f * frame.per_unit) + 4;
    const mor_place low = nearest_boxes(&grid, at, -reach);
    mor_place high = nearest_boxes(&grid, at, reach);
    const bool everyone = reaches_too_many_boxes(&grid, low, high);
    high = everyone ? low : high;
    for (int64_t z = low.z; z <= high.z; z++)
        for (int64_t y = low.y; y <= high.y; y++) {
            mor_range range = {0, grid.agents};
            if (!everyone)
                range = range_of(&grid, starts, totals, low.x, high.x, y, z);
            for (uint32_t i = range.begin; i < range.end; i++) {
                const uint32_t index = i < grid.agents ? i : i - grid.agents;
                const mor_sphere other = sorted[index];
                const mor_place there = place_of(&grid, &frame, other, high_words, rows[index]);
#if MOR_SINGLE
                const real offset[3] = {(real)(at.x - there.x) / frame.per_unit,
                                        (real)(at.y - there.y) / frame.per_unit,
                                        (real)(at.z - there.z) / frame.per_unit};
#else
                const real offset[3] = {self.x - other.x, self.y - other.y, self.z - other.z};
#endif

                if (!mor_may_touch(offset, self.diameter, other.diameter) ||
                    (!everyone && !lies_in_strip(&grid, there, y, z)))
                    continue;
                const mor_rod other_rod = rods[rows[index]];
                mor_touch touch;
                if (!MOR_RODS_APART(rod, other_rod, self.diameter == other.diameter) ||
                    !mor_rods_touch(&rod, &other_rod, offset, &touch))
                    continue;
                touch.bodies[0] = row;
                touch.bodies[1] = rows[index];
                const uint32_t place = MOR_ATOMIC_INCREMENT(found);
                if (place < room)
                    touches[place] = touch;
            }
        }
}

#endif
