/* Draws a field, or a column of patches: as a heat map in 2D, and as a slice in 3D. */
#include "host/view/picture/raster.h"

#include "host/view/picture/colours.h"

enum { GRAIN = 16 };

typedef struct painting {
    const mor_picture_layer *layer;
    const mor_canvas *canvas;
} painting;

static double along(mor_vec3 v, int axis)
{
    return axis == 0 ? v.x : axis == 1 ? v.y : v.z;
}

/* Moves a vector along the line of sight until it has a given coordinate. */
static mor_vec3 slide(const mor_picture_layer *layer, mor_vec3 v, double coordinate)
{
    const mor_vec3 toward = layer->scene->camera.toward;
    return mor_vec3_add(v, mor_vec3_scale(toward, (coordinate - along(v, layer->axis)) /
                                                      along(toward, layer->axis)));
}

static mor_vec3 point_at(const mor_picture_layer *layer, int x, size_t y)
{
    return mor_vec3_add(layer->origin, mor_vec3_add(mor_vec3_scale(layer->by_x, x),
                                                    mor_vec3_scale(layer->by_y, (double)y)));
}

static double own_value(const mor_scene *scene, mor_range own, size_t voxel)
{
    if (!mor_range_holds(own, voxel))
        return NAN;
    return scene->field
               ? mor_field_clean(scene->field, mor_real_load(mor_field_values(scene->field),
                                                             scene->field->step.precision, voxel))
               : mor_column_number(scene->patches, scene->patch_column, voxel - own.first);
}

static double value_in(const mor_picture_layer *layer, size_t voxel)
{
    return own_value(layer->scene, layer->own, voxel);
}

static bool is_within(const mor_box *box, mor_vec3 at, int axis)
{
    return along(at, axis) >= box->min[axis] && along(at, axis) <= box->max[axis];
}

static double value_at(const mor_picture_layer *layer, mor_vec3 at)
{
    const mor_box *box = &layer->scene->sim->world.space.box;
    for (int axis = 0; axis < 3; axis++)
        if (axis != layer->axis && !is_within(box, at, axis))
            return NAN;
    return value_in(layer, mor_cube_at(box->min, layer->spacing, layer->size, at));
}

static bool is_flat(const mor_picture_layer *layer)
{
    return layer->scene->sim->world.space.dimensions == 2;
}

/* A flat scene is seen upright. So a column of samples lies over one column of voxels, and a line
 * over one row. */
static void find_places(const mor_picture_layer *layer)
{
    const mor_scene *scene = layer->scene;
    const mor_box *box = &scene->sim->world.space.box;
    int64_t *places = layer->places.data;
    for (int i = 0; i < scene->width + scene->height; i++) {
        const int axis = i >= scene->width;
        const mor_vec3 at =
            axis ? point_at(layer, 0, (size_t)(i - scene->width)) : point_at(layer, i, 0);
        places[i] = is_within(box, at, axis)
                        ? (int64_t)mor_cube_along(along(at, axis), box->min[axis], layer->spacing,
                                                  layer->size[axis])
                        : -1;
    }
}

static double flat_value(const mor_picture_layer *layer, int64_t column, int64_t row)
{
    return column < 0 || row < 0 ? NAN
                                 : value_in(layer, (size_t)row * layer->size[0] + (size_t)column);
}

/* In 3D the canvas holds the values until their limits are known. */
static void read_lines(void *context, size_t begin, size_t end, int thread)
{
    const painting *job = context;
    const mor_picture_layer *layer = job->layer;
    const int width = layer->scene->width;
    const int64_t *places = layer->places.data;
    for (size_t y = begin; y < end; y++) {
        const size_t line = (size_t)width + y;
        const bool is_new = !is_flat(layer) || y == 0 || places[line] != places[line - 1];
        mor_limits limits = {INFINITY, -INFINITY};
        for (int x = 0; is_new && x < width; x++) {
            double value;
            if (!is_flat(layer)) {
                value = value_at(layer, point_at(layer, x, y));
                job->canvas->samples[y * (size_t)width + (size_t)x] = mor_bits_of(value);
            } else if (x == 0 || places[x] != places[x - 1]) {
                value = flat_value(layer, places[x], places[line]);
            } else {
                continue;
            }
            limits = (mor_limits){MOR_MIN(value, limits.min), MOR_MAX(value, limits.max)};
        }
        ((mor_limits *)layer->limits.data)[y] = limits;
    }
}

static uint64_t sample_of(const mor_picture_layer *layer, double value, double depth)
{
    if (isnan(value))
        return mor_empty_sample(layer->scene);
    const double share = mor_share_within(layer->scene->levels, value);
    return mor_depth_bits(depth) | layer->shades[(int)(share * (MOR_LAYER_SHADES - 1))];
}

static void paint_flat_line(const mor_picture_layer *layer, uint64_t *line, int64_t row)
{
    const int64_t *columns = layer->places.data;
    uint64_t sample = 0;
    for (int x = 0, width = layer->scene->width; x < width; x++) {
        if (x == 0 || columns[x] != columns[x - 1])
            sample = sample_of(layer, flat_value(layer, columns[x], row), INFINITY);
        line[x] = sample;
    }
}

static void paint_lines(void *context, size_t begin, size_t end, int thread)
{
    const painting *job = context;
    const mor_picture_layer *layer = job->layer;
    const size_t width = (size_t)layer->scene->width;
    const int64_t *places = layer->places.data;
    const uint64_t empty = mor_empty_sample(layer->scene);
    for (size_t i = begin; i < end; i++) {
        const size_t y = (size_t)job->canvas->top + i;
        uint64_t *line = job->canvas->samples + i * width;
        if (!layer->is_seen)
            for (size_t x = 0; x < width; x++)
                line[x] = empty;
        else if (!is_flat(layer))
            for (size_t x = 0; x < width; x++)
                line[x] =
                    sample_of(layer, mor_double_of(line[x]),
                              mor_project(&layer->scene->camera, point_at(layer, (int)x, y)).z);
        else if (i > begin && places[width + y] == places[width + y - 1])
            memcpy(line, line - width, width * sizeof *line);
        else
            paint_flat_line(layer, line, places[width + y]);
    }
}

mor_slice mor_slice_of(const mor_scene *scene)
{
    const mor_space *space = &scene->sim->world.space;
    mor_slice slice = {.size = scene->field ? scene->field->grid.size : scene->patches->grid->size,
                       .spacing =
                           scene->field ? scene->field->def.spacing : scene->patches->grid->spacing,
                       .axis = space->dimensions == 2 ? 2 : scene->view->slice_axis};
    const double planes = (double)slice.size[slice.axis];
    slice.plane = (size_t)fmin(floor(scene->view->slice * planes), planes - 1);
    /* Through the middle of a plane of voxels, so that rounding cannot choose between two. */
    slice.place = space->box.min[slice.axis] + ((double)slice.plane + 0.5) * slice.spacing;
    slice.count = slice.size[(slice.axis + 1) % 3] * slice.size[(slice.axis + 2) % 3];
    return slice;
}

size_t mor_slice_voxel(const mor_slice *slice, size_t index)
{
    size_t stride = 1; /* from one plane to the next */
    for (int axis = 0; axis < slice->axis; axis++)
        stride *= slice->size[axis];
    return (index / stride * slice->size[slice->axis] + slice->plane) * stride + index % stride;
}

void mor_slice_read(const mor_scene *scene, double *values)
{
    const mor_world *world = &scene->sim->world;
    const mor_slice slice = mor_slice_of(scene);
    const mor_range own = mor_own_items(world, mor_slabs_of(slice.size, world->space.dimensions));
    for (size_t i = 0; i < slice.count; i++)
        values[i] = own_value(scene, own, mor_slice_voxel(&slice, i));
}

static void place_plane(mor_picture_layer *layer)
{
    const mor_scene *scene = layer->scene;
    mor_world *world = &scene->sim->world;
    const mor_camera *camera = &scene->camera;
    const mor_slice slice = mor_slice_of(scene);
    layer->size = slice.size;
    layer->spacing = slice.spacing;
    layer->own = mor_own_items(world, mor_slabs_of(layer->size, world->space.dimensions));
    layer->by_x = slide(layer, mor_vec3_scale(camera->right, 1 / camera->scale), 0);
    layer->by_y = slide(layer, mor_vec3_scale(camera->up, -1 / camera->scale), 0);
    layer->origin = mor_vec3_add(slide(layer, camera->centre, slice.place),
                                 mor_vec3_add(mor_vec3_scale(layer->by_x, 0.5 - camera->x),
                                              mor_vec3_scale(layer->by_y, 0.5 - camera->y)));
}

mor_status mor_layer_measure(mor_picture_layer *layer, mor_scene *scene, const mor_canvas *canvas)
{
    mor_world *world = &scene->sim->world;
    const size_t height = (size_t)scene->height;
    layer->scene = scene;
    layer->axis = is_flat(layer) ? 2 : scene->view->slice_axis;
    layer->is_seen =
        (scene->field || scene->patches) && fabs(along(scene->camera.toward, layer->axis)) >= 1e-6;
    scene->levels = (mor_ramp_range){INFINITY, -INFINITY, false};
    if (!layer->is_seen)
        return MOR_OK;
    MOR_TRY(mor_buffer_reserve(&layer->limits, height, sizeof(mor_limits), &world->error));
    MOR_TRY(mor_buffer_reserve(&layer->places, (size_t)scene->width + height, sizeof(int64_t),
                               &world->error));
    place_plane(layer);
    if (is_flat(layer))
        find_places(layer);
    mor_team_for(&world->team, height, GRAIN, read_lines, &(painting){layer, canvas});
    const mor_limits *limits = layer->limits.data;
    mor_reduction all = {.highest = {-INFINITY, -INFINITY}};
    for (size_t y = 0; y < height; y++) {
        all.highest[0] = fmax(all.highest[0], -limits[y].min);
        all.highest[1] = fmax(all.highest[1], limits[y].max);
    }
    MOR_TRY(mor_allreduce(world, &all, "a picture's levels"));
    const mor_limits seen = {-all.highest[0], all.highest[1]};
    scene->levels =
        mor_ramp_range_of(scene->survey ? scene->survey->levels : seen, scene->view->field_range);
    for (int i = 0; i < MOR_LAYER_SHADES; i++)
        layer->shades[i] =
            mor_map_colour(&scene->view->field_map, MOR_FIELD_RAMP, i / (MOR_LAYER_SHADES - 1.0)) |
            MOR_UNSHADED;
    return MOR_OK;
}

void mor_layer_free(mor_picture_layer *layer)
{
    mor_buffer_free(&layer->limits);
    mor_buffer_free(&layer->places);
}

void mor_draw_layer(const mor_picture_layer *layer, const mor_canvas *canvas)
{
    mor_team_for(&layer->scene->sim->world.team, (size_t)(canvas->bottom - canvas->top),
                 2 * (size_t)GRAIN, paint_lines, &(painting){layer, canvas});
}
