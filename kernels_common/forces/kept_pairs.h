/* Kernel text: forces from Verlet lists, which are kept from one substep to the next. Each agent
 * lists the others out to a skin beyond their reach. Once any agent has moved by half the skin, the
 * grid and the lists are made again. The device decides that by itself, so the host queues the same
 * kernels for each substep. Sums are integers, so the lists change no bit.
 * device/backend/kept_pairs.c launches these kernels. */
#ifndef MOR_KERNELS_COMMON_FORCES_KEPT_PAIRS_H
#define MOR_KERNELS_COMMON_FORCES_KEPT_PAIRS_H

#include "kernels_common/forces/forces.h"
#include "kernels_common/search/sorting.h"

/* Returns how far an agent has moved along an axis, in um, not counting a jump across periodic
 * faces. In float the move and the period must be under 2^31 units. */
MOR_FN real moved_along(const mor_grid_shape *grid, const mor_frame *frame, int axis,
                        mor_coordinate now, mor_coordinate before)
{
    real least = MOR_LARGEST;
    for (int side = -1; side <= 1; side++) {
#if MOR_SINGLE
        const uint32_t shift = (uint32_t)(side * grid->period[axis]);
        const real move = (real)(int32_t)(now - before + shift) / frame->per_unit;
#else
        const real move = now - before + side * frame->period[axis];
#endif
        least = MOR_MATH(fmin)(least, MOR_MATH(fabs)(move));
    }
    return least;
}

/* Gives the sorted agents their new positions, and counts those that are over `slack` from where
 * they were sorted, which `spheres` still has. It also clears the count of the next substep. */
MOR_KERNEL void renew_sorted(MOR_GLOBAL const mor_wide *positions,
                             MOR_GLOBAL const mor_wide *diameters,
                             MOR_GLOBAL const mor_sphere *spheres, MOR_GLOBAL const uint32_t *rows,
                             MOR_GLOBAL mor_sphere *sorted, MOR_GLOBAL uint32_t *high_words,
                             MOR_GLOBAL uint32_t *notes, mor_grid_shape grid, mor_frame frame,
                             mor_column_frame columns, mor_kept_shape shape, real slack)
{
    if (MOR_THREAD >= grid.agents)
        return;
    if (MOR_THREAD == 0)
        notes[shape.next_note] = 0;
    const uint32_t row = rows[MOR_THREAD];
    mor_place place;
    const mor_sphere now =
        sphere_from_columns(positions, diameters, high_words, &grid, &columns, row, &place);
    const mor_sphere before = spheres[row];
    sorted[MOR_THREAD] = now;
    const real x = moved_along(&grid, &frame, 0, now.x, before.x),
               y = moved_along(&grid, &frame, 1, now.y, before.y),
               z = moved_along(&grid, &frame, 2, now.z, before.z);
    if (!(MOR_SQUARED(x, y, z) <= slack * slack))
        MOR_ATOMIC_INCREMENT(&notes[shape.note]);
}

/* The lists reach `skin` beyond each pair's own reach, but never beyond `radius`. */
typedef struct mor_skin_reach {
    real skin, radius;
} mor_skin_reach;

MOR_FN bool belongs_in_list(const mor_scene *scene, const mor_probe *probe, mor_sphere other,
                            uint32_t index, mor_skin_reach reach)
{
    const mor_offset offset = offset_from(scene->law, probe, other);
    const real own = pair_reach(scene->law, probe->sphere.diameter, other.diameter) + reach.skin;
    const real radius = own < reach.radius ? own : reach.radius;
    return MOR_SQUARED(offset.x, offset.y, offset.z) <= radius * radius && index != probe->index &&
           is_really_near(scene, probe, other, index);
}

/* Lists the probe's partners, one for each agent apart, and returns their number. The forces of
 * those for which there is no room are added at once. */
MOR_FN uint32_t list_partners(const mor_scene *scene, mor_probe *probe,
                              MOR_GLOBAL uint32_t *entries, uint32_t room, mor_skin_reach reach)
{
    const uint32_t agents = scene->grid->agents;
    const mor_place home = probe->place;
    const mor_images images = images_around(scene->grid, home, scene->grid->reach);
    uint32_t count = 0;
    for (int image = 0; image <= images.needed; image++) {
        if (!turn_to_image(scene, probe, home, images, image))
            continue;
        const mor_place box = box_around(scene->grid, probe->place);
        for (int strip = 0; strip < 9; strip++) {
            const mor_range range = strip_of(scene, box, strip);
            for (uint32_t i = range.begin; i < range.end; i++) {
                const uint32_t index = i < agents ? i : i - agents;
                const mor_sphere other = scene->sorted[index];
                if (!belongs_in_list(scene, probe, other, index, reach))
                    continue;
                if (count < room)
                    entries[(uint64_t)count * agents] = index;
                else
                    add_pair_force(scene, probe, other, index);
                count++;
            }
        }
    }
    shift_to_image(scene, probe, home, 0, 0, 0);
    return count;
}

/* Each thread takes one agent. `lists` has each agent's number of partners, then each one's first
 * partner, and so on, so that a warp's loads coalesce. A list that overflows is not kept. */
MOR_KERNEL void forces_by_list(MOR_GRID_PARAMETERS, MOR_GLOBAL const uint64_t *ids,
                               MOR_GLOBAL const real *traits, MOR_GLOBAL uint32_t *lists,
                               MOR_GLOBAL real *moves, MOR_GLOBAL uint32_t *notes,
                               mor_grid_shape grid, mor_frame frame, mor_law law,
                               mor_integrator integrator, mor_skin_reach reach,
                               mor_kept_shape shape)
{
    if (MOR_THREAD >= grid.agents)
        return;
    const mor_scene scene = {sorted, rows,  starts, totals, high_words,  0,          ids,
                             traits, &grid, &frame, &law,   &integrator, MOR_LARGEST};
    mor_probe probe = probe_of(&scene, MOR_THREAD);
    MOR_GLOBAL uint32_t *entries = lists + grid.agents + MOR_THREAD;
    uint32_t count;
    if (is_sort_due(notes, shape.note)) {
        count = list_partners(&scene, &probe, entries, shape.room, reach);
        if (count > shape.room) {
            count = shape.room;
            MOR_ATOMIC_INCREMENT(&notes[shape.next_note]);
        }
        lists[MOR_THREAD] = count;
        if (MOR_THREAD == 0)
            notes[shape.searches_note]++;
    } else {
        count = lists[MOR_THREAD];
    }
    const bool is_periodic = grid.period[0] || grid.period[1] || grid.period[2];
    for (uint32_t k = 0; k < count; k++) {
        const uint32_t index = entries[(uint64_t)k * grid.agents];
        if (is_periodic)
            add_nearest_image_force(&scene, &probe, index);
        else
            add_pair_force(&scene, &probe, sorted[index], index);
    }
    write_move(&scene, &probe, moves);
    take_notes(&probe, notes);
}

#endif
