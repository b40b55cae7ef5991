#include "host/sim/experiment/mask_loss.h"

#include "core/base/memory.h"
#include "core/base/numbers.h"
#include "core/space/wall.h"

/* What becomes of a pixel. One that is NEAR a taken voxel is kept once it is found to be joined. */
enum { EMPTY, LOST, NEAR, KEPT };

enum { MOST_AROUND = 27 };

typedef struct survey {
    const mor_mask *mask;
    const mor_space *space;
    double spacing;
    size_t voxels[3];   /* 1 along an axis on which the mask is the same throughout */
    mor_buffer fates;   /* a byte for each pixel */
    mor_list unvisited; /* size_t: pixels that were NEAR, and whose neighbours may still be */
    mor_error *error;
} survey;

/* Lists a cube of a grid and those that touch it, and returns their number. */
static size_t list_around(const size_t size[3], size_t cube, size_t around[MOST_AROUND])
{
    const size_t at[3] = {cube % size[0], cube / size[0] % size[1], cube / size[0] / size[1]};
    size_t count = 0;
    for (size_t z = at[2] - (at[2] > 0); z < MOR_MIN(at[2] + 2, size[2]); z++)
        for (size_t y = at[1] - (at[1] > 0); y < MOR_MIN(at[1] + 2, size[1]); y++)
            for (size_t x = at[0] - (at[0] > 0); x < MOR_MIN(at[0] + 2, size[0]); x++)
                around[count++] = (z * size[1] + y) * size[0] + x;
    return count;
}

static double pixel_centre(const survey *job, int axis, size_t index)
{
    const mor_box *box = &job->space->box;
    return box->min[axis] + ((double)index + 0.5) * (box->max[axis] - box->min[axis]) /
                                (double)job->mask->size[axis];
}

static size_t voxel_along(const survey *job, int axis, size_t index)
{
    return mor_cube_along(pixel_centre(job, axis, index), job->space->box.min[axis], job->spacing,
                          job->voxels[axis]);
}

static bool is_taken(const survey *job, size_t voxel)
{
    const mor_vec3 centre = mor_cube_centre(job->space, job->spacing, job->voxels, voxel);
    return job->mask->pixels[mor_mask_pixel_at(job->mask, job->space, centre)];
}

static uint8_t fate_in(const survey *job, size_t voxel)
{
    if (is_taken(job, voxel))
        return KEPT;
    size_t around[MOST_AROUND];
    for (size_t i = list_around(job->voxels, voxel, around); i-- > 0;)
        if (is_taken(job, around[i]))
            return NEAR;
    return LOST;
}

static void mark_by_voxels(const survey *job)
{
    const size_t *size = job->mask->size;
    uint8_t *fates = job->fates.data, fate = LOST;
    size_t last_voxel = SIZE_MAX;
    for (size_t row = 0; row < size[1] * size[2]; row++) {
        const size_t voxel_row = voxel_along(job, 2, row / size[1]) * job->voxels[1] +
                                 voxel_along(job, 1, row % size[1]);
        for (size_t x = 0; x < size[0]; x++) {
            if (!job->mask->pixels[row * size[0] + x])
                continue;
            const size_t voxel = voxel_row * job->voxels[0] + voxel_along(job, 0, x);
            if (voxel != last_voxel)
                fate = fate_in(job, voxel);
            last_voxel = voxel;
            fates[row * size[0] + x] = fate;
        }
    }
}

static bool touches_kept(const survey *job, size_t pixel)
{
    size_t around[MOST_AROUND];
    for (size_t i = list_around(job->mask->size, pixel, around); i-- > 0;)
        if (((const uint8_t *)job->fates.data)[around[i]] == KEPT)
            return true;
    return false;
}

/* A flood fill keeps a pixel, and all NEAR ones that are joined to it. */
static mor_status keep_from(survey *job, size_t pixel)
{
    uint8_t *fates = job->fates.data;
    for (;;) {
        size_t around[MOST_AROUND];
        for (size_t i = list_around(job->mask->size, pixel, around); i-- > 0;)
            if (fates[around[i]] == NEAR) {
                fates[around[i]] = KEPT;
                MOR_TRY(mor_list_append(&job->unvisited, &around[i], 1, sizeof pixel, job->error));
            }
        if (job->unvisited.count == 0)
            return MOR_OK;
        pixel = ((const size_t *)job->unvisited.items.data)[--job->unvisited.count];
    }
}

static mor_status find_loss(survey *job, mor_mask_loss *loss)
{
    const size_t *size = job->mask->size;
    const size_t count = size[0] * size[1] * size[2];
    MOR_TRY(mor_buffer_reserve(&job->fates, count, 1, job->error));
    const uint8_t *fates = job->fates.data;
    mark_by_voxels(job);
    for (size_t pixel = 0; pixel < count; pixel++)
        if (fates[pixel] == NEAR && touches_kept(job, pixel))
            MOR_TRY(keep_from(job, pixel));
    for (size_t pixel = 0; pixel < count; pixel++) {
        loss->all += fates[pixel] != EMPTY;
        if (fates[pixel] == EMPTY || fates[pixel] == KEPT || loss->lost++ > 0)
            continue;
        loss->first.x = pixel_centre(job, 0, pixel % size[0]);
        loss->first.y = pixel_centre(job, 1, pixel / size[0] % size[1]);
        if (job->space->dimensions == 3)
            loss->first.z = pixel_centre(job, 2, pixel / size[0] / size[1]);
    }
    return MOR_OK;
}

mor_status mor_mask_find_loss(const mor_mask *mask, const mor_space *space, double spacing,
                              const size_t voxels[3], mor_mask_loss *loss, mor_error *error)
{
    survey job = {.mask = mask, .space = space, .spacing = spacing, .error = error};
    for (int axis = 0; axis < 3; axis++)
        job.voxels[axis] = mask->size[axis] > 1 ? voxels[axis] : 1;
    *loss = (mor_mask_loss){0};
    const mor_status status = find_loss(&job, loss);
    mor_buffer_free(&job.fates);
    mor_buffer_free(&job.unvisited.items);
    return status;
}
