/* The method of images, by which every method of diffusion continues a field beyond its faces. The
 * host and the devices both compile this text.
 *
 * A face's sign is 1 if the face is closed, so that the field is mirrored in it. The sign is -1 if
 * the face is fixed, so that the field is mirrored and negated; the face's own value is added
 * later, as the response. The sign is 0 if the face is periodic. */
#ifndef MOR_KERNELS_COMMON_FIELDS_IMAGES_H
#define MOR_KERNELS_COMMON_FIELDS_IMAGES_H

#ifndef MOR_FN
#include <stdint.h>
#define MOR_IMAGE_FN static inline
#else
#define MOR_IMAGE_FN MOR_FN
#endif

typedef struct mor_image {
    int32_t index, sign;
} mor_image;

/* Returns the voxel whose image lies at `place` on an axis of `size` voxels, and the image's sign.
 * The pattern repeats after four copies of the axis. Copy 0 is the field, copy 1 is its mirror
 * image in the upper face, copy 3 is that in the lower face, and copy 2 is mirrored in both. */
MOR_IMAGE_FN mor_image mor_image_at(int32_t place, int32_t size, int32_t low_sign,
                                    int32_t high_sign)
{
    mor_image image = {place, 1};
    if ((place >= 0 && place < size) || size < 1)
        return image;
    const int32_t within = (place % (4 * size) + 4 * size) % (4 * size);
    const int32_t copy = within / size;
    image.index = within - copy * size;
    if (low_sign == 0)
        return image;
    if (copy % 2)
        image.index = size - 1 - image.index;
    image.sign = (copy == 1 || copy == 2 ? high_sign : 1) * (copy >= 2 ? low_sign : 1);
    return image;
}

/* Returns the place that entry `index` of a padded line stands for. The line holds the field, then
 * the images past its end, and then the images before its start. An FFT is cyclic, so it sees those
 * last entries at negative places. */
MOR_IMAGE_FN int32_t mor_padded_place(int32_t index, int32_t size, int32_t padded)
{
    return index < size + (padded - size) / 2 ? index : index - padded;
}

#endif
