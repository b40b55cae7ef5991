/* Launches the kernel of kernels_common/forces/potential.h, which sums forces over a list of pairs.
 */
#ifndef MOR_DEVICE_BACKEND_LISTED_FORCES_H
#define MOR_DEVICE_BACKEND_LISTED_FORCES_H

#include "core/mechanics/list_plan.h"
#include "device/copies.h"

/* Queues the sum. The sums come down when the host next borrows them, which it must do before it
 * calls this again. The list goes up only when it has been renewed. */
mor_status mor_device_sum_listed(mor_device *device, mor_team *team, const mor_list_plan *plan);

#endif
