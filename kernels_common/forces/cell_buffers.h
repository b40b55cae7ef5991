/* Kernel text: how a kernel on a device finds the columns that cells.h reads. They may be those of
 * resident cells, or copies of the host's. device/backend/cell_buffers.c gives the arguments. */
#ifndef MOR_KERNELS_COMMON_FORCES_CELL_BUFFERS_H
#define MOR_KERNELS_COMMON_FORCES_CELL_BUFFERS_H

#include "kernels_common/forces/cells.h"

#include "core/agents/fixed_rule.h"
#include "kernels_common/lists/substeps.h"

/* A kernel takes these first, and a mor_cell_layout named `layout` after its other buffers. */
#define MOR_CELL_BUFFERS                                                       \
    MOR_GLOBAL const double *positions, MOR_GLOBAL const double *diameters,    \
        MOR_GLOBAL const int32_t *types, MOR_GLOBAL const int32_t *dead,       \
        MOR_GLOBAL const double *adhesion, MOR_GLOBAL const double *repulsion, \
        MOR_GLOBAL const double *fixed, MOR_GLOBAL const double *table

typedef struct mor_device_cells {
    mor_cell_view view;
    const mor_cell_layout *layout;
    MOR_GLOBAL const double *positions, *fixed;
} mor_device_cells;

MOR_FN mor_device_cells mor_device_cells_in(MOR_CELL_BUFFERS, const mor_cell_layout *layout)
{
    mor_device_cells cells;
    cells.layout = layout;
    cells.positions = positions + layout->starts[MOR_POSITION_BUFFER];
    cells.fixed = fixed + layout->starts[MOR_FIXED_BUFFER];
    cells.view.rules = &layout->rules;
    cells.view.diameters = diameters + layout->starts[MOR_DIAMETER_BUFFER];
    cells.view.dead = layout->has_dead ? dead + 2 * layout->starts[MOR_DEAD_BUFFER] : 0;
    cells.view.classes = layout->classes;
    cells.view.classed_types = layout->types;
    cells.view.types = types + 2 * layout->starts[MOR_TYPE_BUFFER];
    cells.view.class_of =
        (MOR_GLOBAL const uint8_t *)(table + (uint64_t)layout->classes * layout->classes);
    cells.view.adhesion = adhesion + layout->starts[MOR_ADHESION_BUFFER];
    cells.view.repulsion = repulsion + layout->starts[MOR_REPULSION_BUFFER];
    cells.view.affinities = table;
    return cells;
}

#define MOR_DEVICE_CELLS                                                                      \
    mor_device_cells_in(positions, diameters, types, dead, adhesion, repulsion, fixed, table, \
                        &layout)

MOR_FN mor_vec3 mor_position_at(const mor_device_cells *cells, uint32_t row)
{
    MOR_GLOBAL const double *x = cells->positions + row;
    return mor_vec3_of(x[0], x[cells->layout->pitch], x[2 * cells->layout->pitch]);
}

MOR_FN bool mor_is_fixed_at(const mor_device_cells *cells, uint32_t row)
{
    const mor_cell_layout *layout = cells->layout;
    if (!layout->has_fixed)
        return false;
    return MOR_IS_FIXED(layout->has_fixed_column, cells->fixed[row],
                        cells->view.class_of[layout->types + (uint32_t)cells->view.types[row]]);
}

#endif
