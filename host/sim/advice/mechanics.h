/* Notices about settings of mechanics that spoil a result. watch.c and the phenotypes call this. */
#ifndef MOR_HOST_SIM_ADVICE_MECHANICS_H
#define MOR_HOST_SIM_ADVICE_MECHANICS_H

#include "host/sim/sim.h"

/* Looks at the margin and the cutoff, beside the sizes of the living cells. */
void mor_advise_on_sizes(mor_sim *sim);

/* For cells of a diameter that divide every `cycle` minutes. */
void mor_advise_on_relaxation(mor_sim *sim, double cycle, double diameter);

/* Notices an adhesion that merges cells. If the cells have factors, they must be up to date, and
 * `least_repulsion` is the least value in that column. */
void mor_advise_on_adhesion(mor_sim *sim, double least_repulsion);

#endif
