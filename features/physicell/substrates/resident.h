/* Steps a project's substrates on the device that has its cells, with the bytes of sweeps.h. The
 * values stay there, and the host fetches a field when it borrows it. The kernels are in
 * kernels_common/splitting/device. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_RESIDENT_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_RESIDENT_H

#include "features/physicell/resident/tables.h"
#include "features/physicell/substrates/sweeps.h"
#include "kernels_common/lists/sweeps.h"

typedef struct mor_pc_device_sweeps {
    mor_device *device;
    mor_sweep_shape shape;
    /* These are the two buffers of kernels_common/splitting/view.h. The twin of the first has only
     * the views and the matrices. */
    mor_device_array fields;
    mor_device_memory terms;
    mor_device_memory twin; /* One field at a time crosses the bus through this. */
    mor_device_memory firsts, links, parts;
    size_t capacity; /* The links and the parts are for so many rows. */
    mor_device_array sums;
    /* The device has the keys, the cells and the fields as they were at these versions, plus 1. */
    uint64_t key_changes, cells, positions, versions[MOR_MAX_FIELDS];
    bool sums_are_due; /* Their download has been queued, and they have not been read. */
} mor_pc_device_sweeps;

/* This is the argument `fields` of a kernel that calls mor_pc_gradient(). */
#define MOR_PC_FIELDS_ARGUMENT(sweeps) MOR_MEMORY((sweeps)->on_device->fields.on)

/* Takes all the memory that the cells in the store need, and sends the fields and the keys that the
 * host has changed. It waits only if it sends a field. A refusal of memory has changed nothing. The
 * device must be able to load MOR_PROGRAM_sweeps. */
mor_status mor_pc_sweeps_reserve(mor_pc_sweeps *sweeps, const mor_pc_tables *tables);

/* Queues what mor_pc_sweeps_advance() does. It neither waits nor asks for memory. */
mor_status mor_pc_sweeps_launch(mor_pc_sweeps *sweeps, const mor_pc_tables *tables, size_t steps,
                                bool last);

/* Takes in the fields' totals, if the last steps of an engine's step have been launched since the
 * last call. Those must have been waited for. */
mor_status mor_pc_sweeps_landed(mor_pc_sweeps *sweeps);

/* Both free the device's memory. The first brings the fields back before it does so. */
void mor_pc_sweeps_release(mor_pc_sweeps *sweeps);
void mor_pc_sweeps_drop_device(mor_pc_sweeps *sweeps);

#endif
