/* Finds the agent under a pixel. */
#include "host/view/picture/picture.h"

#include "core/base/format.h"
#include "host/formats/text/json.h"
#include "host/formats/text/number.h"

#include <stdlib.h>

enum { GRAIN = 16384, SLACK_PIXELS = 2 };

typedef struct hit {
    _Alignas(MOR_CACHE_LINE) double depth;
    const mor_population *population;
    size_t row;
} hit;

typedef struct picking {
    const mor_scene *scene;
    const mor_population *population;
    double x, y;
    hit *hits; /* for each thread */
} picking;

static void try_rows(void *context, size_t begin, size_t end, int thread)
{
    const picking *job = context;
    for (size_t row = begin; row < end; row++) {
        mor_shape shape;
        if (!mor_shape_of(job->scene, job->population, row, &shape))
            continue;
        const mor_vec3 axis = mor_vec3_subtract(shape.start, shape.at);
        const double share = ((job->x - shape.at.x) * axis.x + (job->y - shape.at.y) * axis.y) /
                             (axis.x * axis.x + axis.y * axis.y + 1e-12);
        const mor_vec3 at =
            mor_vec3_add(shape.at, mor_vec3_scale(axis, MOR_MIN(MOR_MAX(share, 0), 1)));
        const double radius = MOR_MAX(shape.radius, SLACK_PIXELS);
        const double rest =
            radius * radius - (job->x - at.x) * (job->x - at.x) - (job->y - at.y) * (job->y - at.y);
        if (rest >= 0 && at.z - sqrt(rest) < job->hits[thread].depth)
            job->hits[thread] = (hit){at.z - sqrt(rest), job->population, row};
    }
}

static json_t *value_of(const mor_population *population, int index, size_t row)
{
    const mor_column_data *column = &population->columns[index];
    const double number = mor_column_number(population, index, row);
    char text[MOR_NUMBER_SIZE] = "";
    if (index == MOR_TYPE)
        return mor_json_text(mor_type_name(population, (int32_t)number));
    if (column->extra == MOR_EXTRA_TEXT)
        return mor_json_text(
            mor_words_at(&column->texts, MOR_READ_AS(uint64_t, population, index)[row]));
    if (!isnan(number) && column->def.kind == MOR_U64)
        mor_format_whole(text, MOR_READ_AS(uint64_t, population, index)[row]);
    else if (!isnan(number))
        mor_format(text, sizeof text, column->def.kind == MOR_INT ? "%.0f" : "%.6g", number);
    return json_string(text);
}

static void pack_values(mor_world *world, hit found, char **json)
{
    json_t *values = json_array();
    for (int i = 0; found.population && i < found.population->column_count; i++) {
        const mor_column_data *column = &found.population->columns[i];
        if (!column->def.hidden)
            json_array_append_new(values, json_pack("[ooo]", mor_json_text(column->heading),
                                                    value_of(found.population, i, found.row),
                                                    mor_json_text(column->def.unit)));
    }
    *json = mor_json_finish(values);
    if (!*json || mor_rank(world) == 0)
        return;
    mor_exchange_pack(world, 0, *json, strlen(*json) + 1);
    free(*json);
    *json = NULL;
}

mor_status mor_pick(mor_sim *sim, const mor_view *view, double x, double y, char **json)
{
    mor_world *world = &sim->world;
    mor_scene scene;
    mor_buffer hits = {0};
    MOR_TRY(mor_scene_set(&scene, sim, view, NULL, 1));
    MOR_TRY(mor_buffer_reserve(&hits, (size_t)world->team.threads, sizeof(hit), &world->error));
    picking job = {.scene = &scene, .x = x, .y = y, .hits = hits.data};
    hit found = {.depth = INFINITY};
    for (int thread = 0; thread < world->team.threads; thread++)
        job.hits[thread] = found;
    for (size_t i = 0; scene.shows_agents && i < world->populations.count; i++) {
        job.population = mor_world_population(world, i);
        if (mor_population_is_spatial(job.population))
            mor_team_for(&world->team, job.population->count, GRAIN, try_rows, &job);
    }
    for (int thread = 0; thread < world->team.threads; thread++)
        found = job.hits[thread].depth < found.depth ? job.hits[thread] : found;
    mor_buffer_free(&hits);
    mor_reduction nearest = {.highest = {-found.depth}};
    MOR_TRY(mor_allreduce(world, &nearest, "a pick"));
    if (nearest.highest[0] == -found.depth && (found.population || mor_rank(world) == 0))
        pack_values(world, found, json);
    if (!world->cluster)
        return MOR_OK;
    MOR_TRY(mor_exchange_run(world, "a pick"));
    for (int rank = 0; !*json && rank < mor_ranks(world); rank++)
        if (world->cluster->peers[rank].in.count)
            *json = strdup(world->cluster->peers[rank].in.items.data);
    return MOR_OK;
}
