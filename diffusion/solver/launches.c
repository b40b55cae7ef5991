#include "diffusion/solver/launches.h"

_Static_assert((int)MOR_WORD_FAULTS == (int)MOR_SUM_LIMBS, "a total starts with the limbs");

#define VECTOR(level, vector) MOR_MEMORY((level)->on[vector])

static mor_level_shape layout_of(const mor_level *level)
{
    const size_t *extent = level->extent, *stride = level->stride;
    return (mor_level_shape){{(uint32_t)extent[0], (uint32_t)extent[1], (uint32_t)extent[2]},
                             (uint32_t)(extent[0] * level->rows),
                             (uint32_t)stride[1],
                             (uint32_t)stride[2],
                             (uint32_t)(1 + stride[1] + stride[2])};
}

void mor_launch_sweep(const mor_level *level, int kind, mor_vector to, mor_vector from,
                      mor_vector other, mor_sweep by)
{
    const mor_level_shape layout = layout_of(level);
    MOR_LAUNCH(level->device, MOR_KERNEL_sweep_level, layout.voxels, VECTOR(level, to),
               VECTOR(level, from), VECTOR(level, other), VECTOR(level, MOR_DIAGONAL),
               MOR_VALUE(layout), MOR_VALUE(by), MOR_VALUE(kind));
}

void mor_launch_terms(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                      double value, bool adds)
{
    const mor_level_shape layout = layout_of(level);
    const mor_device_memory *voxels = terms.voxels, *values = terms.values;
    const uint32_t first = (uint32_t)mor_own_voxels(level->world, level->grid).first;
    const uint32_t count = (uint32_t)terms.count, adding = adds;
    MOR_LAUNCH(level->device, MOR_KERNEL_put_terms, count, VECTOR(level, vector),
               MOR_MEMORY(*voxels), MOR_MEMORY(*values), MOR_VALUE(layout), MOR_VALUE(first),
               MOR_VALUE(count), MOR_VALUE(value), MOR_VALUE(adding));
}

void mor_launch_load(const mor_level *level, mor_vector to, double keep,
                     const mor_device_memory *values)
{
    const mor_level_shape layout = layout_of(level);
    MOR_LAUNCH(level->device, MOR_KERNEL_load_level, layout.voxels, VECTOR(level, to),
               MOR_MEMORY(*values), MOR_VALUE(layout), MOR_VALUE(keep));
}

void mor_launch_store(const mor_level *level, mor_vector from, double scale, double least,
                      const mor_device_memory *values)
{
    const mor_level_shape layout = layout_of(level);
    MOR_LAUNCH(level->device, MOR_KERNEL_store_level, layout.voxels, VECTOR(level, from),
               MOR_MEMORY(*values), MOR_VALUE(layout), MOR_VALUE(scale), MOR_VALUE(least));
}

void mor_launch_transfer(mor_kernel_id kernel, const mor_level *fine, mor_vector of_fine,
                         const mor_level *coarse, mor_vector of_coarse, size_t corner)
{
    const mor_level_shape below = layout_of(fine);
    mor_level_shape above = layout_of(coarse);
    above.corner = (uint32_t)corner;
    above.voxels = 1;
    for (int axis = 0; axis < 3; axis++)
        above.voxels *= above.extent[axis] = (below.extent[axis] + 1) / 2;
    /* Both kernels take the vector that they write first, and have a thread for each of its voxels.
     */
    const mor_argument vectors[] = {VECTOR(fine, of_fine), VECTOR(coarse, of_coarse)};
    const bool restricts = kernel == MOR_KERNEL_restrict_level;
    MOR_LAUNCH(fine->device, kernel, restricts ? above.voxels : below.voxels, vectors[restricts],
               vectors[!restricts], MOR_VALUE(above), MOR_VALUE(below));
}

mor_status mor_launch_measure(mor_level *level, mor_vector vector, mor_vector other,
                              mor_extremes *found)
{
    mor_device *device = level->device;
    mor_reduction all = {.highest = {-INFINITY, -INFINITY}};
    if (level->rows == 0)
        return mor_extremes_reduce(level->world, &all, found);
    const mor_level_shape layout = layout_of(level);
    const uint32_t groups = (uint32_t)mor_divide_up(level->rows, MOR_GROUP_SIZE);
    const uint32_t multiplies = other != MOR_VECTORS;
    MOR_TRY(mor_level_reserve_totals(level));
    MOR_LAUNCH(device, MOR_KERNEL_measure_rows, level->rows, VECTOR(level, vector),
               VECTOR(level, multiplies ? other : vector), MOR_MEMORY(level->totals.on),
               MOR_VALUE(layout), MOR_VALUE(multiplies));
    /* One thread adds up the totals of the groups, if there are several. */
    MOR_LAUNCH(device, MOR_KERNEL_join_totals, groups > 1, MOR_MEMORY(level->totals.on),
               MOR_VALUE(groups));
    mor_device_array_download(device, &level->totals);
    MOR_TRY(mor_device_wait(device));
    const int64_t *words = level->totals.pinned.host;
    mor_sum sum = {0};
    memcpy(sum.limbs, words, sizeof sum.limbs);
    mor_sum_merge(&all.sum, &sum);
    all.totals[0] = (uint64_t)words[MOR_WORD_FAULTS];
    memcpy(all.highest, words + MOR_WORD_MIN, 2 * sizeof(double));
    /* Ranks reduce by the maximum, so the minimum goes in negated. */
    all.highest[0] = -all.highest[0];
    return mor_extremes_reduce(level->world, &all, found);
}
