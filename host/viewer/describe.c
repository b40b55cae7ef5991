#include "host/viewer/describe.h"

#include "host/picture/scene.h"
#include "host/sim/series.h"
#include "host/sim/steering.h"
#include "host/text/json.h"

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

static json_t *keys_of(const mor_sim *sim, bool values)
{
    json_t *all = json_object();
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count && json_object_size(all) < MOST_KEYS; i++)
        if (mor_is_steerable(keys[i]))
            json_object_set_new(all, keys[i]->name,
                                values ? mor_json_text(keys[i]->value)
                                       : json_pack("[oo]", mor_json_text(keys[i]->unit),
                                                   mor_json_text(keys[i]->help)));
    return all;
}

char *mor_describe_model(const mor_run_job *job)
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
    return mor_json_finish(json_pack(
        "{so so so si so so so so so s{sf sf sf sf sf sf sf sf ss# ss# so so}}", "name",
        mor_json_text(sim->model.name), "about", mor_json_text(sim->model.about), "folder",
        mor_json_text(job->folder.path), "dimensions", sim->world.space.dimensions, "last_step",
        mor_json_count((uint64_t)sim->last_step), "colours", colours, "fields", fields, "actions",
        actions, "keys", keys_of(sim, false), "view", "yaw", view->yaw, "pitch", view->pitch,
        "zoom", view->zoom, "pan_x", view->pan_x, "pan_y", view->pan_y, "size", view->size, "cut",
        view->cut, "slice", view->slice, "cut_axis", &"xyz"[view->cut_axis], 1, "slice_axis",
        &"xyz"[view->slice_axis], 1, "colour", mor_json_text(view->colour), "field",
        mor_json_text(view->field)));
}

char *mor_describe_state(const mor_run_job *job)
{
    const mor_sim *sim = job->sim;
    const mor_trace *trace = &job->trace;
    json_t *series = json_object(), *seconds = json_object();
    for (size_t i = 0; trace->rows && i < trace->columns; i++)
        json_object_set_new(series, mor_series_name(sim, i),
                            json_real(mor_trace_row(trace, trace->rows - 1)[i]));
    for (int phase = MOR_PHASE_START + 1; phase < MOR_PHASE_COUNT; phase++)
        json_object_set_new(seconds, mor_phase_name((mor_phase)phase),
                            json_real(sim->profile.seconds[phase]));
    return mor_json_finish(json_pack(
        "{so sb sb sf so so so so so}", "step", mor_json_count(sim->world.step), "paused",
        job->queue.paused, "stopping", job->stopping, "clock", mor_seconds(), "saved_step",
        job->checkpoint_step == UINT64_MAX ? json_null() : mor_json_count(job->checkpoint_step),
        "steered", mor_json_count(sim->steering.past.bytes), "series", series, "seconds", seconds,
        "values", keys_of(sim, true)));
}
