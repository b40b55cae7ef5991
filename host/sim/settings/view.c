#include "host/sim/settings/view.h"

#include "host/sim/settings/parse.h"

#include "core/base/numbers.h"
#include "host/formats/text/text.h"
#include <morula/keys.h>
#include <stdio.h>

typedef enum kind { NUMBER, LIMIT, SCALE, AXIS, NAME, SWITCH, COLOUR, PALETTE, MAP } kind;

#define OPTION(member, kind) #member, offsetof(mor_view, member), kind
#define END(name, member, help) \
#name, offsetof(mor_view, member), LIMIT, -1e300, 1e300, "a number or auto", "auto", help
#define SCALING(name, member, last, takes, help) \
#name, offsetof(mor_view, member), SCALE, 0, last, takes, "linear", help
#define SIDES MOR_LEAST_SIDE, MOR_MOST_SIDE, "a number of pixels from 64 to 4096"
#define SHARE 0, 1, "a number from 0 to 1"
#define AXES 0, 0, "x, y or z"
#define NAMES 0, 0, "a name of up to 255 bytes"
#define TRUTHS 0, 0, "true or false", "true"
#define MAPS 0, 0, "viridis, plasma, turbo, jet, YlOrRd, or 2 to 256 colours with commas", "auto"

static const struct option {
    const char *name;
    size_t offset;
    kind kind;
    double min, max;
    const char *takes, *fallback, *help;
} options[] = {
    {OPTION(width, NUMBER), SIDES, "1280", "the width of a picture, in pixels"},
    {OPTION(height, NUMBER), SIDES, "720", "the height of a picture, in pixels"},
    {OPTION(yaw, NUMBER), -360, 360, "degrees from -360 to 360", "30",
     "the camera's turn about z, in degrees; 0 looks along y"},
    {OPTION(pitch, NUMBER), -90, 90, "degrees from -90 to 90", "22",
     "the camera's angle above the x-y plane, in degrees"},
    {OPTION(zoom, NUMBER), 0.01, 1000, "a number from 0.01 to 1000", "1", "magnifies the picture"},
    {OPTION(span, NUMBER), 0, 1e30, "a length in um, or 0", "0",
     "the um that a picture shows from top to bottom; 0 fits each frame to its cells"},
    {OPTION(pan_x, NUMBER), -1e4, 1e4, "a number from -10000 to 10000", "0",
     "pans to the right, in heights of the picture"},
    {OPTION(pan_y, NUMBER), -1e4, 1e4, "a number from -10000 to 10000", "0",
     "pans upwards, in heights of the picture"},
    {OPTION(size, NUMBER), 1e-9, 1000, "a number above 0 and up to 1000", "1",
     "multiplies the diameters that are drawn"},
    {OPTION(colour, NAME), NAMES, "type", "the column that colours agents; none hides them"},
    {END(colour_min, colour_range.min, "the value at the foot of the agents' ramp")},
    {END(colour_max, colour_range.max, "the value at the top of the agents' ramp")},
    {SCALING(colour_scale, colour_range.scale, MOR_CATEGORIES, "linear, log or categories",
             "the scale of the agents' ramp: linear or log; or categories, for a colour for each "
             "whole number")},
    {OPTION(hide, NAME), NAMES, "none",
     "the types that are not drawn, with commas; the word dead hides dead cells"},
    {OPTION(cut, NUMBER), SHARE, "1", "the share of the space whose agents are drawn"},
    {OPTION(cut_axis, AXIS), AXES, "x", "the axis along which view.cut cuts the space"},
    {OPTION(field, NAME), NAMES, "auto",
     "the field that is drawn, or LATTICE.COLUMN, or none; auto is the first field in 2D"},
    {END(field_min, field_range.min, "the value at the foot of the field's ramp")},
    {END(field_max, field_range.max, "the value at the top of the field's ramp")},
    {SCALING(field_scale, field_range.scale, MOR_LOGARITHMIC, "linear or log",
             "the scale of the field's ramp: linear or log")},
    {OPTION(slice, NUMBER), SHARE, "0.5",
     "where a 3D field is sliced, as a share of the way along view.slice_axis"},
    {OPTION(slice_axis, AXIS), AXES, "z", "the axis that is normal to a 3D field's slice"},
    {OPTION(palette, PALETTE), 0, 0,
     "up to 256 colours with commas, such as 'red, #0072b2' or 'tumour: red, dead: #555555'",
     "auto", "the colours of types or categories, in order or as NAME: COLOUR, with commas"},
    {OPTION(colour_map, MAP), MAPS,
     "the colours of the agents' ramp: a name, or colours with commas"},
    {OPTION(field_map, MAP), MAPS,
     "the colours of the field's ramp: a name, or colours with commas"},
    {OPTION(background, COLOUR), 0, 0, "a colour such as black or #f0f0f0", "white",
     "the colour behind the tissue"},
    {OPTION(header, SWITCH), TRUTHS,
     "whether a picture says the time, the step and the number of agents"},
    {OPTION(legend, SWITCH), TRUTHS, "whether a picture says what its colours stand for"},
    {OPTION(scale_bar, SWITCH), TRUTHS, "whether a picture has a scale bar"}};

const char *mor_view_option(size_t index)
{
    return index < MOR_COUNT_OF(options) ? options[index].name : NULL;
}

static bool set_number(double *member, const struct option *option, const char *text)
{
    const char *unit = strcmp(option->name, "span") == 0 ? "um" : "";
    double number = NAN;
    const bool is_valid = (option->kind == LIMIT && mor_is_one_of("auto", text)) ||
                          (mor_parse_typed_real(text, unit, &number) && number >= option->min &&
                           number <= option->max);
    if (is_valid)
        *member = number;
    return is_valid;
}

/* Takes one of the words, as in "a|b", up to that with the index `last`. */
static bool set_word(int *member, const char *words, int last, const char *text)
{
    const int word = mor_word_index(words, text, strlen(text));
    if (word < 0 || word > last)
        return false;
    *member = word;
    return true;
}

static bool set_option(mor_view *view, const struct option *option, const char *text)
{
    void *member = (char *)view + option->offset;
    switch (option->kind) {
    case NUMBER:
    case LIMIT:
        return set_number(member, option, text);
    case SCALE:
        return set_word(member, "linear|log|categories", (int)option->max, text);
    case AXIS:
        return set_word(member, "x|y|z", 2, text);
    case SWITCH:
        return mor_parse_flag(text, member);
    case COLOUR:
        return mor_colour_parse(text, member);
    case PALETTE:
        return mor_palette_parse(text, member);
    case MAP:
        return mor_colour_map_parse(text, member);
    case NAME:
        break;
    }
    if (!*text || strlen(text) >= MOR_VIEW_NAME_SIZE)
        return false;
    memcpy(member, text, strlen(text) + 1);
    return true;
}

const char *mor_view_set(mor_view *view, const char *option, const char *text)
{
    for (size_t i = 0; i < MOR_COUNT_OF(options); i++)
        if (strcmp(option, options[i].name) == 0)
            return set_option(view, &options[i], text) ? NULL : options[i].takes;
    return "another option";
}

static const char *parse_key(const mor_setting *key, const char *text)
{
    return mor_view_set(key->target, strchr(key->name, '.') + 1, text);
}

void mor_view_declare_keys(mor_view *view, mor_settings *settings)
{
    for (size_t i = 0; i < MOR_COUNT_OF(options); i++) {
        char name[64];
        snprintf(name, sizeof name, "view.%s", options[i].name);
        mor_settings_declare(settings, (mor_setting){.name = name,
                                                     .fallback = options[i].fallback,
                                                     .help = options[i].help,
                                                     .flags = MOR_KEY_LIVE,
                                                     .parse = parse_key,
                                                     .target = view});
    }
}
