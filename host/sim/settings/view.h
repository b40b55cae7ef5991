/* What a picture shows, and from where. The `view` keys and the page's requests both set it. */
#ifndef MOR_HOST_SIM_SETTINGS_VIEW_H
#define MOR_HOST_SIM_SETTINGS_VIEW_H

#include "host/sim/settings/palette.h"
#include "host/sim/settings/settings.h"

enum { MOR_VIEW_NAME_SIZE = 256, MOR_LEAST_SIDE = 64, MOR_MOST_SIDE = 4096 };

/* The ways in which values become colours. A field has no categories. */
enum { MOR_LINEAR, MOR_LOGARITHMIC, MOR_CATEGORIES };

/* The values at the ends of a colour ramp; NAN follows the data. */
typedef struct mor_view_range {
    double min, max;
    int scale;
} mor_view_range;

typedef struct mor_view {
    mor_view_range colour_range, field_range;
    char hide[MOR_VIEW_NAME_SIZE];
    double width, height; /* pixels */
    double yaw, pitch;    /* degrees */
    double zoom, span;
    double pan_x, pan_y; /* in heights of the picture */
    double size;
    double cut, slice; /* shares of the extent along their axes */
    int cut_axis, slice_axis;
    char colour[MOR_VIEW_NAME_SIZE], field[MOR_VIEW_NAME_SIZE];
    mor_palette palette;
    mor_colour_map colour_map, field_map;
    uint32_t background;
    bool header, legend, scale_bar;
} mor_view;

/* The name of each option in turn, then NULL. */
const char *mor_view_option(size_t index);

/* Sets an option and returns NULL; or changes nothing and says what it takes. */
const char *mor_view_set(mor_view *view, const char *option, const char *text);

void mor_view_declare_keys(mor_view *view, mor_settings *settings);

#endif
