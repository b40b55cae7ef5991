/* The springs and contacts of neurites. Their hook calls this before each step's behaviours. */
#ifndef MOR_FEATURES_NEURITES_FORCES_H
#define MOR_FEATURES_NEURITES_FORCES_H

#include "core/mechanics/backend.h"
#include "core/mechanics/mechanics.h"
#include "features/neurites/neurites.h"

/* Moves the ends of cylinders, and the somata by the rules of the cells' mechanics. */
mor_status mor_neurites_relax(mor_neurites *neurites, mor_backend *backend,
                              const mor_mechanics *of_cells);

#endif
