/* Kernel text: the passes of a field's solver, one to a kernel. They give the same bits as
 * diffusion/solver/passes.c, so an iteration stops at the same point on a device as on the CPU.
 * diffusion/solver/passes.h describes each pass, and diffusion/solver/launches.c launches them. */
#ifndef MOR_KERNELS_COMMON_SOLVER_PASSES_H
#define MOR_KERNELS_COMMON_SOLVER_PASSES_H

#include "kernels_common/solver/sweep.h"
#include "kernels_common/solver/totals.h"

MOR_KERNEL void sweep_level(MOR_GLOBAL double *to, MOR_GLOBAL const double *from,
                            MOR_GLOBAL const double *other, MOR_GLOBAL const double *diagonal,
                            MOR_GLOBAL const double *base, mor_level_shape layout, mor_sweep by,
                            int32_t kind)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const mor_swept of = {to, from, other, diagonal, base, layout.stride_y, layout.stride_z};
    const uint32_t i = mor_place_of(&layout, MOR_THREAD);
    to[i] = mor_sweep_value(kind, &by, &of, i, layout.stride_z != 0);
}

/* Fills layers of ghosts from layers of voxels. */
MOR_KERNEL void map_layers(MOR_GLOBAL double *vector, mor_layer_maps all)
{
    const mor_layer_map map = all.maps[MOR_GROUP / all.groups];
    const uint32_t k = MOR_GROUP % all.groups * MOR_GROUP_SIZE + MOR_LANE;
    const uint32_t outer = k / map.count[0], inner = k % map.count[0];
    if (outer >= map.count[1])
        return;
    const uint32_t place = inner * map.stride[0] + outer * map.stride[1];
    vector[map.to + place] = map.factor * vector[map.from + place] + map.offset;
}

MOR_FN double with_faces(double value, uint32_t at, uint32_t extent, double lower, double upper)
{
    return value + (at == 0 ? lower : 0) + (at + 1 == extent ? upper : 0);
}

/* A voxel at an edge takes its faces' terms in the same order as on the host. */
MOR_KERNEL void add_diffusion(MOR_GLOBAL double *diagonal, mor_level_shape layout,
                              mor_diagonal_terms terms)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const mor_voxel at = mor_voxel_of(MOR_THREAD, layout.extent[0], layout.extent[1]);
    const uint32_t i = mor_place_at(&layout, at);
    double value = diagonal[i] + terms.inner;
    value = with_faces(value, at.x, layout.extent[0], terms.faces[0][0], terms.faces[0][1]);
    value = with_faces(value, at.y, layout.extent[1], terms.faces[1][0], terms.faces[1][1]);
    diagonal[i] = with_faces(value, at.z, layout.extent[2], terms.faces[2][0], terms.faces[2][1]);
}

/* If `adds` is set, this adds each term to its voxel, capped at `value`. Otherwise it sets the
 * terms' voxels to `value`. The voxels are distinct, so no atomics are needed. */
MOR_KERNEL void put_terms(MOR_GLOBAL double *vector, MOR_GLOBAL const uint32_t *voxels,
                          MOR_GLOBAL const void *terms, mor_level_shape layout,
                          mor_terms_shape shape, double value, uint32_t adds)
{
    if (MOR_THREAD >= shape.count)
        return;
    const uint32_t i = mor_place_of(&layout, voxels[MOR_THREAD] - shape.first_voxel);
    if (adds)
        vector[i] += fmin(mor_field_real(terms, shape.is_single, MOR_THREAD), value);
    else
        vector[i] = value;
}

MOR_KERNEL void load_level(MOR_GLOBAL double *to, MOR_GLOBAL const void *field,
                           mor_level_shape layout, double keep, uint32_t is_single)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const uint32_t i = mor_place_of(&layout, MOR_THREAD);
    to[i] = keep * to[i] + mor_field_real(field, is_single, MOR_THREAD);
}

/* Stores a scaled vector as a field's values. Magnitudes below `least` become 0, so that the field
 * holds no subnormal numbers. */
MOR_KERNEL void store_level(MOR_GLOBAL const double *from, MOR_GLOBAL void *field,
                            mor_level_shape layout, double scale, double least, uint32_t is_single)
{
    if (MOR_THREAD >= layout.voxels)
        return;
    const double value = from[mor_place_of(&layout, MOR_THREAD)];
    mor_put_field_real(field, is_single, MOR_THREAD, fabs(value) < least ? 0 : scale * value);
}

/* Multigrid's restriction: each coarse voxel gets the sum of the up to 2 x 2 x 2 fine voxels that
 * it covers. `coarse` describes only the coarse voxels over this rank's fine ones. */
MOR_KERNEL void restrict_level(MOR_GLOBAL double *to, MOR_GLOBAL const double *from,
                               mor_level_shape coarse, mor_level_shape fine)
{
    if (MOR_THREAD >= coarse.voxels)
        return;
    const mor_voxel at = mor_voxel_of(MOR_THREAD, coarse.extent[0], coarse.extent[1]);
    double sum = 0;
    for (uint32_t z = 2 * at.z; z < 2 * at.z + 2 && z < fine.extent[2]; z++)
        for (uint32_t y = 2 * at.y; y < 2 * at.y + 2 && y < fine.extent[1]; y++) {
            const uint32_t i = mor_place_at(&fine, mor_voxel_at(2 * at.x, y, z));
            sum += 2 * at.x + 1 < fine.extent[0] ? from[i] + from[i + 1] : from[i];
        }
    to[mor_place_at(&coarse, at)] = sum;
}

/* Multigrid's prolongation, which is piecewise constant: each fine voxel gains the value of the
 * coarse voxel that covers it. */
MOR_KERNEL void prolong_level(MOR_GLOBAL double *to, MOR_GLOBAL const double *from,
                              mor_level_shape coarse, mor_level_shape fine)
{
    if (MOR_THREAD >= fine.voxels)
        return;
    const mor_voxel at = mor_voxel_of(MOR_THREAD, fine.extent[0], fine.extent[1]);
    to[mor_place_at(&fine, at)] += from[mor_place_above(&coarse, at)];
}

/* Sums a vector, or its product with `other`, and finds the vector's extremes. */
MOR_KERNEL void measure_rows(MOR_GLOBAL const double *vector, MOR_GLOBAL const double *other,
                             MOR_GLOBAL int64_t *totals, mor_level_shape layout, mor_row_cut cut,
                             uint32_t multiplies)
{
    MOR_SHARED mor_row_stage stage;
    mor_row_sum sum = mor_row_sum_over(&layout, cut);
    for (; mor_row_sum_terms(&sum) > 0; mor_row_sum_add_piece(&sum, &stage))
        for (uint32_t k = MOR_LANE; k < mor_row_sum_terms(&sum); k += MOR_GROUP_SIZE) {
            const uint32_t i = mor_place_at(&layout, mor_row_sum_voxel(&sum, k));
            mor_row_sum_put(&sum, &stage, k, multiplies ? vector[i] * other[i] : vector[i],
                            vector[i]);
        }
    mor_row_sum_end(&sum, &stage, totals);
}

/* Joins the totals of all groups into one for the host. It is launched as a single group. */
MOR_KERNEL void join_totals(MOR_GLOBAL int64_t *total, MOR_GLOBAL const int64_t *totals,
                            uint32_t count)
{
    MOR_SHARED int64_t words[MOR_TOTAL_WORDS];
    const int64_t word = mor_totals_word(totals, count);
    const double sum = mor_total_round(word, words);
    if (MOR_LANE < MOR_TOTAL_WORDS)
        total[MOR_LANE] = MOR_LANE == MOR_WORD_SUM ? mor_word_of(sum) : word;
}

#endif
