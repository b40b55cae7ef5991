/* A contested claim is decided by a random priority that depends only
 * on the seed, the step and the claimant's id, never by who came first. */
#include "features/lattice/claims.h"

#include "core/base/numbers.h"
#include "core/step/batch.h"

enum { GRAIN = 4 * MOR_BATCH_ROWS };

static bool is_patch(const mor_lattice *lattice, size_t patch, const char *call)
{
    if (patch >= mor_patch_count(lattice))
        mor_report(&lattice->world->error, MOR_ERR_ARGUMENT, "%s: '%s' has no patch %zu", call,
                   lattice->patches->name, patch);
    return patch < mor_patch_count(lattice);
}

/* The new claim, or NULL if it cannot be won or is not the agent's first. */
static mor_claim *file_claim(mor_batch *batch, size_t i, mor_lattice *lattice, size_t patch,
                             const char *call)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!lattice || !mor_batch_may_request(data, MOR_MAY_CLAIM, call) ||
        !is_patch(lattice, patch, call))
        return NULL;
    if (data->population != lattice->residents) {
        mor_report(&lattice->world->error, MOR_ERR_ARGUMENT, "%s: '%s' do not stand on '%s'", call,
                   data->population->name, lattice->patches->name);
        return NULL;
    }
    mor_claim *claim = (mor_claim *)lattice->claims.data + batch->first + i;
    if (claim->patch || mor_lattice_resident(lattice, patch) != MOR_NONE)
        return NULL;
    if (!atomic_load_explicit(&lattice->claimed, memory_order_relaxed))
        lattice->claimed = true;
    *claim = (mor_claim){.patch = (uint32_t)patch + 1};
    return claim;
}

void mor_batch_claim(mor_batch *batch, size_t i, mor_lattice *lattice, size_t patch)
{
    file_claim(batch, i, lattice, patch, __func__);
}

static void bear_on_patch(mor_birth *birth, const void *context)
{
    const mor_lattice *lattice = context;
    const mor_claim *claim = (const mor_claim *)lattice->claims.data + birth->mother;
    const mor_vec3 centre = mor_lattice_centre(lattice, claim->patch - 1);
    birth->x[birth->daughter] = centre.x;
    birth->y[birth->daughter] = centre.y;
    birth->z[birth->daughter] = centre.z;
    const mor_daughter_claim *finish =
        (const mor_daughter_claim *)lattice->daughters.data + birth->mother;
    if (finish->rule)
        finish->rule(birth, finish->context);
}

void mor_batch_claim_for_daughter(mor_batch *batch, size_t i, mor_lattice *lattice, size_t patch,
                                  mor_birth_rule rule, const void *context)
{
    mor_claim *claim = file_claim(batch, i, lattice, patch, __func__);
    if (!claim)
        return;
    claim->for_daughter = true;
    ((mor_daughter_claim *)lattice->daughters.data)[batch->first + i] =
        (mor_daughter_claim){rule, context};
    mor_batch_spawn(batch, i, bear_on_patch, lattice);
}

typedef struct auction {
    mor_lattice *lattice;
    uint64_t salt;
} auction;

/* The priority is a bijection of the id, so no two rivals tie. */
static uint64_t priority_of(const auction *job, size_t row)
{
    return mor_scramble(mor_ids(job->lattice->residents)[row] ^ job->salt);
}

/* Lists the rows of a batch that make a claim, and has the bids for their patches cached. */
static size_t list_claimants(const mor_lattice *lattice, size_t begin, size_t end,
                             size_t rows[MOR_BATCH_ROWS])
{
    const mor_claim *claims = lattice->claims.data;
    size_t count = 0;
    for (size_t row = begin; row < end; row++) {
        rows[count] = row;
        count += claims[row].patch != 0;
    }
    for (size_t k = 0; k < count; k++)
        __builtin_prefetch((uint64_t *)lattice->bids.data + claims[rows[k]].patch - 1, 1);
    return count;
}

static void bid(void *context, size_t begin, size_t end, int thread)
{
    const auction *job = context;
    mor_claim *claims = job->lattice->claims.data;
    size_t rows[MOR_BATCH_ROWS];
    const size_t count = list_claimants(job->lattice, begin, end, rows);
    for (const size_t *row = rows; row < rows + count; row++) {
        if (mor_row_is_removed(job->lattice->residents, *row)) {
            claims[*row].patch = 0;
            continue;
        }
        const uint64_t priority = priority_of(job, *row);
        atomic_uint_fast64_t *best =
            (atomic_uint_fast64_t *)job->lattice->bids.data + claims[*row].patch - 1;
        uint_fast64_t seen = atomic_load_explicit(best, memory_order_relaxed);
        while (priority > seen &&
               !atomic_compare_exchange_weak_explicit(best, &seen, priority, memory_order_relaxed,
                                                      memory_order_relaxed)) {
        }
    }
}

static void drop_lost_births(const mor_lattice *lattice, mor_requests *requests)
{
    if (requests->births == 0)
        return;
    const mor_claim *claims = lattice->claims.data;
    mor_birth_request *asked = mor_births_asked(lattice->residents, requests);
    size_t kept = 0;
    for (size_t i = 0; i < requests->births; i++)
        if (asked[i].context != lattice || asked[i].rule != bear_on_patch ||
            claims[asked[i].mother].patch)
            asked[kept++] = asked[i];
    requests->births = kept;
}

static void award(void *context, size_t begin, size_t end, int thread)
{
    const mor_lattice *lattice = ((const auction *)context)->lattice;
    const mor_population *residents = lattice->residents;
    mor_requests *requests = mor_requests_of(residents, begin);
    mor_claim *claims = lattice->claims.data;
    atomic_uint_fast64_t *bids = lattice->bids.data;
    size_t rows[MOR_BATCH_ROWS], winners = 0;
    const size_t count = list_claimants(lattice, begin, end, rows);
    for (size_t k = 0; k < count; k++) {
        const size_t row = rows[winners] = rows[k];
        const bool wins = atomic_load_explicit(&bids[claims[row].patch - 1],
                                               memory_order_relaxed) == priority_of(context, row);
        claims[row].patch *= wins;
        winners += wins;
    }
    const mor_vec3_columns at = mor_vec3_read(residents, MOR_X);
    for (size_t k = 0; k < winners; k++) {
        const size_t row = rows[k];
        /* A rival who looks later sees 0, and has lost all the same. */
        atomic_store_explicit(&bids[claims[row].patch - 1], 0, memory_order_relaxed);
        if (claims[row].for_daughter)
            continue;
        const mor_vec3 centre = mor_lattice_centre(lattice, claims[row].patch - 1);
        mor_moves_along(residents, 0)[row] = centre.x - at.x[row];
        mor_moves_along(residents, 1)[row] = centre.y - at.y[row];
        mor_moves_along(residents, 2)[row] = centre.z - at.z[row];
        requests->moved = true;
        claims[row].patch = 0;
    }
    drop_lost_births(lattice, requests);
}

typedef struct far_bid {
    uint64_t patch, priority;
} far_bid;

/* The owner of a patch hears all bids for it, and tells the bidders' ranks the highest. Lists the
 * patches whose bids it changed, since their winners may be elsewhere. */
static mor_status hear_far_bids(const auction *job, mor_list *touched)
{
    const mor_lattice *lattice = job->lattice;
    mor_world *world = lattice->world;
    const mor_claim *claims = lattice->claims.data;
    uint64_t *bids = lattice->bids.data;
    for (size_t row = 0; row < lattice->residents->count; row++)
        if (claims[row].patch && !mor_patch_is_own(lattice, claims[row].patch - 1))
            mor_exchange_pack(world, mor_patch_owner(lattice, claims[row].patch - 1),
                              &(far_bid){claims[row].patch - 1, priority_of(job, row)},
                              sizeof(far_bid));
    for (int turn = 0; turn < 2; turn++) {
        MOR_TRY(mor_exchange_run(world, "claims"));
        MOR_FOR_RECEIVED (const far_bid, far, from, world) {
            size_t *patch = mor_list_push(touched, sizeof *patch, &world->error);
            if (!patch)
                return MOR_ERR_MEMORY;
            *patch = far->patch;
            bids[*patch] = MOR_MAX(bids[*patch], far->priority);
        }
        if (turn == 0)
            MOR_FOR_RECEIVED (const far_bid, far, from, world)
                mor_exchange_pack(world, from, &(far_bid){far->patch, bids[far->patch]},
                                  sizeof *far);
    }
    return MOR_OK;
}

mor_status mor_claims_resolve(void *state)
{
    mor_lattice *lattice = state;
    mor_world *world = lattice->world;
    bool claimed = lattice->claimed;
    MOR_TRY(mor_allreduce_any(world, &claimed, "claims"));
    if (!claimed)
        return MOR_OK;
    mor_random random = mor_world_random(world, world->applied, MOR_LATTICE_CLAIM_STREAM);
    auction job = {lattice, mor_random_bits(&random)};
    mor_team_for(&world->team, lattice->residents->count, MOR_BATCH_ROWS, bid, &job);
    mor_list touched = {0};
    const mor_status status = world->cluster ? hear_far_bids(&job, &touched) : MOR_OK;
    mor_team_for(&world->team, lattice->residents->count, MOR_BATCH_ROWS, award, &job);
    for (size_t i = 0; i < touched.count; i++)
        ((uint64_t *)lattice->bids.data)[((const size_t *)touched.items.data)[i]] = 0;
    mor_buffer_free(&touched.items);
    return status;
}

void mor_batch_add_to_patch(mor_batch *batch, mor_lattice *lattice, size_t patch, mor_column column,
                            int32_t amount)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!lattice || !mor_batch_may_request(data, MOR_MAY_CLAIM, __func__) ||
        !is_patch(lattice, patch, __func__) ||
        !mor_column_check(lattice->patches, column, MOR_INT, __func__))
        return;
    mor_patch_addition *addition =
        mor_list_push(&lattice->additions[data->thread], sizeof *addition, &lattice->world->error);
    if (addition)
        *addition = (mor_patch_addition){(uint32_t)patch, column, amount};
}

static void add_to_patches(void *context, size_t list, size_t end, int thread)
{
    const mor_lattice *lattice = context;
    const mor_patch_addition *additions = lattice->additions[list].items.data;
    for (size_t i = 0; i < lattice->additions[list].count; i++)
        atomic_fetch_add_explicit(
            (atomic_int *)mor_patches_write(lattice->patches, additions[i].column) +
                additions[i].patch,
            additions[i].amount, memory_order_relaxed);
    lattice->additions[list].count = 0;
}

static void forget_claims(void *context, size_t begin, size_t end, int thread)
{
    mor_claim *claims = context;
    for (size_t row = begin; row < end; row++)
        if (claims[row].patch)
            claims[row].patch = 0;
}

static int owner_of_addition(const void *addition, const void *lattice)
{
    return mor_patch_owner(lattice, ((const mor_patch_addition *)addition)->patch);
}

mor_status mor_lattice_commit(void *state)
{
    mor_lattice *lattice = state;
    MOR_TRY(mor_lists_forward(lattice->world, lattice->additions, sizeof(mor_patch_addition),
                              owner_of_addition, lattice));
    mor_team *team = &lattice->world->team;
    size_t additions = 0;
    for (int thread = 0; thread < team->threads; thread++)
        additions += lattice->additions[thread].count;
    mor_team_for_lists(team, additions, add_to_patches, lattice);
    if (lattice->claimed)
        mor_team_for(team, lattice->housed, (size_t)4 * GRAIN, forget_claims, lattice->claims.data);
    lattice->claimed = false;
    return MOR_OK;
}
