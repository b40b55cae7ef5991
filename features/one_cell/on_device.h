/* Launches a user's text for one cell on resident cells. */
#ifndef MOR_FEATURES_ONE_CELL_ON_DEVICE_H
#define MOR_FEATURES_ONE_CELL_ON_DEVICE_H

#include "device/store/neighbour_lists.h"
#include "features/one_cell/program.h"
#include "kernels_common/lists/own_cell.h"

/* All but `bound` starts as zeros. */
typedef struct mor_own_text {
    mor_bound_text bound;
    mor_text_program program;
    mor_device_lists lists[MOR_CELL_NEIGHBOURHOODS];
    bool is_on_host; /* A device has failed to sum the term, and is not asked again. */
} mor_own_text;

/* Gives NULL if the device in use can run a behaviour, and else the reason. */
const char *mor_text_prepare(mor_own_text *text);

/* This is the `launch` of core/step/launcher.h. */
mor_status mor_text_launch_behaviour(mor_own_text *text, uint32_t stream, double dt);

/* Gives false if the host must sum the term, as it does if the cells are not resident. */
bool mor_text_reduce_on_device(mor_own_text *text, mor_summary *summary);

/* Frees the device's memory. The text can be launched again. */
void mor_text_release(mor_own_text *text);

/* These two serve formulas.h too. The shape has the step, its length and its time as a batch would.
 */
mor_text_shape mor_own_cell_shape(const mor_world *world, uint32_t stream, double dt);
void mor_own_cell_launch(mor_sim *sim, mor_kernel_id kernel, bool has_fields,
                         const mor_device_memory *const *given, int list_count,
                         const mor_text_shape *shape);

#endif
