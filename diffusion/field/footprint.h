/* The voxels that an agent covers, for a field whose key `exchange` is `volume`. The agent is a
 * ball, or a disc in 2D. It wraps round a periodic face of the field, and ends at any other. */
#ifndef MOR_DIFFUSION_FIELD_FOOTPRINT_H
#define MOR_DIFFUSION_FIELD_FOOTPRINT_H

#include "diffusion/field/field.h"

enum { MOR_MOST_VOXELS_ACROSS = 128 };

typedef void (*mor_voxel_visitor)(void *context, size_t voxel, double weight);

/* Visits the voxels that entry `i` covers, with weights in proportion to its part in each. Returns
 * the sum of the weights, which is 0 only if the run has failed. */
double mor_footprint_visit(const mor_field *field, const mor_batch *batch, size_t i,
                           mor_voxel_visitor visit, void *context);

/* Visits what it takes to hold the surface of entry `i` at a value. `inner` gets the voxels that
 * are held. `outer` gets their neighbours, each with the further conductance to that value that
 * puts the surface in its right place between the two, in units of D / spacing^2. */
void mor_surface_visit(const mor_field *field, const mor_batch *batch, size_t i,
                       mor_voxel_visitor inner, mor_voxel_visitor outer, void *context);

/* Gives the radius, in voxels, of the ball or the disc that supplies as much as one held voxel. It
 * follows from the Green's function of the lattice, and in 2D it is Peaceman's radius of a well. */
static inline double mor_voxel_radius(int dimensions)
{
    return dimensions == 2 ? 0.1985 : 0.3149;
}

#endif
