/* What ImageJ, OME and tifffile write into a TIFF's description: what its pages stand for, and how
 * large a pixel is. */
#ifndef MOR_HOST_IO_INPUT_PICTURES_TIFF_DESCRIPTION_H
#define MOR_HOST_IO_INPUT_PICTURES_TIFF_DESCRIPTION_H

#include "host/io/input/pictures/raster.h"

typedef struct mor_tiff_description {
    const char *text;
    size_t samples;      /* in a pixel */
    float resolution[2]; /* pixels in one of the description's units; or 0 */
    double offset;       /* is set to what must be added to each stored number */
} mor_tiff_description;

/* Fails unless the pages, which the raster's size counts, are all the planes of one stack along z.
 * Fills in the raster's `pixel_size` and `may_be_stack`. */
mor_status mor_tiff_description_read(mor_tiff_description *description, mor_raster *raster,
                                     mor_error *error);

#endif
