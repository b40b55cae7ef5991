#include "features/phenotypes/events/outlook.h"

#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "features/phenotypes/events/screening.h"
#include "kernels_common/tissue/family.h"

/* Who is eaten is found by fixed-point iteration. Each round settles one more link of every chain
 * in which eaters are eaten. */
enum { MOST_ROUNDS = 64 };

/* A time after the end of the step. It stands for infinity, which a column cannot hold. */
static double never(const mor_batch *cells)
{
    return 2 * cells->dt;
}

typedef struct forecast {
    bool first_round; /* In the first round no cell is eaten. */
    double alive_until, type_until, hungry_until;
    int32_t last_type;
} forecast;

/* Notes how long the cell lives and keeps its type, and how long any of its family eats. The first
 * round also integrates each rate of eating over time. */
static void note_span(const mor_entry *me, const mor_family *family, forecast *seen)
{
    const mor_member *member = &family->member;
    const mor_cell *cell = &member->cell;
    const mor_phenotypes *all = me->all;
    const double end = family->end;
    if (cell->life != MOR_ALIVE)
        return;
    if (family->index == 0) {
        seen->alive_until = end < me->agent.batch->dt ? end : never(me->agent.batch);
        seen->type_until = cell->transformed ? seen->type_until : seen->alive_until;
        seen->last_type = cell->type;
    }
    for (size_t channel = 0; all->outlook.hungry_until && channel < all->channels.count;
         channel++) {
        const mor_column eating_rate = mor_channel_at(all, channel)->eating_rate;
        const double rate = eating_rate ? mor_cell_value(me, cell, (uint32_t)channel) : 0;
        if (rate > 0)
            seen->hungry_until = fmax(seen->hungry_until, end);
        if (rate > 0 && seen->first_round)
            mor_batch_edit_real(me->agent.batch, eating_rate)[me->agent.i] +=
                rate * (end - member->cell.time);
    }
}

static void scale_eating_rates(const mor_entry *me, double factor)
{
    for (size_t channel = 0; channel < me->all->channels.count; channel++)
        if (mor_channel_at(me->all, channel)->eating_rate)
            mor_batch_edit_real(me->agent.batch,
                                mor_channel_at(me->all, channel)->eating_rate)[me->agent.i] *=
                factor;
}

/* Follows a cell's family through the coming step, and publishes its outlook. A published rate of
 * eating is the mean of the whole family's over the time for which any of it eats. */
static void forecast_cell(mor_entry me, double draw, bool first_round)
{
    const mor_outlook *columns = &me.tissue->outlook;
    mor_batch *cells = me.agent.batch;
    forecast seen = {.first_round = first_round};
    mor_family family;
    mor_member room[MOR_MOST_MEMBERS];
    if (first_round)
        scale_eating_rates(&me, 0);
    mor_family_start(&me, &family, room, draw, !first_round);
    while (mor_family_next_span(&me, &family))
        note_span(&me, &family, &seen);
    if (first_round && seen.hungry_until > 0)
        scale_eating_rates(&me, 1 / seen.hungry_until);
    if (columns->hungry_until) {
        double *until = mor_batch_edit_real(cells, columns->hungry_until) + me.agent.i;
        mor_worker_of(&me)->changed |= !first_round && *until != seen.hungry_until;
        *until = seen.hungry_until;
    }
    if (columns->alive_until) {
        mor_batch_edit_real(cells, columns->alive_until)[me.agent.i] = seen.alive_until;
        mor_batch_edit_real(cells, columns->type_until)[me.agent.i] = seen.type_until;
        mor_batch_edit_int(cells, columns->last_type)[me.agent.i] = seen.last_type;
    }
}

/* This and publish_for_prey() write the outlook of a cell to which nothing happens. forecast_cell()
 * then overwrites it for the others. */
static void publish_for_attackers(const mor_batch_view *view)
{
    mor_batch *cells = view->cells;
    const mor_outlook *columns = &view->all->outlook;
    double *alive_until = mor_batch_edit_real(cells, columns->alive_until);
    const double later = never(cells);
    for (size_t i = 0; i < view->count; i++)
        alive_until[i] = later * (view->kinds[i] >= 0);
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
    memset(until, 0, view->count * sizeof *until);
    for (size_t channel = 0; channel < all->channels.count; channel++) {
        if (!mor_channel_at(all, channel)->eating_rate)
            continue;
        double *rates = mor_batch_edit_real(view->cells, mor_channel_at(all, channel)->eating_rate);
        mor_batch_view_values(view, (uint32_t)channel, rates);
        for (size_t i = 0; i < view->count; i++)
            until[i] = rates[i] > 0 && view->kinds[i] >= 0 ? view->cells->dt : until[i];
    }
}

/* The columns hold the square root of each cell's factor, so that the product for a pair is the
 * geometric mean of their factors. */
static void publish_force_factor(const mor_batch_view *view, mor_tissue_behaviour behaviour,
                                 mor_column column)
{
    double *roots = mor_batch_edit_real(view->cells, column);
    mor_batch_view_values(view, behaviour, roots);
    for (size_t i = 0; i < view->count; i++)
        roots[i] = sqrt(roots[i] / mor_behaviour_keys[behaviour].default_value);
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
    for (int round = 0; changed && round < MOST_ROUNDS; round++) {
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

mor_status mor_outlook_make(mor_phenotypes *all)
{
    all->before_step = true;
    const mor_status status = take_rounds(all);
    all->before_step = false;
    return status;
}
