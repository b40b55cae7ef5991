/* Kernel text: the passes of a field's solver. They give the bits of diffusion/solver/passes.c, so
 * the iterations end alike. diffusion/solver/launches.c launches them. */
#ifndef MOR_KERNELS_COMMON_FIELDS_SOLVER_H
#define MOR_KERNELS_COMMON_FIELDS_SOLVER_H

#include "kernels_common/fields/sweep.h"
#include "kernels_common/kernel_list.h"

MOR_FN uint32_t place_at(const mor_level_shape *layout, uint32_t x, uint32_t y, uint32_t z)
{
    return layout->corner + x + y * layout->stride_y + z * layout->stride_z;
}

typedef struct mor_voxel {
    uint32_t x, y, z;
} mor_voxel;

MOR_FN mor_voxel voxel_of(uint32_t index, uint32_t width, uint32_t depth)
{
    const uint32_t row = index / width, z = row / depth;
    const mor_voxel voxel = {index - row * width, row - z * depth, z};
    return voxel;
}

MOR_FN uint32_t place_of_voxel(const mor_level_shape *layout, uint32_t index)
{
    const mor_voxel at = voxel_of(index, layout->extent[0], layout->extent[1]);
    return place_at(layout, at.x, at.y, at.z);
}

MOR_KERNEL void sweep_level(MOR_GLOBAL mor_wide *to, MOR_GLOBAL const mor_wide *from,
                            MOR_GLOBAL const mor_wide *other, MOR_GLOBAL const mor_wide *diagonal,
                            mor_level_shape layout, mor_sweep by, int32_t kind)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const mor_swept of = {to, from, other, diagonal, layout.stride_y, layout.stride_z};
    const uint32_t i = place_of_voxel(&layout, MOR_THREAD);
    to[i] = mor_sweep_value(kind, &by, &of, i, layout.stride_z != 0);
}

MOR_KERNEL void map_layer(MOR_GLOBAL mor_wide *vector, mor_layer_shape layer, mor_wide factor,
                          mor_wide offset)
{
    const uint32_t outer = MOR_THREAD / layer.count[0], inner = MOR_THREAD % layer.count[0];
    if (outer >= layer.count[1])
        return;
    const uint32_t place = inner * layer.stride[0] + outer * layer.stride[1];
    vector[layer.to + place] = factor * vector[layer.from + place] + offset;
}

/* Adds each term, up to `value`, to its voxel; or sets the voxel to `value`. */
MOR_KERNEL void put_terms(MOR_GLOBAL mor_wide *vector, MOR_GLOBAL const uint32_t *voxels,
                          MOR_GLOBAL const real *terms, mor_level_shape layout,
                          uint32_t first_voxel, uint32_t count, mor_wide value, uint32_t adds)
{
    if (MOR_THREAD >= count)
        return;
    const uint32_t i = place_of_voxel(&layout, voxels[MOR_THREAD] - first_voxel);
    vector[i] = !adds ? value : vector[i] + (terms[MOR_THREAD] < value ? terms[MOR_THREAD] : value);
}

MOR_KERNEL void load_level(MOR_GLOBAL mor_wide *to, MOR_GLOBAL const real *field,
                           mor_level_shape layout, mor_wide keep)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const uint32_t i = place_of_voxel(&layout, MOR_THREAD);
    to[i] = keep * to[i] + field[MOR_THREAD];
}

MOR_KERNEL void store_level(MOR_GLOBAL const mor_wide *from, MOR_GLOBAL real *field,
                            mor_level_shape layout, mor_wide scale, mor_wide least)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const mor_wide value = from[place_of_voxel(&layout, MOR_THREAD)];
    field[MOR_THREAD] = (real)(value < least && value > -least ? 0 : scale * value);
}

/* `coarse` lays out the coarse voxels that cover the fine ones. */
MOR_KERNEL void restrict_level(MOR_GLOBAL mor_wide *to, MOR_GLOBAL const mor_wide *from,
                               mor_level_shape coarse, mor_level_shape fine)
{
    if (MOR_THREAD >= coarse.voxels)
        return;
    const mor_voxel at = voxel_of(MOR_THREAD, coarse.extent[0], coarse.extent[1]);
    mor_wide sum = 0;
    for (uint32_t z = 2 * at.z; z < 2 * at.z + 2 && z < fine.extent[2]; z++)
        for (uint32_t y = 2 * at.y; y < 2 * at.y + 2 && y < fine.extent[1]; y++) {
            const uint32_t i = place_at(&fine, 2 * at.x, y, z);
            sum += 2 * at.x + 1 < fine.extent[0] ? from[i] + from[i + 1] : from[i];
        }
    to[place_at(&coarse, at.x, at.y, at.z)] = sum;
}

MOR_KERNEL void prolong_level(MOR_GLOBAL mor_wide *to, MOR_GLOBAL const mor_wide *from,
                              mor_level_shape coarse, mor_level_shape fine)
{
    if (MOR_THREAD >= fine.voxels)
        return;
    const mor_voxel at = voxel_of(MOR_THREAD, fine.extent[0], fine.extent[1]);
    to[place_at(&fine, at.x, at.y, at.z)] += from[place_at(&coarse, at.x / 2, at.y / 2, at.z / 2)];
}

typedef union mor_word {
    mor_wide number;
    int64_t whole;
} mor_word;

/* What a number adds to a word of a total. A limb gets under 2^32, so it needs no carrying. */
MOR_FN int64_t share_of_word(mor_wide number, uint32_t word)
{
    mor_word both = {number};
    const uint64_t bits = (uint64_t)both.whole, one = 1;
    const uint32_t exponent = (uint32_t)(bits >> 52) & 0x7ff;
    if (exponent == 0x7ff)
        return word == MOR_WORD_FAULTS;
    const uint64_t mantissa = (bits & ((one << 52) - 1)) | (uint64_t)(exponent > 0) << 52;
    const int32_t shift = 32 * (int32_t)word - (int32_t)(exponent - (exponent > 0));
    if (shift <= -32 || shift > 52)
        return 0;
    const int64_t part = (uint32_t)(shift < 0 ? mantissa << -shift : mantissa >> shift);
    return bits >> 63 ? -part : part;
}

MOR_FN mor_word join_words(mor_word one, mor_word other, uint32_t word)
{
    if (word == MOR_WORD_MIN || word == MOR_WORD_MAX)
        return (other.number < one.number) == (word == MOR_WORD_MIN) ? other : one;
    one.whole += other.whole;
    return one;
}

/* Each thread measures a row, in the CPU's order. Then each makes one word of the group's total. */
MOR_KERNEL void measure_rows(MOR_GLOBAL const mor_wide *vector, MOR_GLOBAL const mor_wide *other,
                             MOR_GLOBAL mor_word *totals, mor_level_shape layout,
                             uint32_t multiplies)
{
    MOR_SHARED mor_wide sums[MOR_GROUP_SIZE], mins[MOR_GROUP_SIZE], maxes[MOR_GROUP_SIZE];
    const uint32_t length = layout.extent[0], rows = layout.voxels / length;
    if (MOR_THREAD < rows) {
        const uint32_t first = place_of_voxel(&layout, MOR_THREAD * length);
        mor_wide lanes[4] = {0, 0, 0, 0}, min = vector[first], max = min;
        uint32_t i = first;
        for (; i + 4 <= first + length; i += 4)
            for (uint32_t k = 0; k < 4; k++) {
                const mor_wide value = vector[i + k];
                lanes[k] += multiplies ? value * other[i + k] : value;
                min = value < min ? value : min;
                max = value > max ? value : max;
            }
        mor_wide sum = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
        for (; i < first + length; i++) {
            sum += multiplies ? vector[i] * other[i] : vector[i];
            min = vector[i] < min ? vector[i] : min;
            max = vector[i] > max ? vector[i] : max;
        }
        sums[MOR_LANE] = sum;
        mins[MOR_LANE] = min;
        maxes[MOR_LANE] = max;
    }
    MOR_BARRIER();
    const uint32_t word = MOR_LANE, left = rows - MOR_GROUP * MOR_GROUP_SIZE;
    mor_word total = {0};
    for (uint32_t k = 0; word < MOR_TOTAL_WORDS && k < left && k < MOR_GROUP_SIZE; k++) {
        mor_word own = {word == MOR_WORD_MIN ? mins[k] : maxes[k]};
        if (word < MOR_WORD_MIN)
            own.whole = share_of_word(sums[k], word);
        total = k ? join_words(total, own, word) : own;
    }
    if (word < MOR_TOTAL_WORDS)
        totals[MOR_GROUP * MOR_TOTAL_WORDS + word] = total;
}

/* One group joins all totals into the first. */
MOR_KERNEL void join_totals(MOR_GLOBAL mor_word *totals, uint32_t count)
{
    const uint32_t word = MOR_LANE;
    if (word >= MOR_TOTAL_WORDS)
        return;
    mor_word total = totals[word];
    for (uint32_t k = 1; k < count; k++)
        total = join_words(total, totals[k * MOR_TOTAL_WORDS + word], word);
    totals[word] = total;
}

#endif
