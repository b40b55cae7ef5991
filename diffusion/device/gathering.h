/* Sums the requests of a step in which the cells are resident, on their device. The host's own
 * requests, such as those of a bath, are summed with them. The kernels are in
 * kernels_common/exchange/gathering.h. */
#ifndef MOR_DIFFUSION_DEVICE_GATHERING_H
#define MOR_DIFFUSION_DEVICE_GATHERING_H

#include "diffusion/field/field.h"

/* Says whether this is the time to sum one kind of a field's terms. */
typedef bool (*mor_terms_filter)(const mor_field *field, uint32_t kind);

/* Does for those terms of all fields what mor_source_terms_gather() does, with one wait. The host
 * learns only their counts and totals. If the device is refused the memory and the run may go on,
 * the CPU fetches the requests and sums them. */
mor_status mor_gather_on_device(mor_diffusion *diffusion, mor_terms_filter is_due);

#endif
