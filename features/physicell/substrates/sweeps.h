/* Steps a project's substrates as PhysiCell does; see features/physicell/substrates/splitting.h. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_SWEEPS_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_SWEEPS_H

#include "features/physicell/cells/cells.h"
#include "features/physicell/substrates/splitting.h"

typedef struct mor_pc_swept {
    mor_splitting splitting;
    mor_list cells; /* of mor_exchanger: those that secrete it or take it up, in order of id */
} mor_pc_swept;

typedef struct mor_pc_sweeps {
    const mor_pc_cells *all;
    mor_pc_swept *fields;
    mor_buffer places; /* uint32_t: each cell's voxel */
    mor_sorter sorter;
    uint64_t version, positions; /* of the cells, when their lists and their places were found */
} mor_pc_sweeps;

/* The first is for `define`, and the second for when the fields are open. */
void mor_pc_sweeps_declare(mor_pc_sweeps *sweeps, const mor_pc_cells *all);
mor_status mor_pc_sweeps_open(mor_pc_sweeps *sweeps);
void mor_pc_sweeps_free(mor_pc_sweeps *sweeps);

/* Takes steps of diffusion, secretion and uptake. The first and the last in a step of the engine
 * must say so, since the engine may change and read the fields between its steps. */
mor_status mor_pc_sweeps_advance(mor_pc_sweeps *sweeps, size_t steps, bool first, bool last);

#endif
