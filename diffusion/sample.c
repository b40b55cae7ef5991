/* Reading and setting a field's values. */
#include "diffusion/field.h"

#include "core/base/numbers.h"
#include "core/domains/halo.h"

#include <inttypes.h>

enum { GRAIN = 8192, PIECE = 512 };

const char *mor_field_name(const mor_field *field)
{
    return field ? field->def.name : "";
}

size_t mor_field_voxels(const mor_field *field)
{
    return mor_field_is_open(field) ? field->grid.voxels : 0;
}

double mor_field_voxel_volume(const mor_field *field)
{
    if (!field)
        return 0;
    const double side = field->def.spacing, depth = field->world->space.depth;
    return side * side * (depth > 0 ? depth : side);
}

size_t mor_field_voxel_at(const mor_field *field, mor_vec3 at)
{
    return mor_field_is_open(field)
               ? mor_cube_at(field->world->space.box.min, field->def.spacing, field->grid.size, at)
               : 0;
}

/* Between steps all ranks ask together, and the owner answers. */
static double load_shared(const mor_field *field, size_t voxel)
{
    mor_world *world = field->world;
    if (world->stage == MOR_IN_PASS)
        return mor_halo_check(world, mor_grid_slabs(&field->grid), field->halo, voxel,
                              field->def.name)
                   ? mor_real_load(mor_field_values(field), field->step.precision, voxel)
                   : 0;
    mor_reduction answer = {.highest = {-INFINITY, (double)voxel, -(double)voxel}};
    if (mor_range_holds(mor_own_voxels(world, &field->grid), voxel))
        answer.highest[0] = mor_real_load(mor_field_values(field), field->step.precision, voxel);
    if (mor_allreduce(world, &answer, "the reading of a field") != MOR_OK)
        return 0;
    if (answer.highest[1] != -answer.highest[2])
        mor_report(&world->error, MOR_ERR_ARGUMENT,
                   "outside behaviours and terms, every rank must read the same voxel of '%s'",
                   field->def.name);
    return answer.highest[0];
}

static inline double load(const mor_field *field, size_t voxel)
{
    return mor_field_clean(field, field->world->cluster
                                      ? load_shared(field, voxel)
                                      : mor_real_load(mor_field_values_at(field, voxel),
                                                      field->step.precision, voxel));
}

/* Whether a pass may read from the lowest of some voxels to the highest without further checks. */
static bool holds_all(const mor_field *field, size_t lowest, size_t highest)
{
    const size_t pitch = mor_grid_slabs(&field->grid).pitch;
    return !field->world->cluster ||
           (field->world->stage == MOR_IN_PASS && lowest >= field->halo.first * pitch &&
            highest < field->halo.end * pitch);
}

double mor_field_voxel_value(const mor_field *field, size_t voxel)
{
    if (!mor_field_is_open(field) || voxel >= field->grid.voxels)
        return 0;
    return load(field, voxel);
}

double mor_field_value(const mor_field *field, mor_vec3 at)
{
    return mor_field_voxel_value(field, mor_field_voxel_at(field, at));
}

MOR_WIDE static void read_clean(const mor_field *shared, size_t first, size_t count,
                                double *restrict values)
{
    const mor_field field = {.floor = shared->floor, .lowest = shared->lowest};
    if (first + count <= shared->blank[0] || first >= shared->grid.voxels - shared->blank[1]) {
        memset(values, 0, count * sizeof *values);
        return;
    }
    const void *all = mor_field_values_at(shared, first);
    for (size_t voxel = first | (MOR_BRICK_VOXELS - 1); shared->bricks && voxel + 1 < first + count;
         voxel += MOR_BRICK_VOXELS)
        mor_field_values_at(shared, voxel + 1);
    const float *narrow = (const float *)all + first;
    const double *wide = (const double *)all + first;
    if (shared->step.precision == MOR_FLOAT)
        for (size_t i = 0; i < count; i++)
            values[i] = mor_field_clean(&field, narrow[i]);
    else
        for (size_t i = 0; i < count; i++)
            values[i] = mor_field_clean(&field, wide[i]);
}

void mor_field_read_held(const mor_field *field, size_t first, size_t count, double *values)
{
    if (count)
        read_clean(field, first, count, values);
}

void mor_field_read(const mor_field *field, size_t first, size_t count, double *values)
{
    const size_t voxels = mor_field_voxels(field);
    const size_t held = first < voxels ? MOR_MIN(count, voxels - first) : 0;
    if (held && holds_all(field, first, first + held - 1))
        read_clean(field, first, held, values);
    else
        for (size_t i = 0; i < held; i++)
            values[i] = load(field, first + i);
    memset(values + held, 0, (count - held) * sizeof *values);
}

MOR_WIDE static void add_clean(const mor_field *shared, const size_t *voxels, size_t count,
                               double *restrict sums)
{
    const mor_field field = {.floor = shared->floor, .lowest = shared->lowest};
    const void *values =
        shared->bricks ? mor_array_peek(&shared->values) : mor_field_values(shared);
    const mor_precision precision = shared->step.precision;
    const size_t end = shared->grid.voxels;
    for (size_t i = 0; shared->bricks && i < count; i++)
        if (voxels[i] < end)
            mor_field_values_at(shared, voxels[i]);
    double raw[PIECE];
    for (size_t i = 0; i < count; i++)
        raw[i] = voxels[i] < end ? mor_real_load(values, precision, voxels[i]) : 0;
    for (size_t i = 0; i < count; i++)
        sums[i] += mor_field_clean(&field, raw[i]);
}

MOR_WIDE static bool are_blank(const mor_field *field, const size_t *voxels, size_t count)
{
    const size_t first = field->blank[0], span = field->grid.voxels - field->blank[1] - first;
    size_t others = 0;
    for (size_t i = 0; span < field->grid.voxels && i < count; i++)
        others += voxels[i] - first < span;
    return span < field->grid.voxels && others == 0;
}

void mor_field_add_values(const mor_field *field, const size_t *voxels, size_t count, double *sums)
{
    if (!mor_field_is_open(field) || are_blank(field, voxels, count))
        return;
    size_t lowest = SIZE_MAX, highest = 0;
    for (size_t i = 0; field->world->cluster && i < count; i++) {
        lowest = MOR_MIN(lowest, voxels[i]);
        highest = MOR_MAX(highest, voxels[i]);
    }
    if (holds_all(field, lowest, highest))
        for (size_t i = 0; i < count; i += PIECE)
            add_clean(field, voxels + i, MOR_MIN(count - i, PIECE), sums + i);
    else
        for (size_t i = 0; i < count; i++)
            sums[i] += mor_field_voxel_value(field, voxels[i]);
}

/* With `values`, which are all the field's, these two read them without checks. */
static inline double load_from(const mor_field *field, const void *values, size_t voxel)
{
    return values ? mor_field_clean(field, mor_real_load(values, field->step.precision, voxel))
                  : load(field, voxel);
}
__attribute__((always_inline)) static inline mor_vec3 gradient_at(const mor_field *field,
                                                                  mor_vec3 at, const void *values)
{
    const double point[3] = {at.x, at.y, at.z};
    const size_t *sizes = field->grid.size;
    const size_t strides[3] = {1, sizes[0], sizes[0] * sizes[1]};
    size_t along[3], voxel = 0;
    for (int axis = 0; axis < 3; axis++) {
        along[axis] = mor_cube_along(point[axis], field->world->space.box.min[axis],
                                     field->def.spacing, sizes[axis]);
        voxel += along[axis] * strides[axis];
    }
    const double rounding = field->step.precision == MOR_FLOAT ? 5e-7 : 1e-13;
    double slope[3];
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        const size_t last = sizes[axis] - 1, here = along[axis];
        const bool wraps = field->grid.signs[axis][0] == 0;
        const size_t below = here > 0 ? here - 1 : wraps ? last : here;
        const size_t above = here < last ? here + 1 : wraps ? 0 : here;
        const size_t line = voxel - here * strides[axis];
        const double low = load_from(field, values, line + below * strides[axis]);
        const double high = load_from(field, values, line + above * strides[axis]);
        slope[axis] =
            fabs(high - low) > field->least_difference + rounding * (fabs(high) + fabs(low))
                ? (high - low) /
                      ((wraps ? 2 : (double)(int64_t)(above - below)) * field->def.spacing)
                : 0;
    }
    return (mor_vec3){slope[0], slope[1], slope[2]};
}

mor_vec3 mor_field_gradient(const mor_field *field, mor_vec3 at)
{
    return mor_field_is_open(field) ? gradient_at(field, at, NULL) : (mor_vec3){0};
}

void mor_field_gradients(const mor_field *field, size_t count, mor_vec3 *restrict points)
{
    const bool is_whole =
        count && mor_field_is_open(field) && !field->bricks && !field->world->cluster;
    const void *values = is_whole ? mor_field_values(field) : NULL;
    if (values)
        for (size_t i = 0; i < count; i++)
            points[i] = gradient_at(field, points[i], values);
    else
        for (size_t i = 0; i < count; i++)
            points[i] = mor_field_gradient(field, points[i]);
}

double mor_measure_field_sum(mor_sim *sim, void *field)
{
    return field ? ((const mor_field *)field)->sum : 0;
}

double mor_measure_amount(mor_sim *sim, void *field)
{
    return mor_measure_field_sum(sim, field) * mor_field_voxel_volume(field);
}

typedef struct filling {
    mor_field *field;
    mor_field_function function;
    const void *context;
    size_t first;
} filling;

static void fill_span(void *context, size_t begin, size_t end, int thread)
{
    const filling *job = context;
    const mor_field *field = job->field;
    for (size_t voxel = job->first + begin; voxel < job->first + end; voxel++) {
        const double value =
            job->function ? job->function(mor_cube_centre(&field->world->space, field->def.spacing,
                                                          field->grid.size, voxel),
                                          job->context)
                          : field->def.initial;
        mor_real_store(mor_field_values_write(job->field), field->step.precision, voxel, value);
    }
}

mor_status mor_field_fill(mor_field *field, mor_field_function function, const void *context)
{
    if (!field)
        return MOR_ERR_ARGUMENT;
    mor_world *world = field->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    world->stage = MOR_IN_PASS;
    const mor_range own = mor_own_voxels(world, &field->grid);
    mor_team_for(&world->team, own.end - own.first, GRAIN, fill_span,
                 &(filling){field, function, context, own.first});
    world->stage = MOR_BETWEEN_STEPS;
    const mor_status status =
        mor_field_adopt(field, function ? "its function" : "its initial value");
    world->broken |= status != MOR_OK;
    return status;
}

mor_status mor_field_check_finite(const mor_field *field, double value)
{
    if (isfinite(field->step.precision == MOR_FLOAT ? (float)value : value))
        return MOR_OK;
    return MOR_FAIL(&field->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": field '%s' has values that are not finite in this precision",
                    field->world->step, field->def.name);
}

mor_status mor_field_adopt(mor_field *field, const char *source)
{
    mor_extremes found;
    MOR_TRY(mor_voxels_finish(field->world, &field->step, &field->diffusion->scratch,
                              mor_field_values_write(field), NULL, 1, &found));
    if (!isfinite(found.sum))
        return MOR_FAIL(&field->world->error, MOR_ERR_ARGUMENT,
                        "field '%s': %s gives values that are not finite in this precision",
                        field->def.name, source);
    for (int face = 0; face < 6; face++)
        found.min = fmin(found.min, field->grid.values[face / 2][face % 2]);
    field->lowest = found.min < 0 || field->is_split ? -INFINITY : 0;
    field->floor = field->least_difference = 0;
    field->blank[0] = field->blank[1] = 0;
    field->sum = field->ledger = found.sum;
    mor_field_drop_halo(field);
    return MOR_OK;
}
