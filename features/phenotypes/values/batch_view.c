#include "features/phenotypes/values/batch_view.h"

#include "core/base/numbers.h"

MOR_WIDE static bool is_uniform(const int32_t *types, size_t count)
{
    int32_t differences = 0;
    for (size_t i = 0; i < count; i++)
        differences |= types[i] ^ types[0];
    return differences == 0;
}

static void list_types(mor_crowd *crowd)
{
    const int32_t *types = crowd->cells->type;
    const size_t count = is_uniform(types, crowd->count) ? 1 : crowd->count;
    uint64_t seen[MOR_MAX_TYPES / 64];
    memset(seen, 0, mor_divide_up(crowd->all->cells->types.count, 64) * sizeof *seen);
    crowd->type_count = 0;
    for (size_t i = 0; i < count; i++)
        if (!mor_bit_is_set(seen, (size_t)types[i])) {
            mor_bit_set(seen, (size_t)types[i]);
            crowd->types[crowd->type_count++] = types[i];
        }
}

void mor_crowd_open(mor_crowd *crowd, const mor_phenotypes *all, mor_batch *cells)
{
    const size_t count = cells->count;
    crowd->all = all;
    crowd->cells = cells;
    crowd->count = count;
    list_types(crowd);
    memcpy(crowd->kinds, cells->type, count * sizeof *crowd->kinds);
    if (all->dead) {
        const int32_t *dead = MOR_READ_AS(int32_t, all->cells, all->dead) + cells->first;
        for (size_t i = 0; i < count; i++)
            crowd->kinds[i] = dead[i] ? MOR_KIND_BODY : crowd->kinds[i];
    }
    const mor_requests *requests = mor_batch_data_of(cells)->requests;
    for (size_t i = 0; requests->deaths && i < count; i++)
        if (mor_bit_is_set(requests->removed, i))
            crowd->kinds[i] = MOR_KIND_ASIDE;
}

bool mor_crowd_acts(const mor_crowd *crowd, size_t channel)
{
    for (size_t k = 0; k < crowd->type_count; k++)
        if (mor_channel_acts(crowd->all, crowd->types[k], channel))
            return true;
    return false;
}

MOR_WIDE static void add_where(const int32_t *kinds, size_t count, int32_t kind, double amount,
                               double *restrict sums)
{
    for (size_t i = 0; i < count; i++)
        sums[i] += kinds[i] == kind ? amount : 0;
}

void mor_crowd_add_to(const mor_crowd *crowd, int32_t kind, double amount, double *sums)
{
    if (amount != 0)
        add_where(crowd->kinds, crowd->count, kind, amount, sums);
}

void mor_crowd_add(const mor_crowd *crowd, size_t channel, double *sums)
{
    const mor_phenotypes *all = crowd->all;
    /* Bodies still push and pull, so their values are not simply 0. */
    const bool of_bodies = mor_act_kinds[mor_channel_at(all, channel)->act].needs & MOR_NEEDS_LAW;
    for (const int32_t *type = crowd->types; type < crowd->types + crowd->type_count; type++) {
        if (!of_bodies && !mor_channel_varies(all, *type, channel)) {
            mor_crowd_add_to(crowd, *type, *mor_phenotype_of(all, *type)->responses[channel].base,
                             sums);
            continue;
        }
        for (size_t i = 0; i < crowd->count; i++)
            if (crowd->cells->type[i] == *type && crowd->kinds[i] != MOR_KIND_ASIDE) {
                const mor_cell cell = mor_cell_at(all, crowd->cells, i);
                sums[i] += mor_cell_value(&cell, channel);
            }
    }
}

void mor_crowd_values(const mor_crowd *crowd, size_t channel, double *values)
{
    memset(values, 0, crowd->count * sizeof *values);
    mor_crowd_add(crowd, channel, values);
}
