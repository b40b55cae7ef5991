/* What both solvers need to know of a project's substrates: their held voxels, and what each cell
 * secretes and takes up. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_EXCHANGE_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_EXCHANGE_H

#include "features/physicell/cells/cells.h"

#include "kernels_common/splitting/cell.h"

/* Whether a voxel is held, and at what value. Faces are laid down in order, and one that any
 * substrate uses takes over the edges that it shares with earlier ones, for all substrates. */
static inline bool mor_pc_is_held(const mor_pc_project *project, size_t substrate,
                                  const size_t at[3], double *value)
{
    for (int face = PC_FACES; face-- > 0;) {
        if (at[face / 2] != (face % 2 ? project->voxels[face / 2] - 1 : 0))
            continue;
        for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
            if (project->substrates[i].held[face]) {
                *value = project->substrates[substrate].faces[face];
                return project->substrates[substrate].held[face];
            }
    }
    return false;
}

#endif
