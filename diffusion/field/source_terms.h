/* Secretion and uptake: from the requests of agents to one number for each voxel. diffusion.c
 * gathers them once the behaviours have run. */
#ifndef MOR_DIFFUSION_FIELD_SOURCE_TERMS_H
#define MOR_DIFFUSION_FIELD_SOURCE_TERMS_H

#include "diffusion/field/field.h"

/* Sums the requests for each voxel, exactly, so that their order cannot matter. */
mor_status mor_source_terms_gather(mor_field *field, mor_source_terms *terms,
                                   mor_source_scratch *scratch);

/* Adds the deposits to the values. */
void mor_deposits_apply(mor_field *field);

/* Adds the deposits to the host's values without fetching those or marking them as changed. Call it
 * when a device adds the same deposits to its copy. */
void mor_deposits_mirror(mor_field *field);

void mor_source_terms_free(mor_source_terms *terms, int threads);

/* Holds one of this rank's voxels in the coming step. */
void mor_field_hold_voxel(mor_field *field, size_t voxel, double value);

/* Draws one of this rank's voxels towards the value in the next step, at a rate above 0. */
void mor_field_relax_voxel(mor_field *field, size_t voxel, double rate, double value);

/* Gives the held voxels their values. */
void mor_holds_apply(mor_field *field);

#endif
