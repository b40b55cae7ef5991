#include "host/view/picture/picture.h"

#include "host/view/picture/colours.h"
#include "host/view/picture/raster.h"

enum { GRAIN = 16, PROBES = 12, MOST_FINE_PIXELS = 4 << 20 };

/* A flat scene of up to so many agents is drawn in bands of so many lines of samples. */
enum { MOST_BANDED_AGENTS = 32768, BAND = 32 };

static void post_canvas(mor_world *world, int to, const uint64_t *canvas, size_t count)
{
    for (mor_range run = {0}; run.end < count;) {
        for (run.first = run.end; run.first < count && canvas[run.first] == MOR_EMPTY_SAMPLE;)
            run.first++;
        for (run.end = run.first; run.end < count && canvas[run.end] != MOR_EMPTY_SAMPLE;)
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

/* How much of the light, out of 256, nearer things around a sample take from it. */
static uint32_t shadow_at(const developing *job, int x, int y, uint64_t sample)
{
    const int width = job->scene->width, height = job->scene->height;
    float sum = 0;
    for (int k = 0; k < PROBES; k++) {
        const int column = x + job->offsets[k][0], line = y + job->offsets[k][1];
        if (column < 0 || column >= width || line < 0 || line >= height)
            continue;
        const uint64_t other = job->canvas[(size_t)line * (size_t)width + (size_t)column];
        const float rise =
            (float)((int64_t)(sample >> 32) - (int64_t)(other >> 32)) * job->per_reach[k] - 0.25F;
        const float above = MOR_MAX(rise, 0);
        sum += other & MOR_UNSHADED ? 0 : MOR_MIN(above, 1);
    }
    return (uint32_t)(sum * (125.0F / PROBES));
}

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

static void develop_lines(void *context, size_t begin, size_t end, int thread)
{
    const developing *job = context;
    const int samples = job->samples, width = job->picture->width;
    const size_t pitch = (size_t)job->scene->width;
    const bool deep = job->scene->sim->world.space.dimensions == 3;
    for (size_t y = begin; !deep && y < end; y++)
        develop_flat_line((uint32_t *)job->picture->pixels.data + y * (size_t)width,
                          job->canvas + y * (size_t)samples * pitch, (size_t)width, pitch, samples);
    for (int y = (int)begin; deep && y < (int)end; y++)
        for (int x = 0; x < width; x++) {
            const uint64_t *first =
                job->canvas + (size_t)(y * samples) * pitch + (size_t)(x * samples);
            uint32_t colours[4] = {0}, shadow = UINT32_MAX;
            for (int k = 0; k < samples * samples; k++) {
                const uint64_t sample = first[(size_t)(k / 2) * pitch + (size_t)(k % 2)];
                const bool shaded = !(sample & MOR_UNSHADED);
                if (shaded && shadow == UINT32_MAX)
                    shadow = shadow_at(job, x * samples, y * samples, sample);
                colours[k] = mor_blend((uint32_t)sample & MOR_PAPER, 0x0c1020, shaded ? shadow : 0);
            }
            ((uint32_t *)job->picture->pixels.data)[(size_t)y * (size_t)width + (size_t)x] =
                samples == 2 ? mean_colour(colours[0], colours[1], colours[2], colours[3])
                             : colours[0];
        }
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
    MOR_TRY(mor_scene_set(&scene, sim, view, samples));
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
