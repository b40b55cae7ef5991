#include "features/phenotypes/events/screening.h"

#include "kernels_common/tissue/family.h"

MOR_WIDE static void screen(const double *rates, const double *draws, double dt, size_t count,
                            int32_t *restrict eventful)
{
    for (size_t i = 0; i < count; i++)
        eventful[i] = mor_may_happen(rates[i], draws[i], dt);
}

void mor_find_eventful(const mor_batch_view *view, const mor_draws *draws, int32_t *eventful)
{
    double rates[MOR_BATCH_ROWS];
    memset(rates, 0, view->count * sizeof *rates);
    for (uint32_t channel = 0; channel < MOR_PLAIN_EVENTS; channel++)
        mor_batch_view_add(view, channel, rates);
    MOR_FOR_CHANNELS_IN (channel, view->tissue, MOR_TRANSFORM)
        mor_batch_view_add(view, channel, rates);
    screen(rates, draws->at[MOR_DRAW_EVENT], view->now.dt, view->count, eventful);
}

void mor_find_paces(const mor_batch_view *view, double most_growth, mor_paces *paces,
                    int32_t *flags)
{
    const double *diameters = mor_batch_real(view->cells, MOR_DIAMETER);
    for (size_t i = 0; i < view->count; i++) {
        paces->volume[i] = paces->progress[i] = 0;
        if (view->kinds[i] < 0 || flags[i])
            continue;
        const mor_entry me = mor_entry_at(view, i);
        const mor_cell cell = mor_cell_of(&me);
        const mor_gains gains = mor_gains_of(&me, &cell, diameters[i], most_growth);
        paces->volume[i] = gains.volume;
        paces->progress[i] = gains.progress;
        flags[i] = gains.is_busy;
    }
}

static void flag_type(const mor_batch_view *view, int32_t type, int32_t *restrict flags)
{
    const size_t count = view->count;
    for (size_t i = 0; i < count; i++)
        flags[i] |= view->kinds[i] == type;
}

void mor_find_prey(const mor_batch_view *view, int32_t *flags)
{
    for (const int32_t *type = view->types; type < view->types + view->type_count; type++)
        if (mor_type_in(view->tissue, *type)->is_prey)
            flag_type(view, *type, flags);
}

void mor_find_attackers(const mor_batch_view *view, int32_t *flags)
{
    const uint64_t *victims = mor_batch_u64(view->cells, view->tissue->victim);
    for (size_t i = 0; i < view->count; i++)
        flags[i] |= victims[i] != MOR_NOBODY;
    for (const int32_t *type = view->types; type < view->types + view->type_count; type++)
        if (mor_type_in(view->tissue, *type)->may_attack)
            flag_type(view, *type, flags);
}
