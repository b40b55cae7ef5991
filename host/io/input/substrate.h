/* Starts a field from a table with a row for each voxel, such as PhysiCell's substrate CSV.
 * fields_read.c calls it. */
#ifndef MOR_HOST_IO_INPUT_SUBSTRATE_H
#define MOR_HOST_IO_INPUT_SUBSTRATE_H

#include "diffusion/field/field.h"

mor_status mor_substrate_read(mor_field *field, const char *path, const char *heading);

#endif
