/* Pairs from proposals. They are decided by key and id, never by who came first. */
#include "core/world/streams.h"
#include "features/pairing/pairing.h"

#include "core/cluster/cluster.h"
#include "core/step/batch.h"
#include "core/world/hooks.h"
#include "features/pairing/far_proposals.h"

#include <inttypes.h>
#include <math.h>

enum { GRAIN = 4 * MOR_BATCH_ROWS };

void mor_batch_propose(mor_batch *batch, size_t i, mor_pairing *pairing, size_t row, double key)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!pairing || row == MOR_NONE || !mor_batch_may_request(data, MOR_MAY_PROPOSE, __func__))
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

static bool stands(const mor_pairing *pairing, size_t row)
{
    const size_t target = ((const mor_proposal *)pairing->proposals.data)[row].target;
    return target && !mor_row_is_removed(pairing->sides[MOR_SUITOR], row) &&
           !mor_row_is_removed(pairing->sides[MOR_TARGET], target - 1);
}

static void list_offers(const void *context, size_t begin, size_t end, mor_offer *offers)
{
    const mor_pairing *pairing = context;
    const mor_proposal *all = pairing->proposals.data;
    for (size_t row = begin; row < end; row++) {
        const uint64_t bits = mor_bits_of(all[row].key + 0.0), sign = UINT64_C(1) << 63;
        offers[row] = !stands(pairing, row)
                          ? (mor_offer){0}
                          : (mor_offer){bits & sign ? ~bits : bits | sign,
                                        all[row].id,
                                        {(uint32_t)all[row].target,
                                         mor_is_one_population(pairing) ? (uint32_t)row + 1 : 0}};
    }
}

static void make_offers(void *context, size_t begin, size_t end, int thread)
{
    const mor_pairing *pairing = context;
    const mor_proposal *all = pairing->proposals.data;
    for (size_t row = begin; row < end; row++) {
        if (!stands(pairing, row))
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
    const uint32_t *best = pairing->winners;
    for (size_t row = begin; row < end; row++) {
        if (all[row].target - 1 < pairing->sides[MOR_TARGET]->count &&
            best[all[row].target - 1] == row + 1 &&
            (!mor_is_one_population(pairing) || best[row] == row + 1))
            mor_match_make(pairing, row, all[row].target - 1, thread);
        all[row].target = 0;
    }
}

static mor_status resolve(mor_pairing *pairing, mor_list *senders)
{
    mor_world *world = pairing->sides[0]->world;
    const size_t suitors = pairing->sides[MOR_SUITOR]->count;
    if (world->cluster)
        MOR_TRY(mor_far_proposals_send(pairing, senders));
    const size_t targets = pairing->sides[MOR_TARGET]->count;
    pairing->winners = NULL;
    if (world->searcher && !world->cluster)
        MOR_TRY(world->searcher->contest(world->searcher, suitors, targets, list_offers, pairing,
                                         &pairing->winners));
    const bool is_on_host = !pairing->winners;
    if (is_on_host) {
        pairing->winners = pairing->best.data;
        mor_team_for(&world->team, suitors, GRAIN, make_offers, pairing);
    }
    if (world->cluster)
        MOR_TRY(mor_far_proposals_accept(pairing, senders));
    mor_pass_run(world, &mor_matching_pass, suitors, GRAIN, accept, pairing);
    mor_team_zero(&world->team, pairing->best.data, is_on_host * targets * sizeof(atomic_uint));
    return mor_matches_end(pairing);
}

static mor_status make_room(void *state)
{
    mor_pairing *pairing = state;
    mor_error *error = &pairing->sides[0]->world->error;
    MOR_TRY(mor_buffer_reserve(&pairing->proposals, pairing->sides[MOR_SUITOR]->count,
                               sizeof(mor_proposal), error));
    return mor_buffer_reserve(&pairing->best, pairing->sides[MOR_TARGET]->count,
                              sizeof(atomic_uint), error);
}

static mor_status commit(void *state)
{
    mor_pairing *pairing = state;
    bool proposed = atomic_exchange(&pairing->proposed, false);
    MOR_TRY(mor_allreduce_any(pairing->sides[0]->world, &proposed, "proposals"));
    mor_list senders = {0};
    const mor_status status = proposed ? resolve(pairing, &senders) : MOR_OK;
    mor_buffer_free(&senders.items);
    return status;
}

static void ghost_needs(const void *state, const mor_population *population, mor_ghost_needs *needs)
{
    needs->homes |= ((const mor_pairing *)state)->sides[MOR_TARGET] == population;
}

static void free_pairing(void *state)
{
    mor_pairing *pairing = state;
    mor_buffer_free(&pairing->proposals);
    mor_buffer_free(&pairing->best);
    mor_buffer_free(&pairing->grants);
    mor_sorter_free(&pairing->orders[MOR_SUITOR]);
    mor_sorter_free(&pairing->orders[MOR_TARGET]);
}

static const mor_hooks hooks = {.name = "pairing",
                                .on = {[MOR_ON_BEFORE_PASS] = make_room, [MOR_ON_VALUES] = commit},
                                .ghost_needs = ghost_needs,
                                .free = free_pairing};

mor_pairing *mor_pairing_add(mor_population *suitors, mor_population *targets, mor_match_rule rule,
                             const void *context)
{
    if (!mor_column_check(suitors, MOR_ID, MOR_U64, __func__) ||
        !mor_column_check(targets, MOR_ID, MOR_U64, __func__) ||
        mor_world_expect(suitors->world, MOR_DEFINING, __func__) != MOR_OK)
        return NULL;
    mor_world *world = suitors->world;
    static const mor_stream_def pairs = {"pairing.random_pairs", MOR_PAIR_STREAM};
    if (mor_stream_claim(world, &pairs, NULL) != MOR_OK)
        return NULL;
    if (!rule)
        mor_report(&world->error, MOR_ERR_ARGUMENT, "%s: the rule is NULL", __func__);
    mor_pairing *pairing = rule ? mor_feature_new(world, &hooks, sizeof *pairing) : NULL;
    world->searches = true;
    if (pairing)
        *pairing = (mor_pairing){.sides = {suitors, targets}, .rule = rule, .context = context};
    return pairing;
}
