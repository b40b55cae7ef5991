/* The loops over a field's voxels, for one instruction set and precision. Every `void *` points to
 * an array of that precision. The methods in diffusion/ call them. */
#ifndef MOR_KERNELS_CPU_FIELDS_FIELD_KERNEL_H
#define MOR_KERNELS_CPU_FIELDS_FIELD_KERNEL_H

#include "kernels_common/fields/images.h"
#include "kernels_common/fields/pieces.h"
#include "kernels_common/kernel_list.h"
#include "kernels_cpu/fields/band_blocks.h"

#include <stdbool.h>
#include <stddef.h>

/* This many real lines go through one transform, as half as many complex lines. */
enum { MOR_FFT_LINES = 16 };

typedef struct mor_extremes {
    double sum, min, max;
} mor_extremes;

/* One row's explicit step: a voxel becomes centre * itself + side * (the sum of its neighbours). */
typedef struct mor_stencil {
    double centre, side;
    /* These are the rows beside this one in y and z. Beyond a face, the row's image is used, with
     * its sign. */
    const void *rows[4];
    double signs[4];
    int row_count;
    double constant;   /* The fixed faces in y and z add this to the neighbours' sum. */
    mor_image ends[2]; /* The neighbours beyond each end of the row. */
    double end_constants[2];
} mor_stencil;

/* Some lines of a field, which are copied interleaved and padded for a transform. */
typedef struct mor_lines {
    void *first;
    size_t count, size;
    size_t gap, stride; /* The distance between lines, and between a line's voxels. */
    const mor_image *images;
    size_t padded;
} mor_lines;

/* Returns the reals of scratch that `convolve` needs: room for the padded line, and for its copy
 * transposed into the widest vectors. */
static inline size_t mor_convolve_room(size_t size, size_t radius)
{
    return 3 * size + 36 * radius + 512;
}

typedef struct mor_field_kernel {
    /* `scratch` has MOR_PANEL_ROOM bytes. */
    void (*combine)(const mor_band_blocks *blocks, void *scratch);
    /* Convolves a line in place with the symmetric kernel `taps[0..radius]`. `images` lists the
     * `radius` places before the line and then those after it. `scratch` has mor_convolve_room()
     * reals. */
    void (*convolve)(void *line, size_t size, const void *taps, size_t radius,
                     const mor_image *images, void *scratch);
    void (*stencil)(void *to, const void *row, size_t size, const mor_stencil *stencil);
    /* Multiplies the values by `scale`, adds `response` unless it is NULL, and measures the
     * result. The last bits of the sum depend on the instruction set, unless `is_portable`. */
    mor_extremes (*finish)(void *values, const void *response, double scale, size_t count,
                           bool is_portable);
    /* These three copy lines into a transform's buffer, multiply their modes by the gains, and copy
     * them back. */
    void (*load_lines)(const mor_lines *lines, void *work);
    void (*damp_lines)(void *work, const void *gains, size_t padded);
    void (*store_lines)(const mor_lines *lines, const void *work);
} mor_field_kernel;

#endif
