/* One field: its values, how it steps, and what agents gave it. The methods, the readers and the
 * writers of fields all work on this. */
#ifndef MOR_DIFFUSION_FIELD_FIELD_H
#define MOR_DIFFUSION_FIELD_FIELD_H

#include "core/base/array.h"
#include "core/world/order.h"
#include "diffusion/propagators/direct.h"
#include "diffusion/propagators/spectral.h"
#include "diffusion/solver/rational.h"
#include "diffusion/voxels/bricks.h"
#include "kernels_cpu/cpu.h"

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
    int face_count;           /* how many faces its boundary key names */
    mor_voxel_grid grid;
    const struct mor_diffusion_method *method;
    const struct mor_diffusion_method *own_method; /* that a feature has given it, or NULL */
    struct mor_resident *resident;                 /* NULL unless it stays on a device */
    atomic_uchar *bricks; /* their states, while its readers are watched; or NULL */
    bool is_too_large;    /* for the device's memory */
    bool fft_has_failed;  /* the device's plan for it, so it takes the direct method */
    bool may_be_negative; /* even if it starts at 0 or above */
    bool keeps_double;    /* even in a run in float, which only an own method allows */
    mor_propagator step;  /* one substep */
    mor_direct direct;
    mor_spectral spectral;
    mor_array values;    /* borrow them through the two calls below */
    mor_buffer response; /* to the fixed faces in one substep; empty if they are all 0 */
    mor_range halo;      /* the planes that this rank holds beside its own */

    /* An FFT's round-off stays in `values`, where it averages out. Readers get 0 in its place. */
    double floor;
    size_t blank[2];         /* so many voxels at each end are known to read as 0 */
    double least_difference; /* the least that counts as a gradient, in every method */
    double lowest;           /* 0 if the field cannot be negative, else -infinity */
    double sum;
    double ledger; /* what the sum would be without rounding, where that is known */

    mor_source_terms deposits;      /* what a step's secretion adds to each voxel */
    mor_source_terms sinks;         /* each voxel's rate of uptake, times the step */
    mor_source_terms holds;         /* the values of held voxels; their total is their number */
    double dose;                    /* multiplies what a schedule fills it with, or adds */
    bool changes;                   /* a schedule changes its keys, so it stays on the CPU */
    bool faces_changed;             /* since it was planned */
    bool exchanges;                 /* agents have secreted it or taken it up */
    bool was_coupled;               /* in the last step; see coupled.h */
    uint64_t coupled_steps, sweeps; /* and the products with its matrix that those took */
    mor_rational series;            /* as last planned */
};

/* The voxels, as reals of the field's precision; NULL until the field is open. */
static inline const void *mor_field_values(const mor_field *field)
{
    return mor_array_read(&field->values);
}

/* The same, of which only one voxel need be current. From a device it brings down less. */
static inline const void *mor_field_values_at(const mor_field *field, size_t voxel)
{
    if (!field->bricks)
        return mor_field_values(field);
    atomic_uchar *state = &field->bricks[voxel / MOR_BRICK_VOXELS];
    const unsigned char known = atomic_load_explicit(state, memory_order_acquire);
    if (!(known & MOR_BRICK_HELD))
        mor_field_values(field);
    if (!(known & MOR_BRICK_READ))
        atomic_store_explicit(state, MOR_BRICK_HELD | MOR_BRICK_READ, memory_order_release);
    return mor_array_peek(&field->values);
}

static inline bool mor_field_is_open(const mor_field *field)
{
    return field && mor_array_peek(&field->values);
}

static inline void *mor_field_values_write(mor_field *field)
{
    return mor_array_write(&field->values);
}

/* A stored value as readers get it. */
static inline double mor_field_clean(const mor_field *field, double value)
{
    return ((fabs(value) <= field->floor) | (value < field->lowest)) ? 0 : value;
}

/* Sets a voxel, if it is this rank's. */
static inline void mor_field_put(mor_field *field, size_t voxel, double value)
{
    if (!field->world->cluster ||
        mor_range_holds(mor_own_voxels(field->world, &field->grid), voxel))
        mor_real_store(mor_field_values_write(field), field->step.precision, voxel, value);
}

/* mor_field_read() for voxels that this rank is known to hold. */
void mor_field_read_held(const mor_field *field, size_t first, size_t count, double *values);

/* mor_field_gradient() for many points, each of which its gradient replaces. */
void mor_field_gradients(const mor_field *field, size_t count, mor_vec3 *points);

/* Call this when the values have changed, so that ranks fetch their halos again. */
static inline void mor_field_drop_halo(mor_field *field)
{
    field->halo = (mor_range){0};
    if (field->world->cluster)
        field->world->cluster->stale = true;
}

/* Fails unless the field's precision can hold a value that a step has given. */
mor_status mor_field_check_finite(const mor_field *field, double value);

/* Measures and checks values that were set from outside. `source` is blamed if one is not finite.
 */
mor_status mor_field_adopt(mor_field *field, const char *source);

typedef struct mor_source_scratch {
    mor_sorter sorter;
    mor_buffer amounts, spans;
} mor_source_scratch;

enum { MOR_MAX_FIELDS = 256, MOR_MAX_SUBSTEPS = 1000000 };

/* All fields of a simulation; see diffusion.h. */
typedef struct mor_diffusion {
    mor_world *world;
    struct mor_device *device;
    mor_cpu_kernel kernel;
    mor_list fields, batches; /* of pointers; the batches are those on the device */
    mor_field_scratch scratch;
    mor_source_scratch source_scratch;
    mor_equation equations[2]; /* of the field that is being solved on the CPU, or on the device */
    bool takes_small_fields;   /* the device does, since the user has named it */
    double solver_bytes;       /* of a vector on the device */
    struct mor_direct_scratch *direct_scratch;
} mor_diffusion;

static inline mor_field *mor_field_at(const mor_diffusion *diffusion, size_t index)
{
    return ((mor_field **)diffusion->fields.items.data)[index];
}

#endif
