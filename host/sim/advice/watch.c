#include "host/sim/advice/watch.h"

#include "core/world/hooks.h"
#include "host/sim/advice/fields.h"
#include "host/sim/advice/keys.h"
#include "host/sim/advice/mechanics.h"
#include "host/sim/advice/stiffness.h"
#include "host/sim/advice/stock.h"
#include "host/sim/notices.h"

enum { MOST_AUTO_SUBSTEPS = 10000, LEAST_BIRTHS = 20 };

typedef struct mor_watch {
    mor_stiffness_grids grids;
    bool looked;              /* at the state, in this process */
    double births, cell_time; /* so far; their ratio is the rate of division */
} mor_watch;

mor_status mor_watch_open(mor_sim *sim)
{
    mor_watch *watch = sim->watch = mor_sim_alloc(sim, sizeof *watch);
    mor_neighbourhood *common = mor_neighbourhood_add(sim->cells, 1);
    mor_neighbourhood *outlier = mor_neighbourhood_add(sim->cells, 1);
    if (!watch || !common || !outlier)
        return mor_error_status(&sim->world.error);
    watch->grids = (mor_stiffness_grids){common, outlier};
    common->grid.has_rough = outlier->grid.has_rough = false; /* they only list */
    mor_neighbourhood_set_radius(common, 0);
    mor_neighbourhood_set_radius(outlier, 0);
    return MOR_OK;
}

/* `step` is the number of steps that have been taken. */
static bool is_due(uint64_t step, uint64_t last)
{
    return step % 128 == 0 || step == 16 || step == 64 || step == last;
}

mor_status mor_watch_state(mor_sim *sim)
{
    mor_watch *watch = sim->watch;
    mor_population *cells = sim->cells;
    watch->births += watch->looked ? (double)cells->births : 0;
    watch->cell_time += watch->looked ? (double)mor_population_count(cells) * sim->world.dt : 0;
    MOR_TRY(mor_advise_on_fields(sim));
    if (watch->looked && !is_due(sim->world.step, (uint64_t)sim->last_step))
        return MOR_OK;
    if (!watch->looked)
        mor_advise_on_keys(sim);
    else
        mor_advise_on_input(sim);
    watch->looked = true;
    mor_advise_on_sizes(sim);
    MOR_TRY(mor_advise_on_stock(sim));
    MOR_TRY(mor_hooks_run(&sim->world, MOR_ON_ADVICE));
    /* Less than one cycle of births may be a single burst, and tells no rate. */
    const double cycle =
        watch->births >= LEAST_BIRTHS ? watch->cell_time / watch->births : INFINITY;
    if (cycle <= mor_sim_time(sim) && sim->mechanics.enabled)
        mor_advise_on_relaxation(sim, cycle, mor_column_reduce(cells, MOR_DIAMETER).mean);
    return mor_error_status(&sim->world.error);
}

/* Twice as many as stability needs, so that no mode overshoots, and new contacts have room. */
static double choose_substeps(mor_sim *sim)
{
    const double dt = sim->world.dt;
    const double needed = ceil(dt * mor_fastest_relaxation(sim, &sim->watch->grids, 1 / dt, true));
    if (needed > 2 * MOST_AUTO_SUBSTEPS)
        mor_notice_on(sim, "stability",
                      "mechanics is unstable: step %llu needs %.3g substeps, and "
                      "mechanics.substeps = auto takes at most %d; lower time.step, or raise "
                      "mechanics.mass",
                      (unsigned long long)sim->world.step + 1, needed / 2, MOST_AUTO_SUBSTEPS);
    return ceil(sim->substep_factor * fmin(fmax(needed, 1), MOST_AUTO_SUBSTEPS));
}

static void advise_on_stability(mor_sim *sim)
{
    const double move = sim->world.dt / (double)sim->substeps;
    const double fastest = mor_fastest_relaxation(sim, &sim->watch->grids, 2 / move, false);
    if (move * fastest > 2)
        mor_notice_on(sim, "stability",
                      "mechanics is unstable at step %llu: cells overshoot and jitter, as a move "
                      "lasts %.3g min where their contacts allow %.3g; set mechanics.substeps = "
                      "auto, or lower time.step",
                      (unsigned long long)sim->world.step + 1, move, 2 / fastest);
}

mor_status mor_watch_substeps(mor_sim *sim)
{
    const bool automatic = sim->substeps < 0;
    sim->mechanics.rules.substeps = automatic ? choose_substeps(sim) : (double)sim->substeps;
    sim->substeps_taken += (uint64_t)sim->mechanics.rules.substeps;
    if (!automatic && is_due(sim->world.step, (uint64_t)sim->last_step - 1) &&
        !mor_has_noticed(sim, "stability"))
        advise_on_stability(sim);
    return mor_error_status(&sim->world.error);
}
