/* Draws agents as shaded spheres, segments as chains of them, and the edges of the space. */
#include "host/view/picture/raster.h"

#include "host/view/picture/colours.h"
#include "host/view/picture/legend.h"

enum { GRAIN = 2048, RUN = 8, MOST_LINKS = 4096 };

/* The light is above and to the left of the eye. A normal has y downwards. */
static inline uint32_t shade(uint32_t colour, float x, float y, float z)
{
    const float lit = -0.40F * x - 0.52F * y + 0.755F * z,
                half = -0.21F * x - 0.28F * y + 0.937F * z;
    /* Below a half there is no gloss to see, and the power would be subnormal, which is slow. */
    float gloss = MOR_MAX(half, 0.5F);
    for (int i = 0; i < 5; i++)
        gloss *= gloss;
    const float light = 0.40F + 0.12F * z + 0.52F * MOR_MAX(lit, 0);
    return mor_blend(mor_blend(0, colour, (uint32_t)(int32_t)(MOR_MIN(light, 1) * 256)), MOR_PAPER,
                     (uint32_t)(int32_t)(MOR_MIN(gloss, 2) * 70));
}

static bool clip(double centre, double radius, int size, int *first, int *last)
{
    const double low = centre - radius + 0.5, high = centre + radius - 0.5;
    if (!(low < size && high >= 0))
        return false;
    *first = (int)MOR_MAX(low, 0.0);
    *last = (int)MOR_MIN(high, size - 1.0);
    return true;
}

/* Most spheres of a dense tissue are hidden, and this finds them with a comparison a sample. */
static inline bool is_hidden(const uint64_t *line, int left, int right, uint64_t front)
{
    if (__atomic_load_n(&line[(left + right) / 2], __ATOMIC_RELAXED) >= front)
        return false;
    uint64_t farthest = 0;
    for (int x = left; x <= right; x++) {
        const uint64_t sample = __atomic_load_n(&line[x], __ATOMIC_RELAXED);
        farthest = MOR_MAX(farthest, sample);
    }
    return farthest < front;
}

typedef struct sphere {
    mor_vec3 at;
    double radius;
    uint32_t colour;
} sphere;

/* Shades the columns from `left` to `right` of a sphere's line. `line` starts at the first, and has
 * room for whole runs. Each sample keeps its value if that is the lower. */
__attribute__((always_inline)) static inline void
shade_line(const sphere *ball, int left, int right, float down, uint64_t *restrict line)
{
    const double per_radius = 1 / ball->radius;
    for (int first = left; first <= right; first += RUN, line += RUN) {
#pragma omp simd
        for (int k = 0; k < RUN; k++) {
            const float across = (float)((first + k + 0.5 - ball->at.x) * per_radius);
            const float rest = 1 - across * across - down * down, height = sqrtf(MOR_MAX(rest, 0));
            const uint32_t shaded = shade(ball->colour, across, down, height);
            const uint64_t sample = mor_depth_bits(ball->at.z - height * ball->radius) |
                                    (ball->colour & MOR_UNSHADED ? ball->colour : shaded);
            const bool is_seen = (rest >= 0) & (first + k <= right) & (sample < line[k]);
            line[k] = is_seen ? sample : line[k];
        }
    }
}

/* Other threads may be drawing on the canvas if it `is_shared`. */
MOR_WIDE static void paint_sphere(const mor_canvas *canvas, int width, sphere ball, bool is_shared)
{
    int left, right, top, bottom;
    if (!clip(ball.at.x, ball.radius, width, &left, &right) ||
        !clip(ball.at.y, ball.radius, canvas->bottom, &top, &bottom))
        return;
    const uint64_t front = mor_depth_bits(ball.at.z - ball.radius);
    const double per_radius = 1 / ball.radius;
    for (int y = MOR_MAX(top, canvas->top); y <= bottom; y++) {
        uint64_t *line = canvas->samples + (size_t)(y - canvas->top) * (size_t)width;
        if (is_hidden(line, left, right, front))
            continue;
        const float down = (float)((y + 0.5 - ball.at.y) * per_radius);
        if (!is_shared && right + RUN <= width) {
            shade_line(&ball, left, right, down, line + left);
            continue;
        }
        for (int x = left; x <= right; x += RUN) {
            const int last = MOR_MIN(right, x + RUN - 1);
            uint64_t samples[RUN];
            memset(samples, 0xff, sizeof samples);
            shade_line(&ball, x, last, down, samples);
            for (int k = 0; k <= last - x; k++)
                mor_sample_put(&line[x + k], samples[k]);
        }
    }
}

static void draw_sphere(const mor_scene *scene, const mor_canvas *canvas, mor_vec3 at,
                        double radius, uint32_t colour)
{
    const sphere ball = {at, radius, colour};
    mor_world *world = &scene->sim->world;
    if (canvas->listed)
        mor_list_append(canvas->listed, &ball, 1, sizeof ball, &world->error);
    else
        paint_sphere(canvas, scene->width, ball, world->team.threads > 1);
}

void mor_draw_listed(const mor_scene *scene, const mor_canvas *canvas, const mor_list *listed)
{
    const sphere *all = listed->items.data;
    for (size_t i = 0; i < listed->count; i++)
        if ((all[i].at.y + all[i].radius >= canvas->top) &
            (all[i].at.y - all[i].radius < canvas->bottom))
            paint_sphere(canvas, scene->width, all[i], false);
}

static void draw_shape(const mor_scene *scene, const mor_canvas *canvas, const mor_shape *shape,
                       uint32_t colour)
{
    const mor_vec3 axis = mor_vec3_subtract(shape->start, shape->at);
    draw_sphere(scene, canvas, shape->at, shape->radius, colour);
    if (axis.x == 0 && axis.y == 0)
        return;
    const double wanted = hypot(axis.x, axis.y) / fmax(shape->radius / 4, 0.6);
    const int links = (int)fmin(wanted + 1, MOST_LINKS);
    for (int k = 1; k <= links; k++)
        draw_sphere(scene, canvas, mor_vec3_add(shape->at, mor_vec3_scale(axis, (double)k / links)),
                    shape->radius, colour);
}

typedef struct drawing {
    const mor_scene *scene;
    const mor_canvas *canvas;
    const mor_population *population;
    size_t first_type;
    bool backwards;
} drawing;

static void draw_rows(void *context, size_t begin, size_t end, int thread)
{
    const drawing *job = context;
    const mor_scene *scene = job->scene;
    const mor_population *population = job->population;
    const mor_column column = mor_colour_column(population, scene->view->colour);
    for (size_t i = begin; i < end; i++) {
        const size_t row = job->backwards ? population->count - 1 - i : i;
        mor_shape shape;
        if (!mor_shape_of(scene, population, row, &shape))
            continue;
        const double value = mor_column_number(population, column, row);
        draw_shape(scene, job->canvas, &shape,
                   mor_colour_of_agent(scene, population, job->first_type, row, value));
    }
}

void mor_draw_agents(const mor_scene *scene, const mor_canvas *canvas)
{
    mor_world *world = &scene->sim->world;
    const mor_vec3 toward = scene->camera.toward;
    /* Z-order rises along each axis, so this takes near rows mostly first. */
    drawing job = {.scene = scene, .backwards = toward.x + toward.y + toward.z > 0};
    job.canvas = canvas;
    const size_t grain = canvas->listed ? INT32_MAX : GRAIN; /* One thread fills a list. */
    for (size_t i = 0; scene->shows_agents && i < world->populations.count; i++) {
        job.population = mor_world_population(world, i);
        if (mor_population_is_spatial(job.population))
            mor_team_for(&world->team, job.population->count, grain, draw_rows, &job);
        job.first_type += job.population->types.count;
    }
}

static void draw_edge(void *context, mor_vec3 from, mor_vec3 to)
{
    const drawing *job = context;
    const mor_scene *scene = job->scene;
    draw_shape(scene, job->canvas,
               &(mor_shape){mor_project(&scene->camera, from), mor_project(&scene->camera, to),
                            fmax(0.6 * scene->unit, 0.75)},
               MOR_FAINT | MOR_UNSHADED);
}

void mor_draw_frame(const mor_scene *scene, const mor_canvas *canvas)
{
    mor_outline_visit(scene, draw_edge, &(drawing){.scene = scene, .canvas = canvas});
}
