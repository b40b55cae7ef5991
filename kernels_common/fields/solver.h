/* Kernel text: the passes of a field's solver. They give the same bits as
 * diffusion/solver/passes.c, so an iteration stops at the same point on a device as on the CPU.
 * diffusion/solver/passes.h describes each pass, and diffusion/solver/launches.c launches them. */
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

/* Converts a voxel's index to its place in a vector, which also has ghosts and padding. */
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

/* Sets one layer of a vector to factor * (another layer) + offset. The solver fills its ghosts and
 * corrects its diagonal at the faces with this. */
MOR_KERNEL void map_layer(MOR_GLOBAL mor_wide *vector, mor_layer_shape layer, mor_wide factor,
                          mor_wide offset)
{
    const uint32_t outer = MOR_THREAD / layer.count[0], inner = MOR_THREAD % layer.count[0];
    if (outer >= layer.count[1])
        return;
    const uint32_t place = inner * layer.stride[0] + outer * layer.stride[1];
    vector[layer.to + place] = factor * vector[layer.from + place] + offset;
}

/* If `adds` is set, this adds each term to its voxel, capped at `value`. Otherwise it sets the
 * terms' voxels to `value`. The voxels are distinct, so no atomics are needed. */
MOR_KERNEL void put_terms(MOR_GLOBAL mor_wide *vector, MOR_GLOBAL const uint32_t *voxels,
                          MOR_GLOBAL const real *terms, mor_level_shape layout,
                          uint32_t first_voxel, uint32_t count, mor_wide value, uint32_t adds)
{
    if (MOR_THREAD >= count)
        return;
    const uint32_t i = place_of_voxel(&layout, voxels[MOR_THREAD] - first_voxel);
    if (adds)
        vector[i] += terms[MOR_THREAD] < value ? terms[MOR_THREAD] : value;
    else
        vector[i] = value;
}

MOR_KERNEL void load_level(MOR_GLOBAL mor_wide *to, MOR_GLOBAL const real *field,
                           mor_level_shape layout, mor_wide keep)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const uint32_t i = place_of_voxel(&layout, MOR_THREAD);
    to[i] = keep * to[i] + field[MOR_THREAD];
}

/* Stores a scaled vector as a field's values. Magnitudes below `least` become 0, so that the field
 * holds no subnormal numbers. */
MOR_KERNEL void store_level(MOR_GLOBAL const mor_wide *from, MOR_GLOBAL real *field,
                            mor_level_shape layout, mor_wide scale, mor_wide least)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const mor_wide value = from[place_of_voxel(&layout, MOR_THREAD)];
    field[MOR_THREAD] = (real)(value < least && value > -least ? 0 : scale * value);
}

/* Multigrid's restriction: each coarse voxel gets the sum of the up to 2 x 2 x 2 fine voxels that
 * it covers. `coarse` describes only the coarse voxels over this rank's fine ones. */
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

/* Multigrid's prolongation, which is piecewise constant: each fine voxel gains the value of the
 * coarse voxel that covers it. */
MOR_KERNEL void prolong_level(MOR_GLOBAL mor_wide *to, MOR_GLOBAL const mor_wide *from,
                              mor_level_shape coarse, mor_level_shape fine)
{
    if (MOR_THREAD >= fine.voxels)
        return;
    const mor_voxel at = voxel_of(MOR_THREAD, fine.extent[0], fine.extent[1]);
    to[place_at(&fine, at.x, at.y, at.z)] += from[place_at(&coarse, at.x / 2, at.y / 2, at.z / 2)];
}

/* One word of a vector's total. The minimum and the maximum are numbers; the limbs of the exact sum
 * and the count of faults are integers. */
typedef union mor_word {
    mor_wide number;
    int64_t whole;
} mor_word;

/* Returns what `number` adds to one word of a total. The sum is the fixed-point accumulator of
 * core/base/sum.h, whose limb k counts units of 2^(32k - 1074), so a limb takes 32 bits of the
 * number's mantissa. A share is below 2^32 and a limb has 64 bits, so nothing needs to be carried.
 * An infinity or a NaN adds only to the count of faults. */
MOR_FN int64_t share_of_word(mor_wide number, uint32_t word)
{
    mor_word both = {number};
    const uint64_t bits = (uint64_t)both.whole, one = 1;
    const uint32_t exponent = (uint32_t)(bits >> 52) & 0x7ff;
    if (exponent == 0x7ff)
        return word == MOR_WORD_FAULTS;
    /* A normal number has an implicit leading bit. A subnormal one has none, and is scaled as if
     * its exponent were 1. */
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

/* Measures a vector, or its product with `other`, in two phases. First each thread sums one row in
 * four partial sums, as sum_row() does on the CPU. Then each thread makes one word of the group's
 * total from all of the group's rows. */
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

/* Joins the totals of all groups into the first total. It is launched as a single group. */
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
