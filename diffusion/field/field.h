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
#include "kernels_common/fields/requests.h"
#include "kernels_cpu/cpu.h"

#include <math.h>
#include <morula/fields.h>
#include <string.h>

/* Some of this rank's voxels, of which a bath or a mask makes its requests in every step. */
typedef struct mor_voxel_set {
    mor_list members; /* These are of mor_voxel_request, whose amount is the voxel's weight. */
    uint64_t version; /* Raise this whenever they change, so that a device gets them again. */
} mor_voxel_set;

/* The requests that agents make of voxels in one step, and their sum for each voxel. */
typedef struct mor_source_terms {
    mor_list *lists;           /* Each thread has a list of mor_voxel_request. */
    mor_buffer voxels, values; /* The voxels are distinct uint32_t, and each has a real. */
    size_t count;
    double total;             /* This sum over all ranks is above 0 if there are any terms. */
    mor_list standing;        /* These requests were made for the whole of a step that is cut. */
    const mor_voxel_set *set; /* Unless this is NULL, the coming step has its requests too. */
    mor_term_factors factors;
    uint32_t kind; /* This is one of the kinds of kernels_common/fields/terms.h. */
    struct mor_device_terms *on_device; /* This is NULL until a device has needed the terms. */
    bool is_on_device; /* A device has summed them, so `voxels` and `values` are not filled. */
} mor_source_terms;

/* Sinks that saturate at one level; see saturation.h. A field has a linked list of these. */
typedef struct mor_saturation {
    mor_source_terms sinks;
    double half;     /* At this value the uptake is half of its most. */
    uint32_t number; /* A field's saturations are numbered from 1, as they are added. */
    struct mor_saturation *next;
} mor_saturation;

struct mor_field {
    mor_world *world;
    struct mor_diffusion *diffusion;
    uint32_t number; /* This is its place among the fields. */
    mor_field_def def;
    const char *initial_path; /* This names a .npy file, or is NULL. */
    int face_count;           /* The boundary key names this many faces. */
    mor_voxel_grid grid;
    mor_voxel_lattice shape; /* Kernel text reads this, which is set when the field opens. */
    const struct mor_diffusion_method *method;
    const struct mor_diffusion_method *own_method; /* A feature may set this. */
    struct mor_resident *resident;                 /* This is NULL on the CPU. */
    mor_transport *transport;        /* This is NULL without a diffusion map and a flow. */
    struct mor_reactions *reactions; /* These change or read the field, unless this is NULL. */
    atomic_uchar *bricks;            /* Readers check and mark these states, unless this is NULL. */
    bool is_too_large;               /* The field does not fit the device's memory. */
    bool solver_is_too_large;        /* The field fits, but the solver of its uptake does not. */
    bool fft_has_failed;  /* The device's FFT failed its test, so the direct method serves. */
    bool may_be_negative; /* The field may fall below 0 even if it starts at 0 or above. */
    bool keeps_double;    /* The field is in double, even in a run in float. */
    bool may_keep_double; /* It is kept so if rounding in float would build up. */
    bool by_volume;       /* Agents use all the voxels that they cover; see footprint.h. */
    mor_propagator step;  /* This describes one substep. */
    mor_direct direct;
    mor_spectral spectral;
    mor_array values;    /* Borrow these through the calls below. */
    mor_buffer response; /* A substep adds this for the fixed faces, unless they are all 0. */
    mor_range halo;      /* This rank holds these planes beside its own. */

    /* An FFT's round-off stays in `values`, where it averages out. Readers get 0 in its place. */
    double floor;
    size_t blank[2];         /* So many voxels at each end are known to read as 0. */
    double least_difference; /* A smaller difference is noise, and gives no gradient. */
    double lowest;           /* This is 0 if the field cannot be negative, and else -infinity. */
    double sum;
    double ledger; /* The sum would be this without rounding, where that is known. */

    mor_source_terms deposits;      /* A step's secretion adds these to the voxels. */
    mor_source_terms sinks;         /* These are the voxels' rates of uptake, times the step. */
    mor_source_terms holds;         /* Voxels are held at these values. `total` counts them. */
    double dose;                    /* This multiplies what a schedule fills in or adds. */
    bool changes;                   /* A schedule changes its keys, so it stays on the CPU. */
    bool faces_changed;             /* A face has changed since the field was planned. */
    bool exchanges;                 /* Agents have secreted it or taken it up. */
    bool was_coupled;               /* Its last step was one of coupled.h. */
    uint64_t coupled_steps, sweeps; /* A sweep is a product with the solver's matrix. */
    mor_rational series;            /* This is the rational series that was last planned. */

    mor_saturation *saturations;
    double last_uptake, last_secretion; /* These are the last step's totals, for each minute. */
    /* Threads raise these bits of doubles, and gathering takes the highest of all ranks. */
    atomic_uint_fast64_t seen_misfits[MOR_MISFITS];
    double misfits[MOR_MISFITS];
    atomic_bool is_asked; /* Under `by_volume`, an agent of this rank has secreted or taken up. */
};

/* Says whether the solver of coupled.h takes all of the field's steps, which it does on the CPU. */
static inline bool mor_field_needs_solver(const mor_field *field)
{
    return field->transport || field->reactions;
}

/* Gives the diffusion in a voxel as a share of `def.diffusion`, which is the greatest of a map. */
static inline double mor_field_local_share(const mor_field *field, size_t voxel)
{
    const double *map = field->transport ? field->transport->diffusion_map.data : NULL;
    return map && field->def.diffusion > 0 ? map[voxel] / field->def.diffusion : 1;
}

/* Gives the voxels as reals of the field's precision, or NULL until the field is open. */
static inline const void *mor_field_values(const mor_field *field)
{
    return mor_array_read(&field->values);
}

/* Gives the voxels, of which only this one need be current. A device then downloads less. */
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

/* Gives a stored value as readers get it. */
static inline double mor_field_clean(const mor_field *field, double value)
{
    return mor_clean_value(value, field->floor, field->lowest);
}

/* A difference up to this share of two values may be round-off. */
static inline double mor_field_rounding(mor_precision precision)
{
    return precision == MOR_FLOAT ? 5e-7 : 1e-13;
}

static inline mor_field_noise mor_field_noise_of(const mor_field *field)
{
    return (mor_field_noise){field->least_difference, mor_field_rounding(field->step.precision)};
}

/* Fails the run, since an agent covers more voxels than a footprint can have. */
mor_status mor_field_refuse_width(const mor_field *field, uint64_t id, double diameter);

/* Measures an agent in voxels. If it is too wide, this fails the run and gives false. */
static inline bool mor_field_find_ball(const mor_field *field, uint64_t id, mor_vec3 at,
                                       double diameter, mor_voxel_ball *ball)
{
    *ball = mor_voxel_ball_of(&field->shape, at, diameter);
    if (mor_radius_fits(ball->radius))
        return true;
    mor_field_refuse_width(field, id, diameter);
    return false;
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
    mor_buffer amounts, spans, sorted, starts, totals;
} mor_source_scratch;

enum { MOR_MAX_FIELDS = 256, MOR_MAX_SUBSTEPS = 1000000 };

/* All fields of a simulation; see diffusion.h. */
typedef struct mor_diffusion {
    mor_world *world;
    struct mor_device *device;
    mor_cpu_kernel kernel;
    mor_list fields, batches; /* Both hold pointers. The batches are those on the device. */
    mor_field_scratch scratch;
    mor_source_scratch source_scratch;
    mor_equation equations[2]; /* The first serves the CPU's solver, and the second the device's. */
    bool takes_small_fields;   /* The user has named the device, or it has kept the cells. */
    double solver_bytes;       /* This much is claimed for each of the device's solver vectors. */
    struct mor_direct_scratch *direct_scratch;
    struct mor_field_exchange *exchange; /* This is NULL until cells have stayed on a device. */
    bool cells_are_resident;             /* They do so in this step; see device/exchange.h. */
} mor_diffusion;

static inline mor_field *mor_field_at(const mor_diffusion *diffusion, size_t index)
{
    return ((mor_field **)diffusion->fields.items.data)[index];
}

/* Gives NULL if no field has the name. */
static inline mor_field *mor_fields_find(const mor_diffusion *diffusion, const char *name)
{
    for (size_t i = 0; i < diffusion->fields.count; i++)
        if (strcmp(mor_field_at(diffusion, i)->def.name, name) == 0)
            return mor_field_at(diffusion, i);
    return NULL;
}

#endif
