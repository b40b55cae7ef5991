#include "features/pairing/far_proposals.h"

#include "core/agents/changes.h"
#include "core/agents/requests.h"
#include "core/cluster/cluster.h"

typedef struct far_proposal {
    mor_proposal proposal; /* with the target's row on its own rank */
    size_t suitor;
} far_proposal;

/* In a message, the values of a whole row follow this header. */
typedef struct loan {
    size_t suitor, target;
    bool removed;
} loan;

static const mor_home *home_of(const mor_population *targets, size_t row)
{
    return (const mor_home *)targets->ghosts.homes.data + (row - targets->count);
}

static mor_status list_received(mor_pairing *pairing, mor_list *senders)
{
    const mor_population *targets = pairing->sides[MOR_TARGET];
    mor_world *world = targets->world;
    MOR_FOR_RECEIVED (const far_proposal, far, from, world) {
        if (mor_row_is_removed(targets, far->proposal.target - 1)) {
            mor_exchange_pack(world, from, &far->suitor, sizeof far->suitor);
            continue;
        }
        const size_t index = pairing->sides[MOR_SUITOR]->count + senders->count;
        mor_home *sender = mor_list_push(senders, sizeof *sender, &world->error);
        if (!sender)
            return MOR_ERR_MEMORY;
        *sender = (mor_home){from, (uint32_t)far->suitor};
        MOR_TRY(mor_buffer_reserve(&pairing->proposals, index + 1, sizeof(mor_proposal),
                                   &world->error));
        ((mor_proposal *)pairing->proposals.data)[index] = far->proposal;
        mor_proposal_offer(pairing, index, far->proposal.target - 1);
    }
    return MOR_OK;
}

mor_status mor_far_proposals_send(mor_pairing *pairing, mor_list *senders)
{
    const mor_population *suitors = pairing->sides[MOR_SUITOR],
                         *targets = pairing->sides[MOR_TARGET];
    mor_world *world = suitors->world;
    for (size_t row = 0; row < suitors->count; row++) {
        far_proposal far = {((const mor_proposal *)pairing->proposals.data)[row], row};
        if (far.proposal.target <= targets->count || mor_row_is_removed(suitors, row))
            continue;
        const mor_home *home = home_of(targets, far.proposal.target - 1);
        far.proposal.target = (size_t)home->row + 1;
        mor_exchange_pack(world, home->rank, &far, sizeof far);
    }
    MOR_TRY(mor_exchange_run(world, "proposals"));
    MOR_TRY(list_received(pairing, senders));
    MOR_TRY(mor_exchange_run(world, "proposals that lapse"));
    MOR_FOR_RECEIVED (const size_t, suitor, from, world)
        ((mor_proposal *)pairing->proposals.data)[*suitor].target = 0;
    return MOR_OK;
}

static void pack_row(const mor_population *population, int to, loan about, size_t row)
{
    mor_exchange_pack(population->world, to, &about, sizeof about);
    for (int i = 0; i < population->column_count; i++) {
        const size_t width = population->columns[i].width;
        mor_exchange_pack(population->world, to, MOR_READ_AS(char, population, i) + row * width,
                          width);
    }
}

static const char *take_row(mor_population *population, const char *next, size_t row)
{
    for (int i = 0; i < population->column_count; i++) {
        const size_t width = population->columns[i].width;
        memcpy(MOR_WRITE_AS(char, population, i) + row * width, next, width);
        next += width;
    }
    return next;
}

typedef struct far_match {
    const mor_pairing *pairing;
    size_t suitor, ghost;
} far_match;

static void match_one(void *context, size_t begin, size_t end, int thread)
{
    const far_match *match = context;
    mor_match_make(match->pairing, match->suitor, match->ghost, thread);
}

/* Copies a target of another rank over its ghost, matches it, and packs it for the way back. */
static const char *borrow(const mor_pairing *pairing, int from, loan about, const char *next)
{
    mor_population *targets = pairing->sides[MOR_TARGET];
    const size_t ghost = ((const mor_proposal *)pairing->proposals.data)[about.suitor].target - 1;
    next = take_row(targets, next, ghost);
    if (mor_is_one_population(pairing) &&
        ((const uint32_t *)pairing->best.data)[about.suitor] != about.suitor + 1)
        return next;
    mor_pass_run(targets->world, &mor_matching_pass, 1, 1, match_one,
                 &(far_match){pairing, about.suitor, ghost});
    about.removed = mor_row_is_removed(targets, ghost);
    mor_requests_of(targets, ghost)->removed[ghost % MOR_BATCH_ROWS / 64] &=
        ~(UINT64_C(1) << ghost % 64);
    mor_requests_of(targets, ghost)->deaths -= about.removed;
    pack_row(targets, from, about, ghost);
    return next;
}

static const char *take_back(const mor_pairing *pairing, int from, loan about, const char *next)
{
    mor_population *targets = pairing->sides[MOR_TARGET];
    mor_changes_note(targets, about.target, 0);
    next = take_row(targets, next, about.target);
    mor_changes_note(targets, about.target, 0);
    if (about.removed)
        mor_row_remove(targets, about.target);
    return next;
}

static mor_status swap_loans(const mor_pairing *pairing,
                             const char *(*take)(const mor_pairing *, int, loan, const char *))
{
    mor_world *world = pairing->sides[0]->world;
    MOR_TRY(mor_exchange_run(world, "pairs"));
    for (int from = 0; from < mor_ranks(world); from++) {
        const mor_list *in = &world->cluster->peers[from].in;
        for (const char *start = in->items.data, *next = start;
             (size_t)(next - start) < in->count;) {
            loan about;
            memcpy(&about, next, sizeof about);
            next = take(pairing, from, about, next + sizeof about);
        }
    }
    return MOR_OK;
}

mor_status mor_far_proposals_accept(const mor_pairing *pairing, const mor_list *senders)
{
    for (size_t i = 0; i < senders->count; i++) {
        const mor_home *sender = (const mor_home *)senders->items.data + i;
        const size_t index = pairing->sides[MOR_SUITOR]->count + i;
        mor_proposal *proposal = (mor_proposal *)pairing->proposals.data + index;
        const size_t target = proposal->target - 1;
        if (((const uint32_t *)pairing->best.data)[target] == index + 1)
            pack_row(pairing->sides[MOR_TARGET], sender->rank, (loan){sender->row, target, false},
                     target);
        proposal->target = 0;
    }
    MOR_TRY(swap_loans(pairing, borrow));
    return swap_loans(pairing, take_back);
}
