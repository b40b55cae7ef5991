#include "host/view/picture/legend.h"

#include "core/base/format.h"
#include "host/formats/charts/chart.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/number.h"
#include "host/sim/notices.h"
#include "host/view/picture/colours.h"

/* Results write a link to nobody as this number. */
enum { NOBODY = -1 };

const mor_column_data *mor_colouring_column(const mor_sim *sim, const mor_view *view)
{
    const mor_column column = mor_colour_column(sim->cells, view->colour);
    return column < 0 ? NULL : &sim->cells->columns[column];
}

/* Returns a type's number, counting on through the populations; or NaN. */
static double type_named(const mor_sim *sim, const char *name)
{
    size_t first = 0;
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        const mor_population *population = mor_world_population(&sim->world, i);
        const int32_t type = mor_type_find(population, name);
        if (type >= 0)
            return (double)first + type;
        first += population->types.count;
    }
    return NAN;
}

/* Returns the value that has this label, or the number that the name spells; or NaN. */
static double category_named(const mor_column_data *column, const char *name)
{
    for (int32_t value = 0; column && mor_label_of(column, value); value++)
        if (strcmp(mor_label_of(column, value), name) == 0)
            return value;
    double number;
    return mor_parse_real(name, '.', &number) ? number : NAN;
}

void mor_palette_bind(mor_scene *scene)
{
    const mor_palette *palette = &scene->view->palette;
    const mor_column_data *column = mor_colouring_column(scene->sim, scene->view);
    mor_bound_palette *bound = &scene->palette;
    *bound = (mor_bound_palette){.dead = MOR_DEAD_GREY};
    for (int i = 0; i < palette->count; i++) {
        const char *name = mor_palette_name(palette, i);
        const uint32_t colour = palette->entries[i].colour;
        if (!*name) {
            bound->listed[bound->listed_count++] = colour;
            continue;
        }
        bound->dead = strcmp(name, "dead") == 0 ? colour : bound->dead;
        bound->keys[bound->named_count] =
            scene->by_category ? category_named(column, name) : type_named(scene->sim, name);
        bound->named[bound->named_count++] = colour;
    }
}

static bool is_label(const mor_population *cells, const char *name)
{
    for (int i = 0; i < cells->column_count; i++)
        if (!isnan(category_named(&cells->columns[i], name)))
            return true;
    return false;
}

bool mor_palette_check(mor_sim *sim, const mor_view *view)
{
    bool knows_all = true;
    for (int i = 0; i < view->palette.count; i++) {
        const char *name = mor_palette_name(&view->palette, i);
        if (!*name || strcmp(name, "dead") == 0 || !isnan(type_named(sim, name)) ||
            is_label(sim->cells, name))
            continue;
        mor_hint hint = {.typed = name};
        for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++)
            mor_hint_offer(&hint, mor_type_name(sim->cells, type));
        mor_notice(sim, "the palette has a colour for '%.200s', but there is no such type%s", name,
                   hint.text);
        knows_all = false;
    }
    return knows_all;
}

/* `key` is a type's number or a category's value. `place` chooses from a list of colours. */
static uint32_t own_colour(const mor_bound_palette *palette, double key, uint64_t place,
                           uint32_t usual)
{
    for (size_t i = palette->named_count; i-- > 0;)
        if (palette->keys[i] == key)
            return palette->named[i];
    return palette->listed_count ? palette->listed[place % palette->listed_count] : usual;
}

uint32_t mor_colour_of_type(const mor_scene *scene, const mor_population *population,
                            size_t first_type, int32_t type)
{
    const size_t place = first_type + mor_colour_rank(scene->sim, population, type);
    return own_colour(&scene->palette, (double)first_type + type, place, mor_type_colour(place));
}

static uint32_t colour_of_category(const mor_scene *scene, double value)
{
    if (isnan(value))
        return MOR_FAINT;
    const uint64_t place = (uint64_t)(int64_t)value;
    return own_colour(&scene->palette, value, place,
                      value == NOBODY ? MOR_FAINT : mor_clone_colour(place));
}

uint32_t mor_colour_of_agent(const mor_scene *scene, const mor_population *population,
                             size_t first_type, size_t row, double value)
{
    if (scene->by_category)
        return colour_of_category(scene, value);
    if (!scene->by_type)
        return mor_map_colour(&scene->view->colour_map, MOR_AGENT_RAMP,
                              mor_share_within(scene->values, value));
    return mor_is_dead(scene, population, row)
               ? scene->palette.dead
               : mor_colour_of_type(scene, population, first_type, (int32_t)value);
}

static const mor_legend_entry and_more = {.name = "and more"};

static size_t list_types(const mor_scene *scene, mor_legend_entry *entries)
{
    const mor_world *world = &scene->sim->world;
    size_t number = 0, listed = 0;
    for (size_t i = 0; i < world->populations.count; i++) {
        const mor_population *population = mor_world_population(world, i);
        const size_t first = number;
        for (int32_t type = 0; (size_t)type < population->types.count; type++, number++) {
            if (number >= MOR_LEGEND_TYPES || listed > MOR_MOST_LISTED ||
                !(scene->types >> number & 1))
                continue;
            entries[listed] = and_more;
            if (listed < MOR_MOST_LISTED && number < MOR_LEGEND_TYPES - 1)
                entries[listed] =
                    (mor_legend_entry){.name = mor_type_name(population, type),
                                       .colour = mor_colour_of_type(scene, population, first, type),
                                       .has_colour = true};
            listed++;
        }
    }
    if (scene->has_dead)
        entries[listed++] =
            (mor_legend_entry){.name = "dead", .colour = scene->palette.dead, .has_colour = true};
    return listed;
}

static size_t list_categories(const mor_scene *scene, mor_legend_entry *entries)
{
    const mor_column_data *column = mor_colouring_column(scene->sim, scene->view);
    if (scene->categories.count > MOR_LEGEND_CATEGORIES) {
        entries[0] = (mor_legend_entry){.name = "too many to list"};
        return 1;
    }
    for (size_t i = 0; i < scene->categories.count; i++) {
        const double value = scene->categories.values[i];
        const char *label =
            column && fabs(value) < INT32_MAX ? mor_label_of(column, (int32_t)value) : NULL;
        mor_legend_entry *entry = &entries[i];
        *entry = (mor_legend_entry){.name = label ? label : entry->number,
                                    .colour = colour_of_category(scene, value),
                                    .has_colour = true};
        mor_format(entry->number, sizeof entry->number, "%.0f", value);
    }
    return scene->categories.count;
}

size_t mor_legend_list(const mor_scene *scene, mor_legend_entry entries[MOR_MOST_ENTRIES])
{
    if (scene->by_type)
        return list_types(scene, entries);
    return scene->by_category ? list_categories(scene, entries) : 0;
}

const char *mor_layer_name(const mor_scene *scene)
{
    if (scene->field)
        return scene->field->def.name;
    return scene->patches ? scene->patches->columns[scene->patch_column].heading : NULL;
}

void mor_header_write(const mor_sim *sim, char text[MOR_HEADER_SIZE])
{
    const double minutes = mor_sim_time(sim);
    mor_format(text, MOR_HEADER_SIZE, "%.3g %s  ·  step %llu  ·  %zu agents",
               minutes / mor_time_unit_for(minutes).minutes, mor_time_unit_for(minutes).name,
               (unsigned long long)sim->world.step, mor_sim_agent_count(sim));
}
