/* How a field goes on past its faces, as text that the host and the devices both compile. Every
 * method of diffusion uses it.
 *
 * A face's sign is 1 if it is closed (the field is mirrored), -1 if it is fixed (mirrored and
 * negated; the face's own value comes in through the response) and 0 if it is periodic. */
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

/* The voxel that lies at any `place` along an axis of `size` voxels. */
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

/* A line that is padded for a transform holds the field, the images past its end, and then those
 * before its start, which the transform's wrapping puts there. */
MOR_IMAGE_FN int32_t mor_padded_place(int32_t index, int32_t size, int32_t padded)
{
    return index < size + (padded - size) / 2 ? index : index - padded;
}

#endif
