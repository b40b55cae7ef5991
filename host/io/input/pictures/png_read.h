/* Reads the numbers in a PNG, through libpng. */
#ifndef MOR_HOST_IO_INPUT_PICTURES_PNG_READ_H
#define MOR_HOST_IO_INPUT_PICTURES_PNG_READ_H

#include "host/io/input/pictures/raster.h"

/* No gamma or colour profile is applied, since those would turn small labels into 0. The caller
 * frees the raster, also after a failure. */
mor_status mor_png_read(const char *path, mor_raster *raster, mor_error *error);

#endif
