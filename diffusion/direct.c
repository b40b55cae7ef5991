/* Runs the passes of the direct method. */
#include "diffusion/direct.h"

#include "core/numbers.h"

enum { SEGMENT = 2048, TASK_VOXELS = 32768 };

/* A pass sees the field as slabs of rows along its axis. Along z a row is a whole plane, so it is
 * cut into segments of whole lines. A task makes one block of rows within one segment. */
typedef struct pass_job {
    const mor_direct *direct;
    const mor_band_pass *pass;
    const char *from;
    char *to;
    size_t pitch, segment, segments, blocks;
    mor_list *lines;
    const char *response;
    mor_extremes *pieces; /* NULL unless this is the last pass */
} pass_job;

static void run_task(const pass_job *job, size_t task, int thread)
{
    const mor_direct *direct = job->direct;
    const mor_band_pass *pass = job->pass;
    const mor_field_kernel *kernel = direct->step.kernel;
    const size_t real_size = mor_real_size(direct->step.precision);
    const size_t block = task % job->blocks, slab = task / job->blocks / job->segments;
    const size_t column = task / job->blocks % job->segments * job->segment;
    const size_t width = MOR_MIN(job->segment, job->pitch - column);
    const size_t count = MOR_MIN(pass->to[pass->axis] - block * MOR_BLOCK_ROWS, MOR_BLOCK_ROWS);
    const size_t first =
        (slab * pass->to[pass->axis] + block * MOR_BLOCK_ROWS) * job->pitch + column;
    const size_t *starts = (const size_t *)pass->starts.data + block;
    kernel->combine(job->to + first * real_size, count,
                    job->from + (slab * pass->from[pass->axis] * job->pitch + column) * real_size,
                    (const uint32_t *)pass->rows.data + starts[0],
                    (const char *)pass->weights.data + starts[0] * MOR_BLOCK_ROWS * real_size,
                    starts[1] - starts[0], width, job->pitch);
    mor_extremes found[MOR_BLOCK_ROWS];
    for (size_t r = 0; r < count; r++) {
        const size_t offset = (first + r * job->pitch) * real_size;
        for (size_t line = 0; pass->convolves && line < width; line += pass->to[0])
            kernel->convolve(job->to + offset + line * real_size, pass->to[0], direct->taps.data,
                             direct->radius, direct->images.data, job->lines[thread].items.data);
        if (job->pieces)
            found[r] = kernel->finish(job->to + offset,
                                      job->response ? job->response + offset : NULL, 1, width);
    }
    if (job->pieces && count > 0)
        job->pieces[task] = mor_extremes_merge(found, count);
}

typedef struct span_job {
    pass_job pass;
    size_t grain;
    mor_extremes *spans;
} span_job;

static void run_tasks(void *context, size_t begin, size_t end, int thread)
{
    const span_job *job = context;
    for (size_t task = begin; task < end; task++)
        run_task(&job->pass, task, thread);
    if (job->pass.pieces)
        job->spans[begin / job->grain] = mor_extremes_merge(job->pass.pieces + begin, end - begin);
}

mor_status mor_direct_apply(const mor_direct *direct, mor_world *world, mor_field_scratch *scratch,
                            void *values, const void *response, mor_extremes *found)
{
    const size_t real_size = mor_real_size(direct->step.precision);
    const size_t line = direct->step.grid->size[0];
    for (int thread = 0; thread < world->team.threads; thread++)
        MOR_TRY(mor_buffer_reserve(&scratch->lines[thread].items, line + 2 * direct->radius,
                                   real_size, &world->error));
    const char *from = values;
    for (int i = 0; i < direct->pass_count; i++) {
        const mor_band_pass *pass = &direct->passes[i];
        const bool last = i == direct->pass_count - 1;
        mor_buffer *volume = &scratch->volumes[i % 2];
        if (!last)
            MOR_TRY(mor_buffer_reserve(volume, pass->to[0] * pass->to[1] * pass->to[2], real_size,
                                       &world->error));
        pass_job job = {.direct = direct,
                        .pass = pass,
                        .from = from,
                        .to = last ? values : volume->data,
                        .pitch = pass->axis == 2 ? line * pass->to[1] : line,
                        .blocks = mor_divide_up(pass->to[pass->axis], MOR_BLOCK_ROWS),
                        .lines = scratch->lines,
                        .response = response};
        job.segment = MOR_MIN(mor_divide_up(SEGMENT, line) * line, job.pitch);
        job.segments = mor_divide_up(job.pitch, job.segment);
        const size_t tasks = (pass->axis == 2 ? 1 : pass->to[2]) * job.segments * job.blocks;
        const size_t voxels = job.segment * MOR_BLOCK_ROWS *
                              mor_divide_up(pass->from[pass->axis], pass->to[pass->axis]);
        const size_t grain = mor_divide_up(TASK_VOXELS, voxels);
        const size_t spans = mor_divide_up(tasks, grain);
        MOR_TRY(mor_buffer_reserve(&scratch->pieces, spans + tasks, sizeof(mor_extremes),
                                   &world->error));
        job.pieces = last ? (mor_extremes *)scratch->pieces.data + spans : NULL;
        mor_team_for(&world->team, tasks, grain, run_tasks,
                     &(span_job){job, grain, scratch->pieces.data});
        if (last)
            *found = mor_extremes_merge(scratch->pieces.data, spans);
        from = job.to;
    }
    return MOR_OK;
}

mor_field_work mor_direct_work(const mor_direct *direct)
{
    mor_field_work work = {0};
    for (const mor_band_pass *pass = direct->passes; pass < direct->passes + direct->pass_count;
         pass++) {
        const double made = (double)(pass->to[0] * pass->to[1] * pass->to[2]);
        const size_t blocks = mor_divide_up(pass->to[pass->axis], MOR_BLOCK_ROWS);
        const double terms = (double)((const size_t *)pass->starts.data)[blocks] / (double)blocks;
        work.flops += made * (2 * terms + (pass->convolves ? 3 * (double)direct->radius + 2 : 0));
        work.bytes += (made + (double)(pass->from[0] * pass->from[1] * pass->from[2])) *
                      (double)mor_real_size(direct->step.precision);
    }
    return work;
}
