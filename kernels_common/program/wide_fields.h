/* The fields' kernels once more, for a field that keeps doubles in a run in float. */
#include "kernels_common/fields/bands.h"
#include "kernels_common/fields/spectra.h"
#include "kernels_common/fields/voxels.h"
#include "kernels_common/lists/base.h"

#define MOR_PROGRAM_KERNELS MOR_WIDE_FIELDS_KERNELS
