/* Copies what a picture shows into plain data, for a film that is drawn later or for a figure that
 * another program draws. */
#include "host/view/film/still.h"

#include "host/formats/text/json.h"
#include "host/io/output/record.h"
#include "host/view/picture/colours.h"
#include "host/view/picture/legend.h"
#include "host/view/picture/picture.h"
#include "host/view/picture/raster.h"

#include <stdlib.h>

static void copy_agents(const mor_scene *scene, const mor_population *population, int32_t place,
                        size_t first_type, mor_still_agent *agents)
{
    const mor_column column = mor_colour_column(population, scene->view->colour);
    const mor_column start_column = population->segment_start ? population->segment_start : MOR_X;
    for (size_t row = 0; row < population->count; row++) {
        const mor_vec3 at = mor_vec3_at(population, MOR_X, row);
        const mor_vec3 start = mor_vec3_at(population, start_column, row);
        const int32_t type = MOR_READ_AS(int32_t, population, MOR_TYPE)[row];
        const double value = mor_column_number(population, column, row);
        mor_shape shape;
        const bool is_drawn = scene->shows_agents && mor_shape_of(scene, population, row, &shape);
        agents[row] = (mor_still_agent){
            .at = {at.x, at.y, at.z},
            .start = {start.x, start.y, start.z},
            .diameter = mor_diameters(population)[row],
            .value = value,
            .population = place,
            .type = (int32_t)mor_colour_rank(scene->sim, population, type),
            .is_dead = mor_is_dead(scene, population, row),
            .colour = is_drawn
                          ? (int32_t)mor_colour_of_agent(scene, population, first_type, row, value)
                          : -1};
    }
}

/* Takes this rank's agents, and leaves room for those of all ranks on the first. */
static mor_status take_own(const mor_scene *scene, mor_still *still)
{
    mor_world *world = &scene->sim->world;
    size_t own = 0, first_type = 0;
    for (size_t i = 0; mor_population_at(scene->sim, i); i++)
        own += mor_population_at(scene->sim, i)->count;
    size_t all = own;
    MOR_TRY(mor_allreduce_sum(world, &all, "a still"));
    still->voxel_count = mor_layer_name(scene) ? mor_slice_of(scene).count : 0;
    still->agents = calloc((mor_rank(world) == 0 ? all : own) + 1, sizeof *still->agents);
    still->voxels = calloc(still->voxel_count + 1, sizeof *still->voxels);
    if (!still->agents || !still->voxels)
        return MOR_FAIL(&world->error, MOR_ERR_MEMORY, "not enough memory for a still");
    int32_t place = 0;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        if (mor_population_is_spatial(population)) {
            copy_agents(scene, population, place++, first_type, still->agents + still->agent_count);
            still->agent_count += population->count;
        }
        first_type += population->types.count;
    }
    if (still->voxel_count)
        mor_slice_read(scene, still->voxels);
    return MOR_OK;
}

/* Each other rank sends the first its slice, in which the voxels of others are NaN, and then its
 * agents. */
static mor_status gather(mor_world *world, mor_still *still)
{
    const size_t slice_bytes = still->voxel_count * sizeof *still->voxels;
    if (mor_rank(world) > 0) {
        mor_exchange_pack(world, 0, still->voxels, slice_bytes);
        mor_exchange_pack(world, 0, still->agents, still->agent_count * sizeof *still->agents);
    }
    MOR_TRY(mor_exchange_run(world, "a still"));
    for (int rank = 1; mor_rank(world) == 0 && rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        const double *theirs = in->items.data;
        for (size_t i = 0; i < still->voxel_count; i++)
            still->voxels[i] = isnan(theirs[i]) ? still->voxels[i] : theirs[i];
        if (in->count > slice_bytes)
            memcpy(still->agents + still->agent_count, theirs + still->voxel_count,
                   in->count - slice_bytes);
        still->agent_count += (in->count - slice_bytes) / sizeof *still->agents;
    }
    return MOR_OK;
}

static json_t *settings_of(const mor_sim *sim, const char *const *options)
{
    json_t *all = json_object();
    mor_key_info key;
    for (size_t i = 0; mor_key_at(sim, i, &key); i++)
        if (*key.value && (mor_is_playback_key(key.name) || strncmp(key.name, "view.", 5) == 0))
            mor_json_add(&all, key.name, mor_json_text(key.value));
    for (; options && options[0] && options[1]; options += 2) {
        char name[64];
        snprintf(name, sizeof name, "view.%s", options[0]);
        mor_json_add(&all, name, mor_json_text(options[1]));
    }
    return all;
}

static char *layout_of(const mor_scene *scene, const char *const *options)
{
    const mor_view *view = scene->view;
    const mor_column_data *column = mor_colouring_column(scene->sim, view);
    json_t *layout = json_object(), *settings = settings_of(scene->sim, options);
    const char *layer = scene->field ? scene->field->def.name : view->field;
    mor_json_add(&settings, "view.field", mor_json_text(mor_layer_name(scene) ? layer : "none"));
    mor_json_add(&layout, "settings", settings);
    mor_json_add(&layout, "populations", mor_record_populations(scene->sim));
    mor_json_add(&layout, "column", mor_json_text(scene->shows_agents ? view->colour : NULL));
    mor_json_add(&layout, "labels", mor_record_labels(column));
    if (mor_layer_name(scene))
        mor_json_add(&layout, "layer",
                     json_pack("{so so}", "name", mor_json_text(layer), "width",
                               mor_json_count(mor_slice_of(scene).size[0])));
    return mor_json_finish(layout);
}

static json_t *ramp_of(const char *name, const mor_colour_map *map, mor_ramp usual,
                       mor_ramp_range range)
{
    if (!name || !(range.min <= range.max) || !isfinite(range.min) || !isfinite(range.max))
        return json_null();
    json_t *shades = json_array();
    for (int i = 0; i < MOR_LAYER_SHADES; i++)
        mor_json_add(&shades, NULL,
                     json_integer(mor_map_colour(map, usual, i / (MOR_LAYER_SHADES - 1.0))));
    return json_pack("{so sf sf sb so}", "name", mor_json_text(name), "min", range.min, "max",
                     range.max, "is_log", range.is_log, "shades", shades);
}

static json_t *entries_of(const mor_scene *scene)
{
    mor_legend_entry entries[MOR_MOST_ENTRIES];
    json_t *all = json_array();
    for (size_t i = 0, count = mor_legend_list(scene, entries); i < count; i++)
        mor_json_add(
            &all, NULL,
            json_pack("[oo]", mor_json_text(entries[i].name),
                      entries[i].has_colour ? json_integer(entries[i].colour) : json_null()));
    return all;
}

static void add_edge(void *edges, mor_vec3 from, mor_vec3 to)
{
    mor_json_add(edges, NULL, json_pack("[[fff][fff]]", from.x, from.y, from.z, to.x, to.y, to.z));
}

static int axis_of_sight(const mor_scene *scene)
{
    return scene->sim->world.space.dimensions == 2 ? 2 : scene->view->slice_axis;
}

/* The edges of the space in the plane at a share of its box. A ball or a cylinder is widest in the
 * middle, so that plane gives its outline as a whole. */
static json_t *edges_at(const mor_scene *scene, double share)
{
    json_t *edges = json_array();
    mor_outline_visit_cut(scene, axis_of_sight(scene), share, add_edge, &edges);
    return edges;
}

/* The plane of a section lies at a share of the space's box, whatever else is drawn. A space
 * without corners has only the extent of its agents to go by. */
static json_t *plane_of(const mor_scene *scene)
{
    const mor_space *space = &scene->sim->world.space;
    const int axis = axis_of_sight(scene);
    const mor_box *box = space->bounded ? &space->box : &scene->bounds;
    const double place = box->min[axis] + scene->view->slice * (box->max[axis] - box->min[axis]);
    return json_pack("{si sf sf so}", "axis", axis, "place", place, "period",
                     mor_space_period(space, axis), "edges", edges_at(scene, scene->view->slice));
}

/* The slice is the plane of voxels in which that plane lies. */
static json_t *slice_of(const mor_scene *scene)
{
    if (!mor_layer_name(scene))
        return json_null();
    const mor_slice slice = mor_slice_of(scene);
    const double *min = scene->sim->world.space.box.min, *max = scene->sim->world.space.box.max;
    return json_pack("{sf s[ooo] s[fff] s[fff]}", "place", slice.place, "size",
                     mor_json_count(slice.size[0]), mor_json_count(slice.size[1]),
                     mor_json_count(slice.size[2]), "min", min[0], min[1], min[2], "max", max[0],
                     max[1], max[2]);
}

static char *legend_of(const mor_scene *scene, const mor_still *still)
{
    const mor_view *view = scene->view;
    const bool has_ramp = scene->shows_agents && !scene->by_type && !scene->by_category;
    const mor_ramp_range levels =
        mor_ramp_range_of(mor_limits_of(still->voxels, still->voxel_count), view->field_range);
    char header[MOR_HEADER_SIZE];
    mor_header_write(scene->sim, header);
    return mor_json_finish(json_pack(
        "{so sb sb so so so so so so so si si si sf}", "header",
        mor_json_text(view->header ? header : NULL), "has_legend", view->legend, "has_scale_bar",
        view->scale_bar, "title", mor_json_text(scene->by_category ? view->colour : NULL),
        "entries", entries_of(scene), "colour_ramp",
        ramp_of(has_ramp ? view->colour : NULL, &view->colour_map, MOR_AGENT_RAMP, scene->values),
        "field_ramp", ramp_of(mor_layer_name(scene), &view->field_map, MOR_FIELD_RAMP, levels),
        "plane", plane_of(scene), "slice", slice_of(scene), "edges", edges_at(scene, 0.5),
        "dimensions", scene->sim->world.space.dimensions, "background", (int)view->background,
        "faint", MOR_FAINT, "size", view->size));
}

static mor_status take(mor_sim *sim, const char *const *options, mor_still *still)
{
    mor_world *world = &sim->world;
    mor_view view;
    mor_scene scene;
    MOR_TRY(mor_view_with_options(sim, options, &view));
    mor_options_check(sim, options, &view, true);
    MOR_TRY(mor_scene_set(&scene, sim, &view, NULL, 1));
    mor_palette_bind(&scene);
    MOR_TRY(take_own(&scene, still));
    if (world->cluster)
        MOR_TRY(gather(world, still));
    if (mor_rank(world) > 0)
        return MOR_OK;
    still->step = world->step;
    still->layout = layout_of(&scene, options);
    still->legend = legend_of(&scene, still);
    return still->layout && still->legend
               ? MOR_OK
               : MOR_FAIL(&world->error, MOR_ERR_MEMORY, "not enough memory for a still");
}

mor_status mor_still_take(mor_sim *sim, const char *const *options, mor_still *still)
{
    *still = (mor_still){0};
    MOR_TRY(mor_world_expect(&sim->world, MOR_BETWEEN_STEPS, __func__));
    const mor_status status = take(sim, options, still);
    if (status != MOR_OK || mor_rank(&sim->world) > 0)
        mor_still_free(still);
    return status;
}

void mor_still_free(mor_still *still)
{
    free(still->layout);
    free(still->legend);
    free(still->agents);
    free(still->voxels);
    *still = (mor_still){0};
}
