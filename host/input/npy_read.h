/* Reads a field's starting values from NumPy's .npy format, for fields_read.h. */
#ifndef MOR_HOST_INPUT_NPY_READ_H
#define MOR_HOST_INPUT_NPY_READ_H

#include "diffusion/field.h"

/* Reads floats, integers or booleans of either byte order, in C or Fortran order, and of shape
 * (nz, ny, nx), or (ny, nx) where nz is 1. Returns false, with the reason, if it cannot. */
bool mor_npy_read_field(mor_field *field, const char *path, char reason[MOR_REASON_SIZE]);

#endif
