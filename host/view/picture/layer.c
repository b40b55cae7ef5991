/* Draws a field, or a column of patches: as a heat map in 2D, and as a slice in 3D. */
#include "host/view/picture/raster.h"

#include "host/view/picture/colours.h"

enum { GRAIN = 16, SHADES = 256 };

typedef struct slicing {
    const mor_scene *scene;
    uint64_t *canvas;
    const size_t *size;
    double spacing;
    mor_range own;
    int axis;
    /* The plane's point under the sample (x, y) is origin + x * by_x + y * by_y. */
    mor_vec3 origin, by_x, by_y;
    mor_limits *limits; /* for each line */
    uint32_t shades[SHADES];
} slicing;

static double along(mor_vec3 v, int axis)
{
    return axis == 0 ? v.x : axis == 1 ? v.y : v.z;
}

/* Moves a vector along the line of sight until it has a given coordinate. */
static mor_vec3 slide(const slicing *job, mor_vec3 v, double coordinate)
{
    const mor_vec3 toward = job->scene->camera.toward;
    return mor_vec3_add(
        v, mor_vec3_scale(toward, (coordinate - along(v, job->axis)) / along(toward, job->axis)));
}

static mor_vec3 point_at(const slicing *job, int x, size_t y)
{
    return mor_vec3_add(job->origin, mor_vec3_add(mor_vec3_scale(job->by_x, x),
                                                  mor_vec3_scale(job->by_y, (double)y)));
}

static double value_at(const slicing *job, mor_vec3 at)
{
    const mor_scene *scene = job->scene;
    const mor_box *box = &scene->sim->world.space.box;
    for (int axis = 0; axis < 3; axis++)
        if (axis != job->axis &&
            !(along(at, axis) >= box->min[axis] && along(at, axis) <= box->max[axis]))
            return NAN;
    const size_t voxel = mor_cube_at(box->min, job->spacing, job->size, at);
    if (!mor_range_holds(job->own, voxel))
        return NAN;
    return scene->field
               ? mor_field_clean(scene->field, mor_real_load(mor_field_values(scene->field),
                                                             scene->field->step.precision, voxel))
               : mor_column_number(scene->patches, scene->patch_column, voxel - job->own.first);
}

/* The row of voxels under a line of samples that runs along x, as all do in a flat, upright view.
 */
static double voxel_row(const slicing *job, size_t y)
{
    const mor_box *box = &job->scene->sim->world.space.box;
    const double at = point_at(job, 0, y).y;
    return job->axis == 2 && job->by_x.y == 0 && job->by_y.x == 0 && at >= box->min[1] &&
                   at <= box->max[1]
               ? (double)mor_cube_along(at, box->min[1], job->spacing, job->size[1])
               : NAN;
}

/* The canvas holds the values until their limits are known. */
static void read_lines(void *context, size_t begin, size_t end, int thread)
{
    const slicing *job = context;
    for (size_t y = begin; y < end; y++) {
        const size_t width = (size_t)job->scene->width;
        if (y > begin && voxel_row(job, y) == voxel_row(job, y - 1)) {
            memcpy(job->canvas + y * width, job->canvas + (y - 1) * width,
                   width * sizeof *job->canvas);
            job->limits[y] = job->limits[y - 1];
            continue;
        }
        mor_limits limits = {INFINITY, -INFINITY};
        for (int x = 0; x < job->scene->width; x++) {
            const double value = value_at(job, point_at(job, x, y));
            job->canvas[y * (size_t)job->scene->width + (size_t)x] = mor_bits_of(value);
            limits = (mor_limits){MOR_MIN(value, limits.min), MOR_MAX(value, limits.max)};
        }
        job->limits[y] = limits;
    }
}

static void paint_lines(void *context, size_t begin, size_t end, int thread)
{
    const slicing *job = context;
    const mor_scene *scene = job->scene;
    const bool flat = scene->sim->world.space.dimensions == 2;
    uint64_t last_value = 0;
    for (size_t y = begin; y < end; y++)
        for (int x = 0; x < scene->width; x++) {
            uint64_t *sample = &job->canvas[y * (size_t)scene->width + (size_t)x];
            if (flat && x > 0 && *sample == last_value) {
                *sample = sample[-1];
                continue;
            }
            last_value = *sample;
            double value;
            memcpy(&value, sample, sizeof value);
            *sample =
                isnan(value)
                    ? MOR_EMPTY_SAMPLE
                    : mor_depth_bits(flat ? INFINITY
                                          : mor_project(&scene->camera, point_at(job, x, y)).z) |
                          job->shades[(int)(mor_share_within(scene->levels, value) * (SHADES - 1))];
        }
}

static void clear_lines(void *context, size_t begin, size_t end, int thread)
{
    const slicing *job = context;
    const size_t width = (size_t)job->scene->width;
    memset(job->canvas + begin * width, 0xff, (end - begin) * width * sizeof *job->canvas);
}

static mor_status draw_slice(mor_scene *scene, slicing *job)
{
    mor_world *world = &scene->sim->world;
    const mor_camera *camera = &scene->camera;
    job->size = scene->field ? scene->field->grid.size : scene->patches->grid->size;
    job->spacing = scene->field ? scene->field->def.spacing : scene->patches->grid->spacing;
    job->own = mor_own_items(world, mor_slabs_of(job->size, world->space.dimensions));
    /* Through the middle of a plane of voxels, so that rounding cannot choose between two. */
    const double planes = (double)job->size[job->axis];
    const double plane = fmin(floor(scene->view->slice * planes), planes - 1) + 0.5;
    job->by_x = slide(job, mor_vec3_scale(camera->right, 1 / camera->scale), 0);
    job->by_y = slide(job, mor_vec3_scale(camera->up, -1 / camera->scale), 0);
    job->origin = mor_vec3_add(
        slide(job, camera->centre, world->space.box.min[job->axis] + plane * job->spacing),
        mor_vec3_add(mor_vec3_scale(job->by_x, 0.5 - camera->x),
                     mor_vec3_scale(job->by_y, 0.5 - camera->y)));
    mor_team_for(&world->team, (size_t)scene->height, GRAIN, read_lines, job);
    mor_reduction all = {.highest = {-INFINITY, -INFINITY}};
    for (int y = 0; y < scene->height; y++) {
        all.highest[0] = fmax(all.highest[0], -job->limits[y].min);
        all.highest[1] = fmax(all.highest[1], job->limits[y].max);
    }
    MOR_TRY(mor_allreduce(world, &all, "a picture's levels"));
    scene->levels =
        mor_ramp_range_of((mor_limits){-all.highest[0], all.highest[1]}, scene->view->field_range);
    for (int i = 0; i < SHADES; i++)
        job->shades[i] = mor_ramp_colour(MOR_FIELD_RAMP, i / (SHADES - 1.0)) | MOR_UNSHADED;
    mor_team_for(&world->team, (size_t)scene->height, GRAIN, paint_lines, job);
    return MOR_OK;
}

mor_status mor_draw_layer(mor_scene *scene, uint64_t *canvas)
{
    mor_world *world = &scene->sim->world;
    slicing job = {.scene = scene,
                   .axis = world->space.dimensions == 2 ? 2 : scene->view->slice_axis};
    job.canvas = canvas;
    scene->levels = (mor_ramp_range){INFINITY, -INFINITY, false};
    if (!(scene->field || scene->patches) || fabs(along(scene->camera.toward, job.axis)) < 1e-6) {
        mor_team_for(&world->team, (size_t)scene->height, GRAIN, clear_lines, &job);
        return MOR_OK;
    }
    mor_buffer limits = {0};
    MOR_TRY(mor_buffer_reserve(&limits, (size_t)scene->height, sizeof(mor_limits), &world->error));
    job.limits = limits.data;
    const mor_status status = draw_slice(scene, &job);
    mor_buffer_free(&limits);
    return status;
}
