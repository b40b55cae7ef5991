/* Sums over the cells of one type, which a device works out for resident cells so that no column is
 * fetched. The advice calls this between steps. */
#ifndef MOR_FEATURES_PHENOTYPES_RESIDENT_TERMS_H
#define MOR_FEATURES_PHENOTYPES_RESIDENT_TERMS_H

#include "features/phenotypes/values/entry.h"
#include "kernels_common/tissue/terms.h"

/* `kind` is MOR_OF_VOLUME or another of that list. Cells of other types count as 0. */
mor_summary mor_type_reduce(const mor_phenotypes *all, int32_t type, int32_t kind);

#endif
