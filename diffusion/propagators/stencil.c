#include "diffusion/propagators/stencil.h"

#include "core/base/numbers.h"
#include "diffusion/propagators/direct.h"

#include <assert.h>

enum { TASK_VOXELS = 16384, SERIES_TERMS = 16 };

/* A sweep sets to = centre * from + side * (the sum of the neighbours in `from`). Beyond a face
 * that is fixed at V, the neighbour is 2 V minus the voxel itself. */
typedef struct sweep {
    const mor_propagator *step;
    const char *from;
    char *to;
    double centre, side;
    size_t first_line;
} sweep;

static void sweep_lines(void *context, size_t begin, size_t end, int thread)
{
    const sweep *job = context;
    const mor_voxel_grid *grid = job->step->grid;
    const size_t bytes = grid->size[0] * mor_real_size(job->step->precision);
    mor_stencil stencil = {.centre = job->centre, .side = job->side};
    for (int side = 0; side < 2; side++) {
        stencil.ends[side] = mor_grid_image(grid, 0, side ? (int64_t)grid->size[0] : -1);
        stencil.end_constants[side] = 2 * grid->values[0][side];
    }
    for (size_t line = job->first_line + begin; line < job->first_line + end; line++) {
        const size_t at[3] = {0, line % grid->size[1], line / grid->size[1]};
        stencil.row_count = 0;
        stencil.constant = 0;
        for (int axis = 1; axis < grid->dimensions; axis++)
            for (int side = 0; side < 2; side++) {
                const mor_image image =
                    mor_grid_image(grid, axis, (int64_t)at[axis] + (side ? 1 : -1));
                const size_t stride = axis == 1 ? 1 : grid->size[1];
                stencil.rows[stencil.row_count] =
                    job->from + (line - at[axis] * stride + (size_t)image.index * stride) * bytes;
                stencil.signs[stencil.row_count++] = image.sign;
                stencil.constant += image.sign < 0 ? 2 * grid->values[axis][side] : 0;
            }
        job->step->kernel->stencil(job->to + line * bytes, job->from + line * bytes, grid->size[0],
                                   &stencil);
    }
}

/* Fetches the planes beside this rank's slab, sweeps, and swaps the job's two arrays. */
static mor_status sweep_once(mor_world *world, sweep *job)
{
    const mor_voxel_grid *grid = job->step->grid;
    const mor_slabs shape = mor_grid_slabs(grid);
    const mor_range slab = mor_slab_of(world, shape.planes, mor_rank(world));
    const size_t lines = shape.pitch / grid->size[0];
    const uint32_t beside[2] = {
        (uint32_t)mor_grid_image(grid, grid->dimensions - 1, (int64_t)slab.first - 1).index,
        (uint32_t)mor_grid_image(grid, grid->dimensions - 1, (int64_t)slab.end).index};
    MOR_TRY(mor_planes_fetch(world, shape, beside, slab.first < slab.end ? 2 : 0,
                             &(mor_layer){(void *)job->from, mor_real_size(job->step->precision)},
                             1));
    job->first_line = slab.first * lines;
    mor_team_for(&world->team, (slab.end - slab.first) * lines,
                 mor_divide_up(TASK_VOXELS, grid->size[0]), sweep_lines, job);
    char *done = job->to;
    job->to = (char *)job->from;
    job->from = done;
    return MOR_OK;
}

static void copy_slab(mor_world *world, const mor_propagator *step, void *to, const void *from)
{
    const mor_range own = mor_own_voxels(world, step->grid);
    const size_t width = mor_real_size(step->precision);
    mor_team_copy(&world->team, (char *)to + own.first * width,
                  (const char *)from + own.first * width, (own.end - own.first) * width);
}

double mor_stencil_steps(const mor_propagator *step)
{
    /* A value stays non-negative if loss * spread is at most 1 in each step. A voxel loses one
     * share to each neighbour, but two to a fixed face. */
    double loss = 0;
    for (int axis = 0; axis < step->grid->dimensions; axis++) {
        const int fixed = (step->grid->signs[axis][0] < 0) + (step->grid->signs[axis][1] < 0);
        loss += 2 + (step->grid->size[axis] > 1 ? fixed > 0 : fixed);
    }
    /* The factor keeps rounding from adding a step where the limit is met exactly. */
    return fmax(1, ceil(loss * step->spread * (1 - 1e-12)));
}

mor_status mor_stencil_apply(const mor_propagator *step, mor_world *world,
                             mor_field_scratch *scratch, void *values)
{
    MOR_TRY(mor_slabs_reserve(world, &scratch->volumes[0], mor_grid_slabs(step->grid),
                              mor_real_size(step->precision)));
    const double steps = mor_stencil_steps(step);
    /* Only diffusion takes Euler steps. The decay of each step is exact. */
    const double kept = mor_exp(step->maths, -step->decay / steps), spread = step->spread / steps;
    sweep job = {step,
                 values,
                 scratch->volumes[0].data,
                 kept * (1 - 2 * step->grid->dimensions * spread),
                 kept * spread,
                 0};
    for (size_t i = 0; i < (size_t)steps; i++)
        MOR_TRY(sweep_once(world, &job));
    if (job.from != values)
        copy_slab(world, step, values, job.from);
    return MOR_OK;
}

/* Doubles the time of a response: r(2t) = r(t) + K(t) r(t), where K is the propagator. */
static mor_status double_response(const mor_propagator *step, mor_world *world,
                                  mor_field_scratch *scratch, double *response, double *copy)
{
    mor_direct direct;
    mor_extremes found;
    copy_slab(world, step, copy, response);
    mor_status status = mor_direct_plan(&direct, step, &world->error);
    if (status == MOR_OK)
        status = mor_direct_apply(&direct, world, scratch, response, copy, &found);
    mor_direct_free(&direct);
    return status;
}

/* This is the method of scaling and squaring. A Taylor series gives the response over a time so
 * short that the matrix has a norm of at most 1/2, and that time is then doubled up to the step.
 * Every operation is local, so the field far from the faces stays exactly zero. */
mor_status mor_response_make(const mor_propagator *step, mor_world *world,
                             mor_field_scratch *scratch, double *response)
{
    assert(step->precision == MOR_DOUBLE);
    mor_propagator part = *step;
    int doublings = 0;
    for (; 12 * part.spread + part.decay > 0.5; doublings++) {
        part.spread /= 2;
        part.decay /= 2;
    }
    mor_buffer other = {0};
    mor_status status =
        mor_slabs_reserve(world, &other, mor_grid_slabs(step->grid), sizeof(double));
    sweep job = {.step = &part, .to = other.data};
    job.from = (char *)response;
    /* The series is summed by Horner's rule. The sweeps alternate between two arrays, so their
     * number must be even for the last to write `response`. */
    _Static_assert(SERIES_TERMS % 2 == 0, "the last sweep must write the response");
    for (int term = SERIES_TERMS; status == MOR_OK && term > 0; term--) {
        job.side = part.spread / term;
        job.centre = -(2 * step->grid->dimensions * part.spread + part.decay) / term;
        status = sweep_once(world, &job);
    }
    for (int i = 0; status == MOR_OK && i < doublings; i++) {
        status = double_response(&part, world, scratch, response, other.data);
        part.spread *= 2;
        part.decay *= 2;
    }
    mor_buffer_free(&other);
    return status;
}
