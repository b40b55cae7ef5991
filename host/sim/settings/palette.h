/* Reads the colours that users give to the `view` keys. A colour is 0xRRGGBB. */
#ifndef MOR_HOST_SIM_SETTINGS_PALETTE_H
#define MOR_HOST_SIM_SETTINGS_PALETTE_H

#include "host/formats/text/text.h"

#include <stdint.h>

enum { MOR_MOST_COLOURS = 256 };

/* The colour maps that have names. */
#define MOR_MAP_NAMES "auto|viridis|YlOrRd|plasma|turbo|jet"

/* A palette is a list such as "red, #0072b2" or "tumour: red, T cell: #0072b2". */
typedef struct mor_palette {
    char text[MOR_LONGEST_VALUE + 1]; /* It holds the names. */
    struct mor_palette_entry {
        uint32_t colour;
        uint32_t name; /* the offset in `text` of its name, which may be empty */
    } entries[MOR_MOST_COLOURS];
    int count;
} mor_palette;

/* A colour map runs evenly through its stops. Without any, it is one of MOR_MAP_NAMES. */
typedef struct mor_colour_map {
    uint32_t stops[MOR_MOST_COLOURS];
    int count, named;
} mor_colour_map;

/* Each of these returns false, and changes nothing, if it cannot read the text. A colour is six
 * hexadecimal digits, with or without a #, or one of the basic names of CSS. */
bool mor_colour_parse(const char *text, uint32_t *colour);
bool mor_palette_parse(const char *text, mor_palette *palette);
bool mor_colour_map_parse(const char *text, mor_colour_map *map);

static inline const char *mor_palette_name(const mor_palette *palette, int entry)
{
    return palette->text + palette->entries[entry].name;
}

#endif
