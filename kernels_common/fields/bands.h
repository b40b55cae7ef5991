/* Kernel text: the passes of the direct method, which applies the propagator of diffusion along one
 * axis at a time. Products are summed in the same order as in kernels_cpu/fields/field_kernel.c, so
 * the bits are the same. diffusion/device/direct.c launches these kernels. */
#ifndef MOR_KERNELS_COMMON_FIELDS_BANDS_H
#define MOR_KERNELS_COMMON_FIELDS_BANDS_H

#include "kernels_common/dialect.h"
#include "kernels_common/kernel_list.h"

#include "kernels_common/fields/images.h"

/* Returns weight * value + sum. A subnormal result becomes 0, as it does on the CPU, where these
 * passes run in flush-to-zero mode. */
MOR_FN real add_product(real weight, real value, real sum)
{
    sum = MOR_MATH(fma)(weight, value, sum);
    return sum < MOR_LEAST && sum > -MOR_LEAST ? 0 : sum;
}

/* Multiplies by a sparse matrix along y or z: each row of `to` is a weighted sum of source rows.
 * The matrix is stored in blocks of MOR_BLOCK_ROWS rows that share one list of sources. Sources
 * below `from_rows` are this rank's own and lie in `from`; the others lie in `halo`. */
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

/* Returns the value at `place` on a line. For places beyond the line, `images` lists first the
 * `radius` images before its start, and then those past its end. */
MOR_FN real value_along(MOR_GLOBAL const real *line, MOR_GLOBAL const mor_image *images,
                        int32_t place, int32_t size, int32_t radius)
{
    if (place >= 0 && place < size)
        return line[place];
    const mor_image image = images[place < 0 ? radius + place : radius + place - size];
    return (real)image.sign * line[image.index];
}

/* Convolves each line along x with a symmetric kernel. The sum starts with the outermost taps,
 * which are the smallest. */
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
