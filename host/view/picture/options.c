/* The options with which a program asks for a picture, a still or a film. */
#include "host/view/picture/picture.h"

#include "host/formats/text/hints.h"
#include "host/io/output/agents_write.h"
#include "host/sim/notices.h"
#include "host/view/picture/legend.h"

bool mor_view_takes(const char *option, const char *value)
{
    mor_view view;
    return option && value && !mor_view_set(&view, option, value);
}

static mor_status set_option(mor_sim *sim, mor_view *view, const char *option, const char *text)
{
    mor_hint hint = {.typed = option};
    for (size_t i = 0; mor_view_option(i); i++) {
        mor_hint_offer(&hint, mor_view_option(i));
        if (strcmp(mor_view_option(i), option) != 0)
            continue;
        const char *wanted = mor_view_set(view, option, text);
        return wanted ? MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s = '%.200s': expected %s",
                                 option, text, wanted)
                      : MOR_OK;
    }
    return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "a picture has no option '%.80s'%s",
                    option, hint.text);
}

mor_status mor_view_with_options(mor_sim *sim, const char *const *options, mor_view *view)
{
    *view = sim->view;
    for (; options && options[0] && options[1]; options += 2)
        MOR_TRY(set_option(sim, view, options[0], options[1]));
    const char *fault = mor_view_fault(sim, view);
    if (fault && strcmp(fault, "colour") == 0 && strcmp(view->colour, "clone") == 0 &&
        !mor_has_own_clone_column(sim->cells))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "colour = 'clone' names nothing to draw, since the run has kept no clones; "
                        "run it with output.lineage = true, and to its end");
    if (fault)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s = '%s' names nothing to draw",
                        fault,
                        strcmp(fault, "field") == 0  ? view->field
                        : strcmp(fault, "hide") == 0 ? view->hide
                                                     : view->colour);
    return MOR_OK;
}

/* The functions from here on return the reason for which an option has no effect, or NULL. */

static const char *why_no_ramp(const mor_scene *scene)
{
    if (scene->by_type)
        return "the cells are coloured by type; give a palette, or name a column as the colour";
    return scene->by_category ? "each value has a colour of its own; choose those with a palette"
                              : NULL;
}

static const char *why_no_palette(const mor_scene *scene)
{
    const mor_palette *given = &scene->view->palette;
    if (!scene->by_type && !scene->by_category)
        return "the column is drawn with a colour map; give colour_map, or colour_scale = "
               "categories";
    bool is_used = given->count == 0 || scene->palette.listed_count > 0;
    for (size_t i = 0; i < scene->palette.named_count; i++)
        is_used |= !isnan(scene->palette.keys[i]);
    for (int i = 0; i < given->count; i++)
        is_used |= scene->by_type && strcmp(mor_palette_name(given, i), "dead") == 0;
    if (is_used)
        return NULL;
    return scene->by_type ? "it names no type"
                          : "it names no value of the column that colours the cells";
}

static const char *why_not_for_agents(const mor_scene *scene, const char *option)
{
    if (!scene->shows_agents)
        return "colour = none hides the agents";
    if (strcmp(option, "palette") == 0)
        return why_no_palette(scene);
    if (strcmp(option, "colour_scale") != 0)
        return why_no_ramp(scene);
    const bool is_heeded = scene->by_category && scene->view->colour_range.scale == MOR_CATEGORIES;
    return is_heeded ? NULL : why_no_ramp(scene);
}

static const char *why_idle(const mor_scene *scene, const char *option, bool has_plane)
{
    const bool is_of_slice = mor_is_one_of("slice|slice_axis", option);
    if (mor_is_one_of("palette|colour_map|colour_min|colour_max|colour_scale", option))
        return why_not_for_agents(scene, option);
    if ((is_of_slice || mor_is_one_of("yaw|pitch", option)) &&
        scene->sim->world.space.dimensions == 2)
        return "the space has two dimensions";
    if (strncmp(option, "field_", strlen("field_")) == 0 || (is_of_slice && !has_plane))
        return mor_layer_name(scene) ? NULL : "no field is drawn; name one as the field";
    if (strcmp(option, "cut_axis") == 0 && scene->view->cut >= 1)
        return "nothing is cut away; give a cut below 1";
    return NULL;
}

void mor_options_check(mor_sim *sim, const char *const *options, const mor_view *view,
                       bool has_plane)
{
    mor_scene scene;
    mor_scene_begin(&scene, sim, view, 1);
    mor_palette_bind(&scene);
    const bool knows_palette = mor_palette_check(sim, view);
    for (; options && options[0] && options[1]; options += 2) {
        char key[64];
        snprintf(key, sizeof key, "view.%s", options[0]);
        /* An option that repeats its key asks for nothing, and a wrong name has had its notice. */
        if (strcmp(mor_key_value(sim, key), options[1]) == 0 ||
            (!knows_palette && strcmp(options[0], "palette") == 0))
            continue;
        const char *reason = why_idle(&scene, options[0], has_plane);
        if (reason)
            mor_notice(sim, "%s has no effect on this drawing, since %s", options[0], reason);
    }
}
