/* Builds the passes of the direct method. */
#include "diffusion/propagators/direct.h"

#include "core/base/numbers.h"

#include <assert.h>

/* Decimation by less than this stride does not pay for its second pass. */
enum { LEAST_STRIDE = 3 };

/* A banded matrix, whose entry for two rows is the tap at their distance on the fine lattice. A
 * stride above 1 marks the coarse side. The coarse rows start `lead` rows before the field, and run
 * as far past its end. */
typedef struct band {
    const mor_voxel_grid *grid;
    const mor_taps *taps;
    int64_t from_stride, to_stride, lead;
} band;

/* Returns the stride M by which to decimate an axis, or 1 for none. The coarse rows alias the modes
 * from the wave number pi / M up, so M is the widest stride for which the gain there, exp(-4 a
 * sin^2(pi / 2M)), is within the tolerance. */
static size_t stride_of(const mor_propagator *step, int axis)
{
    const double sine =
        sqrt(-log(mor_tolerance(step->precision)) / (4 * mor_axis_spread(step, axis) + 1e-300));
    const size_t stride = sine < 1 ? (size_t)(MOR_PI / (2 * asin(sine))) : 1;
    /* On a short axis, the coarse rows beyond its ends would take up most of the saving. */
    const double coarse = ((double)step->grid->size[axis] +
                           2 * mor_taps_reach(mor_axis_spread(step, axis) / 2, step->precision)) /
                          (double)stride;
    return stride >= LEAST_STRIDE && coarse < 0.7 * (double)step->grid->size[axis] ? stride : 1;
}

double mor_direct_cost(const mor_propagator *step)
{
    /* `share` is the part of the field that is left after the decimations so far. A decimated axis
     * pays for two passes, each of which makes or reads only one row in `stride`. */
    double cost = 0, share = 1;
    for (int axis = step->grid->dimensions - 1; axis > 0; axis--) {
        const double stride = (double)stride_of(step, axis);
        const double spread = mor_axis_spread(step, axis);
        cost += share * (stride > 1 ? 4 * mor_taps_reach(spread / 2, step->precision) / stride + 6
                                    : fmin(2 * mor_taps_reach(spread, step->precision) + 4,
                                           (double)step->grid->size[axis]));
        share /= stride;
    }
    return cost + share * fmin(2 * mor_taps_reach(mor_axis_spread(step, 0), step->precision),
                               (double)mor_grid_period(step->grid, 0));
}

/* Returns one entry of the matrix. Interpolation multiplies the taps by the stride, since it sums
 * only one row in that many. */
static double weight_of(const band *matrix, int64_t to, int64_t from)
{
    const int64_t to_place = matrix->to_stride > 1 ? (to - matrix->lead) * matrix->to_stride : to;
    const int64_t from_place =
        matrix->from_stride > 1 ? (from - matrix->lead) * matrix->from_stride : from;
    const size_t apart =
        (size_t)(to_place > from_place ? to_place - from_place : from_place - to_place);
    return apart <= matrix->taps->radius ? matrix->taps->at[apart] * (double)matrix->from_stride
                                         : 0;
}

/* Finds the first and the last row that the block starting at row `to` reads. Fine rows may lie
 * beyond the field, and are then images. */
static void block_range(const band *matrix, const mor_band_pass *pass, int64_t to, int64_t *first,
                        int64_t *last)
{
    const int64_t radius = (int64_t)matrix->taps->radius;
    const int64_t place = matrix->to_stride > 1 ? (to - matrix->lead) * matrix->to_stride : to;
    *first = place - radius;
    *last = place + (MOR_BLOCK_ROWS - 1) * matrix->to_stride + radius;
    if (matrix->from_stride > 1) {
        const int64_t before = matrix->lead * matrix->from_stride;
        *first = (*first + before + matrix->from_stride - 1) / matrix->from_stride;
        *last =
            MOR_MIN((*last + before) / matrix->from_stride, (int64_t)pass->from[pass->axis] - 1);
    }
}

/* Appends one block's source rows, and their weights in double to `wide`. A row and its images stay
 * separate terms, so that every output row has the same sequence of products, and a level field
 * stays exactly level. They are joined only if the kernel is much wider than the field. */
static mor_status add_block(mor_band_pass *pass, const band *matrix, size_t block, mor_list *wide,
                            mor_error *error)
{
    int64_t first, last;
    const int64_t to = (int64_t)block * MOR_BLOCK_ROWS;
    block_range(matrix, pass, to, &first, &last);
    const size_t size = pass->from[pass->axis];
    const bool joins = (size_t)(last - first) > size + 64;
    const size_t start = wide->count, terms = joins ? size : (size_t)(last - first + 1);
    MOR_TRY(mor_buffer_reserve(&pass->rows, start + terms, sizeof(uint32_t), error));
    MOR_TRY(
        mor_buffer_reserve(&wide->items, (start + terms) * MOR_BLOCK_ROWS, sizeof(double), error));
    for (int64_t from = first; from <= last; from++) {
        const mor_image image = matrix->from_stride > 1
                                    ? (mor_image){(int32_t)from, 1}
                                    : mor_grid_image(matrix->grid, pass->axis, from);
        const size_t term = start + (size_t)(joins ? image.index : from - first);
        ((uint32_t *)pass->rows.data)[term] = (uint32_t)image.index;
        for (int64_t r = 0; r < MOR_BLOCK_ROWS; r++)
            ((double *)wide->items.data)[term * MOR_BLOCK_ROWS + (size_t)r] +=
                image.sign * weight_of(matrix, to + r, from);
    }
    wide->count += terms;
    ((size_t *)pass->starts.data)[block + 1] = wide->count;
    return MOR_OK;
}

static mor_status fill_pass(mor_band_pass *pass, const band *matrix, mor_precision precision,
                            mor_list *wide, mor_error *error)
{
    const size_t blocks = mor_divide_up(pass->to[pass->axis], MOR_BLOCK_ROWS);
    MOR_TRY(mor_buffer_reserve(&pass->starts, blocks + 1, sizeof(size_t), error));
    for (size_t block = 0; block < blocks; block++)
        MOR_TRY(add_block(pass, matrix, block, wide, error));
    MOR_TRY(mor_buffer_reserve(&pass->weights, wide->count * MOR_BLOCK_ROWS,
                               mor_real_size(precision), error));
    for (size_t i = 0; i < wide->count * MOR_BLOCK_ROWS; i++)
        mor_real_store(pass->weights.data, precision, i, ((const double *)wide->items.data)[i]);
    return MOR_OK;
}

/* Appends a pass along `axis`. It decimates if `to_stride` is above 1, and interpolates if
 * `from_stride` is. */
static mor_status add_pass(mor_direct *direct, int axis, double spread, size_t from_stride,
                           size_t to_stride, mor_error *error)
{
    assert(direct->pass_count < MOR_MOST_PASSES && (from_stride == 1 || to_stride == 1));
    const mor_voxel_grid *grid = direct->step.grid;
    mor_band_pass *pass = &direct->passes[direct->pass_count++];
    pass->axis = axis;
    memcpy(pass->from, direct->pass_count > 1 ? pass[-1].to : grid->size, sizeof pass->from);
    memcpy(pass->to, pass->from, sizeof pass->to);
    const size_t stride = from_stride * to_stride;
    mor_taps taps = {0};
    mor_list wide = {0};
    mor_status status = mor_taps_make(&taps, spread, stride > 1 ? 0 : mor_grid_period(grid, axis),
                                      direct->step.precision, error);
    const size_t lead = mor_divide_up(taps.radius, stride);
    pass->to[axis] =
        to_stride > 1 ? lead + (grid->size[axis] - 1 + taps.radius) / stride + 1 : grid->size[axis];
    if (status == MOR_OK)
        status = fill_pass(
            pass, &(band){grid, &taps, (int64_t)from_stride, (int64_t)to_stride, (int64_t)lead},
            direct->step.precision, &wide, error);
    mor_buffer_free(&taps.buffer);
    mor_buffer_free(&wide.items);
    return status;
}

/* Stores the kernel and the images for the convolution along x. That kernel also applies the
 * decay. */
static mor_status store_line(mor_direct *direct, const mor_taps *taps, mor_error *error)
{
    const mor_propagator *step = &direct->step;
    const size_t radius = direct->radius = taps->radius;
    MOR_TRY(mor_buffer_reserve(&direct->taps, radius + 1, mor_real_size(step->precision), error));
    MOR_TRY(mor_buffer_reserve(&direct->images, 2 * radius, sizeof(mor_image), error));
    for (size_t k = 0; k <= radius; k++)
        mor_real_store(direct->taps.data, step->precision, k,
                       taps->at[k] * mor_exp(step->maths, -step->decay));
    mor_image *images = direct->images.data;
    for (size_t k = 0; k < radius; k++) {
        images[k] = mor_grid_image(step->grid, 0, (int64_t)k - (int64_t)radius);
        images[radius + k] = mor_grid_image(step->grid, 0, (int64_t)(step->grid->size[0] + k));
    }
    return MOR_OK;
}

mor_status mor_direct_plan(mor_direct *direct, const mor_propagator *step, mor_error *error)
{
    *direct = (mor_direct){.step = *step};
    const int last = step->grid->dimensions - 1;
    /* The axes are decimated first and interpolated last, so that the other passes, and the
     * convolution along x, run on the smallest field. */
    for (int axis = last; axis > 0; axis--)
        if (stride_of(step, axis) > 1)
            MOR_TRY(add_pass(direct, axis, mor_axis_spread(step, axis) / 2, 1,
                             stride_of(step, axis), error));
    for (int axis = last; axis > 0; axis--)
        if (stride_of(step, axis) == 1)
            MOR_TRY(add_pass(direct, axis, mor_axis_spread(step, axis), 1, 1, error));
    direct->passes[direct->pass_count - 1].convolves = true;
    for (int axis = 1; axis <= last; axis++)
        if (stride_of(step, axis) > 1)
            MOR_TRY(add_pass(direct, axis, mor_axis_spread(step, axis) / 2, stride_of(step, axis),
                             1, error));
    /* No pass can work in place, so a single pass is followed by one of spread 0, which copies the
     * field back. */
    if (direct->pass_count == 1)
        MOR_TRY(add_pass(direct, 1, 0, 1, 1, error));

    mor_taps taps = {0};
    mor_status status = mor_taps_make(&taps, mor_axis_spread(step, 0),
                                      mor_grid_period(step->grid, 0), step->precision, error);
    if (status == MOR_OK)
        status = store_line(direct, &taps, error);
    mor_buffer_free(&taps.buffer);
    return status;
}

void mor_direct_free(mor_direct *direct)
{
    for (int i = 0; i < direct->pass_count; i++) {
        mor_buffer_free(&direct->passes[i].starts);
        mor_buffer_free(&direct->passes[i].rows);
        mor_buffer_free(&direct->passes[i].weights);
    }
    mor_buffer_free(&direct->taps);
    mor_buffer_free(&direct->images);
}
