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

/* Adds sinks of their own to a field, whose uptake saturates at the level that the caller sets. */
mor_saturation *mor_saturation_add(mor_field *field);

/* mor_batch_take_up(), for an uptake that saturates unless `saturation` is NULL. */
void mor_batch_take_up_to(mor_batch *batch, size_t i, mor_field *field, mor_saturation *saturation,
                          double rate);

/* Requests that were made before a step count for all of it. If it is cut, the first call sets them
 * aside, and the second makes them again for the coming part. */
mor_status mor_source_terms_set_aside(mor_field *field);
mor_status mor_source_terms_repeat(mor_field *field);

/* Gives the held voxels their values. */
void mor_holds_apply(mor_field *field);

#endif
