/* Reads a field's starting values, or a mask, from NumPy's .npy format. */
#ifndef MOR_HOST_IO_INPUT_NPY_READ_H
#define MOR_HOST_IO_INPUT_NPY_READ_H

#include "diffusion/field/field.h"

/* Reads floats, integers or booleans of either byte order, in C or Fortran order, and of shape
 * (nz, ny, nx), or (ny, nx) where nz is 1. Returns false, with the reason, if it cannot. */
bool mor_npy_read_field(mor_field *field, const char *path, char reason[MOR_REASON_SIZE]);

/* Reads a mask of shape (nz, ny, nx) or (ny, nx), with a 1 in `pixels` for each value but 0. */
enum { MOR_MOST_MASK_PIXELS = 1 << 28 };
bool mor_npy_read_mask(const char *path, size_t size[3], mor_buffer *pixels,
                       char reason[MOR_REASON_SIZE]);

#endif
