/* The key time.substeps, which takes each step as several shorter ones. With `auto` it takes so
 * many that no cell crawls past another between two looks at their contacts, nor
 * past a voxel of a field that it senses. The number is chosen
 * at the start and then stays, since the fields are planned for it and bodies count in it. */
#ifndef MOR_FEATURES_PHENOTYPES_TIME_SUBSTEPS_H
#define MOR_FEATURES_PHENOTYPES_TIME_SUBSTEPS_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/formats/binary/archive.h"

void mor_time_substeps_declare(mor_sim *sim);

/* Call this once the rules are bound. */
mor_status mor_time_substeps_choose(mor_sim *sim);

/* A checkpoint holds what `auto` chose, since the speeds may have changed since. */
void mor_time_substeps_transfer(mor_phenotypes *all, mor_archive *archive);

/* Whether any rule, attack or meal depends on whom the cells of a type touch. */
bool mor_contacts_matter(const mor_phenotypes *all, int32_t type);

/* The least distance over which what a cell senses of the fields can change: the finest spacing
 * among those that its type senses, or its diameter. It is infinite if the type senses none. */
double mor_sensed_length(const mor_phenotypes *all, int32_t type, double diameter);

/* The share of a cell's top speed that counts for its crossing of voxels. A rule that is meant to
 * be linear saturates at a speed that no cell reaches, so rules count only up to a cell's usual
 * limit. */
double mor_share_of_top_speed(const mor_phenotypes *all, int32_t type, double top);

#endif
