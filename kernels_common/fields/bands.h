/* Kernel text: the passes of the direct method of diffusion. They take the products of
 * kernels_cpu/fields/field_kernel.c in its order. diffusion/device/direct.c launches them. */
#ifndef MOR_KERNELS_COMMON_FIELDS_BANDS_H
#define MOR_KERNELS_COMMON_FIELDS_BANDS_H

#include "kernels_common/dialect.h"
#include "kernels_common/kernel_list.h"

#include "kernels_common/fields/images.h"

/* As on the CPU, a sum that would be subnormal is 0. */
MOR_FN real add_product(real weight, real value, real sum)
{
    sum = MOR_MATH(fma)(weight, value, sum);
    return sum < MOR_LEAST && sum > -MOR_LEAST ? 0 : sum;
}

/* `from` has the rank's own rows, and `halo` those that are numbered after them. */
MOR_KERNEL void combine_rows(MOR_GLOBAL real *to, MOR_GLOBAL const real *from,
                             MOR_GLOBAL const real *halo, MOR_GLOBAL const real *response,
                             MOR_GLOBAL const uint32_t *starts, MOR_GLOBAL const uint32_t *rows,
                             MOR_GLOBAL const real *weights, mor_band_shape shape)
{
    const uint32_t line = MOR_THREAD / shape.pitch, slab = line / shape.to_rows;
    if (slab >= shape.slabs)
        return;
    const uint32_t column = MOR_THREAD - line * shape.pitch;
    const uint32_t row = line - slab * shape.to_rows + shape.first_row;
    const uint32_t block = row / MOR_BLOCK_ROWS;
    real sum = 0;
    for (uint32_t term = starts[block]; term < starts[block + 1]; term++) {
        const uint32_t source = rows[term];
        sum = add_product(weights[term * MOR_BLOCK_ROWS + row % MOR_BLOCK_ROWS],
                          source < shape.from_rows
                              ? from[(slab * shape.from_rows + source) * shape.pitch + column]
                              : halo[(source - shape.from_rows) * shape.pitch + column],
                          sum);
    }
    to[MOR_THREAD] = shape.has_response ? sum + response[MOR_THREAD] : sum;
}

MOR_FN real value_along(MOR_GLOBAL const real *line, MOR_GLOBAL const mor_image *images,
                        int32_t place, int32_t size, int32_t radius)
{
    if (place >= 0 && place < size)
        return line[place];
    const mor_image image = images[place < 0 ? radius + place : radius + place - size];
    return (real)image.sign * line[image.index];
}

MOR_KERNEL void convolve_lines(MOR_GLOBAL real *to, MOR_GLOBAL const real *from,
                               MOR_GLOBAL const real *response, MOR_GLOBAL const real *taps,
                               MOR_GLOBAL const mor_image *images, mor_line_shape shape)
{
    if (MOR_THREAD >= shape.voxels)
        return;
    const int32_t size = (int32_t)shape.size, radius = (int32_t)shape.radius;
    const int32_t x = (int32_t)(MOR_THREAD % shape.size);
    MOR_GLOBAL const real *line = from + (MOR_THREAD - (uint32_t)x);
    real sum = 0;
    for (int32_t k = shape.has_taps ? radius : 0; k > 0; k--)
        sum = add_product(taps[k],
                          value_along(line, images, x - k, size, radius) +
                              value_along(line, images, x + k, size, radius),
                          sum);
    sum = shape.has_taps ? add_product(taps[0], line[x], sum) : line[x];
    to[MOR_THREAD] = shape.has_response ? sum + response[MOR_THREAD] : sum;
}

#endif
