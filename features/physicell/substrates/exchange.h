/* What both solvers need to know of a project's substrates: their held voxels, and what each cell
 * secretes and takes up. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_EXCHANGE_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_EXCHANGE_H

#include "diffusion/field/field.h"
#include "features/physicell/cells/cells.h"

#include "kernels_common/splitting/cell.h"
#include "kernels_common/splitting/faces.h"

/* Returns a bit for each face that holds a substrate. */
static inline uint32_t mor_pc_held_faces(const mor_pc_project *project, size_t substrate)
{
    uint32_t faces = 0;
    for (int face = 0; face < PC_FACES; face++)
        faces |= (uint32_t)project->substrates[substrate].held[face] << face;
    return faces;
}

/* Returns a bit for each face that holds any. */
static inline uint32_t mor_pc_used_faces(const mor_pc_project *project)
{
    uint32_t faces = 0;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
        faces |= mor_pc_held_faces(project, i);
    return faces;
}

/* Tells whether a voxel is held, and at what value. `used` comes from mor_pc_used_faces(). */
static inline bool mor_pc_is_held(const mor_pc_cells *all, uint32_t used, size_t substrate,
                                  const size_t at[3], double *value)
{
    const mor_voxel_place place = {(int32_t)at[0], (int32_t)at[1], (int32_t)at[2]};
    const int32_t face = mor_face_holding(&all->fields[substrate]->shape, used, place);
    if (face < 0)
        return false;
    *value = all->project->substrates[substrate].faces[face];
    return all->project->substrates[substrate].held[face];
}

#endif
