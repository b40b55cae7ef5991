/* Kernel text: the kernels that come before and after the sum of forces in a substep, where those
 * work from the columns. device/backend/substeps.c launches them. */
#ifndef MOR_KERNELS_COMMON_FORCES_MOTION_H
#define MOR_KERNELS_COMMON_FORCES_MOTION_H

#include "kernels_common/forces/substep.h"

MOR_FN void put_trait(MOR_GLOBAL void *traits, bool is_single, uint64_t index, double value)
{
    if (is_single)
        ((MOR_GLOBAL float *)traits)[index] = (float)value;
    else
        ((MOR_GLOBAL double *)traits)[index] = value;
}

/* Lays out the affinities and each row's factors as the traits of a mor_force_plan. There must be
 * a thread for each affinity, and one for each row. */
MOR_KERNEL void pack_factors(MOR_CELL_BUFFERS, MOR_GLOBAL void *traits, mor_cell_layout layout)
{
    const mor_device_cells cells = MOR_DEVICE_CELLS;
    const uint32_t row = MOR_THREAD, affinities = layout.classes * layout.classes;
    if (row < affinities)
        put_trait(traits, layout.is_single, row, table[row]);
    if (row >= layout.count)
        return;
    const uint64_t first = affinities + (uint64_t)row * MOR_FACTOR_TRAITS;
    put_trait(traits, layout.is_single, first + MOR_CLASS, mor_class_at(&cells.view, row));
    put_trait(traits, layout.is_single, first + MOR_ROOT_ADHESION, cells.view.adhesion[row]);
    put_trait(traits, layout.is_single, first + MOR_ROOT_REPULSION, cells.view.repulsion[row]);
}

/* Takes cells that do not crawl through a substep. */
MOR_KERNEL void move_cells(MOR_SUBSTEP_PARAMETERS)
{
    const mor_substep step = MOR_SUBSTEP;
    if (MOR_THREAD < layout.count)
        mor_motion_end(&step, MOR_THREAD, mor_motion_begin(&step, MOR_THREAD), mor_vec3_zero());
}

#endif
