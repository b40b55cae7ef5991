/* Secretion and uptake: from the requests of agents to one number for each voxel. diffusion.c
 * gathers them once the behaviours have run. */
#ifndef MOR_DIFFUSION_FIELD_SOURCE_TERMS_H
#define MOR_DIFFUSION_FIELD_SOURCE_TERMS_H

#include "diffusion/field/field.h"

/* Sums the requests for each voxel, exactly, so that their order cannot matter. */
mor_status mor_source_terms_gather(mor_field *field, mor_source_terms *terms,
                                   mor_source_scratch *scratch);

/* Records the total of terms that have been summed, and what the notices need to know of them. */
void mor_source_terms_conclude(mor_field *field, mor_source_terms *terms, double total,
                               const double misfits[MOR_MISFITS], bool was_asked);

/* Counts the requests that the host's threads have listed, without those of a set. */
size_t mor_source_terms_asked(const mor_field *field, const mor_source_terms *terms);

/* These give how many kinds of terms a field has, and the terms of one kind. */
uint32_t mor_field_kinds(const mor_field *field);
mor_source_terms *mor_field_terms(mor_field *field, uint32_t kind);

/* Lists an agent's request for the voxels that it concerns, in the lists of a thread. Its amount
 * must be valid and count, and under `by_volume` the agent must not be too wide. */
void mor_request_spread(mor_field *field, mor_source_terms *terms,
                        const mor_exchange_request *asked, int thread);

/* Fails the run, since an agent has given a number that is negative or not finite. */
mor_status mor_field_refuse_amount(const mor_field *field, uint32_t kind, uint64_t id,
                                   double given);

/* Gives the diffusion coefficient with which the surface of a holder conducts; see surface.h. */
static inline double mor_surface_diffusion(const mor_field *field)
{
    return field->def.deposit == MOR_DEPOSIT_DURING ? field->def.diffusion : 0;
}

/* Adds the deposits to the values. */
void mor_deposits_apply(mor_field *field);

/* Adds the deposits to the host's values without fetching those or marking them as changed. Call it
 * when a device adds the same deposits to its copy. */
void mor_deposits_mirror(mor_field *field);

void mor_source_terms_free(mor_source_terms *terms, int threads);

/* Holds one of this rank's voxels in the coming step. */
void mor_field_hold_voxel(mor_field *field, size_t voxel, double value);

/* Holds a set of voxels, whose weights are 1, in the coming step. A field can have one such set. */
void mor_field_hold_set(mor_field *field, const mor_voxel_set *set, double value);

/* Draws a set of voxels towards the value in the coming step, each at its weight times a rate above
 * 0. A field can have one such set. */
void mor_field_relax_set(mor_field *field, const mor_voxel_set *set, double rate, double value);

/* Adds sinks of their own to a field, whose uptake saturates at the level that the caller sets. */
mor_saturation *mor_saturation_add(mor_field *field);

/* Gives a field's saturation by its number, or NULL for 0. */
mor_saturation *mor_saturation_numbered(const mor_field *field, uint32_t number);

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
