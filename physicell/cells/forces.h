/* The forces between cells, and who is whose neighbour.
 *
 * In the pass that updates the velocities, the engine's kernel sums the forces on all cells at
 * once, from a copy of their places, sizes and strengths. A cell then only looks up its sum. If a
 * callback changes what was copied, the rest of that pass sums pair by pair from the objects, as
 * does any call outside it. */
#ifndef MOR_PHYSICELL_CELLS_FORCES_H
#define MOR_PHYSICELL_CELLS_FORCES_H

#include "physicell/cells/step.h"
#include "physicell/cells/values.h"

extern "C" {
#include "kernels_common/physicell/motion.h"
}

namespace morula
{

/* Runs each movable cell's velocity function. `boxes` is the container's mesh, or NULL if the
 * project has taken cells out of it or listed some twice, which the kernel could not follow. */
void update_velocities(const BioFVM::Cartesian_Mesh *boxes, double dt);

/* Adds the other cells' forces to a cell's velocity, and renews its pressure and neighbours. */
void add_forces(PhysiCell::Cell *cell);

/* Notes how far a cell reaches, so that a sum pair by pair looks far enough for it. */
void note_size(const PhysiCell::Cell *cell);

/* Says that cells have come, gone or been placed anew. */
void forget_forces();

/* Says that the project's code has run on a cell, and may have changed it or its neighbours. */
void check_forces_after_callback(const PhysiCell::Cell *cell);

/* Returns a cell's affinity to another's type. */
inline double affinity(const PhysiCell::Cell *cell, const PhysiCell::Cell *other)
{
    return entry_or(cell->phenotype.mechanics.cell_adhesion_affinities, index_of_type(other->type),
                    1);
}

inline double square_of_distance(const PhysiCell::Cell *first, const PhysiCell::Cell *second)
{
    const mor_vec3 apart = mor_vec3_subtract(vec3_of(first->position), vec3_of(second->position));
    return mor_vec3_dot(apart, apart);
}

} // namespace morula

#endif
