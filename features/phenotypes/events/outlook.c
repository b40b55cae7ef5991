#include "features/phenotypes/events/outlook.h"

#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "features/phenotypes/events/screening.h"
#include "kernels_common/tissue/outlook.h"

static void forecast_cell(mor_entry me, double draw, bool is_first_round)
{
    mor_family family;
    mor_member room[MOR_MOST_MEMBERS];
    if (mor_forecast_cell(&me, &family, room, draw, is_first_round))
        mor_worker_of(&me)->changed = true;
}

/* This and publish_for_prey() write the outlook of a cell to which nothing happens. forecast_cell()
 * then overwrites it for the others. */
static void publish_for_attackers(const mor_batch_view *view)
{
    mor_batch *cells = view->cells;
    const mor_outlook *columns = &view->all->outlook;
    double *alive_until = mor_batch_edit_real(cells, columns->alive_until);
    const double dt = view->now.dt;
    for (size_t i = 0; i < view->count; i++)
        alive_until[i] = mor_quiet_alive_until(view->kinds[i] >= 0, dt);
    memcpy(mor_batch_edit_real(cells, columns->type_until), alive_until,
           view->count * sizeof *alive_until);
    memcpy(mor_batch_edit_int(cells, columns->last_type), cells->type,
           view->count * sizeof *cells->type);
    mor_batch_view_values(view, MOR_REPAIR_RATE, mor_batch_edit_real(cells, columns->repair));
}

static void publish_for_prey(const mor_batch_view *view)
{
    const mor_phenotypes *all = view->all;
    double *until = mor_batch_edit_real(view->cells, all->outlook.hungry_until);
    const double dt = view->now.dt;
    memset(until, 0, view->count * sizeof *until);
    for (size_t channel = 0; channel < all->channels.count; channel++) {
        if (!mor_channel_at(all, channel)->eating_rate)
            continue;
        double *rates = mor_batch_edit_real(view->cells, mor_channel_at(all, channel)->eating_rate);
        mor_batch_view_values(view, (uint32_t)channel, rates);
        for (size_t i = 0; i < view->count; i++)
            until[i] = mor_quiet_hungry_until(until[i], rates[i], view->kinds[i] >= 0, dt);
    }
}

static void publish_force_factor(const mor_batch_view *view, mor_tissue_behaviour behaviour,
                                 mor_column column)
{
    double *roots = mor_batch_edit_real(view->cells, column);
    mor_batch_view_values(view, behaviour, roots);
    for (size_t i = 0; i < view->count; i++)
        roots[i] = mor_root_of_factor(roots[i], mor_behaviour_keys[behaviour].default_value);
}

static void first_round(mor_batch *cells, const void *context)
{
    const mor_phenotypes *all = context;
    mor_batch_view view;
    mor_batch_view_open(&view, all, cells);
    if (all->adhesion) {
        publish_force_factor(&view, MOR_ADHESION, all->adhesion);
        publish_force_factor(&view, MOR_REPULSION, all->repulsion);
    }
    if (!all->outlook.eventful)
        return;
    if (all->outlook.alive_until)
        publish_for_attackers(&view);
    if (all->outlook.hungry_until)
        publish_for_prey(&view);
    mor_draws draws;
    mor_batch_view_draw(&view, &draws);
    int32_t *eventful = mor_batch_edit_int(cells, all->outlook.eventful);
    mor_find_eventful(&view, &draws, eventful);
    if (view.tissue->has_paces) {
        mor_paces paces;
        mor_find_paces(&view, INFINITY, &paces, eventful);
    }
    for (size_t i = 0; i < view.count; i++)
        if (eventful[i] && view.kinds[i] >= 0)
            forecast_cell(mor_entry_at(&view, i), draws.at[MOR_DRAW_EVENT][i], true);
}

/* Forecasts again the cells that have events or can be eaten, given when the eaters stopped eating
 * in the round before. */
static void later_round(mor_batch *cells, const void *context)
{
    const mor_phenotypes *all = context;
    mor_batch_view view;
    mor_draws draws;
    int32_t flags[MOR_BATCH_ROWS];
    mor_batch_view_open(&view, all, cells);
    mor_batch_view_draw(&view, &draws);
    memcpy(flags, mor_batch_int(cells, all->outlook.eventful), view.count * sizeof *flags);
    mor_find_prey(&view, flags);
    for (size_t i = 0; i < view.count; i++)
        if (flags[i] && view.kinds[i] >= 0)
            forecast_cell(mor_entry_at(&view, i), draws.at[MOR_DRAW_EVENT][i], false);
}

static mor_status take_rounds(mor_phenotypes *all)
{
    mor_world *world = all->cells->world;
    MOR_TRY(mor_tables_refresh(all));
    MOR_TRY(mor_population_apply(all->cells, first_round, all));
    bool changed = all->eats_living;
    for (int round = 0; changed && round < MOR_MOST_ROUNDS; round++) {
        MOR_TRY(mor_population_apply(all->cells, later_round, all));
        changed = false;
        for (int thread = 0; thread < world->team.threads; thread++) {
            changed |= all->workers[thread].changed;
            all->workers[thread].changed = false;
        }
        MOR_TRY(mor_allreduce_any(world, &changed, "the eaters that are eaten"));
    }
    all->workers->cut_short |= changed;
    return MOR_OK;
}

/* The rounds draw from the streams of `tissue`, so those that mor_population_apply() takes for them
 * are given back. A device takes none, and a later kill must draw the same numbers on both. In the
 * first part of a step the count starts again anyway. */
mor_status mor_outlook_make(mor_phenotypes *all)
{
    mor_world *world = all->cells->world;
    const uint32_t streams_taken = world->applied;
    all->before_step = true;
    const mor_status status = take_rounds(all);
    all->before_step = false;
    if (!mor_part_is_first(world))
        world->applied = streams_taken;
    return status;
}
