#include "host/view/picture/picture.h"

#include "host/view/picture/colours.h"
#include "host/view/picture/legend.h"
#include "host/view/picture/raster.h"

enum { GRAIN = 16, RUN = 64, PROBES = 12, MOST_FINE_PIXELS = 4 << 20 };

/* A flat scene of up to so many agents is drawn in bands of so many lines of samples. */
enum { MOST_BANDED_AGENTS = 32768, BAND = 32 };

static void post_canvas(mor_world *world, int to, const uint64_t *canvas, size_t count)
{
    for (mor_range run = {0}; run.end < count;) {
        for (run.first = run.end; run.first < count && mor_is_empty(canvas[run.first]);)
            run.first++;
        for (run.end = run.first; run.end < count && !mor_is_empty(canvas[run.end]);)
            run.end++;
        mor_exchange_pack(world, to, &run, sizeof run);
        mor_exchange_pack(world, to, canvas + run.first, (run.end - run.first) * sizeof *canvas);
    }
}

/* In each round half of the ranks that are left hand what they have drawn to the other half. */
static mor_status merge_canvases(mor_world *world, uint64_t *canvas, size_t count)
{
    const int rank = mor_rank(world);
    for (int gap = 1; gap < mor_ranks(world); gap *= 2) {
        if (rank % (2 * gap) == gap)
            post_canvas(world, rank - gap, canvas, count);
        MOR_TRY(mor_exchange_run(world, "the merging of pictures"));
        const mor_list *in = &world->cluster->peers[(rank + gap) % mor_ranks(world)].in;
        const uint64_t *words = in->items.data;
        for (size_t next = 0; next < in->count / sizeof *words;) {
            const mor_range run = {words[next], words[next + 1]};
            next += 2;
            for (size_t i = run.first; i < run.end; i++, next++)
                canvas[i] = MOR_MIN(canvas[i], words[next]);
        }
    }
    return MOR_OK;
}

typedef struct developing {
    const mor_scene *scene;
    const uint64_t *canvas;
    mor_picture *picture;
    int samples;
    int offsets[PROBES][2];
    float per_reach[PROBES];
} developing;

/* Blending reads only the colour of a sample's low half. */
static inline uint32_t mean_colour(uint32_t a, uint32_t b, uint32_t c, uint32_t d)
{
    return mor_blend(mor_blend(a, b, 128), mor_blend(c, d, 128), 128);
}

/* A flat scene has no shadows, and so this vectorises. */
MOR_WIDE static void develop_flat_line(uint32_t *restrict pixels, const uint64_t *restrict line,
                                       size_t width, size_t pitch, int samples)
{
    for (size_t x = 0; samples == 1 && x < width; x++)
        pixels[x] = (uint32_t)line[x] & MOR_PAPER;
    for (size_t x = 0, count = samples == 2 ? width : 0; x < count; x++) {
        const uint64_t *upper = line + 2 * x, *lower = upper + pitch;
        pixels[x] = mean_colour((uint32_t)upper[0], (uint32_t)upper[1], (uint32_t)lower[0],
                                (uint32_t)lower[1]);
    }
}

/* Turns the upper half of a sample into a double, in a way that vectorises. */
static inline double depth_of(uint64_t sample)
{
    return mor_double_of(sample >> 32 | mor_bits_of(0x1p52)) - 0x1p52;
}

/* Sums how far the things around some pixels of a line rise above their `depths`. The pixels start
 * at column `first`. */
__attribute__((always_inline)) static inline void sum_rises(const developing *job, int first, int y,
                                                            int count, const double *depths,
                                                            float *restrict sums, int samples)
{
    const int width = job->scene->width, height = job->scene->height;
    for (int k = 0; k < PROBES; k++) {
        const int left = first * samples + job->offsets[k][0],
                  line = y * samples + job->offsets[k][1];
        if (line < 0 || line >= height)
            continue;
        const uint64_t *others = job->canvas + (size_t)line * (size_t)width;
        const float per_reach = job->per_reach[k];
        const int begin = MOR_MAX((samples - 1 - left) / samples, 0);
        const int end = MOR_MIN((width - left + samples - 1) / samples, count);
        for (int i = begin; i < end; i++) {
            const uint64_t other = others[left + i * samples];
            const float rise = (float)(depths[i] - depth_of(other)) * per_reach - 0.25F;
            const float above = MOR_MAX(rise, 0);
            sums[i] += (uint32_t)other & MOR_UNSHADED ? 0 : MOR_MIN(above, 1);
        }
    }
}

/* Nearer things take some of the light, out of 256, from a shaded sample. */
static inline uint32_t in_shadow(uint64_t sample, uint32_t shadow)
{
    return mor_blend((uint32_t)sample, 0x0c1020, (uint32_t)sample & MOR_UNSHADED ? 0 : shadow);
}

/* A pixel has one shadow, which is that of its first shaded sample. The function is inlined, so
 * that `samples` is a constant in its loops. */
__attribute__((always_inline)) static inline void develop_run(const developing *job, int first,
                                                              int y, int count, int samples)
{
    const size_t pitch = (size_t)job->scene->width, last = (size_t)samples - 1;
    const uint64_t *upper = job->canvas + ((size_t)y * pitch + (size_t)first) * (size_t)samples;
    const uint64_t *lower = upper + last * pitch;
    uint32_t *restrict pixels =
        (uint32_t *)job->picture->pixels.data + (size_t)y * (size_t)job->picture->width + first;
    double depths[RUN];
    float sums[RUN] = {0};
    uint64_t unshaded = MOR_UNSHADED;
    for (size_t i = 0, x = 0; i < (size_t)count; i++, x += (size_t)samples) {
        const uint64_t four[4] = {upper[x], upper[x + last], lower[x], lower[x + last]};
        const uint64_t above = four[0] & MOR_UNSHADED ? four[1] : four[0];
        const uint64_t below = four[2] & MOR_UNSHADED ? four[3] : four[2];
        const uint64_t chosen = above & MOR_UNSHADED ? below : above;
        depths[i] = depth_of(chosen);
        unshaded &= chosen;
    }
    if (!unshaded)
        sum_rises(job, first, y, count, depths, sums, samples);
    for (size_t i = 0, x = 0; i < (size_t)count; i++, x += (size_t)samples) {
        const uint32_t shadow = (uint32_t)(int32_t)(sums[i] * (125.0F / PROBES));
        pixels[i] = mean_colour(in_shadow(upper[x], shadow), in_shadow(upper[x + last], shadow),
                                in_shadow(lower[x], shadow), in_shadow(lower[x + last], shadow));
    }
}

MOR_WIDE static void develop_lines(void *context, size_t begin, size_t end, int thread)
{
    const developing *job = context;
    const int samples = job->samples, width = job->picture->width;
    const size_t pitch = (size_t)job->scene->width;
    const bool deep = job->scene->sim->world.space.dimensions == 3;
    for (size_t y = begin; !deep && y < end; y++)
        develop_flat_line((uint32_t *)job->picture->pixels.data + y * (size_t)width,
                          job->canvas + y * (size_t)samples * pitch, (size_t)width, pitch, samples);
    for (int y = (int)begin; deep && y < (int)end; y++)
        for (int x = 0; x < width; x += RUN)
            if (samples == 2)
                develop_run(job, x, y, MOR_MIN(width - x, (int)RUN), 2);
            else
                develop_run(job, x, y, MOR_MIN(width - x, (int)RUN), 1);
}

static void develop(mor_picture *picture, const mor_scene *scene, const uint64_t *canvas,
                    int samples)
{
    developing job = {.scene = scene, .canvas = canvas, .picture = picture, .samples = samples};
    for (int k = 0; k < PROBES; k++) {
        const double reach = (2 + 1.3 * k) * scene->unit + 1,
                     angle = 2.39996 * k; /* the golden one */
        job.offsets[k][0] = (int)lround(reach * cos(angle));
        job.offsets[k][1] = (int)lround(reach * sin(angle));
        job.per_reach[k] = (float)(0.5 / reach / MOR_DEPTH_UNITS);
    }
    mor_team_for(&scene->sim->world.team, (size_t)picture->height, GRAIN, develop_lines, &job);
}

static mor_status draw_whole(mor_picture *picture, mor_scene *scene, mor_picture_layer *layer,
                             mor_buffer *room, int samples)
{
    mor_world *world = &scene->sim->world;
    const size_t count = (size_t)scene->width * (size_t)scene->height;
    MOR_TRY(mor_buffer_reserve(room, count, sizeof(uint64_t), &world->error));
    const mor_canvas canvas = {room->data, .bottom = scene->height};
    MOR_TRY(mor_layer_measure(layer, scene, &canvas));
    mor_draw_layer(layer, &canvas);
    mor_draw_agents(scene, &canvas);
    MOR_TRY(merge_canvases(world, canvas.samples, count));
    if (mor_rank(world) > 0)
        return MOR_OK;
    mor_draw_frame(scene, &canvas);
    develop(picture, scene, canvas.samples, samples);
    return MOR_OK;
}

typedef struct banding {
    const mor_picture_layer *layer;
    mor_picture *picture;
    uint64_t *room; /* Each thread has a band of this. */
    mor_list spheres;
    int samples;
} banding;

static void draw_band(void *context, size_t begin, size_t end, int thread)
{
    const banding *job = context;
    const mor_scene *scene = job->layer->scene;
    const size_t pitch = (size_t)scene->width, width = (size_t)job->picture->width;
    const mor_canvas band = {job->room + (size_t)thread * BAND * pitch, NULL, (int)begin, (int)end};
    mor_draw_layer(job->layer, &band);
    mor_draw_listed(scene, &band, &job->spheres);
    for (size_t y = begin; y < end; y += (size_t)job->samples)
        develop_flat_line((uint32_t *)job->picture->pixels.data + y / (size_t)job->samples * width,
                          band.samples + (y - begin) * pitch, width, pitch, job->samples);
}

/* A band stays in the cache from its first stroke to its pixels, and the tens of megabytes of a
 * whole canvas are never touched. But every band looks at every sphere, and a segment has many. */
static bool suits_bands(const mor_scene *scene)
{
    const mor_world *world = &scene->sim->world;
    size_t agents = 0;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        if (population->segment_start)
            return false;
        agents += mor_population_is_spatial(population) ? population->count : 0;
    }
    return world->space.dimensions == 2 && !world->cluster && agents <= MOST_BANDED_AGENTS;
}

static mor_status draw_in_bands(mor_picture *picture, mor_scene *scene, mor_picture_layer *layer,
                                mor_buffer *room, int samples)
{
    mor_world *world = &scene->sim->world;
    MOR_TRY(mor_buffer_reserve(room, (size_t)world->team.threads * BAND * (size_t)scene->width,
                               sizeof(uint64_t), &world->error));
    MOR_TRY(mor_layer_measure(layer, scene, NULL));
    banding job = {layer, picture, room->data, .samples = samples};
    mor_draw_agents(scene, &(mor_canvas){.listed = &job.spheres});
    mor_draw_frame(scene, &(mor_canvas){.listed = &job.spheres});
    mor_team_for(&world->team, (size_t)scene->height, BAND, draw_band, &job);
    mor_buffer_free(&job.spheres.items);
    return mor_error_status(&world->error);
}

mor_status mor_picture_make(mor_picture *picture, mor_buffer *canvas, mor_sim *sim,
                            const mor_view *view, bool fine)
{
    mor_world *world = &sim->world;
    const int samples = fine && view->width * view->height <= MOST_FINE_PIXELS ? 2 : 1;
    mor_scene scene;
    MOR_TRY(mor_scene_set(&scene, sim, view, picture->survey, samples));
    mor_palette_bind(&scene);
    if (mor_rank(world) == 0) {
        picture->width = scene.width / samples;
        picture->height = scene.height / samples;
        picture->error = &world->error;
        MOR_TRY(mor_buffer_reserve(&picture->pixels,
                                   (size_t)picture->width * (size_t)picture->height,
                                   sizeof(uint32_t), picture->error));
    }
    mor_picture_layer layer = {0};
    const mor_status status = suits_bands(&scene)
                                  ? draw_in_bands(picture, &scene, &layer, canvas, samples)
                                  : draw_whole(picture, &scene, &layer, canvas, samples);
    mor_layer_free(&layer);
    if (status != MOR_OK || mor_rank(world) > 0)
        return status;
    scene.unit /= samples;
    scene.camera.scale /= samples;
    return mor_picture_label(picture, &scene);
}
