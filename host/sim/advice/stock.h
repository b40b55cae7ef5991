/* The notice for a model whose step is too long for the stock behaviour mor_grow(). The watch calls
 * it. */
#ifndef MOR_HOST_SIM_ADVICE_STOCK_H
#define MOR_HOST_SIM_ADVICE_STOCK_H

#include "host/sim/sim.h"

/* All ranks call this. */
mor_status mor_advise_on_stock(mor_sim *sim);

#endif
