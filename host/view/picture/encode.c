/* Pictures as PNG and JPEG. */
#include "host/view/picture/picture.h"

#include <png.h>
#include <stdlib.h>
#include <turbojpeg.h>

enum { JPEG_QUALITY = 90 };

mor_status mor_png_write(void *context, FILE *file)
{
    const mor_picture *picture = context;
    const size_t count = (size_t)picture->width * (size_t)picture->height;
    mor_buffer bytes = {0};
    MOR_TRY(mor_buffer_reserve(&bytes, count, 3, picture->error));
    for (size_t i = 0; i < 3 * count; i++)
        ((uint8_t *)bytes.data)[i] =
            (uint8_t)(((const uint32_t *)picture->pixels.data)[i / 3] >> 8 * (2 - i % 3));
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)picture->width,
                       .height = (png_uint_32)picture->height,
                       .format = PNG_FORMAT_RGB,
                       .flags = PNG_IMAGE_FLAG_FAST};
    const bool written = png_image_write_to_stdio(&image, file, 0, bytes.data, 0, NULL);
    mor_buffer_free(&bytes);
    return written || ferror(file)
               ? MOR_OK
               : MOR_FAIL(picture->error, MOR_ERR_MEMORY, "cannot make a PNG: %s", image.message);
}

void *mor_jpeg_make(const mor_picture *picture, size_t *bytes)
{
    unsigned long size = tjBufSize(picture->width, picture->height, TJSAMP_444);
    unsigned char *jpeg = malloc(size);
    tjhandle encoder = jpeg ? tjInitCompress() : NULL;
    const bool made =
        encoder && tjCompress2(encoder, picture->pixels.data, picture->width, 0, picture->height,
                               __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? TJPF_BGRX : TJPF_XRGB,
                               &jpeg, &size, TJSAMP_444, JPEG_QUALITY, TJFLAG_NOREALLOC) == 0;
    if (encoder)
        tjDestroy(encoder);
    *bytes = size;
    if (made)
        return jpeg;
    free(jpeg);
    return NULL;
}
