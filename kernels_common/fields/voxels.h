/* Kernel text: what a device does to a field under any method of diffusion.
 * diffusion/device/resident.c launches these kernels. */
#ifndef MOR_KERNELS_COMMON_FIELDS_VOXELS_H
#define MOR_KERNELS_COMMON_FIELDS_VOXELS_H

#include "kernels_common/dialect.h"
#include "kernels_common/fields/pieces.h"
#include "kernels_common/kernel_list.h"

/* Adds each term to its voxel, or sets the voxel to the term. With `keeps` the voxel's old value
 * goes to `replaced`, so that a second launch can undo the first. The voxels must be distinct. */
MOR_KERNEL void exchange_voxels(MOR_GLOBAL real *field, MOR_GLOBAL const uint32_t *voxels,
                                MOR_GLOBAL const real *terms, MOR_GLOBAL real *replaced,
                                uint32_t first_voxel, uint32_t count, uint32_t adds, uint32_t keeps)
{
    if (MOR_THREAD >= count)
        return;
    const uint32_t voxel = voxels[MOR_THREAD] - first_voxel;
    const real old = field[voxel];
    field[voxel] = adds ? old + terms[MOR_THREAD] : terms[MOR_THREAD];
    if (keeps)
        replaced[MOR_THREAD] = old;
}

/* The sum and the extremes of some voxels. The sum is compensated: `lost` collects its rounding
 * errors, which makes float accurate enough. */
typedef struct mor_tally {
    real sum, lost, min, max;
} mor_tally;

/* The rounding error of the addition is found exactly, by Knuth's TwoSum. */
MOR_FN mor_tally tally_join(mor_tally one, mor_tally other)
{
    const real sum = one.sum + other.sum, taken = sum - one.sum;
    const mor_tally both = {
        sum, one.lost + other.lost + ((one.sum - (sum - taken)) + (other.sum - taken)),
        other.min < one.min ? other.min : one.min, other.max > one.max ? other.max : one.max};
    return both;
}

/* Multiplies the values by 1 + `excess`, and measures them. Each group takes one piece of the
 * field. Its lanes read the piece with a stride, so that loads coalesce. */
MOR_KERNEL void measure_voxels(MOR_GLOBAL real *field, MOR_GLOBAL mor_tally *tallies,
                               mor_piece_shape shape, real excess)
{
    MOR_SHARED mor_tally all[MOR_GROUP_SIZE];
    const uint32_t block = MOR_GROUP / shape.cuts * shape.block;
    const uint32_t first = block + MOR_GROUP % shape.cuts * MOR_PIECE_VOXELS;
    uint32_t end = first + MOR_PIECE_VOXELS;
    end = end < block + shape.block ? end : block + shape.block;
    end = end < shape.voxels ? end : shape.voxels;
    mor_tally own = {0, 0, MOR_LARGEST, -MOR_LARGEST};
    for (uint32_t voxel = first + MOR_LANE; voxel < end; voxel += MOR_GROUP_SIZE) {
        real value = field[voxel];
        if (excess != 0)
            field[voxel] = value += value * excess;
        const mor_tally one = {value, 0, value, value};
        own = tally_join(own, one);
    }
    /* The lanes join their results by a tree reduction, whose order is fixed. */
    for (uint32_t span = MOR_GROUP_SIZE / 2; span > 0; span /= 2) {
        if (MOR_LANE >= span && MOR_LANE < 2 * span)
            all[MOR_LANE] = own;
        MOR_BARRIER();
        if (MOR_LANE < span)
            own = tally_join(own, all[MOR_LANE + span]);
    }
    if (MOR_LANE == 0)
        tallies[MOR_GROUP] = own;
}

/* The CPU's mor_extremes. */
typedef struct mor_measure {
    mor_wide sum, min, max;
} mor_measure;

MOR_FN mor_measure measure_join(mor_measure one, mor_measure other)
{
    const mor_measure both = {one.sum + other.sum, one.min < other.min ? one.min : other.min,
                              one.max > other.max ? one.max : other.max};
    return both;
}

MOR_FN real scale_voxel(MOR_GLOBAL real *voxel, mor_wide scale)
{
    if (scale != 1)
        *voxel = (real)(*voxel * scale);
    return *voxel;
}

enum { SUM_LANES = MOR_SUM_BYTES / sizeof(real) };

/* Scales and measures every SUM_LANES-th of `count` values. */
MOR_FN mor_measure measure_lane(MOR_GLOBAL real *values, uint32_t count, mor_wide scale)
{
    mor_measure own = {0, INFINITY, -INFINITY};
    for (uint32_t first = 0; first < count; first += MOR_SUM_RUN * SUM_LANES) {
        real sum = 0, min = INFINITY, max = -INFINITY;
        for (uint32_t k = 0; k < MOR_SUM_RUN; k++)
            if (first + k * SUM_LANES < count) {
                const real value = scale_voxel(values + (first + k * SUM_LANES), scale);
                sum += value;
                min = value < min ? value : min;
                max = value > max ? value : max;
            }
        const mor_measure run = {sum, min, max};
        own = measure_join(own, run);
    }
    return own;
}

/* Multiplies the values by `scale`, and measures them as the CPU does under portable maths; see
 * pieces.h. Each thread is one lane of one segment, and a piece lies within a group. */
MOR_KERNEL void measure_segments(MOR_GLOBAL real *field, MOR_GLOBAL mor_measure *pieces,
                                 mor_segment_shape shape, mor_wide scale)
{
    MOR_SHARED mor_measure all[MOR_GROUP_SIZE];
    const uint32_t lane = MOR_LANE % SUM_LANES, in_piece = MOR_THREAD / SUM_LANES % shape.together;
    const uint32_t piece = MOR_THREAD / SUM_LANES / shape.together;
    const uint32_t blocks = (shape.rows + shape.together - 1) / shape.together;
    const uint32_t row = piece % blocks * shape.together + in_piece;
    const uint32_t column = piece / blocks % shape.segments * shape.segment;
    const uint32_t first =
        (piece / blocks / shape.segments * shape.rows + row) * shape.pitch + column;
    uint32_t count = 0;
    if (piece < shape.pieces && row < shape.rows && first < shape.voxels) {
        count = shape.pitch - column < shape.segment ? shape.pitch - column : shape.segment;
        count = shape.voxels - first < count ? shape.voxels - first : count;
    }
    const uint32_t in_lanes = count - count % SUM_LANES;
    mor_measure own = measure_lane(field + (count ? first + lane : 0), in_lanes, scale);
    all[MOR_LANE] = own;
    MOR_BARRIER();
    for (uint32_t k = 1; lane == 0 && k < SUM_LANES; k++)
        own = measure_join(own, all[MOR_LANE + k]);
    for (uint32_t k = in_lanes; lane == 0 && k < count; k++) {
        const real value = scale_voxel(field + (first + k), scale);
        const mor_measure one = {value, value, value};
        own = measure_join(own, one);
    }
    if (lane == 0)
        all[MOR_LANE] = own;
    MOR_BARRIER();
    if (lane > 0 || in_piece > 0 || piece >= shape.pieces)
        return;
    for (uint32_t k = 1; k < shape.together; k++)
        own = measure_join(own, all[MOR_LANE + k * SUM_LANES]);
    pieces[piece] = own;
}

/* Packs the listed bricks one after another, so that a single copy brings them to the host. */
MOR_KERNEL void gather_bricks(MOR_GLOBAL const real *field, MOR_GLOBAL const uint32_t *bricks,
                              MOR_GLOBAL real *gathered, uint32_t count, uint32_t voxels)
{
    if (MOR_THREAD / MOR_BRICK_VOXELS >= count)
        return;
    const uint32_t voxel =
        bricks[MOR_THREAD / MOR_BRICK_VOXELS] * MOR_BRICK_VOXELS + MOR_THREAD % MOR_BRICK_VOXELS;
    gathered[MOR_THREAD] = voxel < voxels ? field[voxel] : 0;
}

#endif
