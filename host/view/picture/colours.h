/* Colours as 0xRRGGBB, which people with any common colour blindness can tell apart. Pictures
 * and the plots of sweeps use them. */
#ifndef MOR_HOST_VIEW_PICTURE_COLOURS_H
#define MOR_HOST_VIEW_PICTURE_COLOURS_H

#include "host/sim/settings/palette.h"

enum { MOR_PAPER = 0xffffff, MOR_INK = 0x22262e, MOR_FAINT = 0xa9afba, MOR_DEAD_GREY = 0x55524e };

/* The ramps after the first two are those that a PhysiCell project can name. */
typedef enum mor_ramp {
    MOR_AGENT_RAMP,
    MOR_FIELD_RAMP,
    MOR_YELLOW_TO_RED,
    MOR_PLASMA,
    MOR_TURBO,
    MOR_JET,
    MOR_PEACH_TO_TURQUOISE
} mor_ramp;

uint32_t mor_type_colour(size_t type);

/* `share` runs from 0 to 1. In the first two ramps the lightness follows it. NaN is grey. */
uint32_t mor_ramp_colour(mor_ramp ramp, double share);

/* The same in a user's map. If that is `auto`, it is the `usual` ramp. */
uint32_t mor_map_colour(const mor_colour_map *map, mor_ramp usual, double share);

/* The colour of letters that can be read on a background. */
uint32_t mor_ink_on(uint32_t background);

/* `weight` runs from 0, all of the first, to 256. */
static inline uint32_t mor_blend(uint32_t a, uint32_t b, uint32_t weight)
{
    const uint32_t outer = (a & 0xff00ff) * (256 - weight) + (b & 0xff00ff) * weight;
    const uint32_t green = (a & 0x00ff00) * (256 - weight) + (b & 0x00ff00) * weight;
    return (outer >> 8 & 0xff00ff) | (green >> 8 & 0x00ff00);
}

#endif
