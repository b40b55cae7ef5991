/* Has a device make the outlook of resident cells, by the kernels of
 * kernels_common/tissue/forecasts.h. It takes the place of events/outlook.h. */
#ifndef MOR_FEATURES_PHENOTYPES_RESIDENT_OUTLOOK_H
#define MOR_FEATURES_PHENOTYPES_RESIDENT_OUTLOOK_H

#include "features/phenotypes/values/phenotypes.h"

/* Writes the columns that mor_outlook_make() does, and waits once for each round. If it is refused
 * memory, the host can make the outlook afresh. */
mor_status mor_outlook_launch(mor_phenotypes *all);

#endif
