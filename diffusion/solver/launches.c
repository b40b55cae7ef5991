#include "diffusion/solver/launches.h"

_Static_assert((int)MOR_WORD_FAULTS == (int)MOR_SUM_LIMBS, "a total starts with the limbs");

/* A piece of a sum is at most this wide, so that it has several rows to sum side by side. */
enum { WIDEST_PIECE = 256 };

mor_level_shape mor_level_layout(const mor_level *level)
{
    const size_t *extent = level->extent, *stride = level->stride;
    return (mor_level_shape){
        .extent = {(uint32_t)extent[0], (uint32_t)extent[1], (uint32_t)extent[2]},
        .voxels = (uint32_t)(extent[0] * level->rows),
        .stride_y = (uint32_t)stride[1],
        .stride_z = (uint32_t)stride[2],
        .corner = (uint32_t)(level->offset + 1 + stride[1] + stride[2]),
        .wraps = (uint32_t)(level->wraps[0] | level->wraps[1] << 1 | level->wraps[2] << 2)};
}

static mor_terms_shape shape_of_terms(const mor_level *level, mor_voxel_terms terms)
{
    return (mor_terms_shape){(uint32_t)terms.count,
                             (uint32_t)mor_own_voxels(level->world, level->grid).first,
                             level->precision == MOR_FLOAT};
}

mor_row_cut mor_rows_cut(size_t length, size_t rows)
{
    const size_t width =
        MOR_MIN(mor_divide_up(length, MOR_ROW_PARTS) * MOR_ROW_PARTS, WIDEST_PIECE);
    const size_t together = MOR_MIN(MOR_STAGED_TERMS / width, MOR_STAGED_ROWS);
    return (mor_row_cut){.width = (uint32_t)width,
                         .rows = (uint32_t)together,
                         .groups =
                             (uint32_t)MOR_MIN(mor_divide_up(rows, together), MOR_MOST_TOTALS)};
}

void mor_launch_sweep(const mor_level *level, int kind, mor_vector to, mor_vector from,
                      mor_vector other, mor_sweep by)
{
    const mor_level_shape layout = mor_level_layout(level);
    /* Only the recurrence reads the base, which a coarse level lacks. */
    const mor_vector base = kind == MOR_SWEEP_RECUR ? MOR_BASE : MOR_DIAGONAL;
    MOR_LAUNCH(level->device, MOR_KERNEL_sweep_level, layout.voxels, MOR_VECTOR(level, to),
               MOR_VECTOR(level, from), MOR_VECTOR(level, other), MOR_VECTOR(level, MOR_DIAGONAL),
               MOR_VECTOR(level, base), MOR_VALUE(layout), MOR_VALUE(by), MOR_VALUE(kind));
}

void mor_launch_diffusion(const mor_level *level, mor_diagonal_terms terms)
{
    const mor_level_shape layout = mor_level_layout(level);
    MOR_LAUNCH(level->device, MOR_KERNEL_add_diffusion, layout.voxels,
               MOR_VECTOR(level, MOR_DIAGONAL), MOR_VALUE(layout), MOR_VALUE(terms));
}

void mor_launch_terms(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                      double value, bool adds)
{
    const mor_level_shape layout = mor_level_layout(level);
    const mor_terms_shape shape = shape_of_terms(level, terms);
    const mor_device_memory *voxels = terms.voxels, *values = terms.values;
    const uint32_t adding = adds;
    MOR_LAUNCH(level->device, MOR_KERNEL_put_terms, terms.count, MOR_VECTOR(level, vector),
               MOR_MEMORY(*voxels), MOR_MEMORY(*values), MOR_VALUE(layout), MOR_VALUE(shape),
               MOR_VALUE(value), MOR_VALUE(adding));
}

void mor_launch_load(const mor_level *level, mor_vector to, double keep,
                     const mor_device_memory *values)
{
    const mor_level_shape layout = mor_level_layout(level);
    const uint32_t is_single = level->precision == MOR_FLOAT;
    MOR_LAUNCH(level->device, MOR_KERNEL_load_level, layout.voxels, MOR_VECTOR(level, to),
               MOR_MEMORY(*values), MOR_VALUE(layout), MOR_VALUE(keep), MOR_VALUE(is_single));
}

void mor_launch_store(const mor_level *level, mor_vector from, double scale, double least,
                      const mor_device_memory *values)
{
    const mor_level_shape layout = mor_level_layout(level);
    const uint32_t is_single = level->precision == MOR_FLOAT;
    MOR_LAUNCH(level->device, MOR_KERNEL_store_level, layout.voxels, MOR_VECTOR(level, from),
               MOR_MEMORY(*values), MOR_VALUE(layout), MOR_VALUE(scale), MOR_VALUE(least),
               MOR_VALUE(is_single));
}

void mor_launch_transfer(mor_kernel_id kernel, const mor_level *fine, mor_vector of_fine,
                         const mor_level *coarse, mor_vector of_coarse, size_t corner)
{
    const mor_level_shape below = mor_level_layout(fine);
    mor_level_shape above = mor_level_layout(coarse);
    above.corner = (uint32_t)(coarse->offset + corner);
    above.voxels = 1;
    for (int axis = 0; axis < 3; axis++)
        above.voxels *= above.extent[axis] = (below.extent[axis] + 1) / 2;
    /* Both kernels take the vector that they write first, and have a thread for each of its voxels.
     */
    const mor_argument vectors[] = {MOR_VECTOR(fine, of_fine), MOR_VECTOR(coarse, of_coarse)};
    const bool restricts = kernel == MOR_KERNEL_restrict_level;
    MOR_LAUNCH(fine->device, kernel, restricts ? above.voxels : below.voxels, vectors[restricts],
               vectors[!restricts], MOR_VALUE(above), MOR_VALUE(below));
}

void mor_launch_tangent(const mor_level *level, mor_vector vector, mor_voxel_terms sinks,
                        const mor_device_memory *old, mor_tangent common)
{
    const mor_level_shape layout = mor_level_layout(level);
    const mor_terms_shape shape = shape_of_terms(level, sinks);
    const mor_device_memory *voxels = sinks.voxels, *rates = sinks.values;
    const uint32_t is_loss = vector == MOR_DIAGONAL;
    MOR_LAUNCH(level->device, MOR_KERNEL_add_tangent, sinks.count, MOR_VECTOR(level, vector),
               MOR_MEMORY(*voxels), MOR_MEMORY(*rates), MOR_MEMORY(*old), MOR_VALUE(layout),
               MOR_VALUE(shape), MOR_VALUE(common), MOR_VALUE(is_loss));
}

void mor_launch_tangent_sum(const mor_level *level, mor_voxel_terms sinks,
                            const mor_device_memory *old, mor_tangent common, mor_row_cut cut,
                            bool is_missed)
{
    const mor_level_shape layout = mor_level_layout(level);
    const mor_terms_shape shape = shape_of_terms(level, sinks);
    const mor_device_memory *voxels = sinks.voxels, *rates = sinks.values;
    const uint32_t missed = is_missed;
    MOR_LAUNCH(level->device, MOR_KERNEL_measure_tangent, (size_t)cut.groups * MOR_GROUP_SIZE,
               MOR_VECTOR(level, MOR_TERM), MOR_MEMORY(*voxels), MOR_MEMORY(*rates),
               MOR_MEMORY(*old), MOR_MEMORY(level->totals[0]), MOR_VALUE(layout), MOR_VALUE(shape),
               MOR_VALUE(common), MOR_VALUE(cut), MOR_VALUE(missed));
}

void mor_launch_sum(const mor_level *level, mor_vector vector, mor_vector other)
{
    const mor_level_shape layout = mor_level_layout(level);
    const mor_row_cut cut = mor_rows_cut(level->size[0], level->rows);
    const uint32_t multiplies = other != MOR_VECTORS;
    MOR_LAUNCH(level->device, MOR_KERNEL_measure_rows, (size_t)cut.groups * MOR_GROUP_SIZE,
               MOR_VECTOR(level, vector), MOR_VECTOR(level, multiplies ? other : vector),
               MOR_MEMORY(level->totals[0]), MOR_VALUE(layout), MOR_VALUE(cut),
               MOR_VALUE(multiplies));
}

/* Ranks must add their limbs before the sum is rounded. A lone process takes the device's rounded
 * sum, so only three words come down. */
mor_status mor_launch_total(mor_level *level, uint32_t groups, mor_extremes *found)
{
    mor_device *device = level->device;
    mor_reduction all = {.highest = {-INFINITY, -INFINITY}};
    if (groups == 0)
        return mor_extremes_reduce(level->world, &all, found);
    MOR_LAUNCH(device, MOR_KERNEL_join_totals, MOR_GROUP_SIZE, MOR_MEMORY(level->total.on),
               MOR_MEMORY(level->totals[0]), MOR_VALUE(groups));
    int64_t *words = level->total.pinned.host;
    const size_t first = level->world->cluster ? 0 : MOR_WORD_MIN;
    mor_device_download(device, words + first, &level->total.on, first * sizeof *words,
                        (MOR_TOTAL_WORDS - first) * sizeof *words);
    MOR_TRY(mor_device_wait(device));
    *found = (mor_extremes){.sum = mor_double_of((uint64_t)words[MOR_WORD_SUM]),
                            .min = mor_double_of((uint64_t)words[MOR_WORD_MIN]),
                            .max = mor_double_of((uint64_t)words[MOR_WORD_MAX])};
    if (!level->world->cluster)
        return MOR_OK;
    mor_sum sum = {0};
    memcpy(sum.limbs, words, sizeof sum.limbs);
    mor_sum_merge(&all.sum, &sum);
    all.totals[0] = (uint64_t)words[MOR_WORD_FAULTS];
    /* Ranks reduce by the maximum, so the minimum goes in negated. */
    all.highest[0] = -found->min;
    all.highest[1] = found->max;
    return mor_extremes_reduce(level->world, &all, found);
}

mor_status mor_launch_measure(mor_level *level, mor_vector vector, mor_vector other,
                              mor_extremes *found)
{
    MOR_TRY(mor_level_reserve_totals(level));
    mor_launch_sum(level, vector, other);
    return mor_launch_total(level, mor_rows_cut(level->size[0], level->rows).groups, found);
}
