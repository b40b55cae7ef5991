#include "host/sim/experiment/masks.h"

#include "host/formats/text/text.h"
#include "host/io/input/npy_read.h"
#include "host/io/input/pictures/png_read.h"
#include "host/sim/experiment/experiment.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"

/* Returns the name of one of a mask's keys, or NULL if it is not to be declared. Without a mask
 * that is done only for a key that is set, so that every field does not list three more. */
static const char *name_to_declare(const mor_mask_keys *keys, mor_sim *sim, const char *ending)
{
    const char *name = mor_key_name(sim, "%s_%s", keys->key, ending);
    if (!mor_key_is_free(sim, name))
        return NULL;
    return keys->path || mor_settings_find(&sim->settings, name) ? name : NULL;
}

static void notice_idle(mor_sim *sim, const mor_mask_keys *keys, const char *name)
{
    if (name && !keys->path)
        mor_notice_idle_key(sim, mor_settings_find(&sim->settings, name), "%s names no mask",
                            keys->key);
}

void mor_mask_declare(mor_mask_keys *keys, mor_sim *sim, const char *key, const char *path)
{
    *keys = (mor_mask_keys){.key = key, .path = path, .threshold = NAN};
    const char *origin = name_to_declare(keys, sim, "origin");
    const char *threshold = name_to_declare(keys, sim, "threshold");
    const char *palette = name_to_declare(keys, sim, "palette");
    if (origin)
        keys->origin = (mor_mask_origin)mor_key_choice(
            sim, origin, "auto|top|bottom",
            "the mask's edge at the lowest y; auto is a picture's bottom, and an array's top");
    if (threshold)
        mor_key_real(sim, &keys->threshold, threshold, NAN, MOR_KEY_ANY, "",
                     "only the mask's pixels above this count; by default, all that are not 0");
    if (palette)
        keys->palette = (mor_palette_use)mor_key_choice(
            sim, palette, "auto|numbers|colours",
            "whether a mask that has a palette is read by its numbers or by its colours");
    notice_idle(sim, keys, origin);
    notice_idle(sim, keys, threshold);
    notice_idle(sim, keys, palette);
}

static bool is_array(const mor_mask_keys *keys)
{
    return mor_has_suffix(keys->path, ".npy");
}

static mor_status read_raster(const mor_mask_keys *keys, mor_sim *sim, mor_raster *raster)
{
    mor_error fault = {0};
    bool read;
    if (is_array(keys))
        read = mor_npy_read_raster(keys->path, raster, fault.message);
    else if (mor_has_suffix(keys->path, MOR_TIFF_SUFFIXES))
        read = mor_tiff_read(keys->path, raster, &fault) == MOR_OK;
    else
        read = mor_png_read(keys->path, raster, &fault) == MOR_OK;
    if (!read)
        return mor_settings_reject(&sim->settings, keys->key, fault.message);
    if (raster->size[2] > 1 && sim->world.space.dimensions == 2)
        mor_key_reject(sim, keys->key, "it has %zu planes, but the space is 2D; %s",
                       raster->size[2],
                       is_array(keys) ? "give it the shape (ny, nx)" : "save one of them alone");
    else if (raster->may_be_stack && sim->world.space.dimensions == 3)
        mor_notice(sim,
                   "%s holds the colours of one flat picture; if they are meant as planes, give "
                   "tifffile photometric='minisblack'",
                   keys->path);
    return mor_error_status(&sim->world.error);
}

/* Swaps the rows of each plane end for end, and returns whether that has changed anything. */
static bool turn_over(uint8_t *pixels, const size_t size[3])
{
    bool has_changed = false;
    for (size_t z = 0; z < size[2]; z++)
        for (size_t y = 0; y < size[1] / 2; y++) {
            uint8_t *upper = pixels + (z * size[1] + y) * size[0];
            uint8_t *lower = pixels + (z * size[1] + size[1] - 1 - y) * size[0];
            for (size_t x = 0; x < size[0]; x++) {
                const uint8_t kept = upper[x];
                has_changed |= kept != lower[x];
                upper[x] = lower[x];
                lower[x] = kept;
            }
        }
    return has_changed;
}

/* A mask is stretched over the box, whatever size its file gives to a pixel. */
static void compare_with_box(const mor_mask_keys *keys, mor_sim *sim, const mor_raster *raster)
{
    const mor_box *box = &sim->world.space.box;
    for (int axis = 0; axis < 3; axis++) {
        const double stated = raster->pixel_size[axis] * (double)raster->size[axis];
        const double side = box->max[axis] - box->min[axis];
        if (stated > 0 && raster->size[axis] > 1 && fabs(stated - side) > 0.01 * side) {
            mor_notice(sim,
                       "%s says that it is %g um along %c, but it is stretched over the %g um from "
                       "space.min to space.max",
                       keys->path, stated, "xyz"[axis], side);
            return;
        }
    }
}

static mor_status make_mask(mor_mask_file *file, mor_sim *sim, mor_raster *raster)
{
    const mor_mask_keys *keys = &file->keys;
    MOR_TRY(read_raster(keys, sim, raster));
    MOR_TRY(mor_buffer_reserve(&file->pixels, mor_raster_count(raster), 1, &sim->world.error));
    MOR_TRY(mor_mask_choose_pixels(keys, sim, raster, file->pixels.data));
    memcpy(file->mask.size, raster->size, sizeof raster->size);
    file->mask.pixels = file->pixels.data;
    const bool is_default = keys->origin == MOR_ORIGIN_AUTO;
    if (is_default ? !is_array(keys) : keys->origin == MOR_ORIGIN_BOTTOM)
        file->may_be_mirrored = turn_over(file->pixels.data, raster->size) && is_default;
    compare_with_box(keys, sim, raster);
    return mor_error_status(&sim->world.error);
}

mor_status mor_mask_read(mor_mask_file *file, mor_sim *sim)
{
    mor_raster raster = {0};
    const mor_status status = make_mask(file, sim, &raster);
    mor_raster_free(&raster);
    return status;
}

void mor_mask_compare_with_table(const mor_mask_file *file, mor_sim *sim)
{
    if (file->may_be_mirrored && sim->input.is_from_image)
        mor_notice(sim,
                   "a table from an image counts y down from the top, but %s counts it up, so the "
                   "two may be mirrored; if they come from one image, set %s_origin to top, and "
                   "otherwise to bottom",
                   file->keys.path, file->keys.key);
}

void mor_mask_transfer(mor_mask_file *file, mor_archive *archive)
{
    size_t *size = file->mask.size;
    mor_archive_array(archive, "size", MOR_WORDS64, size, 3, NULL);
    size_t count = size[0] * size[1] * size[2];
    mor_archive_buffer(archive, "pixels", MOR_BYTES, &file->pixels, &count);
    if (count == 0 || count != size[0] * size[1] * size[2])
        mor_archive_refuse(archive, "its mask has another size");
    file->mask.pixels = file->pixels.data;
}
