/* The public calls that list what a simulation holds, and draw it. */
#include "core/step/commit.h"
#include "host/sim/backends.h"
#include "host/sim/series.h"
#include "host/sim/settings/parse.h"
#include "host/view/picture/picture.h"

#include <morula/many_runs.h>
#include <stdlib.h>

bool mor_key_at(const mor_sim *sim, size_t index, mor_key_info *info)
{
    if (index >= sim->settings.declared.count)
        return false;
    const mor_setting *key = ((mor_setting *const *)sim->settings.declared.items.data)[index];
    *info = (mor_key_info){key->name, key->value, key->unit, key->help, key->flags & MOR_KEY_LIVE};
    return true;
}

const char *mor_key_value(mor_sim *sim, const char *name)
{
    const mor_setting *key = name ? mor_settings_find(&sim->settings, name) : NULL;
    return key && key->parse ? key->value : NULL;
}

bool mor_quantity_parse(const char *text, const char *unit, double *value)
{
    return text && strlen(text) <= MOR_LONGEST_VALUE && mor_parse_typed_real(text, unit, value);
}

double mor_sim_step_at(const mor_sim *sim, double time)
{
    return mor_step_at(sim, time);
}

const char *mor_sim_backend(const mor_sim *sim)
{
    return sim->backends.device ? sim->backends.device->name : "cpu";
}

const char *mor_series_heading(const mor_sim *sim, size_t index)
{
    return index < MOR_SERIES_OWN + sim->series.count ? mor_series_name(sim, index) : NULL;
}

bool mor_series_is_per_step(const mor_sim *sim, size_t index)
{
    const mor_series_data *own = sim->series.items.data;
    return index >= MOR_SERIES_OWN && index - MOR_SERIES_OWN < sim->series.count &&
           own[index - MOR_SERIES_OWN].per_step;
}

mor_population *mor_population_at(const mor_sim *sim, size_t index)
{
    for (size_t i = 0; i < sim->world.populations.count; i++)
        if (mor_population_is_spatial(mor_world_population(&sim->world, i)) && index-- == 0)
            return mor_world_population(&sim->world, i);
    return NULL;
}

const char *mor_population_name(const mor_population *population)
{
    return population ? population->name : "";
}

bool mor_column_describe(const mor_population *population, mor_column column, mor_column_info *info)
{
    if (!population || column < 0 || column >= population->column_count)
        return false;
    const mor_column_data *data = &population->columns[column];
    *info = (mor_column_info){data->heading,
                              data->def.unit ? data->def.unit : "",
                              data->def.kind,
                              data->def.hidden,
                              data->extra == MOR_EXTRA_TEXT,
                              data->holds_ids,
                              data->extra == MOR_EXTRA_OVERRIDE && data->def.initial == MOR_BLANK};
    return true;
}

const char *mor_column_text(const mor_population *population, mor_column column, uint64_t value)
{
    mor_column_info info;
    if (!mor_column_describe(population, column, &info) || !info.is_text ||
        value >= population->columns[column].texts.bytes)
        return "";
    return mor_words_at(&population->columns[column].texts, value);
}

const char *mor_column_label(const mor_population *population, mor_column column, int32_t value)
{
    mor_column_info info;
    return mor_column_describe(population, column, &info)
               ? mor_label_of(&population->columns[column], value)
               : NULL;
}

void mor_field_shape(const mor_field *field, size_t size[3])
{
    for (int axis = 0; axis < 3; axis++)
        size[axis] = field ? field->grid.size[axis] : 0;
}

static mor_status encode(mor_picture *picture, char **png, size_t *bytes)
{
    FILE *file = open_memstream(png, bytes);
    if (file)
        mor_png_write(picture, file);
    if (!file || (ferror(file) | fclose(file)) != 0)
        mor_report(picture->error, MOR_ERR_MEMORY, "not enough memory for a picture");
    if (mor_error_status(picture->error) != MOR_OK) {
        free(*png);
        *png = NULL;
    }
    return mor_error_status(picture->error);
}

mor_status mor_sim_picture(mor_sim *sim, const char *const *options, char **png, size_t *bytes)
{
    *png = NULL;
    *bytes = 0;
    MOR_TRY(mor_world_expect(&sim->world, MOR_BETWEEN_STEPS, __func__));
    mor_view view;
    MOR_TRY(mor_view_with_options(sim, options, &view));
    mor_options_check(sim, options, &view, false);
    MOR_TRY(mor_world_synchronise(&sim->world));
    mor_picture picture = {0};
    mor_buffer canvas = {0};
    mor_status status = mor_picture_make(&picture, &canvas, sim, &view, true);
    if (status == MOR_OK && mor_rank(&sim->world) == 0)
        status = encode(&picture, png, bytes);
    mor_buffer_free(&canvas);
    mor_buffer_free(&picture.pixels);
    return status;
}
