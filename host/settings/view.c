#include "host/settings/view.h"

#include "host/settings/parse.h"

#include "core/base/numbers.h"
#include "host/text/text.h"
#include <morula/keys.h>
#include <stdio.h>

typedef enum kind { NUMBER, AXIS, NAME } kind;

#define OPTION(member, kind) #member, offsetof(mor_view, member), kind
#define SIDES MOR_LEAST_SIDE, MOR_MOST_SIDE, "a number of pixels from 64 to 4096"
#define SHARE 0, 1, "a number from 0 to 1"
#define AXES 0, 0, "x, y or z"
#define NAMES 0, 0, "a name of up to 255 bytes"

static const struct option {
    const char *name;
    size_t offset;
    kind kind;
    double min, max;
    const char *takes, *fallback, *help;
} options[] = {
    {OPTION(width, NUMBER), SIDES, "1280", "of a frame, in pixels"},
    {OPTION(height, NUMBER), SIDES, "720", "of a frame, in pixels"},
    {OPTION(yaw, NUMBER), -360, 360, "degrees from -360 to 360", "30",
     "degrees about z; 0 looks along y"},
    {OPTION(pitch, NUMBER), -90, 90, "degrees from -90 to 90", "22", "degrees above the x-y plane"},
    {OPTION(zoom, NUMBER), 0.01, 1000, "a number from 0.01 to 1000", "1", "multiplies the scale"},
    {OPTION(span, NUMBER), 0, 1e30, "a length in um, or 0", "0",
     "um from top to bottom; 0 fits each frame"},
    {OPTION(pan_x, NUMBER), -1e4, 1e4, "a number from -10000 to 10000", "0",
     "to the right, in heights of the picture"},
    {OPTION(pan_y, NUMBER), -1e4, 1e4, "a number from -10000 to 10000", "0",
     "upwards, in heights of the picture"},
    {OPTION(size, NUMBER), 1e-9, 1000, "a number above 0 and up to 1000", "1",
     "multiplies the diameters that are drawn"},
    {OPTION(colour, NAME), NAMES, "type", "the column that colours agents; none hides them"},
    {OPTION(cut, NUMBER), SHARE, "1", "the share of the space whose agents are drawn"},
    {OPTION(cut_axis, AXIS), AXES, "x", "across which the cutting plane lies"},
    {OPTION(field, NAME), NAMES, "auto",
     "a field, LATTICE.COLUMN or none; auto is the first field in 2D"},
    {OPTION(slice, NUMBER), SHARE, "0.5", "where a 3D field is sliced"},
    {OPTION(slice_axis, AXIS), AXES, "z", "across which the slice lies"}};

const char *mor_view_option(size_t index)
{
    return index < MOR_COUNT_OF(options) ? options[index].name : NULL;
}

static const char *set_option(mor_view *view, const struct option *option, const char *text)
{
    void *member = (char *)view + option->offset;
    const int axis = mor_word_index("x|y|z", text, strlen(text));
    double number;
    if (option->kind == NAME && *text && strlen(text) < MOR_VIEW_NAME_SIZE)
        memcpy(member, text, strlen(text) + 1);
    else if (option->kind == AXIS && axis >= 0)
        *(int *)member = axis;
    else if (option->kind == NUMBER && mor_parse_typed_real(text, "", &number) &&
             number >= option->min && number <= option->max)
        *(double *)member = number;
    else
        return option->takes;
    return NULL;
}

const char *mor_view_set(mor_view *view, const char *option, const char *text)
{
    for (size_t i = 0; i < MOR_COUNT_OF(options); i++)
        if (strcmp(option, options[i].name) == 0)
            return set_option(view, &options[i], text);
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
