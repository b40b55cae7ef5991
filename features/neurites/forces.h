/* Springs and contacts of neurites. */
#ifndef MOR_FEATURES_NEURITES_FORCES_H
#define MOR_FEATURES_NEURITES_FORCES_H

#include "core/mechanics/backend.h"
#include "features/neurites/neurites.h"

/* Sums are whole numbers of this unit, so that their order cannot matter. */
#define MOR_NEURITE_UNIT 0x1p-36

/* Sets the cylinders' moves, which must be zero. The somata's get their forces, as int64_t. */
mor_status mor_neurite_forces(mor_neurites *neurites, mor_backend *backend, bool skip_static);

#endif
