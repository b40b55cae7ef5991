/* What an agent senses of a field, on the CPU. The rules are in kernels_common/fields/sensing.h. */
#include "diffusion/field/field.h"

#include "core/step/batch.h"

#include <inttypes.h>

/* `values` is NULL if each read must be checked, against a rank's halo or a device's bricks. */
typedef struct mor_readable_field {
    const mor_field *field;
    const void *values;
} mor_readable_field;

static inline double mor_read_voxel(const mor_readable_field *readable, uint32_t voxel)
{
    const mor_field *field = readable->field;
    if (!readable->values)
        return mor_field_voxel_value(field, voxel);
    return mor_field_clean(field, mor_real_load(readable->values, field->step.precision, voxel));
}

#include "kernels_common/fields/sensing.h"

static mor_readable_field open_for_reading(const mor_field *field)
{
    const bool is_checked = field->bricks || field->world->cluster;
    return (mor_readable_field){field, is_checked ? NULL : mor_field_values(field)};
}

static mor_vec3 place_of(const mor_batch *batch, size_t i)
{
    return (mor_vec3){batch->x[i], batch->y[i], batch->z[i]};
}

mor_status mor_field_refuse_width(const mor_field *field, uint64_t id, double diameter)
{
    return MOR_FAIL(&field->world->error, MOR_ERR_ARGUMENT,
                    "step %" PRIu64 ": agent %" PRIu64 " is %.4g voxels wide, and the limit under "
                    "field.%s.exchange = volume is %d; raise field.%s.spacing",
                    field->world->step, id, 2 * mor_radius_in_voxels(diameter, field->def.spacing),
                    field->def.name, MOR_MOST_VOXELS_ACROSS, field->def.name);
}

/* A behaviour that lists its built-in columns may have left out those that a footprint needs. */
static bool find_ball(const mor_batch *batch, size_t i, const mor_field *field,
                      mor_voxel_ball *ball, const char *call)
{
    if (!batch->id || !batch->diameter) {
        mor_batch_shows(batch, 1U << MOR_ID | 1U << MOR_DIAMETER, call);
        return false;
    }
    return mor_field_find_ball(field, batch->id[i], place_of(batch, i), batch->diameter[i], ball);
}

double mor_batch_sense(const mor_batch *batch, size_t i, const mor_field *field)
{
    if (!batch->x)
        return mor_batch_shows(batch, MOR_POSITION_BITS, __func__)
                   ? mor_field_voxel_value(field, batch->first + i)
                   : 0;
    if (!mor_field_is_open(field))
        return 0;
    const mor_voxel_lattice *shape = &field->shape;
    const mor_readable_field readable = open_for_reading(field);
    if (!field->by_volume)
        return mor_level_in_voxel(&readable, shape, mor_voxel_holding(shape, place_of(batch, i)));
    mor_voxel_ball ball;
    return find_ball(batch, i, field, &ball, __func__) ? mor_level_in_ball(&readable, shape, ball)
                                                       : 0;
}

mor_vec3 mor_batch_sense_gradient(const mor_batch *batch, size_t i, const mor_field *field)
{
    if (!batch->x)
        mor_batch_shows(batch, MOR_POSITION_BITS, __func__);
    if (!batch->x || !mor_field_is_open(field))
        return (mor_vec3){0};
    const mor_voxel_lattice *shape = &field->shape;
    const mor_readable_field readable = open_for_reading(field);
    const mor_field_noise noise = mor_field_noise_of(field);
    if (!field->by_volume)
        return mor_gradient_in_voxel(&readable, shape, noise,
                                     mor_voxel_holding(shape, place_of(batch, i)));
    mor_voxel_ball ball;
    return find_ball(batch, i, field, &ball, __func__)
               ? mor_gradient_in_ball(&readable, shape, noise, ball)
               : (mor_vec3){0};
}
