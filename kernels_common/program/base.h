/* The program that every run on a device compiles. */
#include "kernels_common/fields/bands.h"
#include "kernels_common/fields/spectra.h"
#include "kernels_common/fields/voxels.h"
#include "kernels_common/forces/advance.h"
#include "kernels_common/forces/contacts.h"
#include "kernels_common/forces/forces.h"
#include "kernels_common/forces/kept_pairs.h"
#include "kernels_common/forces/outliers.h"
#include "kernels_common/lists/base.h"
#include "kernels_common/probes.h"
#include "kernels_common/search/answers.h"
#include "kernels_common/search/listing.h"
#include "kernels_common/search/matching.h"
#include "kernels_common/search/sorting.h"

#define MOR_PROGRAM_KERNELS MOR_BASE_KERNELS

/* The model's own law must come last, since it redefines the mathematical functions. */
#include "kernels_common/forces/own_law.h"
