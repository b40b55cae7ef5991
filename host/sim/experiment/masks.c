#include "host/sim/experiment/masks.h"

#include "host/formats/text/text.h"
#include "host/io/input/npy_read.h"

#include <png.h>

/* Pixels keep their depth, so that a label of 1 is not black. A clear pixel counts as black. A
 * picture's top line has the highest y. */
static bool read_png(const char *path, size_t size[3], mor_buffer *pixels,
                     char reason[MOR_REASON_SIZE])
{
    png_image image = {.version = PNG_IMAGE_VERSION};
    mor_buffer colours = {0};
    mor_error error = {0};
    bool read = png_image_begin_read_from_file(&image, path);
    const size_t count = (size_t)image.width * image.height;
    const bool fits = count <= MOR_MOST_MASK_PIXELS;
    const bool deep = image.format & PNG_FORMAT_FLAG_LINEAR;
    image.format = deep ? PNG_FORMAT_LINEAR_Y_ALPHA : PNG_FORMAT_RGBA;
    read = read && fits && mor_buffer_reserve(&colours, count, 4, &error) == MOR_OK &&
           mor_buffer_reserve(pixels, count, 1, &error) == MOR_OK &&
           png_image_finish_read(&image, NULL, colours.data,
                                 -(png_int_32)PNG_IMAGE_ROW_STRIDE(image), NULL);
    for (size_t i = 0; read && i < count; i++) {
        const uint8_t *bytes = (const uint8_t *)colours.data + 4 * i;
        ((uint8_t *)pixels->data)[i] =
            deep ? bytes[0] || bytes[1] : (bytes[0] || bytes[1] || bytes[2]) && bytes[3];
    }
    if (!fits)
        snprintf(reason, MOR_REASON_SIZE, "a mask can have %d pixels", MOR_MOST_MASK_PIXELS);
    else if (!read)
        snprintf(reason, MOR_REASON_SIZE, "cannot read it as a PNG: %.150s",
                 *error.message ? error.message : image.message);
    size[0] = image.width;
    size[1] = image.height;
    size[2] = 1;
    png_image_free(&image);
    mor_buffer_free(&colours);
    return read;
}

mor_status mor_mask_read(mor_mask_file *file, mor_sim *sim, const char *key, const char *path)
{
    char reason[MOR_REASON_SIZE];
    size_t *size = file->mask.size;
    if (!(mor_has_suffix(path, ".npy") ? mor_npy_read_mask : read_png)(path, size, &file->pixels,
                                                                       reason))
        return mor_settings_reject(&sim->settings, key, reason);
    file->mask.pixels = file->pixels.data;
    if (size[2] > 1 && sim->world.space.dimensions == 2)
        mor_key_reject(sim, key,
                       "it has %zu planes, but the space is 2D; give it the shape (ny, nx)",
                       size[2]);
    else if (!memchr(file->mask.pixels, 1, size[0] * size[1] * size[2]))
        mor_key_reject(sim, key,
                       "the mask is empty, and leaves no room: every pixel is 0, or black");
    return mor_error_status(&sim->world.error);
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
