/* Moves the cells between substeps on a device exactly as the host would, by the kernels of
 * kernels_common/forces/motion.h. forces.c calls this around its sums.
 *
 * Resident cells move in place. Other cells move in a copy, since behaviours are reading their
 * columns meanwhile. The host then takes their positions before the last substep, and finishes that
 * one itself. */
#ifndef MOR_DEVICE_BACKEND_SUBSTEPS_H
#define MOR_DEVICE_BACKEND_SUBSTEPS_H

#include "device/backend/cell_buffers.h"

typedef struct mor_device_substeps {
    mor_device *device;
    const mor_force_plan *plan;
    mor_cell_buffers cells;
    const mor_device_memory *space;
    mor_device_array positions; /* This is the copy. */
    mor_device_array traits;    /* Those of resident cells are made on the device. */
} mor_device_substeps;

/* Takes all the memory that the substeps need. */
mor_status mor_device_substeps_prepare(mor_device_substeps *self, const mor_force_plan *plan);

/* Queues the making of `traits`, for resident cells. */
void mor_device_substeps_pack_traits(mor_device_substeps *self);

/* Queues one substep's move, after which `cells` has the new positions. `bounds` are those that the
 * forces' grid holds, or NULL if there are no forces. */
void mor_device_substeps_move(mor_device_substeps *self, const mor_device_memory *force_moves,
                              const mor_device_memory *notes, const mor_box *bounds, bool is_last);

/* The first call queues the download of the copy. The second, after a wait, puts it into the
 * columns. */
void mor_device_substeps_download(mor_device_substeps *self);
mor_status mor_device_substeps_accept(mor_device_substeps *self);

void mor_device_substeps_release(mor_device_substeps *self);

#endif
