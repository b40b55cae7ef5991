/* The numbers in a picture or an array, as its file holds them. The readers of PNG, TIFF and .npy
 * fill it in, and host/sim/experiment/masks.c makes a mask of it. */
#ifndef MOR_HOST_IO_INPUT_PICTURES_RASTER_H
#define MOR_HOST_IO_INPUT_PICTURES_RASTER_H

#include "core/base/memory.h"

#include <float.h>
#include <math.h>

enum { MOR_MOST_MASK_PIXELS = 1 << 28 };

/* The shade of a palette's entry that is clear. */
#define MOR_CLEAR (-1.0F)

/* All zero is an empty raster. */
typedef struct mor_raster {
    size_t size[3];
    /* A float for each pixel, with x fastest and the top row first. A pixel in colour has the
     * largest of its red, green and blue, and a clear one has 0. */
    mor_buffer values;
    /* If the values are indices into a palette, a float for each entry: the largest of its red,
     * green and blue, up to 255, or MOR_CLEAR. Every index has an entry. */
    mor_buffer shades;
    size_t shade_count;
    bool may_list_colours; /* in this format the order of a palette can be arbitrary */
    bool may_be_stack;     /* its colours may have been meant as planes */
    double pixel_size[3];  /* in um; 0 where the file does not say */
} mor_raster;

static inline size_t mor_raster_count(const mor_raster *raster)
{
    return raster->size[0] * raster->size[1] * raster->size[2];
}

/* A number as a raster keeps it. One that is not 0 stays so, however small it is. */
static inline float mor_raster_value(double number)
{
    const double size = fabs(number);
    if (size == 0 || (size >= FLT_MIN && size <= FLT_MAX))
        return (float)number;
    return (float)copysign(size < 1 ? FLT_MIN : FLT_MAX, number);
}

/* Fails if a mask cannot have that size. */
mor_status mor_raster_check_size(const size_t size[3], mor_error *error);

/* Makes room for the values of `size`, all 0; and for a palette. */
mor_status mor_raster_reserve(mor_raster *raster, mor_error *error);
mor_status mor_raster_reserve_shades(mor_raster *raster, size_t count, mor_error *error);

void mor_raster_free(mor_raster *raster);

#endif
