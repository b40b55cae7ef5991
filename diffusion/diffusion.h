/* All fields of a simulation, through the phases of a step. */
#ifndef MOR_DIFFUSION_DIFFUSION_H
#define MOR_DIFFUSION_DIFFUSION_H

#include "diffusion/field.h"
#include "kernels_cpu/cpu.h"

enum { MOR_MAX_FIELDS = 256, MOR_MAX_SUBSTEPS = 1000000 };

typedef struct mor_diffusion {
    mor_world *world;
    struct mor_device *device;
    mor_list fields, batches; /* of pointers; the batches are those on the device */
    mor_field_scratch scratch;
    mor_source_scratch source_scratch;
} mor_diffusion;

static inline mor_field *mor_field_at(const mor_diffusion *diffusion, size_t index)
{
    return ((mor_field **)diffusion->fields.items.data)[index];
}

/* Chooses each field's method, and makes its plans and memory. `device` may be NULL. */
mor_status mor_diffusion_open(mor_diffusion *diffusion, struct mor_device *device,
                              mor_cpu_kernel kernel);
void mor_diffusion_free(mor_diffusion *diffusion);

/* The phases of core/mechanics/backend.h. Until `finish`, behaviours read the values of the last
 * step. */
mor_status mor_diffusion_prepare(mor_diffusion *diffusion);
void mor_diffusion_feed(mor_diffusion *diffusion);
mor_status mor_diffusion_finish(mor_diffusion *diffusion);

/* Gives each rank the voxels around its agents. Its context is a mor_diffusion. */
mor_status mor_fields_renew_halos(void *context);

/* Gathers the step's secretion and uptake. */
mor_status mor_diffusion_commit(mor_diffusion *diffusion);

#endif
