/* The host's side of kernels_common/forces/cells.h, which the survey of stiffness, the walls' push
 * and the notices about mechanics share. */
#ifndef MOR_HOST_SIM_ADVICE_CELLS_H
#define MOR_HOST_SIM_ADVICE_CELLS_H

#include "host/sim/sim.h"

#define MOR_SINGLE 0
#include "kernels_common/forces/cells.h"

/* Borrows the columns, until the end of the next pass. The view keeps a pointer to `rules`, which
 * come from mor_rules_in_force(). Any thread may call this. */
mor_cell_view mor_cell_view_of(const mor_sim *sim, const mor_force_rules *rules);

/* Has the device count the resident cells of one of the kinds in kernels_common/lists/substeps.h,
 * so that a notice that is not due fetches no column. This gives false if the cells are on the
 * host, or if the device has no room for it. */
bool mor_count_resident_cells(mor_sim *sim, uint32_t kind, double limit, double *count);

/* Does the same for the estimate of kernels_common/forces/relaxation.h. */
bool mor_estimate_resident_rates(mor_sim *sim, const mor_survey_plan *plan, uint64_t one_in,
                                 double *fastest);

#endif
