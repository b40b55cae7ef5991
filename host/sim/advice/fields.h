/* Notices about fields that do not fit the space or the cells in it. watch.c calls this after each
 * step. */
#ifndef MOR_HOST_SIM_ADVICE_FIELDS_H
#define MOR_HOST_SIM_ADVICE_FIELDS_H

#include "host/sim/sim.h"

mor_status mor_advise_on_fields(mor_sim *sim);

#endif
