#include "host/view/viewer/describe.h"

#include "host/formats/text/json.h"
#include "host/sim/keys.h"
#include "host/sim/series.h"
#include "host/sim/steering/steering.h"
#include "host/view/picture/legend.h"

enum { MOST_KEYS = 500 };

static void add_columns(json_t *names, const mor_population *population)
{
    for (int i = 0; i < population->column_count; i++) {
        const char *heading = population->columns[i].heading;
        json_t *name = mor_colour_column(population, heading) < 0 ? NULL
                       : mor_population_is_spatial(population)
                           ? mor_json_text(heading)
                           : json_sprintf("%s.%s", population->name, heading);
        bool known = false;
        for (size_t k = 0; k < json_array_size(names); k++)
            known |= json_equal(json_array_get(names, k), name);
        if (known)
            json_decref(name);
        else if (name)
            json_array_append_new(names, name);
    }
}

static bool is_of_unused_type(const mor_sim *sim, const char *key)
{
    const int32_t type = mor_type_of_key(sim, key);
    return type >= 0 && mor_type_at(sim->cells, type)->unused;
}

/* For each that can be hidden: what `hide` calls it, its name and its colour. */
static json_t *types_of(mor_sim *sim)
{
    mor_scene scene = {.sim = sim, .view = &sim->view};
    mor_palette_bind(&scene);
    json_t *all = json_array();
    for (int32_t type = 0; (size_t)type < MOR_MIN(sim->cells->types.count, MOR_LEGEND_TYPES);
         type++) {
        const mor_type_data *data = mor_type_at(sim->cells, type);
        if (!data->unused)
            json_array_append_new(
                all,
                json_pack("[ooo]", json_sprintf("#%d", type), mor_json_text(data->name),
                          json_sprintf("#%06x", mor_colour_of_type(&scene, sim->cells, 0, type))));
    }
    if (sim->cells->dead)
        json_array_append_new(
            all, json_pack("[sso]", "dead", "dead", json_sprintf("#%06x", scene.palette.dead)));
    return all;
}

static void add_range(json_t *view, const char *const names[3], mor_view_range range)
{
    static const char *const scales[] = {"linear", "log", "categories"};
    json_object_set_new(view, names[0],
                        isnan(range.min) ? json_string("auto") : json_real(range.min));
    json_object_set_new(view, names[1],
                        isnan(range.max) ? json_string("auto") : json_real(range.max));
    json_object_set_new(view, names[2], json_string(scales[range.scale]));
}

static json_t *keys_of(const mor_sim *sim, bool values)
{
    json_t *all = json_object();
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count && json_object_size(all) < MOST_KEYS; i++)
        if (mor_is_steerable(keys[i]) && !is_of_unused_type(sim, keys[i]->name))
            json_object_set_new(all, keys[i]->name,
                                values ? mor_json_text(keys[i]->value)
                                       : json_pack("[oo]", mor_json_text(keys[i]->unit),
                                                   mor_json_text(keys[i]->help)));
    return all;
}

char *mor_describe_model(const mor_run_job *job, const double *times, size_t time_count)
{
    const mor_sim *sim = job->sim;
    const mor_view *view = &sim->view;
    json_t *colours = json_array(), *fields = json_array(), *actions = json_object();
    for (size_t i = 0; i < mor_field_count(sim); i++)
        json_array_append_new(fields, json_string(mor_field_name(mor_field_get(sim, i))));
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        const mor_population *population = mor_world_population(&sim->world, i);
        add_columns(mor_population_is_spatial(population) ? colours : fields, population);
    }
    const mor_action *listed = sim->steering.actions.items.data;
    for (size_t i = 0; i < sim->steering.actions.count; i++)
        json_object_set_new(actions, listed[i].name, mor_json_text(listed[i].help));
    json_t *model = (json_pack(
        "{so so so si so so so so so s{sf sf sf sf sf sf sf sf ss# ss# so so}}", "name",
        mor_json_text(sim->model.name), "about", mor_json_text(sim->model.about), "folder",
        mor_json_text(job->folder.path), "dimensions", sim->world.space.dimensions, "last_step",
        mor_json_count((uint64_t)sim->last_step), "colours", colours, "fields", fields, "actions",
        actions, "keys", keys_of(sim, false), "view", "yaw", view->yaw, "pitch", view->pitch,
        "zoom", view->zoom, "pan_x", view->pan_x, "pan_y", view->pan_y, "size", view->size, "cut",
        view->cut, "slice", view->slice, "cut_axis", &"xyz"[view->cut_axis], 1, "slice_axis",
        &"xyz"[view->slice_axis], 1, "colour", mor_json_text(view->colour), "field",
        mor_json_text(view->field)));
    json_t *options = json_object_get(model, "view"), *moments = json_array();
    add_range(options, (const char *[]){"colour_min", "colour_max", "colour_scale"},
              view->colour_range);
    add_range(options, (const char *[]){"field_min", "field_max", "field_scale"},
              view->field_range);
    json_object_set_new(options, "hide", mor_json_text(view->hide));
    for (size_t i = 0; i < time_count; i++)
        json_array_append_new(moments, json_real(times[i]));
    mor_json_add(&model, "types", types_of(job->sim));
    mor_json_add(&model, "times", moments);
    return mor_json_finish(model);
}

char *mor_describe_state(const mor_run_job *job)
{
    const mor_sim *sim = job->sim;
    const mor_trace *trace = &job->trace;
    json_t *series = json_object(), *seconds = json_object();
    for (size_t i = 0; trace->seen && i < trace->columns; i++)
        json_object_set_new(series, mor_series_name(sim, i), json_real(mor_trace_last(trace, i)));
    for (int phase = MOR_PHASE_START + 1; phase < MOR_PHASE_COUNT; phase++)
        json_object_set_new(seconds, mor_phase_name((mor_phase)phase),
                            json_real(sim->profile.seconds[phase]));
    return mor_json_finish(json_pack(
        "{so so sb sb sf so so so so so}", "step", mor_json_count(sim->world.step), "last_step",
        mor_json_count((uint64_t)sim->last_step), "paused", job->queue.paused, "stopping",
        job->stopping, "clock", mor_seconds(), "saved_step",
        job->checkpoint_step == UINT64_MAX ? json_null() : mor_json_count(job->checkpoint_step),
        "steered", mor_json_count(sim->steering.past.bytes), "series", series, "seconds", seconds,
        "values", keys_of(sim, true)));
}
