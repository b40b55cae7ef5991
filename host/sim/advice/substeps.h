/* Chooses the substeps of mechanics, so that they are stable, accurate, and short enough for the
 * cells that crawl. watch.c calls this before each step. */
#ifndef MOR_HOST_SIM_ADVICE_SUBSTEPS_H
#define MOR_HOST_SIM_ADVICE_SUBSTEPS_H

#include "host/sim/advice/stiffness.h"

/* Sets the mechanics' number of substeps, its crawlers' speed, and its `host_travel`. */
void mor_substeps_choose(mor_sim *sim, const mor_stiffness_grids *grids);

/* Whether the walls exert a force on the cells. */
bool mor_walls_push_cells(const mor_sim *sim);

#endif
