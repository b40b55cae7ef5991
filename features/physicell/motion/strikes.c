#include "features/physicell/motion/strikes.h"

#include "core/agents/id_index.h"

mor_status mor_pc_strikes_reserve(mor_pc_strikes *strikes, size_t rows, mor_error *error)
{
    MOR_TRY(mor_buffer_reserve(&strikes->strikes, rows, sizeof(mor_pc_strike), error));
    return mor_buffer_reserve(&strikes->chains, rows, sizeof(atomic_uint), error);
}

void mor_pc_strikes_free(mor_pc_strikes *strikes)
{
    mor_buffer_free(&strikes->strikes);
    mor_buffer_free(&strikes->chains);
}

typedef struct delivery {
    mor_pc_strikes *strikes;
    const mor_pc_cells *all;
    double dt;
} delivery;

/* Sorts a chain by insertion, since a cell has few attackers, and returns its new start. */
static uint32_t sort_chain(mor_pc_strike *strikes, uint32_t chain)
{
    uint32_t sorted = 0;
    while (chain) {
        mor_pc_strike *one = &strikes[chain - 1];
        uint32_t *link = &sorted;
        while (*link && strikes[*link - 1].actor < one->actor)
            link = &strikes[*link - 1].next;
        const uint32_t rest = one->next;
        one->next = *link;
        *link = chain;
        chain = rest;
    }
    return sorted;
}

static void deliver_span(const delivery *job, size_t begin, size_t end)
{
    mor_pc_strike *strikes = job->strikes->strikes.data;
    atomic_uint *chains = job->strikes->chains.data;
    double *damages = mor_pc_real((mor_pc_cell){job->all, 0}, PC_DAMAGE);
    double *times = mor_pc_real((mor_pc_cell){job->all, 0}, PC_ATTACK_TIME);
    uint8_t targets[PC_SPAN] = {0};
    size_t count = 0;
    for (size_t row = begin; row < end; row++) {
        targets[count] = (uint8_t)(row - begin);
        count += atomic_load_explicit(&chains[row], memory_order_relaxed) != 0;
    }
    for (size_t k = 0; k < count; k++) {
        const size_t row = begin + targets[k];
        uint32_t next = atomic_load_explicit(&chains[row], memory_order_relaxed);
        atomic_store_explicit(&chains[row], 0, memory_order_relaxed);
        for (next = sort_chain(strikes, next); next; next = strikes[next - 1].next) {
            damages[row] += strikes[next - 1].damage;
            times[row] += job->dt;
        }
    }
}

static void deliver_rows(void *context, size_t begin, size_t end, int thread)
{
    for (; begin < end; begin += PC_SPAN)
        deliver_span(context, begin, MOR_MIN(begin + PC_SPAN, end));
}

static mor_status add_from_other_ranks(mor_pc_strikes *strikes, mor_population *population,
                                       mor_pc_round round)
{
    MOR_TRY(mor_pc_strikes_reserve(strikes, population->count + round.count,
                                   &population->world->error));
    MOR_TRY(mor_id_index_update(population));
    for (size_t i = 0; i < round.count; i++) {
        const mor_pc_event *event = &round.events[i];
        if (event->kind != PC_STRIKES)
            continue;
        const size_t target = (size_t)mor_id_index_find(population, event->other) - 1;
        if (target < population->count)
            mor_pc_strike_add(strikes, population->count + i, event->actor, target, event->damage);
    }
    return MOR_OK;
}

mor_status mor_pc_strikes_deliver(mor_pc_strikes *strikes, const mor_pc_cells *all,
                                  mor_pc_round round, double dt)
{
    mor_population *population = all->population;
    if (population->world->cluster && all->target && round.count)
        MOR_TRY(add_from_other_ranks(strikes, population, round));
    if (strikes->any)
        mor_team_for(&population->world->team, population->count, mor_pair_grain(population->count),
                     deliver_rows, &(delivery){strikes, all, dt});
    strikes->any = false;
    return MOR_OK;
}
