/* The loops over a field's voxels, for one instruction set and precision. Every `void *` is an
 * array of that precision. The methods in diffusion/ call them. */
#ifndef MOR_KERNELS_CPU_FIELDS_FIELD_KERNEL_H
#define MOR_KERNELS_CPU_FIELDS_FIELD_KERNEL_H

#include "kernels_common/fields/images.h"
#include "kernels_common/kernel_list.h"
#include "kernels_cpu/fields/band_blocks.h"

#include <stdbool.h>
#include <stddef.h>

enum { MOR_FFT_LINES = 16 }; /* that go through one transform, as 8 complex lines */

typedef struct mor_extremes {
    double sum, min, max;
} mor_extremes;

typedef struct mor_stencil {
    double centre, side;
    /* The rows beside this one in y and z. Past a face the row itself stands in, with its sign. */
    const void *rows[4];
    double signs[4];
    int row_count;
    double constant;   /* what fixed faces in y and z add to the neighbours' sum */
    mor_image ends[2]; /* the neighbours past each end of the row */
    double end_constants[2];
} mor_stencil;

/* Lines of a field, and their interleaved, padded copy. */
typedef struct mor_lines {
    void *first;
    size_t count, size;
    size_t gap, stride; /* between lines, and along one */
    const mor_image *images;
    size_t padded;
} mor_lines;

/* For the padded line, and for that dealt into the widest lanes, with what is made of it. */
static inline size_t mor_convolve_room(size_t size, size_t radius)
{
    return 3 * size + 36 * radius + 512;
}

typedef struct mor_field_kernel {
    /* `scratch` has MOR_PANEL_ROOM bytes. */
    void (*combine)(const mor_band_blocks *blocks, void *scratch);
    /* Convolves a line in place with symmetric `taps[0..radius]`. `images` lists the `radius`
     * places before it and then those after; `scratch` has mor_convolve_room() reals. */
    void (*convolve)(void *line, size_t size, const void *taps, size_t radius,
                     const mor_image *images, void *scratch);
    void (*stencil)(void *to, const void *row, size_t size, const mor_stencil *stencil);
    /* Multiplies by `scale`, adds `response` (or NULL), and measures what results. */
    mor_extremes (*finish)(void *values, const void *response, double scale, size_t count);
    void (*load_lines)(const mor_lines *lines, void *work);
    void (*damp_lines)(void *work, const void *gains, size_t padded);
    void (*store_lines)(const mor_lines *lines, const void *work);
} mor_field_kernel;

#endif
