/* All that a simulation keeps for a PhysiCell project. */
#ifndef MOR_FEATURES_PHYSICELL_STATE_H
#define MOR_FEATURES_PHYSICELL_STATE_H

#include "features/physicell/resident/mechanics.h"
#include "features/physicell/substrates/sweeps.h"

typedef struct mor_physicell {
    mor_sim *sim;
    mor_pc_project project;
    mor_pc_cells cells;
    mor_pc_motion motion;
    mor_pc_sweeps sweeps;
    /* These three belong to resident_step.h. */
    mor_pc_resident resident;
    uint64_t changes_taken_in; /* The cells were set up after so many outside changes. */
    bool is_committing;        /* The commit of a step of mechanics is queued on the device. */
    bool converged;    /* The engine's solver steps the substrates, in place of the sweeps. */
    bool ignores_code; /* The project runs even if its C++ is a part of its model. */
} mor_physicell;

#endif
