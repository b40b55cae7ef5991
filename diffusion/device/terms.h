/* A field's source terms on a device. Either the host has summed them and sends them, or the device
 * has summed them itself (gathering.h), and the host fetches them if it ever needs them. */
#ifndef MOR_DIFFUSION_DEVICE_TERMS_H
#define MOR_DIFFUSION_DEVICE_TERMS_H

#include "device/array.h"
#include "diffusion/field/field.h"

typedef struct mor_device_terms {
    mor_device *device;
    mor_device_array voxels, values; /* The voxels are distinct, and in any order. */
    uint32_t count;
    /* The host has made these, for the device to sum with its own: single requests, and a set. */
    mor_device_array requests, set;
    uint64_t set_version; /* This is 1 more than that of the set that was sent, or 0. */
} mor_device_terms;

/* Gives terms that are on a device as the solver takes them. */
static inline mor_voxel_terms mor_terms_on_device(const mor_source_terms *terms)
{
    const mor_device_terms *sent = terms->on_device;
    return (mor_voxel_terms){&sent->voxels.on, &sent->values.on, sent->count};
}

/* Gives the terms their `on_device`, unless they have it. */
mor_status mor_device_terms_open(mor_device *device, mor_field *field, mor_source_terms *terms);

/* The host may need terms or requests just when the device has been refused memory. So the first
 * call takes a staging buffer ahead, and the second fetches through that without growing it. */
mor_status mor_device_reserve_for_pieces(mor_device *device);
mor_status mor_device_fetch_in_pieces(mor_device *device, void *to, const mor_device_memory *from,
                                      size_t bytes);

/* Fills the host's `voxels` and `values`, in the order of the voxels, if a device has summed the
 * terms. */
mor_status mor_device_terms_fetch(mor_field *field, mor_source_terms *terms);

/* Frees the memory on the device, with any terms that have not been fetched. */
void mor_device_terms_free(mor_source_terms *terms);

#endif
