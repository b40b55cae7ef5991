#include "diffusion/propagators/spectral.h"

#include "core/base/numbers.h"

enum { TASK_VOXELS = 8192 };

/* A voxel's share of a forward and an inverse transform costs as much as this many products of the
 * direct method, times log2 of the line's length. */
#define PRODUCTS_A_DOUBLING 14

double mor_spectral_cost(const mor_propagator *step)
{
    double cost = 0;
    for (int axis = 0; axis < step->grid->dimensions; axis++) {
        const double size = (double)step->grid->size[axis];
        const double padded =
            size + fmin(2 * mor_taps_reach(mor_axis_spread(step, axis), step->precision),
                        (double)mor_grid_period(step->grid, axis));
        cost += PRODUCTS_A_DOUBLING * log2(padded + 2) * padded / size;
    }
    return cost;
}

/* The gains are real and symmetric, so two real lines can go through the transform as the real and
 * the imaginary part of one complex line, and they never mix. */
static mor_status plan_transforms(mor_spectral_axis *axis, mor_precision precision,
                                  mor_error *error)
{
    mor_buffer work = {0};
    MOR_TRY(
        mor_buffer_reserve(&work, axis->padded * MOR_FFT_LINES, mor_real_size(precision), error));
    const mor_status status = mor_transform_plan(&axis->transform, precision, (int)axis->padded,
                                                 MOR_FFT_LINES / 2, work.data, error);
    mor_buffer_free(&work);
    return status;
}

mor_status mor_spectral_plan(mor_spectral *spectral, const mor_propagator *step, mor_error *error)
{
    *spectral = (mor_spectral){.step = *step};
    for (int index = 0; index < step->grid->dimensions; index++) {
        mor_spectral_axis *axis = &spectral->axes[index];
        MOR_TRY(mor_padded_size(step, index, 0, &axis->padded, error));
        MOR_TRY(mor_buffer_reserve(&axis->images, axis->padded, sizeof(mor_image), error));
        MOR_TRY(
            mor_buffer_reserve(&axis->gains, axis->padded, mor_real_size(step->precision), error));
        for (size_t i = 0; i < axis->padded; i++)
            ((mor_image *)axis->images.data)[i] =
                mor_grid_image(step->grid, index,
                               mor_padded_place((int32_t)i, (int32_t)step->grid->size[index],
                                                (int32_t)axis->padded));
        MOR_TRY(mor_gains_make(step, index, axis->padded, axis->gains.data, error));
        MOR_TRY(plan_transforms(axis, step->precision, error));
    }
    return MOR_OK;
}

void mor_spectral_free(mor_spectral *spectral)
{
    for (mor_spectral_axis *axis = spectral->axes; axis < spectral->axes + 3; axis++) {
        mor_transform_free(&axis->transform);
        mor_buffer_free(&axis->images);
        mor_buffer_free(&axis->gains);
    }
}

typedef struct axis_job {
    const mor_spectral *spectral;
    const mor_spectral_axis *axis;
    mor_lines lines;     /* run_batches() sets `first` and `count` for each batch. */
    size_t across, slab; /* A slab has `across` lines side by side, and spans `slab` voxels. */
    char *values;
    mor_list *work;
} axis_job;

/* Takes each batch of MOR_FFT_LINES lines through both transforms while it is in the cache. */
static void run_batches(void *context, size_t begin, size_t end, int thread)
{
    const axis_job *job = context;
    const mor_propagator *step = &job->spectral->step;
    const size_t batches = mor_divide_up(job->across, MOR_FFT_LINES);
    void *work = job->work[thread].items.data;
    mor_lines lines = job->lines;
    for (size_t batch = begin; batch < end; batch++) {
        const size_t first = batch % batches * MOR_FFT_LINES;
        lines.first = job->values + (batch / batches * job->slab + first * lines.gap) *
                                        mor_real_size(step->precision);
        lines.count = MOR_MIN(job->across - first, MOR_FFT_LINES);
        step->kernel->load_lines(&lines, work);
        mor_transform_run(&job->axis->transform, false, work);
        step->kernel->damp_lines(work, job->axis->gains.data, lines.padded);
        mor_transform_run(&job->axis->transform, true, work);
        step->kernel->store_lines(&lines, work);
    }
}

/* Propagates all lines along one axis. `stride` is the distance between neighbours on a line, in
 * voxels. */
static mor_status run_axis(const mor_spectral *spectral, mor_world *world,
                           mor_field_scratch *scratch, int index, void *values, size_t voxels,
                           size_t stride)
{
    const mor_spectral_axis *axis = &spectral->axes[index];
    const size_t size = spectral->step.grid->size[index];
    if (voxels == 0)
        return MOR_OK;
    for (int thread = 0; thread < world->team.threads; thread++)
        MOR_TRY(mor_buffer_reserve(&scratch->lines[thread].items, axis->padded * MOR_FFT_LINES,
                                   mor_real_size(spectral->step.precision), &world->error));
    axis_job job = {spectral,
                    axis,
                    {.size = size,
                     .gap = index ? 1 : size,
                     .stride = stride,
                     .images = axis->images.data,
                     .padded = axis->padded},
                    index ? stride : voxels / size,
                    index ? stride * size : voxels,
                    values,
                    scratch->lines};
    mor_team_for(&world->team, voxels / job.slab * mor_divide_up(job.across, MOR_FFT_LINES),
                 mor_divide_up(TASK_VOXELS, axis->padded * MOR_FFT_LINES), run_batches, &job);
    return MOR_OK;
}

mor_status mor_spectral_apply(const mor_spectral *spectral, mor_world *world,
                              mor_field_scratch *scratch, void *values)
{
    const mor_voxel_grid *grid = spectral->step.grid;
    const int last = grid->dimensions - 1;
    const mor_slabs shape = mor_grid_slabs(grid);
    const mor_layer slabs = {values, mor_real_size(spectral->step.precision)};
    const mor_range own = mor_own_items(world, shape), columns = mor_own_columns(world, shape);
    for (int index = 0; index < last; index++)
        MOR_TRY(run_axis(spectral, world, scratch, index, (char *)values + own.first * slabs.width,
                         own.end - own.first, index ? grid->size[0] : 1));
    /* The ranks divide the last axis, so they transpose the field to get whole lines along it. */
    if (!world->cluster)
        return run_axis(spectral, world, scratch, last, values, grid->voxels, shape.pitch);
    const size_t pitch = columns.end - columns.first;
    mor_buffer *lines = &scratch->columns[0];
    MOR_TRY(mor_buffer_reserve(lines, shape.planes * pitch, slabs.width, &world->error));
    MOR_TRY(mor_transpose(world, shape, slabs, lines->data, false));
    MOR_TRY(run_axis(spectral, world, scratch, last, lines->data, shape.planes * pitch, pitch));
    return mor_transpose(world, shape, slabs, lines->data, true);
}
