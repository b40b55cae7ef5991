/* The notice that cells are trapped in a wall that only stops them. watch.c calls this. */
#ifndef MOR_HOST_SIM_ADVICE_WALLS_H
#define MOR_HOST_SIM_ADVICE_WALLS_H

#include "core/neighbours/neighbourhood.h"
#include "host/sim/sim.h"

/* Whether a row's centre lies in a wall, although the cell is not fixed. */
bool mor_lies_in_wall(const mor_population *cells, size_t row);

/* `near` has radius 0, before and after. */
void mor_advise_on_walls(mor_sim *sim, mor_neighbourhood *near);

#endif
