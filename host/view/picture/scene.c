#include "host/view/picture/scene.h"

#include "core/step/commit.h"

#include "host/formats/text/text.h"
#include "host/sim/experiment/lineage.h"
#include "host/sim/notices.h"

#include <float.h>
#include <stdlib.h>

enum {
    GRAIN = 16384,
    LEGEND_UNITS = 190,
    MOST_LEGEND_UNITS = 380,
    LETTER_UNITS = 9,
    MARGIN_UNITS = 46
};

/* A log ramp whose data reach 0 spans this factor. */
#define LOG_SPAN 1e4
/* Over many steps, round-off spreads a uniform field by up to this many times its type's epsilon.
 */
#define ROUND_OFF_EPSILONS 1000.0
#define LEAST_RADIUS 0.75 /* pixels: no agent vanishes */

mor_column mor_colour_column(const mor_population *population, const char *heading)
{
    for (int i = 0; i < population->column_count; i++) {
        const mor_column_data *column = &population->columns[i];
        if (column->width && !column->def.hidden && strcmp(column->heading, heading) == 0)
            return column->extra == MOR_EXTRA_TEXT ? -1 : i;
    }
    return strcmp(heading, "clone") == 0 ? mor_clone_column(population) : -1;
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

static bool fits_float(double value)
{
    return fabs(value) <= FLT_MAX && (double)(float)value == value;
}

/* From 2^23 on, all floats are whole. */
static bool is_small_integer(double value)
{
    return value == floor(value) && fabs(value) < 0x1p23;
}

/* Stills and snapshots are played back without the precision of their run, so the values themselves
 * must show it. Counts and ids have no round-off. */
static bool is_round_off(mor_limits data)
{
    if (is_small_integer(data.min) && is_small_integer(data.max))
        return false;
    const double epsilon = fits_float(data.min) && fits_float(data.max) ? FLT_EPSILON : DBL_EPSILON;
    return data.max - data.min <
           ROUND_OFF_EPSILONS * epsilon * fmin(fabs(data.min), fabs(data.max));
}

mor_ramp_range mor_ramp_range_of(mor_limits data, mor_view_range wanted)
{
    mor_ramp_range range = {isnan(wanted.min) ? data.min : wanted.min,
                            isnan(wanted.max) ? data.max : wanted.max, false};
    if (data.min > data.max)
        return (mor_ramp_range){data.min, data.max, false};
    if (isnan(wanted.min) && isnan(wanted.max) && is_round_off(data))
        range.min = range.max = data.min + (data.max - data.min) / 2;
    range.max = fmax(range.max, range.min);
    range.is_log = wanted.scale == MOR_LOGARITHMIC && range.max > 1e-300;
    range.min = range.is_log && range.min <= 0 ? range.max / LOG_SPAN : range.min;
    return range;
}

/* The page names a type by its number, as in #2, since a name may hold a comma. */
static bool find_hidden(mor_scene *scene)
{
    char names[MOR_VIEW_NAME_SIZE];
    bool known = true;
    memcpy(names, scene->view->hide, sizeof names);
    for (char *rest = names; rest;) {
        const char *name = mor_trim(strsep(&rest, ","));
        long type = mor_type_find(scene->sim->cells, name);
        if (type < 0 && *name == '#')
            type = strtol(name + 1, NULL, 10);
        if (type >= 0 && type < MOR_LEGEND_TYPES)
            scene->hidden |= UINT64_C(1) << type;
        else if (strcmp(name, "dead") == 0)
            scene->hides_dead = true;
        else
            known &= strcmp(name, "none") == 0;
    }
    return known;
}

/* Wide enough for the longest name of a type, up to a limit past which names take several lines. */
static double legend_width(const mor_scene *scene)
{
    const mor_population *cells = scene->sim->cells;
    size_t longest = 0;
    if (!scene->view->legend)
        return 0;
    for (int32_t type = 0;
         scene->by_type && (size_t)type < MOR_MIN(cells->types.count, MOR_LEGEND_TYPES); type++)
        if (!mor_type_at(cells, type)->unused)
            longest = MOR_MAX(longest, strlen(mor_type_name(cells, type)));
    return fmin(fmax(LEGEND_UNITS, 60 + LETTER_UNITS * (double)longest), MOST_LEGEND_UNITS);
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
    mor_scene scene = {.sim = sim, .view = view};
    return !known ? "colour" : !find_layer(&scene) ? "field" : !find_hidden(&scene) ? "hide" : NULL;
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

static const mor_sighting nothing_seen = {.across = {INFINITY, -INFINITY},
                                          .along = {INFINITY, -INFINITY},
                                          .values = {INFINITY, -INFINITY}};

static void add_category(mor_categories *all, double value)
{
    if (all->count == MOR_COUNT_OF(all->values))
        return;
    size_t place = 0;
    while (place < all->count && all->values[place] < value)
        place++;
    if (place < all->count && all->values[place] == value)
        return;
    memmove(&all->values[place + 1], &all->values[place], (all->count - place) * sizeof value);
    all->values[place] = value;
    all->count++;
}

static void merge(mor_sighting *all, const mor_sighting *one)
{
    mor_limits_merge(&all->across, one->across);
    mor_limits_merge(&all->along, one->along);
    mor_limits_merge(&all->values, one->values);
    all->types |= one->types;
    for (size_t i = 0; i < one->categories.count; i++)
        add_category(&all->categories, one->categories.values[i]);
    all->has_dead |= one->has_dead;
    all->has_fractions |= one->has_fractions;
}

static void see_sphere(mor_sighting *seen, const mor_camera *camera, mor_vec3 centre, double radius)
{
    const mor_vec3 at = mor_project(camera, centre);
    mor_limits_merge(&seen->across, (mor_limits){at.x - radius, at.x + radius});
    mor_limits_merge(&seen->along, (mor_limits){at.y - radius, at.y + radius});
}

static void see_category(mor_sighting *seen, double value)
{
    if (value == floor(value) && fabs(value) < 0x1p63)
        add_category(&seen->categories, value + 0); /* The sum turns -0 into 0. */
    else
        seen->has_fractions |= !isnan(value);
}

/* Makes the lengths of a sighting count from another point. */
static void recentre(mor_sighting *seen, mor_camera camera, mor_vec3 from, mor_vec3 to)
{
    camera.centre = to;
    const mor_vec3 shift = mor_project(&camera, from);
    seen->across = (mor_limits){seen->across.min + shift.x, seen->across.max + shift.x};
    seen->along = (mor_limits){seen->along.min + shift.y, seen->along.max + shift.y};
}

typedef struct looking {
    const mor_scene *scene;
    const mor_population *population;
    size_t first_type;
    mor_sighting *seen;
} looking;

static void look_at_rows(void *context, size_t begin, size_t end, int thread)
{
    const looking *job = context;
    const mor_scene *scene = job->scene;
    const mor_population *population = job->population;
    const mor_column column = mor_colour_column(population, scene->view->colour);
    mor_sighting seen = job->seen[thread];
    for (size_t row = begin; row < end; row++) {
        const double value = !scene->by_type ? mor_column_number(population, column, row) : NAN;
        const size_t type =
            job->first_type + (size_t)MOR_READ_AS(int32_t, population, MOR_TYPE)[row];
        see_sphere(&seen, &scene->camera, mor_vec3_at(population, MOR_X, row),
                   mor_diameters(population)[row] * scene->view->size / 2);
        mor_limits_merge(&seen.values, (mor_limits){value, value});
        seen.types |= UINT64_C(1) << MOR_MIN(type, MOR_LEGEND_TYPES - 1);
        seen.has_dead |= mor_is_dead(scene, population, row);
        if (scene->by_category)
            see_category(&seen, value);
    }
    job->seen[thread] = seen;
}

static mor_status look_at_agents(const mor_scene *scene, mor_buffer *room, mor_sighting *all)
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

/* Finds the scene's bounds, and what a camera with the angles of `view` sees from their centre. */
static mor_status look(mor_scene *scene, const mor_view *view, mor_sighting *all)
{
    const mor_box *box = &scene->sim->world.space.box;
    MOR_TRY(mor_world_synchronise(&scene->sim->world));
    MOR_TRY(find_bounds(scene));
    scene->camera = camera_at(scene, view);
    *all = nothing_seen;
    for (int corner = 0; scene->framed && corner < 8; corner++)
        see_sphere(all, &scene->camera, mor_box_corner(box, corner), 0);
    mor_buffer room = {0};
    const mor_status status = look_at_agents(scene, &room, all);
    mor_buffer_free(&room);
    return status;
}

static double farthest(mor_limits limits)
{
    return fmax(fmax(-limits.min, limits.max), 0);
}

static void fit(mor_scene *scene, const mor_sighting *all)
{
    const mor_view *view = scene->view;
    if (scene->by_category && all->has_fractions) {
        scene->by_category = false;
        mor_notice_on(scene->sim, "fractions as categories",
                      "the column '%s' holds fractions, so it is drawn with a colour map, and not "
                      "as categories",
                      view->colour);
    }
    scene->values = scene->by_category ? (mor_ramp_range){all->values.min, all->values.max, false}
                                       : mor_ramp_range_of(all->values, view->colour_range);
    scene->types = all->types & ~scene->hidden;
    scene->categories = all->categories;
    scene->has_dead = all->has_dead && !scene->hides_dead;
    const double width = scene->width - scene->legend * scene->unit,
                 margin = MARGIN_UNITS * scene->unit;
    const double fitting = fmin((width / 2 - margin / 2) / farthest(all->across),
                                (scene->height / 2.0 - margin) / farthest(all->along));
    const double scale = (view->span > 0 ? scene->height / view->span : fitting) * view->zoom;
    scene->camera = camera_at(scene, view);
    scene->camera.scale = scale > 1e-100 && scale < 1e100 ? scale : 1;
    scene->camera.x = width / 2 + view->pan_x * scene->height;
    scene->camera.y = scene->height * (0.5 - view->pan_y);
}

void mor_scene_begin(mor_scene *scene, mor_sim *sim, const mor_view *view, int samples)
{
    *scene = (mor_scene){.sim = sim,
                         .view = view,
                         .width = (int)view->width * samples,
                         .height = (int)view->height * samples,
                         .unit = fmin(view->height / 720, view->width / 900) * samples,
                         .shows_agents = strcmp(view->colour, "none") != 0,
                         .by_type = strcmp(view->colour, "type") == 0};
    scene->by_clone =
        sim->cells->clone && mor_colour_column(sim->cells, view->colour) == sim->cells->clone;
    scene->by_category = scene->by_clone || (scene->shows_agents && !scene->by_type &&
                                             view->colour_range.scale == MOR_CATEGORIES);
    find_layer(scene);
    find_hidden(scene);
    scene->dead = sim->cells->dead;
    scene->legend = legend_width(scene);
    if (scene->by_clone)
        mor_clones_notice_start(sim);
}

mor_status mor_scene_set(mor_scene *scene, mor_sim *sim, const mor_view *view,
                         const mor_survey *survey, int samples)
{
    mor_sighting all;
    mor_scene_begin(scene, sim, view, samples);
    /* The scale fits the view of the keys, so that it holds while the page turns the scene. */
    MOR_TRY(look(scene, &sim->view, &all));
    if (survey) {
        scene->survey = survey;
        scene->bounds = survey->bounds;
        all = survey->seen;
        const mor_camera camera = camera_at(scene, view);
        recentre(&all, camera, (mor_vec3){0}, camera.centre);
    }
    const double min = scene->bounds.min[view->cut_axis], max = scene->bounds.max[view->cut_axis];
    scene->cut = view->cut < 1 ? min + view->cut * (max - min) : INFINITY;
    fit(scene, &all);
    return MOR_OK;
}

mor_status mor_survey_add(mor_survey *survey, mor_scene *scene, mor_sim *sim, const mor_view *view)
{
    mor_sighting seen;
    mor_scene_begin(scene, sim, view, 1);
    MOR_TRY(look(scene, view, &seen));
    if (survey->frames++ == 0) {
        survey->seen = nothing_seen;
        survey->levels = nothing_seen.values;
    }
    /* A frame that shows nothing has no bounds, and must not draw the camera to the origin. */
    if (!(survey->seen.across.min <= survey->seen.across.max))
        survey->bounds = scene->bounds;
    else if (seen.across.min <= seen.across.max)
        mor_box_merge(&survey->bounds, &scene->bounds);
    recentre(&seen, scene->camera, scene->camera.centre, (mor_vec3){0});
    merge(&survey->seen, &seen);
    return MOR_OK;
}

bool mor_shape_of(const mor_scene *scene, const mor_population *population, size_t row,
                  mor_shape *shape)
{
    if (mor_positions(population, scene->view->cut_axis)[row] > scene->cut)
        return false;
    const int32_t type = scene->hidden && population == scene->sim->cells
                             ? MOR_READ_AS(int32_t, population, MOR_TYPE)[row]
                             : MOR_LEGEND_TYPES;
    if ((type < MOR_LEGEND_TYPES && scene->hidden >> type & 1) ||
        (scene->hides_dead && mor_is_dead(scene, population, row)))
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
