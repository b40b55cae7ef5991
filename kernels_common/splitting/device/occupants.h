/* Kernel text: composes the resident cells of each voxel in order of id, and fills their stores, as
 * features/physicell/substrates/occupants.c does. A device makes all lists anew after each move.
 * `parts` has an array of the store's capacity for each substrate. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_DEVICE_OCCUPANTS_H
#define MOR_KERNELS_COMMON_SPLITTING_DEVICE_OCCUPANTS_H

#include "kernels_common/physicell/device/cell.h"

#include "kernels_common/lists/sweeps.h"
#include "kernels_common/splitting/cell.h"
#include "kernels_common/splitting/sensing.h"

/* Each cell puts itself at the front of its voxel's list. `firsts` has the row plus 1, so that it
 * can start as zeros, and MOR_NOWHERE plus 1 is 0. */
MOR_KERNEL void enter_voxels(MOR_GLOBAL mor_occupant *links, MOR_GLOBAL uint32_t *firsts,
                             MOR_GLOBAL const mor_swept_view *fields, MOR_PC_PARAMETERS)
{
    const uint32_t row = MOR_THREAD;
    if (row >= store.count)
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const mor_pc_cell cell = mor_pc_cell_at(&all, row);
    const mor_vec3 at = mor_pc_place(cell);
    mor_occupant link = {mor_pc_id(cell), MOR_NOWHERE, MOR_NOWHERE};
    if (mor_pc_is_inside(all.project, at)) {
        const mor_voxel_lattice shape = fields->shape;
        link.place = mor_voxel_number(&shape, mor_voxel_holding(&shape, at));
        uint32_t expected, found = 0;
        do {
            expected = found;
            found = MOR_ATOMIC_REPLACE(firsts + link.place, expected, row + 1);
        } while (found != expected);
        link.next = found - 1;
    }
    links[row] = link;
}

MOR_FN void mor_write_term(MOR_GLOBAL uint8_t *array, bool is_single, uint32_t voxel, double value)
{
    if (is_single)
        ((MOR_GLOBAL float *)array)[voxel] = (float)value;
    else
        ((MOR_GLOBAL double *)array)[voxel] = value;
}

/* It leaves the lists empty. */
MOR_KERNEL void compose_voxels(MOR_GLOBAL uint8_t *terms, MOR_GLOBAL mor_exchange_rates *parts,
                               MOR_GLOBAL mor_occupant *links, MOR_GLOBAL uint32_t *firsts,
                               MOR_GLOBAL const mor_swept_view *fields, MOR_PC_PARAMETERS,
                               const mor_sweep_shape shape)
{
    const uint32_t voxel = MOR_THREAD;
    if (voxel >= shape.voxels)
        return;
    const mor_pc_cells all = MOR_PC_CELLS;
    const uint32_t first = mor_occupants_sort(links, firsts[voxel] - 1);
    firsts[voxel] = 0;
    for (uint32_t i = 0; i < shape.substrates; i++) {
        mor_exchange_rates whole = {0, 0};
        for (uint32_t row = first; row != MOR_NOWHERE; row = links[row].next) {
            const mor_pc_flux flux = mor_pc_flux_of(mor_pc_cell_at(&all, row), i);
            const mor_exchange_rates part = mor_exchange_compose(
                &whole, mor_exchange_rates_of(flux, shape.dt / shape.voxel_volume));
            if (shape.has_stores)
                parts[(uint64_t)i * store.capacity + row] = part;
        }
        mor_write_term(terms + fields[i].losses, fields[i].is_single != 0, voxel, whole.loss);
        mor_write_term(terms + fields[i].gains, fields[i].is_single != 0, voxel, whole.gain);
    }
}

MOR_KERNEL void fill_stores(MOR_GLOBAL const uint8_t *terms,
                            MOR_GLOBAL const mor_exchange_rates *parts,
                            MOR_GLOBAL const mor_occupant *links,
                            MOR_GLOBAL const mor_swept_view *fields, MOR_PC_PARAMETERS,
                            const mor_sweep_shape shape, const uint32_t steps)
{
    const uint32_t row = MOR_THREAD;
    if (row >= store.count || links[row].place == MOR_NOWHERE)
        return;
    const mor_agent agent = MOR_AGENT_AT(row);
    for (uint32_t i = 0; i < shape.substrates; i++) {
        const mor_readable_field exposures = {terms + fields[i].exposures,
                                              fields[i].is_single != 0};
        const int column = tables->stores + (int)i;
        mor_agent_put_real(&agent, column,
                           mor_store_after(mor_agent_old_real(&agent, column),
                                           parts[(uint64_t)i * store.capacity + row],
                                           mor_read_voxel(&exposures, links[row].place), steps,
                                           shape.voxel_volume));
    }
}

#endif
