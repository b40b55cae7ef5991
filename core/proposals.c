/* Pairs from proposals. They are settled by key and id, never by who came first. */
#include "core/pairing.h"

#include "core/batch.h"

#include <inttypes.h>
#include <math.h>

enum { GRAIN = 4 * MOR_BATCH_ROWS };

typedef struct proposal {
    size_t target; /* its row + 1; 0 for none */
    double key;
} proposal;

mor_status mor_pairings_prepare(mor_world *world)
{
    for (size_t i = 0; i < world->pairings.count; i++) {
        mor_pairing *pairing = ((mor_pairing **)world->pairings.items.data)[i];
        MOR_TRY(mor_buffer_reserve(&pairing->proposals, pairing->sides[MOR_SUITOR]->count,
                                   sizeof(proposal), &world->error));
        MOR_TRY(mor_buffer_reserve(&pairing->best, pairing->sides[MOR_TARGET]->count,
                                   sizeof(atomic_uint), &world->error));
    }
    return MOR_OK;
}

void mor_batch_propose(mor_batch *batch, size_t i, mor_pairing *pairing, size_t row, double key)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!pairing || row == MOR_NONE || !mor_batch_may_change_agents(data, __func__))
        return;
    const mor_population *targets = pairing->sides[MOR_TARGET];
    const char *fault =
        data->population != pairing->sides[MOR_SUITOR] ? "it is not among this pairing's suitors"
        : row >= targets->count                        ? "its target is no row"
        : targets == data->population && row == batch->first + i ? "its target is itself"
        : isnan(key)                                             ? "its key is not a number"
                                                                 : NULL;
    if (fault) {
        mor_report(&targets->world->error, MOR_ERR_ARGUMENT, "%s: agent %" PRIu64 ": %s", __func__,
                   batch->id[i], fault);
        return;
    }
    proposal *own = (proposal *)pairing->proposals.data + batch->first + i;
    if (!own->target || key < own->key ||
        (key == own->key && mor_ids(targets)[row] < mor_ids(targets)[own->target - 1]))
        *own = (proposal){row + 1, key};
    if (!atomic_load_explicit(&pairing->proposed, memory_order_relaxed))
        pairing->proposed = true;
}

static void offer(const mor_pairing *pairing, size_t suitor, size_t to)
{
    const proposal *all = pairing->proposals.data;
    const uint64_t *ids = mor_ids(pairing->sides[MOR_SUITOR]);
    atomic_uint *best = (atomic_uint *)pairing->best.data + to;
    unsigned seen = atomic_load_explicit(best, memory_order_relaxed);
    while ((!seen || all[suitor].key < all[seen - 1].key ||
            (all[suitor].key == all[seen - 1].key && ids[suitor] < ids[seen - 1])) &&
           !atomic_compare_exchange_weak_explicit(best, &seen, (unsigned)suitor + 1,
                                                  memory_order_relaxed, memory_order_relaxed)) {
    }
}

static bool is_one_population(const mor_pairing *pairing)
{
    return pairing->sides[MOR_SUITOR] == pairing->sides[MOR_TARGET];
}

static void make_offers(void *context, size_t begin, size_t end, int thread)
{
    const mor_pairing *pairing = context;
    const proposal *all = pairing->proposals.data;
    for (size_t row = begin; row < end; row++) {
        if (!all[row].target || mor_row_is_removed(pairing->sides[MOR_SUITOR], row) ||
            mor_row_is_removed(pairing->sides[MOR_TARGET], all[row].target - 1))
            continue;
        offer(pairing, row, all[row].target - 1);
        if (is_one_population(pairing))
            offer(pairing, row, row);
    }
}

static void accept(void *context, size_t begin, size_t end, int thread)
{
    const mor_pairing *pairing = context;
    proposal *all = pairing->proposals.data;
    const uint32_t *best = pairing->best.data;
    for (size_t row = begin; row < end; row++) {
        if (all[row].target && best[all[row].target - 1] == row + 1 &&
            (!is_one_population(pairing) || best[row] == row + 1))
            mor_match_make(pairing, row, all[row].target - 1, thread);
        all[row].target = 0;
    }
}

mor_status mor_pairings_commit(mor_world *world)
{
    for (size_t i = 0; i < world->pairings.count; i++) {
        mor_pairing *pairing = ((mor_pairing **)world->pairings.items.data)[i];
        if (!pairing->proposed)
            continue;
        pairing->proposed = false;
        mor_team_for(&world->team, pairing->sides[MOR_SUITOR]->count, GRAIN, make_offers, pairing);
        world->stage = MOR_IN_PASS;
        mor_team_for(&world->team, pairing->sides[MOR_SUITOR]->count, GRAIN, accept, pairing);
        world->stage = MOR_BETWEEN_STEPS;
        mor_team_zero(&world->team, pairing->best.data,
                      pairing->sides[MOR_TARGET]->count * sizeof(atomic_uint));
        MOR_TRY(mor_matches_end(pairing));
    }
    return MOR_OK;
}
