/* A reducer is what a device offers to the reductions of resident agents, so that those fetch no
 * column. It gives the CPU's bits. Either call may decline by giving false or NULL, and its caller
 * then does the work on the CPU. */
#ifndef MOR_CORE_STEP_REDUCER_H
#define MOR_CORE_STEP_REDUCER_H

#include "core/agents/population.h"
#include "core/base/sum.h"
#include "core/step/terms.h"

#include <morula/series.h>

typedef struct mor_totals {
    mor_sum sum;
    double min, max;
} mor_totals;

typedef struct mor_reducer mor_reducer;
struct mor_reducer {
    bool (*sum)(mor_reducer *self, mor_stock_term term, mor_totals *totals);
    /* The counts last until the next call or step. */
    const uint32_t *(*tally)(mor_reducer *self, mor_stock_term term);
};

/* Has the population's reducer sum a term, and gives false if it has none or that declines. */
bool mor_resident_reduce(mor_population *population, mor_stock_term term, mor_summary *summary);

#endif
