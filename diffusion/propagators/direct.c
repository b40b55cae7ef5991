/* Runs the passes of the direct method. */
#include "diffusion/propagators/direct.h"

#include "core/base/numbers.h"

#include <assert.h>

/* A segment has about SEGMENT voxels of a row, and a thread takes about TASK_VOXELS at a time, or
 * fewer if each has more than USUAL_TERMS. */
enum { SEGMENT = 2048, TASK_VOXELS = 32768, USUAL_TERMS = 16 };

/* Blocks with at least MANY_TERMS terms share most of their source rows, so up to MOST_TOGETHER of
 * them are combined in one call, which can then reuse those rows in the cache. */
enum { MANY_TERMS = 24, MOST_TOGETHER = 24 };

_Static_assert((int)MOR_BLOCK_ROWS == (int)MOR_PLANE_BLOCK, "a block of rows must have one owner");

/* A pass treats the field as slabs of rows along its axis. Along z a row is a whole plane, so rows
 * are cut into segments of whole lines. A task computes one block of rows within one segment. */
typedef struct pass_job {
    const mor_direct *direct;
    const mor_band_pass *pass;
    const char *from; /* This is NULL if the rows have been combined already. */
    char *to;
    bool convolves;
    size_t pitch, segment, segments;
    mor_range slabs, blocks; /* The share of this rank. */
    size_t together;         /* At most this many tasks are combined at once. */
    mor_list *lines;
    const char *response;
    mor_extremes *pieces; /* This is NULL except in the last pass. */
} pass_job;

/* Convolves and measures the rows that a task has made, from the voxel `first` on, while they are
 * still in the cache. */
static void finish_task(const pass_job *job, size_t task, size_t first, size_t count, size_t width,
                        void *scratch)
{
    const mor_direct *direct = job->direct;
    const mor_field_kernel *kernel = direct->step.kernel;
    const size_t real_size = mor_real_size(direct->step.precision), size = job->pass->to[0];
    mor_extremes found[MOR_BLOCK_ROWS];
    for (size_t r = 0; r < count; r++) {
        const size_t offset = (first + r * job->pitch) * real_size;
        for (size_t line = 0; job->convolves && line < width; line += size)
            kernel->convolve(job->to + offset + line * real_size, size, direct->taps.data,
                             direct->radius, direct->images.data, scratch);
        if (job->pieces)
            found[r] =
                kernel->finish(job->to + offset, job->response ? job->response + offset : NULL, 1,
                               width, direct->step.maths == MOR_PORTABLE_MATHS);
    }
    if (job->pieces && count > 0)
        job->pieces[task] = mor_extremes_merge(found, count);
}

/* Runs up to `most` tasks from `task` on, as far as they lie in one segment. Returns how many it
 * ran. */
static size_t run_together(const pass_job *job, size_t task, size_t most, void *scratch)
{
    const mor_band_pass *pass = job->pass;
    const size_t real_size = mor_real_size(job->direct->step.precision);
    const size_t blocks = job->blocks.end - job->blocks.first;
    const size_t block = job->blocks.first + task % blocks;
    const size_t tasks = MOR_MIN(most, job->blocks.end - block);
    const size_t slab = job->slabs.first + task / blocks / job->segments;
    const size_t column = task / blocks % job->segments * job->segment;
    const size_t width = MOR_MIN(job->segment, job->pitch - column);
    const size_t count =
        MOR_MIN(pass->to[pass->axis] - block * MOR_BLOCK_ROWS, tasks * MOR_BLOCK_ROWS);
    const size_t first =
        (slab * pass->to[pass->axis] + block * MOR_BLOCK_ROWS) * job->pitch + column;
    const size_t source = slab * pass->from[pass->axis] * job->pitch + column;
    if (job->from)
        job->direct->step.kernel->combine(
            &(mor_band_blocks){.to = job->to + first * real_size,
                               .from = job->from + source * real_size,
                               .weights = pass->weights.data,
                               .count = count,
                               .width = width,
                               .pitch = job->pitch,
                               .starts = (const size_t *)pass->starts.data + block,
                               .rows = pass->rows.data},
            scratch);
    for (size_t row = 0; row < count; row += MOR_BLOCK_ROWS)
        finish_task(job, task + row / MOR_BLOCK_ROWS, first + row * job->pitch,
                    MOR_MIN(count - row, MOR_BLOCK_ROWS), width, scratch);
    return tasks;
}

static void run_tasks(void *context, size_t begin, size_t end, int thread)
{
    const pass_job *job = context;
    while (begin < end)
        begin += run_together(job, begin, MOR_MIN(end - begin, job->together),
                              job->lines[thread].items.data);
}

static size_t task_count(const pass_job *job)
{
    return (job->slabs.end - job->slabs.first) * job->segments *
           (job->blocks.end - job->blocks.first);
}

static void run_pass(mor_world *world, pass_job *job)
{
    const mor_band_pass *pass = job->pass;
    const size_t tasks = task_count(job), share = mor_divide_up(tasks, (size_t)world->team.threads);
    /* The length of the first block stands for that of all. A wide pass deals each thread's share
     * into groups of even size. */
    const size_t terms = share > 0 ? ((const size_t *)pass->starts.data)[1] : 0;
    const bool is_wide = terms >= MANY_TERMS;
    job->together = is_wide ? mor_divide_up(share, mor_divide_up(share, MOST_TOGETHER)) : 1;
    const size_t reads = mor_divide_up(pass->from[pass->axis], pass->to[pass->axis]);
    const size_t voxels = job->segment * MOR_BLOCK_ROWS * MOR_MAX(reads, terms / USUAL_TERMS);
    mor_team_for(&world->team, tasks,
                 MOR_MAX(mor_divide_up(TASK_VOXELS, MOR_MAX(voxels, 1)), job->together), run_tasks,
                 job);
}

/* Runs a pass across the ranks' slabs by transposing the field, so that each rank combines some
 * columns of all rows. */
static mor_status combine_transposed(mor_world *world, mor_field_scratch *scratch,
                                     const pass_job *job)
{
    const mor_band_pass *pass = job->pass;
    const mor_slabs from = {pass->from[pass->axis], job->pitch},
                    to = {pass->to[pass->axis], job->pitch};
    const mor_range own = mor_own_columns(world, from);
    const size_t width = mor_real_size(job->direct->step.precision), pitch = own.end - own.first;
    MOR_TRY(mor_buffer_reserve(&scratch->columns[0], from.planes * pitch, width, &world->error));
    MOR_TRY(mor_buffer_reserve(&scratch->columns[1], to.planes * pitch, width, &world->error));
    MOR_TRY(mor_transpose(world, from, (mor_layer){(void *)job->from, width},
                          scratch->columns[0].data, false));
    run_pass(world, &(pass_job){.direct = job->direct,
                                .pass = pass,
                                .from = scratch->columns[0].data,
                                .to = scratch->columns[1].data,
                                .pitch = pitch,
                                .segment = SEGMENT,
                                .segments = mor_divide_up(pitch, SEGMENT),
                                .lines = scratch->lines,
                                .slabs = {0, 1},
                                .blocks = {0, mor_divide_up(to.planes, MOR_BLOCK_ROWS)}});
    return mor_transpose(world, to, (mor_layer){job->to, width}, scratch->columns[1].data, true);
}

/* Prepares a pass along the axis that ranks divide. It either fetches the planes that this rank's
 * blocks read, or runs the whole product on the transposed field. */
static mor_status reach_across(mor_world *world, mor_field_scratch *scratch, pass_job *job)
{
    const mor_band_pass *pass = job->pass;
    const size_t *starts = pass->starts.data;
    const mor_slabs shape = {pass->from[pass->axis], job->pitch};
    if (mor_pass_has_halo(pass, world))
        return mor_planes_fetch(
            world, shape, (const uint32_t *)pass->rows.data + starts[job->blocks.first],
            starts[job->blocks.end] - starts[job->blocks.first],
            &(mor_layer){(void *)job->from, mor_real_size(job->direct->step.precision)}, 1);
    MOR_TRY(combine_transposed(world, scratch, job));
    job->from = NULL;
    return MOR_OK;
}

/* Gives the voxels of a row in a pass along an axis, and those of its segments. */
static size_t pitch_along(const size_t size[3], int axis)
{
    return axis == 2 ? size[0] * size[1] : size[0];
}

static size_t segment_along(const size_t size[3], int axis)
{
    return MOR_MIN(mor_divide_up(SEGMENT, size[0]) * size[0], pitch_along(size, axis));
}

mor_segment_shape mor_direct_pieces(const mor_world *world, const mor_voxel_grid *grid, int axis)
{
    const mor_range own = mor_own_voxels(world, grid);
    const size_t voxels = own.end - own.first, pitch = pitch_along(grid->size, axis);
    const size_t segment = segment_along(grid->size, axis),
                 segments = mor_divide_up(pitch, segment);
    const bool across = axis == grid->dimensions - 1;
    const size_t rows = across ? voxels / pitch : grid->size[axis];
    const size_t slabs = across ? 1 : voxels / pitch / rows;
    return (mor_segment_shape){
        .voxels = (uint32_t)voxels,
        .rows = (uint32_t)rows,
        .pitch = (uint32_t)pitch,
        .segment = (uint32_t)segment,
        .segments = (uint32_t)segments,
        .together = MOR_BLOCK_ROWS,
        .pieces = (uint32_t)(slabs * segments * mor_divide_up(rows, MOR_BLOCK_ROWS))};
}

/* Sets the job's segments, and this rank's share of its slabs and blocks. */
static mor_status share_out(mor_world *world, mor_field_scratch *scratch, pass_job *job)
{
    const mor_band_pass *pass = job->pass;
    const int last_axis = job->direct->step.grid->dimensions - 1;
    const mor_range planes = mor_slab_of(world, pass->to[last_axis], mor_rank(world));
    const bool across = pass->axis == last_axis;
    const mor_range rows = across ? planes : (mor_range){0, pass->to[pass->axis]};
    job->pitch = pitch_along(pass->to, pass->axis);
    job->segment = segment_along(pass->to, pass->axis);
    job->segments = mor_divide_up(job->pitch, job->segment);
    job->slabs = across ? (mor_range){0, 1} : planes;
    job->blocks = (mor_range){rows.first / MOR_BLOCK_ROWS, mor_divide_up(rows.end, MOR_BLOCK_ROWS)};
    return across && world->cluster ? reach_across(world, scratch, job) : MOR_OK;
}

mor_status mor_direct_apply(const mor_direct *direct, mor_world *world, mor_field_scratch *scratch,
                            void *values, const void *response, mor_extremes *found)
{
    const size_t real_size = mor_real_size(direct->step.precision);
    const mor_voxel_grid *grid = direct->step.grid;
    const size_t room =
        MOR_MAX(mor_convolve_room(grid->size[0], direct->radius) * real_size, MOR_PANEL_ROOM);
    for (int thread = 0; thread < world->team.threads; thread++)
        MOR_TRY(mor_buffer_reserve(&scratch->lines[thread].items, room, 1, &world->error));
    /* The passes alternate between two scratch volumes, and the last writes back to `values`. */
    assert(direct->pass_count >= 2);
    pass_job job = {.direct = direct, .to = values, .lines = scratch->lines, .response = response};
    for (int i = 0; i < direct->pass_count; i++) {
        const bool last = i == direct->pass_count - 1;
        mor_buffer *volume = &scratch->volumes[i % 2];
        job.pass = &direct->passes[i];
        if (!last)
            MOR_TRY(mor_slabs_reserve(world, volume, mor_slabs_of(job.pass->to, grid->dimensions),
                                      real_size));
        job.from = job.to;
        job.to = last ? values : volume->data;
        job.convolves = job.pass->convolves;
        MOR_TRY(share_out(world, scratch, &job));
        MOR_TRY(mor_buffer_reserve(&scratch->pieces, task_count(&job), sizeof(mor_extremes),
                                   &world->error));
        job.pieces = last ? scratch->pieces.data : NULL;
        run_pass(world, &job);
    }
    return found ? mor_extremes_total(world, scratch->pieces.data, task_count(&job), found)
                 : MOR_OK;
}

mor_field_work mor_direct_work(const mor_direct *direct)
{
    mor_field_work work = {0};
    for (const mor_band_pass *pass = direct->passes; pass < direct->passes + direct->pass_count;
         pass++) {
        const double made = (double)(pass->to[0] * pass->to[1] * pass->to[2]);
        const size_t blocks = mor_divide_up(pass->to[pass->axis], MOR_BLOCK_ROWS);
        const double terms = (double)((const size_t *)pass->starts.data)[blocks] / (double)blocks;
        /* A term costs a multiplication and an addition. A pair of symmetric taps costs two
         * additions and one multiplication. */
        work.flops += made * (2 * terms + (pass->convolves ? 3 * (double)direct->radius + 2 : 0));
        work.bytes += (made + (double)(pass->from[0] * pass->from[1] * pass->from[2])) *
                      (double)mor_real_size(direct->step.precision);
    }
    return work;
}
