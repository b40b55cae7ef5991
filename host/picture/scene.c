#include "host/picture/scene.h"

#include "core/step/commit.h"

enum { GRAIN = 16384, LEGEND_UNITS = 190, MARGIN_UNITS = 46 };
#define LEAST_RADIUS 0.75 /* pixels: no agent vanishes */

mor_column mor_colour_column(const mor_population *population, const char *heading)
{
    for (int i = 0; i < population->column_count; i++) {
        const mor_column_data *column = &population->columns[i];
        if (column->width && !column->def.hidden && column->extra != MOR_EXTRA_TEXT &&
            strcmp(column->heading, heading) == 0)
            return i;
    }
    return -1;
}

double mor_column_number(const mor_population *population, mor_column column, size_t row)
{
    if (column < 0)
        return NAN;
    const void *values = mor_column_read(population, column);
    const mor_kind kind = population->columns[column].def.kind;
    if (kind == MOR_INT)
        return ((const int32_t *)values)[row];
    if (kind == MOR_U64)
        return ((const uint64_t *)values)[row] == MOR_NOBODY
                   ? NAN
                   : (double)((const uint64_t *)values)[row];
    return ((const double *)values)[row] == MOR_BLANK ? NAN : ((const double *)values)[row];
}

static bool find_layer(mor_scene *scene)
{
    const mor_sim *sim = scene->sim;
    const char *name = scene->view->field;
    for (size_t i = 0; i < mor_field_count(sim); i++)
        if (strcmp(name, mor_field_name(mor_field_get(sim, i))) == 0)
            scene->field = mor_field_get(sim, i);
    for (size_t i = 0; i < sim->world.populations.count && !scene->patches; i++) {
        const mor_population *patches = mor_world_population(&sim->world, i);
        const size_t length = strlen(patches->name);
        if (!patches->grid || strncmp(name, patches->name, length) != 0 || name[length] != '.')
            continue;
        scene->patch_column = mor_colour_column(patches, name + length + 1);
        scene->patches = scene->patch_column >= 0 ? patches : NULL;
    }
    if (scene->field || scene->patches)
        return true;
    const bool automatic = strcmp(name, "auto") == 0;
    if (automatic && (sim->world.space.dimensions == 2 || mor_sim_agent_count(sim) == 0))
        scene->field = mor_field_get(sim, 0);
    return automatic || strcmp(name, "none") == 0;
}

const char *mor_view_fault(mor_sim *sim, const mor_view *view)
{
    bool known = strcmp(view->colour, "none") == 0;
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        const mor_population *population = mor_world_population(&sim->world, i);
        known |= mor_population_is_spatial(population) &&
                 mor_colour_column(population, view->colour) >= 0;
    }
    return !known ? "colour" : !find_layer(&(mor_scene){.sim = sim, .view = view}) ? "field" : NULL;
}

static mor_camera camera_at(const mor_scene *scene, const mor_view *view)
{
    const bool flat = scene->sim->world.space.dimensions == 2;
    const double yaw = flat ? 0 : view->yaw * MOR_PI / 180, pitch = view->pitch * MOR_PI / 180;
    const double rise = flat ? 1 : sin(pitch), level = flat ? 0 : cos(pitch);
    const double *min = scene->bounds.min, *max = scene->bounds.max;
    return (mor_camera){
        .centre = {min[0] / 2 + max[0] / 2, min[1] / 2 + max[1] / 2, min[2] / 2 + max[2] / 2},
        .right = {cos(yaw), sin(yaw), 0},
        .up = {-rise * sin(yaw), rise * cos(yaw), level},
        .toward = {level * sin(yaw), -level * cos(yaw), rise},
        .scale = 1};
}

static mor_status find_bounds(mor_scene *scene)
{
    mor_world *world = &scene->sim->world;
    const mor_space *space = &world->space;
    scene->framed = scene->field || scene->patches;
    for (int axis = 0; axis < 3; axis++)
        scene->framed |= space->boundary[axis] != MOR_OPEN;
    mor_box bounds = scene->framed ? space->box : mor_box_empty();
    for (size_t i = 0; i < world->populations.count; i++)
        if (mor_population_is_spatial(mor_world_population(world, i)))
            mor_box_merge(&bounds, &mor_world_population(world, i)->statistics.bounds);
    mor_reduction all = {.highest = {-bounds.min[0], -bounds.min[1], -bounds.min[2], bounds.max[0],
                                     bounds.max[1], bounds.max[2]}};
    MOR_TRY(mor_allreduce(world, &all, "a picture"));
    for (int axis = 0; axis < 3 && -all.highest[0] <= all.highest[3]; axis++) {
        scene->bounds.min[axis] = -all.highest[axis];
        scene->bounds.max[axis] = all.highest[3 + axis];
    }
    return MOR_OK;
}

/* What one thread, or one rank, has seen. */
typedef struct sighting {
    _Alignas(MOR_CACHE_LINE) double across;
    double along; /* the farthest from the centre, on the screen */
    mor_limits values;
    uint64_t types;
} sighting;

static void merge(sighting *all, const sighting *one)
{
    all->across = MOR_MAX(one->across, all->across);
    all->along = MOR_MAX(one->along, all->along);
    all->values.min = MOR_MIN(one->values.min, all->values.min);
    all->values.max = MOR_MAX(one->values.max, all->values.max);
    all->types |= one->types;
}

typedef struct looking {
    const mor_scene *scene;
    const mor_population *population;
    size_t first_type;
    sighting *seen;
} looking;

static void look_at_rows(void *context, size_t begin, size_t end, int thread)
{
    const looking *job = context;
    const mor_scene *scene = job->scene;
    const mor_population *population = job->population;
    const mor_column column = mor_colour_column(population, scene->view->colour);
    sighting seen = job->seen[thread];
    for (size_t row = begin; row < end; row++) {
        const mor_vec3 at = mor_project(&scene->camera, mor_vec3_at(population, MOR_X, row));
        const double radius = mor_diameters(population)[row] * scene->view->size / 2;
        const double value = !scene->by_type ? mor_column_number(population, column, row) : NAN;
        const size_t type =
            job->first_type + (size_t)MOR_READ_AS(int32_t, population, MOR_TYPE)[row];
        merge(&seen, &(sighting){fabs(at.x) + radius,
                                 fabs(at.y) + radius,
                                 {value, value},
                                 UINT64_C(1) << MOR_MIN(type, MOR_LEGEND_TYPES - 1)});
    }
    job->seen[thread] = seen;
}

static mor_status look_at_agents(const mor_scene *scene, mor_buffer *room, sighting *all)
{
    mor_world *world = &scene->sim->world;
    const int count = MOR_MAX(world->team.threads, mor_ranks(world));
    MOR_TRY(mor_buffer_reserve(room, (size_t)count, sizeof *all, &world->error));
    looking job = {.scene = scene, .seen = room->data};
    for (int i = 0; i < count; i++)
        job.seen[i] = *all;
    for (size_t i = 0; i < world->populations.count; i++) {
        job.population = mor_world_population(world, i);
        if (mor_population_is_spatial(job.population))
            mor_team_for(&world->team, job.population->count, GRAIN, look_at_rows, &job);
        job.first_type += job.population->types.count;
    }
    for (int i = 0; i < count; i++)
        merge(all, &job.seen[i]);
    MOR_TRY(mor_gather(world, all, job.seen, sizeof *all, "a picture's scale"));
    for (int i = 0; i < count; i++)
        merge(all, &job.seen[i]);
    return MOR_OK;
}

/* The scale fits the view of the keys, so that it holds while the page turns the scene. */
static mor_status fit(mor_scene *scene)
{
    const mor_view *view = scene->view;
    const mor_box *box = &scene->sim->world.space.box;
    scene->camera = camera_at(scene, &scene->sim->view);
    sighting all = {.values = {INFINITY, -INFINITY}};
    for (int corner = 0; scene->framed && corner < 8; corner++) {
        const mor_vec3 at = mor_project(&scene->camera, mor_box_corner(box, corner));
        merge(&all, &(sighting){fabs(at.x), fabs(at.y), all.values, 0});
    }
    mor_buffer room = {0};
    const mor_status status = look_at_agents(scene, &room, &all);
    mor_buffer_free(&room);
    scene->values = all.values;
    scene->types = all.types;
    const double width = scene->width - LEGEND_UNITS * scene->unit,
                 margin = MARGIN_UNITS * scene->unit;
    const double fitting =
        fmin((width / 2 - margin / 2) / all.across, (scene->height / 2.0 - margin) / all.along);
    const double scale = (view->span > 0 ? scene->height / view->span : fitting) * view->zoom;
    scene->camera = camera_at(scene, view);
    scene->camera.scale = scale > 1e-100 && scale < 1e100 ? scale : 1;
    scene->camera.x = width / 2 + view->pan_x * scene->height;
    scene->camera.y = scene->height * (0.5 - view->pan_y);
    return status;
}

mor_status mor_scene_set(mor_scene *scene, mor_sim *sim, const mor_view *view, int samples)
{
    *scene = (mor_scene){.sim = sim,
                         .view = view,
                         .width = (int)view->width * samples,
                         .height = (int)view->height * samples,
                         .unit = fmin(view->height / 720, view->width / 900) * samples,
                         .shows_agents = strcmp(view->colour, "none") != 0,
                         .by_type = strcmp(view->colour, "type") == 0};
    find_layer(scene);
    MOR_TRY(mor_world_synchronise(&sim->world));
    MOR_TRY(find_bounds(scene));
    const double min = scene->bounds.min[view->cut_axis], max = scene->bounds.max[view->cut_axis];
    scene->cut = view->cut < 1 ? min + view->cut * (max - min) : INFINITY;
    return fit(scene);
}

bool mor_shape_of(const mor_scene *scene, const mor_population *population, size_t row,
                  mor_shape *shape)
{
    if (mor_positions(population, scene->view->cut_axis)[row] > scene->cut)
        return false;
    const double radius =
        mor_diameters(population)[row] * scene->view->size / 2 * scene->camera.scale;
    const double least = LEAST_RADIUS * scene->height / scene->view->height;
    shape->radius = MOR_MAX(radius, least);
    shape->at = shape->start = mor_project(&scene->camera, mor_vec3_at(population, MOR_X, row));
    if (population->segment_start)
        shape->start =
            mor_project(&scene->camera, mor_vec3_at(population, population->segment_start, row));
    return true;
}
