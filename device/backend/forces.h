/* Drives the kernels of kernels_common/forces/forces.h, which sum the forces between cells on a
 * device and turn them into moves. The three calls are the phases of core/mechanics/backend.h. */
#ifndef MOR_DEVICE_BACKEND_FORCES_H
#define MOR_DEVICE_BACKEND_FORCES_H

#include "core/mechanics/backend.h"
#include "device/backend/kept_pairs.h"
#include "device/backend/substeps.h"

typedef struct mor_device_forces {
    mor_backend *backend; /* It has the device, and gets the counts and times of the work. */
    mor_team *team;
    mor_kernel_id kernel;
    const mor_force_plan *plan; /* This is the plan that was last prepared. */
    mor_points points;
    mor_device_grid grid;
    mor_device_substeps substeps;
    mor_kept_pairs kept;
    uint32_t substeps_queued; /* This is their number in the last step that the device took. */
    bool is_prepared; /* The grid is planned for the cells as they are, and no substep has run. */
    bool awaits_check;
    bool centres_coincide; /* Two cells had the same centre in the last step. */
    const mor_device_memory *ids, *awake, *traits; /* These are borrowed for the step. */
    mor_device_array arrays[4];
} mor_device_forces;

/* Takes all the memory that the forces need, and fills the pinned part on all threads. */
mor_status mor_device_forces_prepare(mor_device_forces *self, const mor_force_plan *plan);

/* Queues the uploads, the kernels of every substep, and the download of the moves. */
mor_status mor_device_forces_feed(mor_device_forces *self);

/* Waits for the device, and adds the moves to the cells' pending ones. If it is refused memory, it
 * has added none. */
mor_status mor_device_forces_finish(mor_device_forces *self);

/* These three serve resident cells. The first takes all the memory, whatever the number of substeps
 * and of outliers will be. The second queues the substeps, of which the last adds to the pending
 * moves. The third reports their faults, after the device's next wait. */
mor_status mor_device_forces_reserve(mor_device_forces *self, const mor_force_plan *plan);
mor_status mor_device_forces_launch(mor_device_forces *self);
mor_status mor_device_forces_check(mor_device_forces *self);

/* Gives the forces' grid if it can also serve a query of this radius among `members`, and else
 * NULL. */
mor_device_grid *mor_device_forces_grid_for(mor_device_forces *self, const mor_population *members,
                                            double radius);

void mor_device_forces_release(mor_device_forces *self);

#endif
