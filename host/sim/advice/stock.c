#include "host/sim/advice/stock.h"

#include "core/cluster/cluster.h"
#include "core/step/batch.h"
#include "host/sim/notices.h"

/* The share of its cells that a population may lack before that draws a notice. */
#define MOST_SHORTFALL 0.05

/* With x = rate * dt, one division at most makes 2 - exp(-x) cells of one in a step, where exp(x)
 * are due. That is too few by a share of about x^2, in every step. */
mor_status mor_advise_on_stock(mor_sim *sim)
{
    mor_world *world = &sim->world;
    const mor_worker *workers = world->workers.data;
    mor_reduction found = {0};
    for (int thread = 0; workers && thread < world->team.threads; thread++)
        found.highest[0] = fmax(found.highest[0], workers[thread].most_divisions);
    MOR_TRY(mor_allreduce(world, &found, "the stock rates of division"));
    const double x = found.highest[0];
    const double shortfall = -expm1((double)world->step * (log(2 - exp(-x)) - x));
    if (shortfall > MOST_SHORTFALL)
        mor_notice_on(sim, "stock division",
                      "mor_grow() divides a cell at most once in a step, and its rate times the "
                      "step reaches %.2g, so by now up to %.0f%% of the cells are missing; lower "
                      "time.step, or use mor_phenotypes_add(), whose events are exact at any step",
                      x, 100 * shortfall);
    return MOR_OK;
}
