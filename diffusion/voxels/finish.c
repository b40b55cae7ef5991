/* The last pass of a step over a field's voxels, which scales and measures them.
 *
 * The voxels are summed in pieces whose bounds depend only on the lattice, and the pieces are
 * summed exactly. So the total is the same on any number of threads and ranks. */
#include "diffusion/voxels/grid.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"

#include <assert.h>

enum { PIECES_AT_ONCE = 1024 };

typedef struct finish_job {
    const mor_propagator *step;
    char *values;
    const char *response;
    double scale;
    mor_extremes *pieces;
    mor_range voxels;
    size_t block; /* A block of planes has so many voxels. */
    mor_segment_shape shape;
} finish_job;

mor_extremes mor_extremes_merge(const mor_extremes *pieces, size_t count)
{
    assert(count > 0);
    mor_extremes all = pieces[0];
    for (size_t i = 1; i < count; i++)
        all = (mor_extremes){all.sum + pieces[i].sum, MOR_MIN(all.min, pieces[i].min),
                             MOR_MAX(all.max, pieces[i].max)};
    return all;
}

/* A reduction finds only maxima, so the minimum goes through it negated. An exact sum takes only
 * finite terms, so the others are counted instead. It is fastest with many terms at once. */
MOR_WIDEST static void add_pieces(mor_reduction *all, const mor_extremes *pieces, size_t count)
{
    double sums[PIECES_AT_ONCE], min = -all->highest[0], max = all->highest[1];
    uint64_t faults = 0;
#pragma omp simd reduction(min : min) reduction(max : max) reduction(+ : faults)
    for (size_t i = 0; i < count; i++) {
        const mor_extremes piece = pieces[i];
        const bool is_finite = fabs(piece.sum) < INFINITY;
        min = piece.min < min ? piece.min : min;
        max = piece.max > max ? piece.max : max;
        sums[i] = is_finite ? piece.sum : 0;
        faults += !is_finite;
    }
    mor_sum_add(&all->sum, sums, count);
    all->highest[0] = -min;
    all->highest[1] = max;
    all->totals[0] += faults;
}

mor_status mor_extremes_total(mor_world *world, const mor_extremes *pieces, size_t count,
                              mor_extremes *found)
{
    mor_reduction all = {.highest = {-INFINITY, -INFINITY}};
    for (size_t done = 0; done < count; done += PIECES_AT_ONCE)
        add_pieces(&all, pieces + done, MOR_MIN(count - done, PIECES_AT_ONCE));
    return mor_extremes_reduce(world, &all, found);
}

mor_status mor_extremes_reduce(mor_world *world, mor_reduction *all, mor_extremes *found)
{
    MOR_TRY(mor_allreduce(world, all, "the sum of a field"));
    *found = (mor_extremes){all->totals[0] ? NAN : mor_sum_value(&all->sum), -all->highest[0],
                            all->highest[1]};
    return MOR_OK;
}

static void finish_pieces(void *context, size_t begin, size_t end, int thread)
{
    const finish_job *job = context;
    for (size_t piece = begin; piece < end; piece++) {
        const mor_segment_shape *shape = &job->shape;
        const size_t block = job->voxels.first + piece / shape->segments * job->block;
        const size_t first = block + piece % shape->segments * shape->segment;
        const size_t last =
            MOR_MIN(MOR_MIN(first + shape->segment, block + job->block), job->voxels.end);
        const size_t offset = first * mor_real_size(job->step->precision);
        job->pieces[piece] =
            first < last ? job->step->kernel->finish(
                               job->values + offset, job->response ? job->response + offset : NULL,
                               job->scale, last - first, job->step->maths == MOR_PORTABLE_MATHS)
                         : (mor_extremes){0, INFINITY, -INFINITY};
    }
}

/* A row is a block of planes here. Slabs are made of whole blocks. */
mor_segment_shape mor_voxels_pieces(const mor_world *world, const mor_voxel_grid *grid)
{
    const mor_range own = mor_own_voxels(world, grid);
    const size_t block = MOR_PLANE_BLOCK * mor_grid_slabs(grid).pitch;
    const size_t rows = mor_divide_up(own.end - own.first, block);
    const size_t segments = mor_divide_up(block, MOR_PIECE_VOXELS);
    return (mor_segment_shape){.voxels = (uint32_t)(own.end - own.first),
                               .rows = (uint32_t)rows,
                               .pitch = (uint32_t)block,
                               .segment = MOR_PIECE_VOXELS,
                               .segments = (uint32_t)segments,
                               .together = 1,
                               .pieces = (uint32_t)(rows * segments)};
}

mor_status mor_voxels_finish(mor_world *world, const mor_propagator *step,
                             mor_field_scratch *scratch, void *values, const void *response,
                             double scale, mor_extremes *found)
{
    const mor_range voxels = mor_own_voxels(world, step->grid);
    const size_t block = MOR_PLANE_BLOCK * mor_grid_slabs(step->grid).pitch;
    const mor_segment_shape shape = mor_voxels_pieces(world, step->grid);
    const size_t pieces = shape.pieces;
    MOR_TRY(mor_buffer_reserve(&scratch->pieces, pieces, sizeof(mor_extremes), &world->error));
    mor_team_for(
        &world->team, pieces, mor_divide_up(MOR_PIECE_VOXELS, block), finish_pieces,
        &(finish_job){step, values, response, scale, scratch->pieces.data, voxels, block, shape});
    return mor_extremes_total(world, scratch->pieces.data, pieces, found);
}
