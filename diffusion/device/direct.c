#include "diffusion/device/direct.h"

static size_t real_size_of(const mor_direct *plan)
{
    return mor_real_size(plan->step.precision);
}

static mor_slabs slabs_of(const mor_direct *plan, const size_t size[3])
{
    return mor_slabs_of(size, plan->step.grid->dimensions);
}

static bool crosses_ranks(const mor_direct *plan, const mor_band_pass *pass, const mor_world *world)
{
    return world->cluster && pass->axis == plan->step.grid->dimensions - 1;
}

/* Gives the terms of this rank's rows, in a pass across the planes. */
static mor_range own_terms(const mor_band_pass *pass, const mor_world *world)
{
    const mor_range rows = mor_slab_of(world, pass->to[pass->axis], mor_rank(world));
    const size_t *starts = pass->starts.data;
    return (mor_range){starts[rows.first / MOR_BLOCK_ROWS],
                       starts[mor_divide_up(rows.end, MOR_BLOCK_ROWS)]};
}

/* Numbers this rank's planes from 0, and those of its halo after them. */
static mor_status renumber(mor_device_band *band, const mor_band_pass *pass, mor_world *world,
                           uint32_t *rows)
{
    const mor_range own = mor_slab_of(world, pass->from[pass->axis], mor_rank(world));
    const mor_range terms = own_terms(pass, world);
    for (uint32_t *row = rows + terms.first; row < rows + terms.end; row++) {
        if (mor_range_holds(own, *row)) {
            *row -= (uint32_t)own.first;
            continue;
        }
        size_t place = 0;
        while (place < band->foreign.count && ((uint32_t *)band->foreign.items.data)[place] != *row)
            place++;
        if (place == band->foreign.count)
            MOR_TRY(mor_list_append(&band->foreign, row, 1, sizeof *row, &world->error));
        *row = (uint32_t)(own.end - own.first + place);
    }
    return MOR_OK;
}

static mor_status send_whole(mor_device *device, mor_device_memory *to, const void *data,
                             size_t bytes)
{
    MOR_TRY(mor_device_reserve(device, to, bytes, false));
    return mor_device_send(device, to, 0, data, bytes);
}

/* Ranks wait for each other within a pass, so its memory cannot be left until then: a rank that was
 * refused it could no longer turn to its CPU. */
static mor_status reserve_for_ranks(const mor_direct *plan, const mor_band_pass *pass,
                                    const mor_device_band *band, mor_direct_scratch *scratch)
{
    mor_device *device = scratch->device;
    const mor_slabs from = slabs_of(plan, pass->from), to = slabs_of(plan, pass->to);
    const mor_range read = mor_own_items(scratch->world, from);
    const size_t width = real_size_of(plan);
    size_t crossing = read.end - read.first;
    if (mor_pass_has_halo(pass, scratch->world)) {
        MOR_TRY(mor_device_array_reserve(device, &scratch->halo,
                                         band->foreign.count * from.pitch * width, true));
    } else {
        const mor_range columns = mor_own_columns(scratch->world, from);
        const mor_range made = mor_own_items(scratch->world, to);
        const size_t pitch = columns.end - columns.first;
        MOR_TRY(mor_device_reserve(device, &scratch->halo.on, from.planes * pitch * width, false));
        MOR_TRY(mor_device_reserve(device, &scratch->columns, to.planes * pitch * width, false));
        crossing = MOR_MAX(crossing, made.end - made.first);
        crossing = MOR_MAX(crossing, MOR_MAX(from.planes, to.planes) * pitch);
    }
    return mor_device_reserve(device, &device->staging, crossing * width, true);
}

/* Sends the matrix of a pass to the device, and takes the memory that the pass will need. */
static mor_status open_band(mor_device_direct *self, int index, mor_direct_scratch *scratch,
                            mor_buffer *words)
{
    const mor_band_pass *pass = &self->plan->passes[index];
    mor_device_band *band = &self->bands[index];
    mor_device *device = scratch->device;
    const size_t blocks = mor_divide_up(pass->to[pass->axis], MOR_BLOCK_ROWS);
    const size_t *starts = pass->starts.data, terms = starts[blocks], word = sizeof(uint32_t);
    MOR_TRY(mor_buffer_reserve(words, terms + blocks + 1, word, device->error));
    for (size_t block = 0; block <= blocks; block++)
        ((uint32_t *)words->data)[block] = (uint32_t)starts[block];
    MOR_TRY(send_whole(device, &band->starts, words->data, (blocks + 1) * word));
    memcpy(words->data, pass->rows.data, terms * word);
    if (crosses_ranks(self->plan, pass, scratch->world) && mor_pass_has_halo(pass, scratch->world))
        MOR_TRY(renumber(band, pass, scratch->world, words->data));
    MOR_TRY(send_whole(device, &band->rows, words->data, terms * word));
    MOR_TRY(send_whole(device, &band->weights, pass->weights.data,
                       terms * MOR_BLOCK_ROWS * real_size_of(self->plan)));
    const mor_range made = mor_own_items(scratch->world, slabs_of(self->plan, pass->to));
    for (int i = 0; i < 2; i++)
        MOR_TRY(mor_device_reserve(device, &scratch->volumes[i],
                                   (made.end - made.first) * real_size_of(self->plan), false));
    if (!crosses_ranks(self->plan, pass, scratch->world))
        return MOR_OK;
    return reserve_for_ranks(self->plan, pass, band, scratch);
}

mor_status mor_device_direct_open(mor_device_direct *self, const mor_direct *plan,
                                  mor_direct_scratch *scratch)
{
    self->plan = plan;
    mor_buffer words = {0};
    mor_status status = MOR_OK;
    for (int i = 0; i < plan->pass_count && status == MOR_OK; i++)
        status = open_band(self, i, scratch, &words);
    mor_buffer_free(&words);
    MOR_TRY(status);
    MOR_TRY(send_whole(scratch->device, &self->taps, plan->taps.data,
                       (plan->radius + 1) * real_size_of(self->plan)));
    return send_whole(scratch->device, &self->images, plan->images.data,
                      2 * plan->radius * sizeof(mor_image));
}

void mor_device_direct_free(mor_device_direct *self, mor_device *device)
{
    for (mor_device_band *band = self->bands; band < self->bands + MOR_MOST_PASSES; band++) {
        mor_device_release(device, &band->starts);
        mor_device_release(device, &band->rows);
        mor_device_release(device, &band->weights);
        mor_buffer_free(&band->foreign.items);
    }
    mor_device_release(device, &self->taps);
    mor_device_release(device, &self->images);
}

void mor_direct_scratch_free(mor_direct_scratch *scratch)
{
    mor_device_release(scratch->device, &scratch->volumes[0]);
    mor_device_release(scratch->device, &scratch->volumes[1]);
    mor_device_release(scratch->device, &scratch->columns);
    mor_device_arrays_release(scratch->device, &scratch->halo, 1);
}

typedef struct band_job {
    const mor_direct *plan;
    const mor_band_pass *pass;
    const mor_device_band *band;
    mor_direct_scratch *scratch;
    const mor_device_memory *from, *to, *response;
} band_job;

/* Gives the form of a kernel that computes in the field's precision. */
static mor_kernel_id kernel_for(const band_job *job, mor_kernel_id kernel)
{
    return mor_device_kernel_in(job->scratch->device, job->plan->step.precision, kernel);
}

/* Queues the product of the pass's banded matrix with the field. */
static void combine(const band_job *job, const mor_device_memory *halo, mor_band_shape shape)
{
    shape.has_response = job->response != NULL;
    MOR_LAUNCH(job->scratch->device, kernel_for(job, MOR_KERNEL_combine_rows),
               (size_t)shape.slabs * shape.to_rows * shape.pitch, MOR_MEMORY(*job->to),
               MOR_MEMORY(*job->from), MOR_MEMORY(*halo),
               MOR_MEMORY(*(job->response ? job->response : job->from)),
               MOR_MEMORY(job->band->starts), MOR_MEMORY(job->band->rows),
               MOR_MEMORY(job->band->weights), MOR_VALUE(shape));
}

/* Brings this rank's slab of the pass's input to the host's first volume. */
static mor_status bring_slab(const band_job *job, mor_layer *slab)
{
    mor_direct_scratch *scratch = job->scratch;
    const mor_slabs shape = slabs_of(job->plan, job->pass->from);
    const mor_range own = mor_own_items(scratch->world, shape);
    const size_t width = real_size_of(job->plan);
    MOR_TRY(mor_slabs_reserve(scratch->world, &scratch->host->volumes[0], shape, width));
    *slab = (mor_layer){scratch->host->volumes[0].data, width};
    return mor_device_fetch(scratch->device, (char *)slab->data + own.first * width, job->from, 0,
                            (own.end - own.first) * width);
}

/* Gets the planes that this rank's rows read from other ranks, and uploads them. */
static mor_status send_halo(const band_job *job)
{
    mor_direct_scratch *scratch = job->scratch;
    const mor_slabs shape = slabs_of(job->plan, job->pass->from);
    const mor_list *foreign = &job->band->foreign;
    const uint32_t *planes = foreign->items.data;
    const size_t plane = shape.pitch * real_size_of(job->plan);
    mor_layer slab;
    MOR_TRY(bring_slab(job, &slab));
    MOR_TRY(mor_planes_fetch(scratch->world, shape, planes, foreign->count, &slab, 1));
    MOR_TRY(mor_device_wait(scratch->device));
    MOR_TRY(
        mor_device_array_reserve(scratch->device, &scratch->halo, foreign->count * plane, true));
    for (size_t i = 0; i < foreign->count; i++)
        mor_team_copy(&scratch->world->team, (char *)scratch->halo.pinned.host + i * plane,
                      (const char *)slab.data + planes[i] * plane, plane);
    mor_device_array_upload(scratch->device, &scratch->halo);
    return MOR_OK;
}

/* Takes a pass whose band is too wide for a halo. The ranks transpose the field, so that each
 * combines some columns of all planes, and transpose it back. The caller must add the response. */
static mor_status combine_transposed(const band_job *job)
{
    mor_direct_scratch *scratch = job->scratch;
    mor_world *world = scratch->world;
    mor_device *device = scratch->device;
    const mor_slabs from = slabs_of(job->plan, job->pass->from),
                    to = slabs_of(job->plan, job->pass->to);
    const mor_range columns = mor_own_columns(world, from), made = mor_own_items(world, to);
    const size_t width = real_size_of(job->plan), pitch = columns.end - columns.first;
    mor_buffer *lines = &scratch->host->columns[0], *volume = &scratch->host->volumes[1];
    mor_layer slab;
    MOR_TRY(bring_slab(job, &slab));
    MOR_TRY(
        mor_buffer_reserve(lines, MOR_MAX(from.planes, to.planes) * pitch, width, &world->error));
    MOR_TRY(mor_transpose(world, from, slab, lines->data, false));
    MOR_TRY(send_whole(device, &scratch->halo.on, lines->data, from.planes * pitch * width));
    combine(
        &(band_job){.plan = job->plan,
                    .band = job->band,
                    .scratch = scratch,
                    .from = &scratch->halo.on,
                    .to = &scratch->columns},
        &scratch->halo.on,
        (mor_band_shape){(uint32_t)pitch, (uint32_t)from.planes, (uint32_t)to.planes, .slabs = 1});
    MOR_TRY(mor_device_fetch(device, lines->data, &scratch->columns, 0, to.planes * pitch * width));
    MOR_TRY(mor_slabs_reserve(world, volume, to, width));
    MOR_TRY(mor_transpose(world, to, (mor_layer){volume->data, width}, lines->data, true));
    return mor_device_send(device, job->to, 0, (char *)volume->data + made.first * width,
                           (made.end - made.first) * width);
}

static mor_status run_band(const band_job *job)
{
    const mor_band_pass *pass = job->pass;
    const mor_world *world = job->scratch->world;
    const int last = job->plan->step.grid->dimensions - 1;
    const mor_range from = mor_slab_of(world, pass->from[last], mor_rank(world)),
                    to = mor_slab_of(world, pass->to[last], mor_rank(world));
    const bool has_halo = crosses_ranks(job->plan, pass, world);
    if (has_halo)
        MOR_TRY(send_halo(job));
    const mor_device_memory *halo = has_halo ? &job->scratch->halo.on : job->from;
    /* Along the last axis the matrix combines whole planes. Along y in 3D it combines the lines
     * within each plane. */
    if (pass->axis == last)
        combine(job, halo,
                (mor_band_shape){(uint32_t)slabs_of(job->plan, pass->to).pitch,
                                 (uint32_t)(from.end - from.first), (uint32_t)(to.end - to.first),
                                 (uint32_t)to.first, .slabs = 1});
    else
        combine(job, halo,
                (mor_band_shape){(uint32_t)pass->to[0], (uint32_t)pass->from[1],
                                 (uint32_t)pass->to[1], .slabs = (uint32_t)(to.end - to.first)});
    return MOR_OK;
}

/* Convolves the lines along x, and adds the response if the job has one. Without taps it does only
 * the latter. */
static void convolve(const mor_device_direct *self, const band_job *job, bool has_taps)
{
    const mor_range own = mor_own_items(job->scratch->world, slabs_of(job->plan, job->pass->to));
    const mor_line_shape shape = {(uint32_t)(own.end - own.first), (uint32_t)job->pass->to[0],
                                  (uint32_t)job->plan->radius, has_taps, job->response != NULL};
    MOR_LAUNCH(job->scratch->device, kernel_for(job, MOR_KERNEL_convolve_lines), shape.voxels,
               MOR_MEMORY(*job->to), MOR_MEMORY(*job->from),
               MOR_MEMORY(*(job->response ? job->response : job->from)), MOR_MEMORY(self->taps),
               MOR_MEMORY(self->images), MOR_VALUE(shape));
}

mor_status mor_device_direct_apply(const mor_device_direct *self, mor_direct_scratch *scratch,
                                   const mor_device_memory *from, const mor_device_memory *to,
                                   const mor_device_memory *response)
{
    const mor_direct *plan = self->plan;
    band_job job = {.plan = plan, .scratch = scratch, .to = from};
    int turn = 0;
    for (int i = 0; i < plan->pass_count; i++) {
        job.pass = &plan->passes[i];
        job.band = &self->bands[i];
        const bool is_last = i == plan->pass_count - 1;
        const bool transposes = crosses_ranks(plan, job.pass, scratch->world) &&
                                !mor_pass_has_halo(job.pass, scratch->world);
        /* A second stage convolves along x, or adds the response that a transposed pass leaves out.
         * The stages write to the two volumes in turn, and the very last one to `to`. */
        const bool has_second_stage = job.pass->convolves || (transposes && is_last && response);
        const int stages = has_second_stage ? 2 : 1;
        for (int stage = 1; stage <= stages; stage++) {
            const bool ends = is_last && stage == stages;
            job.from = job.to;
            job.to = ends ? to : &scratch->volumes[turn++ % 2];
            job.response = ends ? response : NULL;
            if (stage == 2)
                convolve(self, &job, job.pass->convolves);
            else if (transposes)
                MOR_TRY(combine_transposed(&job));
            else
                MOR_TRY(run_band(&job));
        }
    }
    return MOR_OK;
}
