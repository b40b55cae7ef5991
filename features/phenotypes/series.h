/* The series that phenotypes add after a census: `died`, and the living in each phase. */
#ifndef MOR_FEATURES_PHENOTYPES_SERIES_H
#define MOR_FEATURES_PHENOTYPES_SERIES_H

#include "features/phenotypes/values/phenotypes.h"
#include "host/sim/sim.h"

/* Call this while the model is being defined. */
mor_status mor_phenotype_series_prepare(mor_sim *sim);

/* Call this once the census is registered, so that these series follow its own. */
mor_status mor_phenotype_series_register(mor_sim *sim);

#endif
