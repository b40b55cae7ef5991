/* Reads the numbers in a TIFF, through libtiff. */
#ifndef MOR_HOST_IO_INPUT_PICTURES_TIFF_READ_H
#define MOR_HOST_IO_INPUT_PICTURES_TIFF_READ_H

#include "host/io/input/pictures/raster.h"

#define MOR_TIFF_SUFFIXES ".tif|.tiff|.btf"

enum { MOR_MOST_TIFF_PAGES = 10000 };

/* The pages become planes, from the lowest z up. Thumbnails and the smaller levels of a pyramid are
 * passed over. The caller frees the raster, also after a failure. */
mor_status mor_tiff_read(const char *path, mor_raster *raster, mor_error *error);

#endif
