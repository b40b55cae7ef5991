#include "host/sim/experiment/mask_values.h"

#include "core/base/numbers.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"

/* Whole numbers that all lie below this are labels, and not shades of grey. */
enum { LEAST_BRIGHT = 32 };

enum { FEW_LABELS = 8 };

/* Whether each entry is darker than the one before, as in ImageJ's inverted table. */
static bool is_inverted_grey(const mor_raster *raster)
{
    const float *shades = raster->shades.data;
    size_t entry = 1;
    while (entry < raster->shade_count && shades[entry] < shades[entry - 1])
        entry++;
    return entry == raster->shade_count;
}

/* Programs for analysis store labels, and add a palette to show them. Programs that paint or shrink
 * a PNG list its colours in any order, so there the numbers mean nothing. The sign of such a list
 * is a background that is black or clear, but is not entry 0. */
static mor_palette_use guess_palette_use(const mor_mask_keys *keys, mor_sim *sim,
                                         const mor_raster *raster)
{
    const float *values = raster->values.data, *shades = raster->shades.data;
    size_t shown_zeros = 0, black_numbers = 0, clear_numbers = 0;
    for (size_t i = 0; i < mor_raster_count(raster); i++) {
        const float shade = shades[(size_t)values[i]];
        shown_zeros += values[i] == 0 && shade > 0;
        black_numbers += values[i] != 0 && shade == 0;
        clear_numbers += values[i] != 0 && shade == MOR_CLEAR;
    }
    /* Where both give the same mask, a PNG's colours are kept, since noise would show in them. */
    if (shown_zeros + black_numbers == 0)
        return raster->may_list_colours ? MOR_BY_COLOURS : MOR_BY_NUMBERS;
    const bool is_list = raster->may_list_colours && shades[0] != 0 &&
                         black_numbers + clear_numbers > 0 && !is_inverted_grey(raster);
    mor_notice(
        sim,
        "%s has a palette that shows %s, so its numbers and its colours disagree in %zu "
        "pixels. Those that are not %s count; set %s_palette to %s to confirm that, or to %s",
        keys->path, shown_zeros ? "0 as white or a colour" : "other numbers than 0 as black",
        shown_zeros + black_numbers, is_list ? "black" : "0", keys->key,
        is_list ? "colours" : "numbers", is_list ? "numbers" : "colours");
    return is_list ? MOR_BY_COLOURS : MOR_BY_NUMBERS;
}

static void apply_palette(const mor_mask_keys *keys, mor_sim *sim, mor_raster *raster)
{
    mor_palette_use use = keys->palette;
    if (use == MOR_PALETTE_AUTO)
        use = guess_palette_use(keys, sim, raster);
    float *values = raster->values.data;
    const float *shades = raster->shades.data;
    for (size_t i = 0; i < mor_raster_count(raster); i++) {
        const float shade = shades[(size_t)values[i]];
        if (shade == MOR_CLEAR)
            values[i] = 0;
        else if (use == MOR_BY_COLOURS)
            values[i] = shade;
    }
}

/* Whether the values between 0 and `limit` are a few exact ones, in patches and not in specks. */
static bool are_few_labels(const float *values, size_t count, float limit)
{
    float labels[FEW_LABELS];
    size_t found = 0, pixels = 0, specks = 0;
    for (size_t i = 0; i < count; i++) {
        if (values[i] == 0 || values[i] >= limit)
            continue;
        size_t label = 0;
        while (label < found && labels[label] != values[i])
            label++;
        if (label == FEW_LABELS)
            return false;
        labels[label] = values[i];
        found += label == found;
        pixels++;
        specks += (i == 0 || values[i - 1] != values[i]) &&
                  (i + 1 == count || values[i + 1] != values[i]);
    }
    return 10 * specks < pixels;
}

/* JPEG, a camera or a network leaves faint values where 0 was meant. Such a picture has far more
 * pixels in the lowest eighth of its range than in the next, while labels fill the two alike. */
static void notice_noise(const mor_mask_keys *keys, mor_sim *sim, const float *values, size_t count)
{
    float brightest = 0;
    bool are_whole = true;
    for (size_t i = 0; i < count; i++) {
        brightest = MOR_MAX(brightest, values[i]);
        are_whole &= values[i] == truncf(values[i]);
    }
    if (are_whole && brightest < LEAST_BRIGHT)
        return;
    size_t dark = 0, lighter = 0;
    for (size_t i = 0; i < count; i++) {
        const bool is_low = values[i] < brightest / 8;
        dark += is_low && values[i] != 0;
        lighter += !is_low && values[i] < brightest / 4;
    }
    if (dark > 3 * lighter && !(are_whole && are_few_labels(values, count, brightest / 8)))
        mor_notice(sim,
                   "%s has %zu dark pixels that are not quite 0, and they count in %s as those of "
                   "%g do; if they are noise, set %s_threshold to %g, and if they are labels, to 0",
                   keys->path, dark, keys->key, brightest, keys->key, brightest / 2);
}

mor_status mor_mask_choose_pixels(const mor_mask_keys *keys, mor_sim *sim, mor_raster *raster,
                                  uint8_t *pixels)
{
    if (raster->shade_count)
        apply_palette(keys, sim, raster);
    else if (keys->palette != MOR_PALETTE_AUTO)
        mor_notice_idle(sim, mor_key_name(sim, "%s_palette", keys->key), "%s has no palette",
                        keys->path);
    const float *values = raster->values.data;
    const bool has_threshold = !isnan(keys->threshold);
    const float threshold = has_threshold ? mor_raster_value(keys->threshold) : 0;
    const size_t count = mor_raster_count(raster);
    size_t chosen = 0;
    for (size_t i = 0; i < count; i++) {
        pixels[i] = has_threshold ? values[i] > threshold : values[i] != 0;
        chosen += pixels[i];
    }
    if (chosen == 0 && has_threshold)
        mor_key_reject(sim, keys->key, "the mask is empty: no pixel is above %s_threshold",
                       keys->key);
    else if (chosen == 0)
        mor_key_reject(sim, keys->key,
                       "the mask is empty, and leaves no room: every pixel is 0, or black");
    else if (!has_threshold)
        notice_noise(keys, sim, values, count);
    if (chosen == count)
        mor_notice(sim, "%s has no pixel that is %s, so %s is the whole box", keys->path,
                   has_threshold ? "at or below the threshold" : "0 or quite black", keys->key);
    return mor_error_status(&sim->world.error);
}
