#include "host/sim/advice/watch.h"

#include "core/world/hooks.h"
#include "host/sim/advice/fields.h"
#include "host/sim/advice/keys.h"
#include "host/sim/advice/mechanics.h"
#include "host/sim/advice/stock.h"
#include "host/sim/advice/substeps.h"
#include "host/sim/advice/walls.h"
#include "host/sim/notices.h"

enum { LEAST_BIRTHS = 20 };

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
    mor_neighbourhood_set_radius(common, 0);
    mor_neighbourhood_set_radius(outlier, 0);
    return MOR_OK;
}

/* `step` is the number of steps that have been taken. */
static bool is_due(uint64_t step, uint64_t last)
{
    return step % 128 == 0 || step == 16 || step == 64 || step == last;
}

/* The watch runs while the world is cut, so it counts the short steps of time.substeps. */
static uint64_t substeps_of(const mor_sim *sim)
{
    return MOR_MAX(sim->world.substeps, 1);
}

static uint64_t last_step_of(const mor_sim *sim)
{
    return (uint64_t)sim->last_step * substeps_of(sim);
}

bool mor_watch_is_at_end(const mor_sim *sim)
{
    return sim->world.step > 0 && sim->world.step == last_step_of(sim);
}

mor_status mor_watch_state(mor_sim *sim)
{
    mor_watch *watch = sim->watch;
    mor_population *cells = sim->cells;
    const bool ends_step = watch->looked && sim->world.step % substeps_of(sim) == 0;
    watch->births += ends_step ? (double)cells->births : 0;
    watch->cell_time += watch->looked ? (double)mor_population_count(cells) * sim->world.dt : 0;
    MOR_TRY(mor_advise_on_fields(sim));
    if (watch->looked && !is_due(sim->world.step, last_step_of(sim)))
        return MOR_OK;
    if (!watch->looked)
        mor_advise_on_keys(sim);
    else
        mor_advise_on_input(sim);
    watch->looked = true;
    mor_advise_on_sizes(sim);
    mor_advise_on_walls(sim, watch->grids.common);
    MOR_TRY(mor_advise_on_stock(sim));
    MOR_TRY(mor_hooks_run(&sim->world, MOR_ON_ADVICE));
    /* Less than one cycle of births may be a single burst, and tells no rate. */
    const double cycle =
        watch->births >= LEAST_BIRTHS ? watch->cell_time / watch->births : INFINITY;
    if (cycle <= mor_sim_time(sim) && sim->mechanics.enabled)
        mor_advise_on_relaxation(sim, cycle, mor_column_reduce(cells, MOR_DIAMETER).mean);
    return mor_error_status(&sim->world.error);
}

static void advise_on_stability(mor_sim *sim)
{
    const double move = sim->world.dt / (double)sim->substeps;
    const double fastest = mor_estimate_relaxation(sim, &sim->watch->grids, 2 / move);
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
    MOR_TRY(mor_substeps_choose(sim, &sim->watch->grids));
    if (!automatic && is_due(sim->world.step, last_step_of(sim) - 1) &&
        !mor_has_noticed(sim, "stability"))
        advise_on_stability(sim);
    return mor_error_status(&sim->world.error);
}
