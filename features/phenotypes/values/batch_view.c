#include "features/phenotypes/values/batch_view.h"

#include "core/base/numbers.h"

/* Most batches have one type. The loop has no early exit, so that it is vectorised. */
MOR_WIDE static bool is_uniform(const int32_t *types, size_t count)
{
    int32_t differences = 0;
    for (size_t i = 0; i < count; i++)
        differences |= types[i] ^ types[0];
    return differences == 0;
}

static void list_types(mor_batch_view *view)
{
    const int32_t *types = view->cells->type;
    const size_t count = is_uniform(types, view->count) ? 1 : view->count;
    uint64_t seen[MOR_MAX_TYPES / 64];
    memset(seen, 0, mor_divide_up(view->all->cells->types.count, 64) * sizeof *seen);
    view->type_count = 0;
    for (size_t i = 0; i < count; i++)
        if (!mor_bit_is_set(seen, (size_t)types[i])) {
            mor_bit_set(seen, (size_t)types[i]);
            view->types[view->type_count++] = types[i];
        }
}

void mor_batch_view_open(mor_batch_view *view, const mor_phenotypes *all, mor_batch *cells)
{
    const size_t count = cells->count;
    assert(count > 0 && count <= MOR_BATCH_ROWS);
    view->all = all;
    view->tissue = mor_tables_of(all);
    view->now = mor_moment_of(all);
    view->cells = cells;
    view->count = count;
    list_types(view);
    memcpy(view->kinds, cells->type, count * sizeof *view->kinds);
    if (all->dead) {
        const int32_t *dead = MOR_READ_AS(int32_t, all->cells, all->dead) + cells->first;
        for (size_t i = 0; i < count; i++)
            view->kinds[i] = dead[i] ? MOR_KIND_BODY : view->kinds[i];
    }
    const mor_requests *requests = mor_batch_data_of(cells)->requests;
    for (size_t i = 0; requests->deaths && i < count; i++)
        if (mor_bit_is_set(requests->removed, i))
            view->kinds[i] = MOR_KIND_SKIPPED;
}

bool mor_batch_view_uses(const mor_batch_view *view, uint32_t channel)
{
    for (size_t k = 0; k < view->type_count; k++)
        if (mor_response_in(view->tissue, view->types[k], channel)->is_active)
            return true;
    return false;
}

MOR_WIDE static void add_where(const int32_t *kinds, size_t count, int32_t kind, double amount,
                               double *restrict sums)
{
    for (size_t i = 0; i < count; i++)
        sums[i] += kinds[i] == kind ? amount : 0;
}

void mor_batch_view_add_to(const mor_batch_view *view, int32_t kind, double amount, double *sums)
{
    if (amount != 0)
        add_where(view->kinds, view->count, kind, amount, sums);
}

/* Tells whether a response is the same for all living cells of its type, since its
 * rules read only the time. */
static bool follows_only_time(const mor_tissue *tissue, const mor_response_row *response)
{
    const mor_rule_row *rules =
        MOR_ROWS_AT(mor_rule_row, tissue, tissue->rules) + response->first_rule;
    for (uint32_t k = 0; k < response->rule_count; k++)
        if (rules[k].signal != MOR_TIME)
            return false;
    return !response->override;
}

static double value_at(const mor_batch_view *view, size_t i, const mor_response_row *response)
{
    const mor_entry me = mor_entry_at(view, i);
    const mor_cell cell = mor_cell_of(&me);
    return mor_respond(&me, &cell, response, mor_base_of(&me, &cell, response));
}

void mor_batch_view_add(const mor_batch_view *view, uint32_t channel, double *sums)
{
    for (const int32_t *type = view->types; type < view->types + view->type_count; type++) {
        const mor_response_row *response = mor_response_in(view->tissue, *type, channel);
        if (!response->varies && !response->lasts_in_death) {
            mor_batch_view_add_to(view, *type, response->base, sums);
            continue;
        }
        /* The entries are listed first, since a branch on mixed types would be mispredicted. */
        uint16_t entries[MOR_BATCH_ROWS];
        size_t count = 0;
        for (size_t i = 0; i < view->count; i++) {
            entries[count] = (uint16_t)i;
            count += (view->cells->type[i] == *type) & (view->kinds[i] != MOR_KIND_SKIPPED);
        }
        const bool is_shared = follows_only_time(view->tissue, response);
        double shared = NAN;
        for (size_t k = 0; k < count; k++) {
            const size_t i = entries[k];
            const bool shares = is_shared && view->kinds[i] == *type;
            if (shares && isnan(shared))
                shared = value_at(view, i, response);
            sums[i] += shares ? shared : value_at(view, i, response);
        }
    }
}

void mor_batch_view_values(const mor_batch_view *view, uint32_t channel, double *values)
{
    memset(values, 0, view->count * sizeof *values);
    mor_batch_view_add(view, channel, values);
}
