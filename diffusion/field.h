/* One field: its values, how it steps, and what agents gave it. */
#ifndef MOR_DIFFUSION_FIELD_H
#define MOR_DIFFUSION_FIELD_H

#include "core/world/order.h"
#include "diffusion/direct.h"
#include "diffusion/spectral.h"

#include <math.h>
#include <morula/fields.h>

/* What agents ask of voxels in one step, and then its sum for each voxel. */
typedef struct mor_source_terms {
    mor_list *lists;           /* of requests, for each thread */
    mor_buffer voxels, values; /* distinct uint32_t, and reals */
    size_t count;
    double total; /* over all ranks; above 0 if there are any */
} mor_source_terms;

struct mor_field {
    mor_world *world;
    struct mor_diffusion *diffusion;
    mor_field_def def;
    const char *initial_path; /* of a .npy file, or NULL */
    int face_count;           /* that its boundary key names */
    mor_voxel_grid grid;
    mor_method method;
    bool on_device;
    mor_propagator step; /* one substep */
    mor_direct direct;
    mor_spectral spectral;
    mor_buffer storage, response; /* the second is empty unless a fixed face is not 0 */
    void *values;                 /* in `storage`, or in a device's pinned memory */
    mor_range halo;               /* of the planes that this rank holds, beside its own */
    bool edited;                  /* since a device last had them */

    /* An FFT's round-off stays in `values`, where it averages out. Readers get 0 in its place. */
    double floor;
    double least_difference; /* that counts as a gradient: the same for every method */
    double lowest;           /* 0 if the field cannot be negative, else -infinity */
    double sum;
    double ledger; /* what the sum would be without rounding, where that is known */

    mor_source_terms deposits; /* of the last commit */
    mor_source_terms sinks;    /* of the last commit: what a substep leaves of each voxel */
};

static inline double mor_field_clean(const mor_field *field, double value)
{
    return fabs(value) <= field->floor || value < field->lowest ? 0 : value;
}

/* Sets a voxel, if it is this rank's. */
static inline void mor_field_put(mor_field *field, size_t voxel, double value)
{
    if (!field->world->cluster ||
        mor_range_holds(mor_own_voxels(field->world, &field->grid), voxel))
        mor_real_store(field->values, field->step.precision, voxel, value);
}

/* mor_field_read() for voxels that this rank is known to hold. */
void mor_field_read_held(const mor_field *field, size_t first, size_t count, double *values);

/* Is due when the values have changed. */
static inline void mor_field_drop_halo(mor_field *field)
{
    field->halo = (mor_range){0};
    if (field->world->cluster)
        field->world->cluster->stale = true;
}

/* Takes stock of values that were set from outside. `source` is blamed if one is not finite. */
mor_status mor_field_adopt(mor_field *field, const char *source);

typedef struct mor_source_scratch {
    mor_sorter sorter;
    mor_buffer amounts, spans;
} mor_source_scratch;

/* Sums the requests for each voxel, exactly, so that their order cannot matter. */
mor_status mor_source_terms_gather(mor_field *field, mor_source_terms *terms,
                                   mor_source_scratch *scratch);

/* Adds the deposits to the values, or multiplies those by the sinks' factors. */
void mor_source_terms_apply(mor_field *field, const mor_source_terms *terms);
void mor_source_terms_free(mor_source_terms *terms, int threads);

#endif
