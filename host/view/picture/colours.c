#include "host/view/picture/colours.h"

#include "core/base/numbers.h"

enum { STOPS = 9 };

/* Okabe and Ito's palette, with its second blue last and a dark purple for its black, since grey
 * stands for the dead. Further types take it again, paler and then darker. */
uint32_t mor_type_colour(size_t type)
{
    static const uint32_t palette[] = {0xe69f00, 0x0072b2, 0x009e73, 0xcc79a7,
                                       0xf0e442, 0xd55e00, 0x56b4e9, 0x4b2582};
    const size_t round = type / MOR_COUNT_OF(palette) % 3;
    return mor_blend(palette[type % MOR_COUNT_OF(palette)], round == 1 ? MOR_PAPER : 0,
                     round ? 110 : 0);
}

uint32_t mor_ink_on(uint32_t background)
{
    const uint32_t luma = /* in thousandths, by the weights of Rec. 601 */
        299 * (background >> 16) + 587 * (background >> 8 & 255) + 114 * (background & 255);
    return luma >= 128000 ? MOR_INK : MOR_PAPER;
}

static uint32_t between_stops(const uint32_t *stops, int count, double share)
{
    if (isnan(share))
        return MOR_FAINT;
    const double place = MOR_MIN(MOR_MAX(share, 0), 1) * (count - 1);
    const int below = MOR_MIN((int)place, count - 2);
    return mor_blend(stops[below], stops[below + 1], (uint32_t)((place - below) * 256));
}

/* Agents take viridis. Fields run from near the paper to dark, so that agents stand out on them. */
uint32_t mor_ramp_colour(mor_ramp ramp, double share)
{
    static const uint32_t stops[][STOPS] = {
        {0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725},
        {0xf6f4f0, 0xe2dde6, 0xcbc5db, 0xb2aace, 0x988ebe, 0x7d72aa, 0x635691, 0x493c72, 0x2f2450},
        {0xffffcc, 0xffeda0, 0xfed976, 0xfeb24c, 0xfd8d3c, 0xfc4e2a, 0xe31a1c, 0xbd0026, 0x800026},
        {0x0d0887, 0x4c02a1, 0x7e03a8, 0xaa2395, 0xcc4778, 0xe66c5c, 0xf89540, 0xfdc527, 0xf0f921},
        {0x30123b, 0x466be3, 0x28bceb, 0x32f298, 0xa4fc3c, 0xeecf3a, 0xfb7e21, 0xd02f05, 0x7a0403},
        {0x000080, 0x0000ff, 0x0080ff, 0x00ffff, 0x80ff80, 0xffff00, 0xff8000, 0xff0000, 0x800000},
        {0xffeac5, 0xdfeac5, 0xbfeac5, 0x9feac5, 0x80eac5, 0x60eac5, 0x40eac5, 0x20eac5, 0x00eac5}};
    return between_stops(stops[ramp], STOPS, share);
}

uint32_t mor_map_colour(const mor_colour_map *map, mor_ramp usual, double share)
{
    /* These are in the order of MOR_MAP_NAMES. */
    const mor_ramp named[] = {usual,      MOR_AGENT_RAMP, MOR_YELLOW_TO_RED,
                              MOR_PLASMA, MOR_TURBO,      MOR_JET};
    return map->count ? between_stops(map->stops, map->count, share)
                      : mor_ramp_colour(named[map->named], share);
}
