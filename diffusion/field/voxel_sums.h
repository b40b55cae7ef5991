/* Sums the requests that the host's threads have listed, for each voxel. The rules are those of
 * kernels_common/fields/terms.h, so the order of the requests cannot matter. */
#ifndef MOR_DIFFUSION_FIELD_VOXEL_SUMS_H
#define MOR_DIFFUSION_FIELD_VOXEL_SUMS_H

#include "core/base/sum.h"
#include "diffusion/field/field.h"

/* Empties the lists, whose voxels must be this rank's, into the terms, in rising order of voxel.
 * `total` gains all their sums, or 1 for each voxel that is held. */
mor_status mor_voxel_sums_make(mor_field *field, mor_source_terms *terms,
                               mor_source_scratch *scratch, mor_sum *total);

#endif
