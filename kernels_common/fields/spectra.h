/* Kernel text: the steps of the spectral method around a device's FFT. pad_field() comes before the
 * forward transform, damp_modes() between the two, and crop_field() after the inverse.
 * diffusion/device/batch.c launches them. */
#ifndef MOR_KERNELS_COMMON_FIELDS_SPECTRA_H
#define MOR_KERNELS_COMMON_FIELDS_SPECTRA_H

#include "kernels_common/dialect.h"
#include "kernels_common/kernel_list.h"

#include "kernels_common/fields/images.h"

/* The voxel or mode that a thread works on, and its field within the batch. A batch has fewer than
 * 2^31 items, so item_of() needs no 64-bit division, which is slow on GPUs. */
typedef struct mor_item {
    uint32_t x, y, z, field;
} mor_item;

MOR_FN mor_item item_of(uint32_t index, uint32_t width, uint32_t depth, uint32_t height)
{
    const uint32_t line = index / width, plane = line / depth, field = plane / height;
    const mor_item item = {index - line * width, line - plane * depth, plane - field * height,
                           field};
    return item;
}

/* A padded row has two spare reals, since the in-place transform of n reals gives n / 2 + 1 complex
 * numbers. */
MOR_FN uint32_t padded_index(const mor_batch_shape *shape, mor_item item)
{
    return ((item.field * shape->padded[2] + item.z) * shape->padded[1] + item.y) *
               (shape->padded[0] + 2) +
           item.x;
}

/* Copies one field into the batch, and fills the padding with its images. */
MOR_KERNEL void pad_field(MOR_GLOBAL const real *field, MOR_GLOBAL real *padded,
                          mor_batch_shape shape, mor_batch_member member)
{
    mor_item item = item_of(MOR_THREAD, shape.padded[0], shape.padded[1], shape.padded[2]);
    if (item.field > 0)
        return;
    item.field = member.index;
    const uint32_t along[3] = {item.x, item.y, item.z};
    uint32_t source = 0;
    int32_t sign = 1;
    for (int axis = 2; axis >= 0; axis--) {
        const int32_t size = (int32_t)shape.size[axis];
        const mor_image image =
            mor_image_at(mor_padded_place((int32_t)along[axis], size, (int32_t)shape.padded[axis]),
                         size, member.signs[axis][0], member.signs[axis][1]);
        source = source * (uint32_t)size + (uint32_t)image.index;
        sign *= image.sign;
    }
    padded[padded_index(&shape, item)] = (real)sign * field[source];
}

/* Multiplies each Fourier mode by its gain. The propagator is separable, so a gain is the product
 * of one factor for each axis, and `gains` holds those three lists for each field. A thread takes
 * either the real or the imaginary part of a mode, hence item.x / 2. */
MOR_KERNEL void damp_modes(MOR_GLOBAL real *modes, MOR_GLOBAL const real *gains,
                           mor_batch_shape shape)
{
    const mor_item item =
        item_of(MOR_THREAD, shape.padded[0] + 2, shape.padded[1], shape.padded[2]);
    if (item.field >= shape.fields)
        return;
    const uint32_t own = item.field * (shape.padded[0] + shape.padded[1] + shape.padded[2]);
    modes[MOR_THREAD] *= gains[own + item.x / 2] * gains[own + shape.padded[0] + item.y] *
                         gains[own + shape.padded[0] + shape.padded[1] + item.z];
}

/* Copies one field out of the batch without its padding, and adds the response to its fixed
 * faces. */
MOR_KERNEL void crop_field(MOR_GLOBAL real *field, MOR_GLOBAL const real *padded,
                           MOR_GLOBAL const real *response, mor_batch_shape shape,
                           mor_batch_member member)
{
    mor_item item = item_of(MOR_THREAD, shape.size[0], shape.size[1], shape.size[2]);
    if (item.field > 0)
        return;
    item.field = member.index;
    field[MOR_THREAD] =
        padded[padded_index(&shape, item)] + (member.has_response ? response[MOR_THREAD] : 0);
}

#endif
