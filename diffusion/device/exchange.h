/* Lets cells that stay on a device sense the fields and make requests of them there, through the
 * calls of kernels_common/fields/exchange.h. gathering.h then sums the requests.
 *
 * No field keeps the cells on the host. One that the CPU steps has its values sent, and its terms
 * fetched. */
#ifndef MOR_DIFFUSION_DEVICE_EXCHANGE_H
#define MOR_DIFFUSION_DEVICE_EXCHANGE_H

#include "device/array.h"
#include "diffusion/field/field.h"

typedef struct mor_field_exchange {
    mor_device *device;
    /* These are the two buffers of kernels_common/fields/requests.h. Only the start of each has a
     * pinned twin: the views, and the counts. */
    mor_device_array fields, list;
    mor_exchange_layout layout;
    size_t targets;
    bool views_are_sent;
    uint64_t *versions; /* The fields' values had these versions when they were published. */
    /* The sums of a round, which are all zero between rounds, and what the host learns of them. */
    mor_device_memory counts, sums, limbs;
    mor_device_array outcomes;
    bool is_gathering;    /* Their download has been queued, */
    uint64_t gathered_at; /* when the device had waited this often. */
    bool sums_on_host;    /* The device was refused the memory for the gathering under way. */
} mor_field_exchange;

/* These are a kernel's MOR_EXCHANGE_PARAMETERS. Take them afresh for each launch. */
#define MOR_EXCHANGE_ARGUMENTS(diffusion) \
    MOR_MEMORY((diffusion)->exchange->fields.on), MOR_MEMORY((diffusion)->exchange->list.on)

/* Call this in each step of resident cells, before the fields' step is prepared, and again before
 * each attempt at the behaviours. It publishes the values that have changed, and empties the list
 * of requests. That gets room for one from each cell, and for all that the last check has counted.
 * `is_sensed` says whether any kernel may read the fields. A failure has changed nothing. */
mor_status mor_field_exchange_begin(mor_diffusion *diffusion, mor_device *device, size_t cells,
                                    bool is_sensed);

/* Queues the download of the counts, after the kernels that make requests. */
void mor_field_exchange_download(mor_diffusion *diffusion);

/* Call this once that has been waited for. It fails if a cell's call was refused. If the list was
 * too short, it sets `again`, and the kernels must have another attempt. */
mor_status mor_field_exchange_check(mor_diffusion *diffusion, bool *again);

/* The calls below give what the last check has found. */
static inline const mor_field_view *mor_exchange_view(const mor_field *field)
{
    return (const mor_field_view *)field->diffusion->exchange->fields.pinned.host + field->number;
}

static inline const mor_exchange_list *mor_exchange_found(const mor_field_exchange *self)
{
    return self->list.pinned.host;
}

static inline bool mor_cells_have_asked(const mor_field *field, uint32_t kind)
{
    const void *counts = mor_exchange_found(field->diffusion->exchange) + 1;
    return ((const uint32_t *)counts)[mor_exchange_view(field)->first_target + kind] > 0;
}

/* Frees all that the exchange holds on the device, when the cells leave it. Requests that have not
 * been summed are dropped. */
void mor_field_exchange_release(mor_diffusion *diffusion);

#endif
