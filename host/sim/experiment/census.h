/* Which types can have cells, and how many of each are alive and dead. The start surveys the types,
 * and a model asks for the counts with mor_series_add_census(). */
#ifndef MOR_HOST_SIM_EXPERIMENT_CENSUS_H
#define MOR_HOST_SIM_EXPERIMENT_CENSUS_H

#include "host/sim/sim.h"

/* Whether the schedule has a row type.NAME.add for that type. */
bool mor_schedule_adds_type(const mor_sim *sim, int32_t type);

/* Sets each type's `starts_empty`, `unused` and `rank`. Those after the first `defined` came with
 * the cells. A type can be unused only if `sure`, or if a feature tells which types it makes. */
mor_status mor_types_survey(mor_sim *sim, size_t defined, bool sure);

/* Lists the types that can have cells, as far as series.csv has room for `each` columns a type. A
 * notice tells of the rest, and calls those columns `what`. */
mor_status mor_types_for_series(mor_sim *sim, size_t each, const char *what, mor_words *names);

/* Whether the model has called mor_series_add_census(). */
bool mor_has_census(const mor_sim *sim);

#endif
