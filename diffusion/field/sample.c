/* Reads a field's values and gradients, and sets its values from a function. */
#include "diffusion/field/field.h"

#include "core/base/numbers.h"
#include "core/domains/halo.h"
#include "core/step/pass.h"

#include <inttypes.h>

enum { GRAIN = 8192, PIECE = 512, FEW_POINTS = 128 };

/* Each caller gets its own copy of such a function, built for its count and instruction set. */
#define INLINED __attribute__((always_inline)) static inline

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

/* Says whether a pass may read from the lowest of some voxels to the highest without further
 * checks. */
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
    for (size_t i = 0; i < count; i += 2)
        __builtin_prefetch((const char *)values +
                           MOR_MIN(voxels[i], end) * mor_real_size(precision));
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

/* This holds the values on either side of some voxels along an axis, and how many voxels apart
 * those are. */
typedef struct flanks {
    double low[FEW_POINTS], high[FEW_POINTS], apart[FEW_POINTS];
} flanks;

INLINED void read_flanks(const mor_field *field, int axis, uint32_t stride, size_t count,
                         const uint32_t *voxels, const int32_t *along, flanks *out)
{
    const mor_field_axis axes[] = {field->shape.x, field->shape.y, field->shape.z};
    const mor_field_axis own = axes[axis];
    uint32_t below[FEW_POINTS], above[FEW_POINTS];
    for (size_t i = 0; i < count; i++) {
        const mor_flanks steps = mor_flanks_of(own, along[i]);
        below[i] = voxels[i] + (uint32_t)steps.back * stride;
        above[i] = voxels[i] + (uint32_t)steps.on * stride;
        out->apart[i] = steps.apart;
    }
    const void *values = field->bricks || field->world->cluster ? NULL : mor_field_values(field);
    const mor_precision precision = field->step.precision;
    for (size_t i = 0; values && i < count; i++) {
        out->low[i] = mor_real_load(values, precision, below[i]);
        out->high[i] = mor_real_load(values, precision, above[i]);
    }
    for (size_t i = 0; !values && i < count; i++) {
        out->low[i] = load(field, below[i]);
        out->high[i] = load(field, above[i]);
    }
}

INLINED void find_derivatives(const mor_field *field, size_t count, const flanks *all,
                              double *derivatives)
{
    const mor_field_noise noise = mor_field_noise_of(field);
    const double spacing = field->def.spacing;
    const mor_field limits = {.floor = field->floor, .lowest = field->lowest};
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const double low = mor_field_clean(&limits, all->low[i]),
                     high = mor_field_clean(&limits, all->high[i]);
        derivatives[i] = mor_derivative(low, high, all->apart[i] * spacing, noise);
    }
}

/* Each stage is a loop over all the points, of which there are at most FEW_POINTS. */
INLINED void find_gradients(const mor_field *field, size_t count, mor_vec3 *restrict points)
{
    const size_t *sizes = field->grid.size;
    const uint32_t strides[3] = {1, (uint32_t)sizes[0], (uint32_t)(sizes[0] * sizes[1])};
    double parts[3][FEW_POINTS];
    int32_t along[3][FEW_POINTS];
    uint32_t voxels[FEW_POINTS];
    for (size_t i = 0; i < count; i++) {
        parts[0][i] = points[i].x;
        parts[1][i] = points[i].y;
        parts[2][i] = points[i].z;
        voxels[i] = 0;
    }
    for (int axis = 0; axis < 3; axis++) {
        const double min = field->world->space.box.min[axis], last = (double)(sizes[axis] - 1);
        const double spacing = field->def.spacing;
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            along[axis][i] = (int32_t)mor_cube_place(parts[axis][i], min, spacing, last);
        for (size_t i = 0; i < count; i++)
            voxels[i] += (uint32_t)along[axis][i] * strides[axis];
    }
    for (int axis = 0; axis < 3; axis++) {
        flanks beside;
        read_flanks(field, axis, strides[axis], count, voxels, along[axis], &beside);
        find_derivatives(field, count, &beside, parts[axis]);
    }
    for (size_t i = 0; i < count; i++)
        points[i] = (mor_vec3){parts[0][i], parts[1][i], parts[2][i]};
}

mor_vec3 mor_field_gradient(const mor_field *field, mor_vec3 at)
{
    if (!mor_field_is_open(field))
        return (mor_vec3){0};
    find_gradients(field, 1, &at);
    return at;
}

MOR_WIDE static void find_few_gradients(const mor_field *field, size_t count, mor_vec3 *points)
{
    find_gradients(field, count, points);
}

void mor_field_gradients(const mor_field *field, size_t count, mor_vec3 *restrict points)
{
    if (!mor_field_is_open(field)) {
        memset(points, 0, count * sizeof *points);
        return;
    }
    for (size_t first = 0; first < count; first += FEW_POINTS)
        find_few_gradients(field, MOR_MIN(count - first, (size_t)FEW_POINTS), points + first);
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
    const mor_range own = mor_own_voxels(world, &field->grid);
    mor_pass_run(world, &(mor_pass){.name = "fill a field"}, own.end - own.first, GRAIN, fill_span,
                 &(filling){field, function, context, own.first});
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
    field->lowest = found.min < 0 || field->may_be_negative ? -INFINITY : 0;
    field->floor = field->least_difference = 0;
    field->blank[0] = field->blank[1] = 0;
    field->sum = field->ledger = found.sum;
    mor_field_drop_halo(field);
    return MOR_OK;
}
