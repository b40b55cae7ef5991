/* Pairs from proposals. They are settled by key and id, never by who came first. */
#include "features/pairing/pairing.h"

#include "core/cluster/cluster.h"
#include "core/step/batch.h"

#include <inttypes.h>
#include <math.h>

enum { GRAIN = 4 * MOR_BATCH_ROWS };

mor_status mor_pairings_prepare(mor_world *world)
{
    for (size_t i = 0; i < world->pairings.count; i++) {
        mor_pairing *pairing = ((mor_pairing **)world->pairings.items.data)[i];
        MOR_TRY(mor_buffer_reserve(&pairing->proposals, pairing->sides[MOR_SUITOR]->count,
                                   sizeof(mor_proposal), &world->error));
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
        : row >= mor_rows_seen(targets)                ? "its target is no row"
        : targets == data->population && row == batch->first + i ? "its target is itself"
        : isnan(key)                                             ? "its key is not a number"
                                                                 : NULL;
    if (fault) {
        mor_report(&targets->world->error, MOR_ERR_ARGUMENT, "%s: agent %" PRIu64 ": %s", __func__,
                   batch->id[i], fault);
        return;
    }
    mor_proposal *own = (mor_proposal *)pairing->proposals.data + batch->first + i;
    if (!own->target || key < own->key ||
        (key == own->key && mor_ids(targets)[row] < mor_ids(targets)[own->target - 1]))
        *own = (mor_proposal){row + 1, key, batch->id[i]};
    if (!atomic_load_explicit(&pairing->proposed, memory_order_relaxed))
        pairing->proposed = true;
}

void mor_proposal_offer(const mor_pairing *pairing, size_t index, size_t to)
{
    const mor_proposal *all = pairing->proposals.data;
    atomic_uint *best = (atomic_uint *)pairing->best.data + to;
    unsigned seen = atomic_load_explicit(best, memory_order_relaxed);
    while ((!seen || all[index].key < all[seen - 1].key ||
            (all[index].key == all[seen - 1].key && all[index].id < all[seen - 1].id)) &&
           !atomic_compare_exchange_weak_explicit(best, &seen, (unsigned)index + 1,
                                                  memory_order_relaxed, memory_order_relaxed)) {
    }
}

static void make_offers(void *context, size_t begin, size_t end, int thread)
{
    const mor_pairing *pairing = context;
    const mor_proposal *all = pairing->proposals.data;
    for (size_t row = begin; row < end; row++) {
        if (!all[row].target || mor_row_is_removed(pairing->sides[MOR_SUITOR], row) ||
            mor_row_is_removed(pairing->sides[MOR_TARGET], all[row].target - 1))
            continue;
        if (all[row].target <= pairing->sides[MOR_TARGET]->count)
            mor_proposal_offer(pairing, row, all[row].target - 1);
        if (mor_is_one_population(pairing))
            mor_proposal_offer(pairing, row, row);
    }
}

static void accept(void *context, size_t begin, size_t end, int thread)
{
    const mor_pairing *pairing = context;
    mor_proposal *all = pairing->proposals.data;
    const uint32_t *best = pairing->best.data;
    for (size_t row = begin; row < end; row++) {
        if (all[row].target - 1 < pairing->sides[MOR_TARGET]->count &&
            best[all[row].target - 1] == row + 1 &&
            (!mor_is_one_population(pairing) || best[row] == row + 1))
            mor_match_make(pairing, row, all[row].target - 1, thread);
        all[row].target = 0;
    }
}

static mor_status settle(mor_pairing *pairing, mor_list *senders)
{
    mor_world *world = pairing->sides[0]->world;
    const size_t suitors = pairing->sides[MOR_SUITOR]->count;
    if (world->cluster)
        MOR_TRY(mor_far_proposals_send(pairing, senders));
    mor_team_for(&world->team, suitors, GRAIN, make_offers, pairing);
    if (world->cluster)
        MOR_TRY(mor_far_proposals_accept(pairing, senders));
    world->stage = MOR_IN_PASS;
    mor_team_for(&world->team, suitors, GRAIN, accept, pairing);
    world->stage = MOR_BETWEEN_STEPS;
    mor_team_zero(&world->team, pairing->best.data,
                  pairing->sides[MOR_TARGET]->count * sizeof(atomic_uint));
    return mor_matches_end(pairing);
}

mor_status mor_pairings_commit(mor_world *world)
{
    for (size_t i = 0; i < world->pairings.count; i++) {
        mor_pairing *pairing = ((mor_pairing **)world->pairings.items.data)[i];
        bool proposed = atomic_exchange(&pairing->proposed, false);
        MOR_TRY(mor_allreduce_any(world, &proposed, "proposals"));
        mor_list senders = {0};
        const mor_status status = proposed ? settle(pairing, &senders) : MOR_OK;
        mor_buffer_free(&senders.items);
        MOR_TRY(status);
    }
    return MOR_OK;
}
