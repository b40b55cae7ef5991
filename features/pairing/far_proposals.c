/* Proposals across a border. The target's rank chooses among them. It lends the target's row to the
 * winner's rank, which calls the rule and sends the row back. */
#include "core/cluster/cluster.h"
#include "core/step/commit.h"
#include "features/pairing/pairing.h"

typedef struct far_proposal {
    mor_proposal proposal; /* with the target's row on its own rank */
    size_t suitor;
} far_proposal;

/* A row of all columns follows this. */
typedef struct loan {
    size_t suitor, target;
    bool removed;
} loan;

static const mor_home *home_of(const mor_population *targets, size_t row)
{
    return (const mor_home *)targets->homes.data + (row - targets->count);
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
    for (const mor_column_data *column = population->columns;
         column < population->columns + population->column_count; column++)
        mor_exchange_pack(population->world, to, (char *)column->now.data + row * column->width,
                          column->width);
}

static const char *take_row(const mor_population *population, const char *next, size_t row)
{
    for (const mor_column_data *column = population->columns;
         column < population->columns + population->column_count; next += column++->width)
        memcpy((char *)column->now.data + row * column->width, next, column->width);
    return next;
}

static mor_requests *requests_of(const mor_population *population, size_t row)
{
    return (mor_requests *)population->requests.data + row / MOR_BATCH_ROWS;
}

static const char *borrow(const mor_pairing *pairing, int from, loan about, const char *next)
{
    const mor_population *targets = pairing->sides[MOR_TARGET];
    const size_t ghost = ((const mor_proposal *)pairing->proposals.data)[about.suitor].target - 1;
    next = take_row(targets, next, ghost);
    if (mor_is_one_population(pairing) &&
        ((const uint32_t *)pairing->best.data)[about.suitor] != about.suitor + 1)
        return next;
    targets->world->stage = MOR_IN_PASS;
    mor_match_make(pairing, about.suitor, ghost, 0);
    targets->world->stage = MOR_BETWEEN_STEPS;
    about.removed = mor_row_is_removed(targets, ghost);
    requests_of(targets, ghost)->removed[ghost % MOR_BATCH_ROWS / 64] &=
        ~(UINT64_C(1) << ghost % 64);
    requests_of(targets, ghost)->deaths -= about.removed;
    pack_row(targets, from, about, ghost);
    return next;
}

static const char *take_back(const mor_pairing *pairing, int from, loan about, const char *next)
{
    mor_population *targets = pairing->sides[MOR_TARGET];
    mor_changes_note(targets, about.target, 0);
    next = take_row(targets, next, about.target);
    mor_changes_note(targets, about.target, 0);
    if (about.removed) {
        mor_bit_set(requests_of(targets, about.target)->removed, about.target % MOR_BATCH_ROWS);
        requests_of(targets, about.target)->deaths++;
    }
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
