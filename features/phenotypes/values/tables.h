/* Lays the keys and the rules of `tissue` out as the flat tables that its kernel text reads. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_TABLES_H
#define MOR_FEATURES_PHENOTYPES_VALUES_TABLES_H

#include "features/phenotypes/values/phenotypes.h"

/* Brings the tables up to date with the keys and the types. Call this before a pass reads them. */
mor_status mor_tables_refresh(mor_phenotypes *all);

/* Adds to the refreshed tables what each type senses of each field, and says whether any does. */
bool mor_tables_note_senses(mor_phenotypes *all);

static inline const mor_tissue *mor_tables_of(const mor_phenotypes *all)
{
    return all->tables.data;
}

/* Describes the step under way, or the coming one while `before_step` is set. */
mor_moment mor_moment_of(const mor_phenotypes *all);

/* Gives the phases their rates and their shares, from durations that may have changed. */
void mor_cycles_refresh(const mor_phenotypes *all);

#endif
