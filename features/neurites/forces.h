/* The springs and contacts of neurites. Their hooks call these in each step. */
#ifndef MOR_FEATURES_NEURITES_FORCES_H
#define MOR_FEATURES_NEURITES_FORCES_H

#include "core/mechanics/backend.h"
#include "core/mechanics/mechanics.h"
#include "features/neurites/neurites.h"

/* Takes the state from which the forces follow. A device starts to search for contacts. */
mor_status mor_neurites_begin_forces(mor_neurites *neurites, mor_backend *backend,
                                     const mor_mechanics *of_cells);

/* Moves the ends of cylinders, and the somata by the rules of the cells' mechanics. Beside the
 * behaviours it only adds to their moves, for the commit. */
mor_status mor_neurites_finish_forces(mor_neurites *neurites, mor_backend *backend,
                                      const mor_mechanics *of_cells);

#endif
