/* A playback is a simulation that never steps. This one takes its state from stills. */
#include "host/view/film/still.h"

#include "core/agents/additions.h"
#include "core/agents/rows.h"
#include "host/files/fingerprint.h"
#include "host/sim/settings/parse.h"
#include "host/view/picture/raster.h"

#include <fnmatch.h>

#define ABOUT "shows stills"

typedef struct playback {
    const json_t *layout; /* It is there only during the start. */
    const char *column;   /* the heading of the column that takes the agents' values, or NULL */
} playback;

/* A wall is drawn from its mask only while that is still the file which the run read. */
static bool is_shown_shape(const json_t *record, const char *shape)
{
    char now[MOR_FINGERPRINT_SIZE];
    const char *then;
    if (json_unpack((json_t *)record, "{s{s{ss}}}", "inputs", "space.shape", "contents", &then) !=
        0)
        return true;
    return mor_fingerprint(shape, now) && strcmp(now, then) == 0;
}

bool mor_is_playback_key(const char *name)
{
    return mor_is_one_of("time.step|run.steps|space.dimensions|space.boundary|space.min|space.max|"
                         "space.shape",
                         name) ||
           fnmatch("space.shape_*", name, 0) == 0;
}

mor_status mor_playback_take_keys(mor_sim *sim, const json_t *record, bool of_view)
{
    const char *name;
    json_t *value;
    json_object_foreach(json_object_get(record, "settings"), name, value)
    {
        const char *text = json_string_value(value);
        if (text && of_view && fnmatch("view.*", name, 0) == 0)
            mor_view_set(&sim->view, name + strlen("view."), text);
        else if (text && !of_view && mor_is_playback_key(name) &&
                 (strcmp(name, "space.shape") != 0 || is_shown_shape(record, text)))
            MOR_TRY(mor_sim_set(sim, name, text));
    }
    sim->why_only_watched = "it is played back";
    return of_view ? MOR_OK : mor_sim_set(sim, "run.backend", "cpu");
}

mor_field *mor_playback_add_layer(mor_sim *sim, const char *name, double spacing)
{
    mor_field_def def = mor_field_def_default();
    def.diffusion = 0;
    def.spacing = spacing;
    def.name = mor_key_name(sim, "layer_%zu", mor_field_count(sim));
    mor_field *field = mor_field_add(sim, &def);
    if (field && name)
        field->def.name = name;
    return field;
}

void mor_playback_add_segments(mor_sim *sim, mor_population *population)
{
    population->segment_start = population->column_count;
    for (int axis = 0; axis < 3; axis++)
        mor_column_add(population, &(mor_column_def){.name = mor_key_name(sim, "from_%d", axis),
                                                     .hidden = true});
}

void mor_playback_add_clones(mor_sim *sim)
{
    mor_population *cells = sim->cells;
    const mor_column added =
        mor_column_add(cells, &(mor_column_def){.name = "clone", .kind = MOR_U64});
    if (added < 0)
        return;
    cells->clone = added;
    cells->columns[added].holds_ids = true;
}

bool mor_means_clones(const json_t *record)
{
    const json_t *cells = json_array_get(json_object_get(record, "populations"), 0);
    return json_is_false(json_object_get(cells, "has_own_clone_column"));
}

void mor_playback_clear(mor_population *population)
{
    mor_rows_resize(population, 0, 0);
    population->rows.unchecked = true;
}

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

void mor_playback_label(mor_sim *sim, mor_column_data *column, const json_t *labels)
{
    mor_world *world = &sim->world;
    const size_t count = json_array_size(labels);
    mor_list *list = count ? mor_arena_alloc(&world->arena, sizeof *list, &world->error) : NULL;
    const char **texts =
        list ? mor_arena_alloc(&world->arena, count * sizeof *texts, &world->error) : NULL;
    if (!texts)
        return;
    for (size_t i = 0; i < count; i++) {
        const char *label = json_string_value(json_array_get(labels, i));
        texts[i] = mor_key_name(sim, "%s", label ? label : "");
    }
    *list = (mor_list){.items.data = (void *)texts, .count = count};
    column->labels = list;
}

/* The engine reads the keys of the space only after the model is defined. */
static double width_of_space(const json_t *layout)
{
    const json_t *settings = json_object_get(layout, "settings");
    const char *low = text_at(settings, "space.min"), *high = text_at(settings, "space.max");
    double min[3], max[3];
    if (!low || !high || mor_parse_vector(low, "um", min) || mor_parse_vector(high, "um", max))
        return NAN;
    return max[0] - min[0];
}

static void define(mor_sim *sim, void *state)
{
    playback *own = state;
    const json_t *populations = json_object_get(own->layout, "populations");
    const json_t *layer = json_object_get(own->layout, "layer");
    const char *heading = text_at(own->layout, "column");
    mor_dead_column(sim->cells);
    if (heading && strcmp(heading, "clone") == 0 && mor_means_clones(own->layout))
        mor_playback_add_clones(sim);
    for (size_t i = 0; i < json_array_size(populations); i++) {
        const json_t *listed = json_array_get(populations, i);
        mor_population *population =
            i ? mor_population_add(sim, text_at(listed, "name")) : sim->cells;
        if (!population)
            return;
        if (json_is_true(json_object_get(listed, "has_segments")))
            mor_playback_add_segments(sim, population);
        if (!heading || mor_colour_column(population, heading) >= 0)
            continue;
        const mor_column column = mor_column_add_extra(population, heading, MOR_EXTRA_NUMBER);
        if (column >= 0 && i == 0)
            mor_playback_label(sim, &population->columns[column],
                               json_object_get(own->layout, "labels"));
    }
    own->column = heading ? mor_key_name(sim, "%s", heading) : NULL;
    if (text_at(layer, "name"))
        mor_playback_add_layer(sim, mor_key_name(sim, "%s", text_at(layer, "name")),
                               width_of_space(own->layout) /
                                   json_number_value(json_object_get(layer, "width")));
}

mor_model mor_playback_of_stills(void)
{
    return (mor_model){
        .name = "playback", .about = ABOUT, .state_size = sizeof(playback), .define = define};
}

static mor_status take_layout(mor_sim *sim, const json_t *layout)
{
    if (sim->world.stage == MOR_CREATED) {
        ((playback *)mor_sim_state(sim))->layout = layout;
        MOR_TRY(mor_playback_take_keys(sim, layout, false));
        MOR_TRY(mor_sim_start(sim));
        MOR_TRY(mor_playback_take_keys(sim, layout, true));
    }
    const json_t *populations = json_object_get(layout, "populations");
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        const json_t *types = json_object_get(json_array_get(populations, i), "types");
        for (size_t k = 0; k < json_array_size(types); k++)
            mor_type_add(mor_world_population(&sim->world, i),
                         json_string_value(json_array_get(types, k)));
    }
    return mor_error_status(&sim->world.error);
}

static mor_vec3 point_of(const double coordinates[3])
{
    return (mor_vec3){coordinates[0], coordinates[1], coordinates[2]};
}

static bool is_drawable(const mor_population *population, const mor_still_agent *agent)
{
    bool is_finite = isfinite(agent->diameter);
    for (int axis = 0; axis < 3; axis++)
        is_finite &= isfinite(agent->at[axis]) && isfinite(agent->start[axis]);
    return is_finite && agent->diameter >= 0 && (size_t)agent->type < population->types.count;
}

/* The values of the other built-in columns are the agent's own members. */
static void put_value(mor_population *population, mor_column column, size_t row, double value)
{
    if (column == MOR_ID || (population->clone && column == population->clone))
        ((uint64_t *)mor_column_write(population, column))[row] =
            value >= 0 && value < 0x1p63 ? (uint64_t)value : MOR_NOBODY;
    else if (column >= 0 && column == population->dead)
        ((int32_t *)mor_column_write(population, column))[row] =
            fabs(value) < INT32_MAX ? (int32_t)value : 0;
    else if (column >= 0 && population->columns[column].extra == MOR_EXTRA_NUMBER)
        ((double *)mor_column_write(population, column))[row] = isfinite(value) ? value : MOR_BLANK;
}

static mor_status put_agents(mor_sim *sim, size_t index, const mor_still *still)
{
    mor_population *population = mor_world_population(&sim->world, index);
    const char *heading = ((const playback *)mor_sim_state(sim))->column;
    const mor_column column = heading ? mor_colour_column(population, heading) : -1;
    size_t count = 0;
    for (size_t i = 0; i < still->agent_count; i++)
        count += (size_t)still->agents[i].population == index;
    mor_playback_clear(population);
    if (count)
        MOR_TRY(mor_rows_add(population, 0, count, 0));
    for (size_t i = 0, row = 0; row < count; i++) {
        const mor_still_agent *agent = &still->agents[i];
        if ((size_t)agent->population != index)
            continue;
        if (!is_drawable(population, agent)) {
            mor_playback_clear(population);
            return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                            "agent %zu has a place, a size or a type that cannot be drawn", i);
        }
        mor_vec3_put(population, MOR_X, row, point_of(agent->at));
        if (population->segment_start)
            mor_vec3_put(population, population->segment_start, row, point_of(agent->start));
        ((double *)mor_column_write(population, MOR_DIAMETER))[row] = agent->diameter;
        ((int32_t *)mor_column_write(population, MOR_TYPE))[row] = agent->type;
        if (population->dead)
            ((int32_t *)mor_column_write(population, population->dead))[row] = agent->is_dead;
        put_value(population, column, row++, agent->value);
    }
    return MOR_OK;
}

static mor_status put_voxels(mor_sim *sim, mor_field *field, const mor_still *still)
{
    const mor_slice slice =
        mor_slice_of(&(mor_scene){.sim = sim, .view = &sim->view, .field = field});
    const bool is_whole = still->voxel_count == field->grid.voxels;
    if (!is_whole && still->voxel_count != slice.count)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "'%s' has %zu values, which do not fill its %zu voxels", field->def.name,
                        still->voxel_count, field->grid.voxels);
    field->lowest = -INFINITY;
    for (size_t i = 0; i < still->voxel_count; i++)
        mor_field_put(field, is_whole ? i : mor_slice_voxel(&slice, i), still->voxels[i]);
    return MOR_OK;
}

mor_status mor_still_show(mor_sim *sim, const mor_still *still)
{
    if (!sim->model.about || strcmp(sim->model.about, ABOUT) != 0)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "mor_still_show: the model must be mor_playback_of_stills()");
    json_error_t fault;
    json_t *layout = json_loads(still->layout, 0, &fault);
    if (!layout)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "cannot read a still's layout: %s",
                        fault.text);
    const mor_status status = take_layout(sim, layout);
    json_decref(layout);
    MOR_TRY(status);
    for (size_t i = 0; i < sim->world.populations.count; i++)
        MOR_TRY(put_agents(sim, i, still));
    sim->world.step = still->step;
    return mor_field_count(sim) ? put_voxels(sim, mor_field_get(sim, 0), still) : MOR_OK;
}
