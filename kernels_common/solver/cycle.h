/* Kernel text: multigrid's V-cycle for a lone process, with the bits of
 * diffusion/solver/multigrid.c. A level takes one launch on the way down and one on the way up, and
 * the small levels together take a single one.
 *
 * A group takes a tile of a level. It sweeps the tile and a halo of one voxel into its own memory,
 * which is called the box here, and can then take the next pass on the tile without a launch.
 *
 * Whoever writes a level's right side also leaves its first sweep, from a guess of 0, in `spare`.
 * The level's result ends up in `spare` too. All coarse levels lie in the same four buffers. */
#ifndef MOR_KERNELS_COMMON_SOLVER_CYCLE_H
#define MOR_KERNELS_COMMON_SOLVER_CYCLE_H

#include "kernels_common/solver/conjugate.h"
#include "kernels_common/solver/places.h"
#include "kernels_common/solver/sweep.h"

typedef struct mor_cycle_vectors {
    MOR_GLOBAL double *diagonal, *right, *correction, *spare;
} mor_cycle_vectors;

MOR_FN mor_cycle_vectors cycle_vectors(MOR_GLOBAL double *diagonal, MOR_GLOBAL double *right,
                                       MOR_GLOBAL double *correction, MOR_GLOBAL double *spare)
{
    mor_cycle_vectors of;
    of.diagonal = diagonal;
    of.right = right;
    of.correction = correction;
    of.spare = spare;
    return of;
}

typedef struct mor_level_tile {
    mor_voxel first, size;
    uint32_t halo_z;           /* The halo is this thick along z, which is 0 in 2D. */
    uint32_t pitch_y, pitch_z; /* These are the strides of the box. */
} mor_level_tile;

MOR_FN uint32_t tile_size(uint32_t first, uint32_t tile, uint32_t extent)
{
    return extent - first < tile ? extent - first : tile;
}

MOR_FN mor_level_tile tile_of(const mor_cycle_level *level, uint32_t index)
{
    const mor_level_shape *layout = &level->layout;
    const mor_voxel among = mor_voxel_of(index, (layout->extent[0] - 1) / level->tile[0] + 1,
                                         (layout->extent[1] - 1) / level->tile[1] + 1);
    mor_level_tile tile;
    tile.first =
        mor_voxel_at(among.x * level->tile[0], among.y * level->tile[1], among.z * level->tile[2]);
    tile.size = mor_voxel_at(tile_size(tile.first.x, level->tile[0], layout->extent[0]),
                             tile_size(tile.first.y, level->tile[1], layout->extent[1]),
                             tile_size(tile.first.z, level->tile[2], layout->extent[2]));
    tile.halo_z = layout->stride_z != 0;
    tile.pitch_y = tile.size.x + 2;
    tile.pitch_z = tile.pitch_y * (tile.size.y + 2);
    return tile;
}

/* These two take a voxel that is counted from the tile's corner. */
MOR_FN uint32_t place_in_box(const mor_level_tile *tile, mor_voxel own)
{
    return own.x + 1 + (own.y + 1) * tile->pitch_y + (own.z + tile->halo_z) * tile->pitch_z;
}

MOR_FN mor_voxel in_level(const mor_level_tile *tile, mor_voxel own)
{
    return mor_voxel_at(tile->first.x + own.x, tile->first.y + own.y, tile->first.z + own.z);
}

/* Returns the sum over the neighbours of a place in the box, in the order of mor_around(). */
MOR_FN double around_in_box(const mor_level_tile *tile, MOR_LOCAL const double *box, uint32_t j)
{
    const double flat =
        (box[j - 1] + box[j + 1]) + (box[j - tile->pitch_y] + box[j + tile->pitch_y]);
    return tile->halo_z ? flat + (box[j - tile->pitch_z] + box[j + tile->pitch_z]) : flat;
}

/* Fills the box with the short sweep of `guess`. All threads of the group must call it. */
MOR_FN void relax_box(const mor_cycle_level *level, mor_cycle_vectors of, const mor_operand *guess,
                      const mor_level_tile *tile, MOR_LOCAL double *box)
{
    const uint32_t count = tile->pitch_z * (tile->size.z + 2 * tile->halo_z);
    for (uint32_t j = MOR_LANE; j < count; j += MOR_GROUP_SIZE) {
        const mor_voxel own = mor_voxel_of(j, tile->pitch_y, tile->size.y + 2);
        mor_voxel at = in_level(tile, mor_voxel_at(own.x - 1, own.y - 1, own.z - tile->halo_z));
        double value = 0;
        if (mor_wrap_voxel(&level->layout, &at)) {
            const uint32_t i = mor_place_at(&level->layout, at);
            value = mor_relaxed(MOR_SHORT_WEIGHT, of.right[i], of.diagonal[i], level->link,
                                mor_operand_at(guess, at), mor_operand_around(guess, at));
        }
        box[j] = value;
    }
    MOR_BARRIER();
}

/* Keeps a voxel's correction from the box, and returns its residual. */
MOR_FN double keep_correction(const mor_cycle_level *level, mor_cycle_vectors of,
                              const mor_level_tile *tile, MOR_LOCAL const double *box,
                              mor_voxel own)
{
    const uint32_t i = mor_place_at(&level->layout, in_level(tile, own));
    const uint32_t j = place_in_box(tile, own);
    of.correction[i] = box[j];
    return of.right[i] -
           mor_times_matrix(of.diagonal[i], level->link, box[j], around_in_box(tile, box, j));
}

/* Takes the second sweep on a tile, and restricts the residual. The coarsest level is a single
 * voxel, which a first sweep with the weight 1 solves exactly. */
MOR_FN void descend_tile(const mor_cycle_level *level, mor_cycle_vectors of,
                         const mor_level_shape *coarse, mor_cycle_vectors above, uint32_t index,
                         MOR_LOCAL double *box)
{
    const mor_level_tile tile = tile_of(level, index);
    const mor_operand guess = {MOR_AS_STORED, &level->layout, coarse, of.spare, of.spare, 0};
    relax_box(level, of, &guess, &tile, box);
    const mor_voxel size = tile.size;
    const uint32_t width = (size.x + 1) / 2, depth = (size.y + 1) / 2, height = (size.z + 1) / 2;
    for (uint32_t k = MOR_LANE; k < width * depth * height; k += MOR_GROUP_SIZE) {
        const mor_voxel block = mor_voxel_of(k, width, depth);
        const mor_voxel first = mor_voxel_at(2 * block.x, 2 * block.y, 2 * block.z);
        double sum = 0;
        for (uint32_t z = first.z; z < first.z + 2 && z < size.z; z++)
            for (uint32_t y = first.y; y < first.y + 2 && y < size.y; y++) {
                double pair = keep_correction(level, of, &tile, box, mor_voxel_at(first.x, y, z));
                if (first.x + 1 < size.x)
                    pair += keep_correction(level, of, &tile, box, mor_voxel_at(first.x + 1, y, z));
                sum += pair;
            }
        const uint32_t i = mor_place_above(coarse, in_level(&tile, first));
        above.right[i] = sum;
        above.spare[i] =
            mor_relaxed_zero(coarse->voxels == 1 ? 1 : MOR_LONG_WEIGHT, sum, above.diagonal[i]);
    }
}

/* Adds the coarse result to a tile's correction, and takes both sweeps in reverse order. */
MOR_FN void ascend_tile(const mor_cycle_level *level, mor_cycle_vectors of,
                        const mor_level_shape *coarse, MOR_GLOBAL const double *coarse_result,
                        uint32_t index, MOR_LOCAL double *box)
{
    const mor_level_tile tile = tile_of(level, index);
    const mor_operand guess = {MOR_PROLONGED, &level->layout, coarse,
                               of.correction, coarse_result,  0};
    relax_box(level, of, &guess, &tile, box);
    for (uint32_t k = MOR_LANE; k < tile.size.x * tile.size.y * tile.size.z; k += MOR_GROUP_SIZE) {
        const mor_voxel own = mor_voxel_of(k, tile.size.x, tile.size.y);
        const uint32_t i = mor_place_at(&level->layout, in_level(&tile, own));
        const uint32_t j = place_in_box(&tile, own);
        of.spare[i] = mor_relaxed(MOR_LONG_WEIGHT, of.right[i], of.diagonal[i], level->link, box[j],
                                  around_in_box(&tile, box, j));
    }
}

#define MOR_CYCLE_VECTORS                                                   \
    MOR_GLOBAL const mor_iteration *iteration, MOR_GLOBAL double *diagonal, \
        MOR_GLOBAL double *right, MOR_GLOBAL double *correction, MOR_GLOBAL double *spare

/* These kernels do nothing once all solves have ended. */
MOR_KERNEL void descend_level(MOR_CYCLE_VECTORS, MOR_GLOBAL double *coarse_diagonal,
                              MOR_GLOBAL double *coarse_right, MOR_GLOBAL double *coarse_spare,
                              mor_cycle_level level, mor_level_shape coarse)
{
    MOR_SHARED double box[MOR_BOX_VOXELS];
    if (iteration->stage != MOR_ITERATING)
        return;
    const mor_cycle_vectors of = cycle_vectors(diagonal, right, correction, spare);
    const mor_cycle_vectors above = cycle_vectors(coarse_diagonal, coarse_right, 0, coarse_spare);
    descend_tile(&level, of, &coarse, above, MOR_GROUP, box);
}

MOR_KERNEL void ascend_level(MOR_CYCLE_VECTORS, MOR_GLOBAL const double *coarse_spare,
                             mor_cycle_level level, mor_level_shape coarse)
{
    MOR_SHARED double box[MOR_BOX_VOXELS];
    if (iteration->stage != MOR_ITERATING)
        return;
    const mor_cycle_vectors of = cycle_vectors(diagonal, right, correction, spare);
    ascend_tile(&level, of, &coarse, coarse_spare, MOR_GROUP, box);
}

/* Goes down to the last of the small levels and up again. It is launched as a single group. */
MOR_KERNEL void cycle_small_levels(MOR_CYCLE_VECTORS, mor_small_levels small)
{
    MOR_SHARED double box[MOR_BOX_VOXELS];
    const mor_cycle_vectors of = cycle_vectors(diagonal, right, correction, spare);
    const uint32_t count = iteration->stage == MOR_ITERATING ? small.count - 1 : 0;
    for (uint32_t k = 0; k < count; k++) {
        const mor_cycle_level level = small.levels[k];
        const mor_level_shape coarse = small.levels[k + 1].layout;
        for (uint32_t tile = 0; tile < level.tiles; tile++) {
            descend_tile(&level, of, &coarse, of, tile, box);
            MOR_GLOBAL_BARRIER();
        }
    }
    for (uint32_t k = count; k > 0; k--) {
        const mor_cycle_level level = small.levels[k - 1];
        const mor_level_shape coarse = small.levels[k].layout;
        for (uint32_t tile = 0; tile < level.tiles; tile++) {
            ascend_tile(&level, of, &coarse, spare, tile, box);
            MOR_GLOBAL_BARRIER();
        }
    }
}

#endif
