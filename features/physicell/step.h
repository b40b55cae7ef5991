/* The passes of a PhysiCell project, in PhysiCell's order and with its three periods. A step of the
 * engine is the longest time that divides both dt_mechanics and dt_phenotype, and holds a whole
 * number of sweeps of diffusion. */
#ifndef MOR_FEATURES_PHYSICELL_STEP_H
#define MOR_FEATURES_PHYSICELL_STEP_H

#include "features/physicell/state.h"

/* Puts the project's passes on the step's list, once its cells have their columns. They come ahead
 * of the engine's behaviours and diffusion, which serve whatever a model adds to the project. */
mor_status mor_pc_step_declare(mor_physicell *own);

/* Gives a notice if a cell lies outside the domain. */
mor_status mor_pc_notice_strays(mor_physicell *own);

#endif
