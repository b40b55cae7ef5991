/* A view of a simulation as it is now: what is drawn, and the camera. The projection is
 * orthographic, so one scale bar holds for all depths. Pictures and picks start from one. */
#ifndef MOR_HOST_VIEW_PICTURE_SCENE_H
#define MOR_HOST_VIEW_PICTURE_SCENE_H

#include "core/agents/columns.h"
#include "host/sim/sim.h"

enum { MOR_LEGEND_TYPES = 64, MOR_LEGEND_CATEGORIES = 32 };

/* The distinct values of a column, in rising order. Of more than a legend can list, it holds just
 * enough to show that there are too many. */
typedef struct mor_categories {
    double values[MOR_LEGEND_CATEGORIES + 1];
    size_t count;
} mor_categories;

typedef struct mor_limits {
    double min, max;
} mor_limits;

/* What the ends of a colour ramp stand for. */
typedef struct mor_ramp_range {
    double min, max;
    bool is_log;
} mor_ramp_range;

/* The limits of the data, unless the view fixes them. Limits that differ only by round-off become
 * one value. */
mor_ramp_range mor_ramp_range_of(mor_limits data, mor_view_range wanted);

typedef struct mor_camera {
    mor_vec3 centre, right, up, toward;
    double scale; /* pixels for each um */
    double x, y;  /* of the centre */
} mor_camera;

/* What the agents of one picture, or of all frames of a film, are like. */
typedef struct mor_sighting {
    _Alignas(MOR_CACHE_LINE) mor_limits across; /* from the centre, on the screen, in um */
    mor_limits along;
    mor_limits values;
    uint64_t types; /* as in mor_scene */
    mor_categories categories;
    bool has_dead, has_fractions;
} mor_sighting;

/* All that the frames of a film show. Scenes that are fitted to it have one camera and one scale
 * of colours. It starts as zeros. */
typedef struct mor_survey {
    mor_sighting seen; /* Its lengths count from the origin. */
    mor_box bounds;
    mor_limits levels;
    size_t frames;
} mor_survey;

/* The view's palette, with the number of a type or the value of a category for each name. */
typedef struct mor_bound_palette {
    double keys[MOR_MOST_COLOURS];
    uint32_t named[MOR_MOST_COLOURS], listed[MOR_MOST_COLOURS];
    size_t named_count, listed_count;
    uint32_t dead;
} mor_bound_palette;

typedef struct mor_scene {
    mor_sim *sim;
    const mor_view *view;
    const mor_survey *survey; /* or NULL, if the scene is fitted to itself */
    int width, height;        /* with the samples of each pixel */
    double unit;              /* of the legend's layout, in those pixels */
    mor_camera camera;
    mor_box bounds;
    bool framed; /* by the space's box */
    double cut;  /* agents beyond this are left out */

    bool shows_agents, by_type, by_category;
    bool by_clone;             /* The categories are the lineage's clones. */
    mor_bound_palette palette; /* once mor_palette_bind() has set it */
    mor_ramp_range values;     /* of the column that colours them */
    uint64_t hidden;           /* a bit for each type of cell that is not drawn */
    mor_column dead;           /* of the cells, or 0 */
    bool hides_dead, has_dead;
    double legend;  /* its width, in units */
    uint64_t types; /* a bit for each that there is, counting on through the populations */
    mor_categories categories;

    const mor_field *field; /* at most one of these two */
    const mor_population *patches;
    mor_column patch_column;
    mor_ramp_range levels; /* once it is drawn */
} mor_scene;

/* The option whose name matches no column or field, or NULL. */
const char *mor_view_fault(mor_sim *sim, const mor_view *view);

/* Finds what a view draws, without looking at any agent. All ranks call this. */
void mor_scene_begin(mor_scene *scene, mor_sim *sim, const mor_view *view, int samples);

/* All ranks call this. A pixel has `samples` by `samples` of the scene's. `survey` may be NULL. */
mor_status mor_scene_set(mor_scene *scene, mor_sim *sim, const mor_view *view,
                         const mor_survey *survey, int samples);

/* Takes the present state into a survey, but for the levels of its layer. The scene is left as
 * that state's own. */
mor_status mor_survey_add(mor_survey *survey, mor_scene *scene, mor_sim *sim, const mor_view *view);

static inline void mor_limits_merge(mor_limits *all, mor_limits one)
{
    *all = (mor_limits){MOR_MIN(one.min, all->min), MOR_MAX(one.max, all->max)};
}

/* NaN is passed over. Without any values, the least is above the greatest. */
static inline mor_limits mor_limits_of(const double *values, size_t count)
{
    mor_limits all = {INFINITY, -INFINITY};
    for (size_t i = 0; i < count; i++)
        mor_limits_merge(&all, (mor_limits){values[i], values[i]});
    return all;
}

/* The column of a population that has this heading and can colour it; or -1. */
mor_column mor_colour_column(const mor_population *population, const char *heading);

/* A value as a double; NaN for a blank, for the id of nobody, and for the column -1. */
double mor_column_number(const mor_population *population, mor_column column, size_t row);

/* Pixels to the right and down, and the depth in pixels, which is less for what is nearer. */
static inline mor_vec3 mor_project(const mor_camera *camera, mor_vec3 at)
{
    const mor_vec3 from = mor_vec3_scale(mor_vec3_subtract(at, camera->centre), camera->scale);
    return (mor_vec3){camera->x + mor_vec3_dot(from, camera->right),
                      camera->y - mor_vec3_dot(from, camera->up),
                      -mor_vec3_dot(from, camera->toward)};
}

/* An agent on the screen: a sphere, or one that is swept from `start`. */
typedef struct mor_shape {
    mor_vec3 at, start;
    double radius;
} mor_shape;

/* Returns false if the agent is hidden or cut away. */
bool mor_shape_of(const mor_scene *scene, const mor_population *population, size_t row,
                  mor_shape *shape);

/* A type's place among the colours of its population. */
static inline size_t mor_colour_rank(const mor_sim *sim, const mor_population *population,
                                     int32_t type)
{
    return (size_t)(population == sim->cells ? mor_type_at(population, type)->rank : type);
}

static inline bool mor_is_dead(const mor_scene *scene, const mor_population *population, size_t row)
{
    return scene->dead && population == scene->sim->cells &&
           MOR_READ_AS(int32_t, population, scene->dead)[row];
}

/* From 0 to 1, or NaN. */
static inline double mor_share_within(mor_ramp_range range, double value)
{
    if (isnan(value) || !(range.max > range.min))
        return 0 * value;
    value = fmin(fmax(value, range.min), range.max);
    return range.is_log ? (log(value) - log(range.min)) / (log(range.max) - log(range.min))
                        : (value / 2 - range.min / 2) / (range.max / 2 - range.min / 2);
}

#endif
