/* Reads a field's starting values, a map or a mask from NumPy's .npy format. */
#ifndef MOR_HOST_IO_INPUT_NPY_READ_H
#define MOR_HOST_IO_INPUT_NPY_READ_H

#include "diffusion/field/field.h"
#include "host/io/input/pictures/raster.h"

/* Reads floats, integers or booleans of either byte order, in C or Fortran order, and of shape
 * (nz, ny, nx), or (ny, nx) where nz is 1. Returns false, with the reason, if it cannot. */
bool mor_npy_read_field(mor_field *field, const char *path, char reason[MOR_REASON_SIZE]);

/* Reads the same kinds of numbers for all voxels of a grid. With several components, the array has
 * one more axis at its end, and a voxel's components are stored side by side. */
bool mor_npy_read_map(const char *path, const size_t size[3], size_t components, double *values,
                      char reason[MOR_REASON_SIZE]);

/* Reads the same kinds of numbers for a mask, in the shape (nz, ny, nx) or (ny, nx). */
bool mor_npy_read_raster(const char *path, mor_raster *raster, char reason[MOR_REASON_SIZE]);

#endif
