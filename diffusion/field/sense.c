/* What an agent senses of a field: its own voxel, or the mean over those that it covers. */
#include "diffusion/field/footprint.h"

#include "core/base/numbers.h"

static mor_vec3 place_of(const mor_batch *batch, size_t i)
{
    return (mor_vec3){batch->x[i], batch->y[i], batch->z[i]};
}

typedef struct level_sum {
    const mor_field *field;
    double sum;
} level_sum;

static void add_level(void *context, size_t voxel, double weight)
{
    level_sum *job = context;
    job->sum += weight * mor_field_voxel_value(job->field, voxel);
}

double mor_batch_sense(const mor_batch *batch, size_t i, const mor_field *field)
{
    if (!batch->x)
        return mor_field_voxel_value(field, batch->first + i);
    if (!mor_field_is_open(field) || !field->by_volume)
        return mor_field_value(field, place_of(batch, i));
    level_sum job = {field, 0};
    const double total = mor_footprint_visit(field, batch, i, add_level, &job);
    return total > 0 ? job.sum / total : 0;
}

enum { FEW_VOXELS = 32 };

/* The gradients of a few voxels are taken together, which is faster. */
typedef struct gradient_sum {
    const mor_field *field;
    size_t count;
    mor_vec3 points[FEW_VOXELS];
    double weights[FEW_VOXELS];
    mor_vec3 sum;
    double size; /* The terms of the sum are this large, without their signs. */
} gradient_sum;

static void add_waiting(gradient_sum *job)
{
    mor_field_gradients(job->field, job->count, job->points);
    for (size_t k = 0; k < job->count; k++) {
        const mor_vec3 term = mor_vec3_scale(job->points[k], job->weights[k]);
        job->sum = mor_vec3_add(job->sum, term);
        job->size += fabs(term.x) + fabs(term.y) + fabs(term.z);
    }
    job->count = 0;
}

static void add_gradient(void *context, size_t voxel, double weight)
{
    gradient_sum *job = context;
    const mor_field *field = job->field;
    job->points[job->count] =
        mor_cube_centre(&field->world->space, field->def.spacing, field->grid.size, voxel);
    job->weights[job->count++] = weight;
    if (job->count == FEW_VOXELS)
        add_waiting(job);
}

/* Sensing with the weights of secretion makes an agent's own cloud cancel, so it does not chase
 * itself. What is left of terms that cancel is round-off, and counts as no gradient. */
mor_vec3 mor_batch_sense_gradient(const mor_batch *batch, size_t i, const mor_field *field)
{
    if (!batch->x || !mor_field_is_open(field))
        return (mor_vec3){0};
    if (!field->by_volume)
        return mor_field_gradient(field, place_of(batch, i));
    gradient_sum job;
    job.field = field;
    job.count = 0;
    job.sum = (mor_vec3){0};
    job.size = 0;
    const double total = mor_footprint_visit(field, batch, i, add_gradient, &job);
    add_waiting(&job);
    const double noise = total * field->least_difference / (2 * field->def.spacing) +
                         job.size * (field->step.precision == MOR_FLOAT ? 5e-7 : 1e-13);
    return mor_vec3_length(job.sum) > noise ? mor_vec3_scale(job.sum, 1 / total) : (mor_vec3){0};
}
