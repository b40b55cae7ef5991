/* The colours of clones. Each follows from the founder's id alone, so it holds through a film. */
#include <morula/lineage.h>

#include <math.h>

/* Gives one channel of a colour from its hue, saturation and value, each from 0 to 1. `turn` is 5
 * for red, 3 for green and 1 for blue. */
static uint32_t channel_of(const double hsv[3], int turn)
{
    const double sixth = fmod(turn + 6 * hsv[0], 6);
    const double dimming = fmax(0, fmin(fmin(sixth, 4 - sixth), 1));
    return (uint32_t)(255 * hsv[2] * (1 - hsv[1] * dimming) + 0.5);
}

/* Gives the fractional part of `id` times `stride` / 2^32. */
static double share_of(uint64_t id, uint32_t stride)
{
    return (double)(uint32_t)(id * stride) / 0x1p32;
}

/* Founders mostly have consecutive ids. So the hue goes on by the golden angle from one id to the
 * next, which keeps any run of ids evenly spread. Saturation and value go on by the strides of
 * Roberts' R2 sequence, and part those ids whose hues come close. No colour is grey, since that
 * stands for the dead. */
uint32_t mor_clone_colour(uint64_t clone)
{
    const double hsv[3] = {share_of(clone, 0x9e3779b9), 0.95 - 0.55 * share_of(clone, 0xc13fa9a9),
                           0.98 - 0.45 * share_of(clone, 0x91e10da5)};
    return channel_of(hsv, 5) << 16 | channel_of(hsv, 3) << 8 | channel_of(hsv, 1);
}
