/* Sums the requests of a step in which the cells are resident, on their device. The host's own
 * requests, such as those of a bath, are summed with them. The kernels are in
 * kernels_common/exchange/gathering.h. */
#ifndef MOR_DIFFUSION_DEVICE_GATHERING_H
#define MOR_DIFFUSION_DEVICE_GATHERING_H

#include "diffusion/field/field.h"

/* Says whether this is the time to sum one kind of a field's terms. */
typedef bool (*mor_terms_filter)(const mor_field *field, uint32_t kind);

/* These two do for those terms of all fields what mor_source_terms_gather() does. The host learns
 * only their counts and totals. The second call waits for them, unless the device has been waited
 * for since the first. No request may be made between the two. If the device is refused the memory
 * and the run may go on, the CPU fetches the requests and sums them. */
mor_status mor_gathering_begin(mor_diffusion *diffusion, mor_terms_filter is_due);
mor_status mor_gathering_end(mor_diffusion *diffusion, mor_terms_filter is_due);

#endif
