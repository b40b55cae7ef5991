/* Pairs without space: a random matching, and claims on quantities. Both rest on shuffles. */
#include "core/agents/columns.h"
#include "core/base/numbers.h"
#include "core/step/commit.h"
#include "features/pairing/pairing.h"

enum { GRAIN = 4096, TARGET_GRAIN = 8 };

typedef struct draw {
    mor_pairing *pairing;
    mor_random random;
    const uint64_t *orders[2];
    size_t count;
    int32_t *quantities;
} draw;

typedef struct shuffling {
    const uint64_t *ids;
    uint64_t *keys, salt;
} shuffling;

static void make_keys(void *context, size_t begin, size_t end, int thread)
{
    const shuffling *job = context;
    for (size_t row = begin; row < end; row++)
        job->keys[row] = mor_shuffle_key(job->ids[row], job->salt);
}

static mor_status order_side(draw *job, mor_side side, bool shuffled)
{
    mor_population *population = job->pairing->sides[side];
    mor_world *world = population->world;
    mor_sorter *sorter = &job->pairing->orders[side];
    const uint64_t salt = mor_random_bits(&job->random);
    job->orders[side] = NULL;
    if (shuffled && world->searcher)
        MOR_TRY(world->searcher->shuffle(world->searcher, population, salt, (int)side,
                                         &job->orders[side]));
    if (job->orders[side])
        return MOR_OK;
    shuffling keys = {mor_ids(population),
                      mor_sorter_keys(sorter, population->count, &world->error), salt};
    if (!keys.keys)
        return MOR_ERR_MEMORY;
    if (shuffled)
        mor_team_for(&world->team, population->count, GRAIN, make_keys, &keys);
    job->orders[side] = mor_order_by(world, shuffled ? keys.keys : keys.ids, population->count,
                                     sorter->a.data, sorter->b.data);
    return mor_error_status(&world->error);
}

static mor_status begin_draw(draw *job, const char *call)
{
    mor_world *world = job->pairing->sides[MOR_SUITOR]->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, call));
    if (world->cluster)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "%s pairs agents wherever they are, so it cannot run under MPI", call);
    MOR_TRY(mor_world_synchronise(world));
    job->random = mor_world_random(world, world->applied++, MOR_PAIR_STREAM);
    return order_side(job, MOR_SUITOR, true);
}

static size_t end_draw(draw *job, size_t items, size_t grain, mor_span_fn match)
{
    mor_world *world = job->pairing->sides[MOR_SUITOR]->world;
    if (world->searcher && world->searcher->wait(world->searcher) != MOR_OK)
        items = 0;
    mor_pass_run(world, &mor_matching_pass, items, grain, match, job);
    const bool sound = mor_matches_end(job->pairing) == MOR_OK && mor_world_commit(world) == MOR_OK;
    world->broken |= !sound;
    return sound ? job->count : 0;
}

static void match_in_order(void *context, size_t begin, size_t end, int thread)
{
    const draw *job = context;
    for (size_t k = begin; k < end; k++)
        mor_match_make(job->pairing, job->orders[MOR_SUITOR][k], job->orders[MOR_TARGET][k],
                       thread);
}

size_t mor_pair_at_random(mor_pairing *pairing, size_t count)
{
    draw job = {.pairing = pairing};
    if (!pairing || begin_draw(&job, __func__) != MOR_OK)
        return 0;
    const size_t suitors = pairing->sides[MOR_SUITOR]->count,
                 targets = pairing->sides[MOR_TARGET]->count;
    if (pairing->sides[MOR_SUITOR] == pairing->sides[MOR_TARGET]) {
        job.count = MOR_MIN(count, suitors / 2);
        job.orders[MOR_TARGET] = job.orders[MOR_SUITOR] + job.count;
    } else if (order_side(&job, MOR_TARGET, true) == MOR_OK) {
        job.count = MOR_MIN(count, MOR_MIN(suitors, targets));
    }
    return end_draw(&job, job.count, GRAIN, match_in_order);
}

/* The successes, up to `most`, in `trials` that each fail with probability exp(-hazard). */
static size_t count_successes(const mor_world *world, uint64_t subject, size_t trials,
                              double hazard, size_t most)
{
    enum { DRAWS_A_SEQUENCE = 1 << 16 };
    /* By Chernoff's bound, falling short from this far above has a chance below 2^-53. */
    const double mean = -mor_expm1(world->maths, -hazard) * (double)trials;
    if (mean - 8.6 * sqrt(mean) >= (double)most)
        return most;
    mor_random random = {0};
    size_t count = 0;
    for (double used = 0; count < most && hazard > 0; count++) {
        if (count % DRAWS_A_SEQUENCE == 0)
            random = mor_world_random(world, subject + count, MOR_PAIR_STREAM);
        used += floor(-mor_log(world->maths, 1 - mor_random_uniform(&random, 0, 1)) / hazard) + 1;
        if (used > (double)trials)
            break;
    }
    return count;
}

static void grant(void *context, size_t begin, size_t end, int thread)
{
    const draw *job = context;
    const size_t *firsts = job->pairing->grants.data;
    for (size_t k = begin; k < end; k++)
        for (size_t claim = firsts[k]; claim < firsts[k + 1]; claim++) {
            job->quantities[job->orders[MOR_TARGET][k]]--;
            mor_match_make(job->pairing, job->orders[MOR_SUITOR][claim], job->orders[MOR_TARGET][k],
                           thread);
        }
}

/* All suitors that are still free have the same chance at a target. So it is enough to draw how
 * many it grants, and to give it the next so many of a shuffle. Trying each suitor at each target
 * has the same distribution, but takes quadratic time. */
size_t mor_pair_by_quantity(mor_pairing *pairing, mor_column quantity, double probability)
{
    mor_population *targets = pairing ? pairing->sides[MOR_TARGET] : NULL;
    if (!pairing || !mor_column_check(targets, quantity, MOR_INT, __func__))
        return 0;
    mor_world *world = targets->world;
    if (!(probability >= 0 && probability <= 1) || pairing->sides[MOR_SUITOR] == targets)
        mor_report(&world->error, MOR_ERR_ARGUMENT,
                   "%s needs two populations and a probability from 0 to 1, not %g", __func__,
                   probability);
    draw job = {.pairing = pairing};
    if (begin_draw(&job, __func__) != MOR_OK || order_side(&job, MOR_TARGET, false) != MOR_OK ||
        mor_buffer_reserve(&pairing->grants, targets->count + 1, sizeof(size_t), &world->error) !=
            MOR_OK)
        return 0;
    job.quantities = mor_column_write(targets, quantity);
    size_t *firsts = pairing->grants.data;
    const uint64_t salt = mor_random_bits(&job.random);
    for (size_t k = 0; k < targets->count; k++) {
        const int32_t held = job.quantities[job.orders[MOR_TARGET][k]];
        firsts[k] = job.count;
        if (held > 0)
            job.count += count_successes(
                world, mor_scramble(salt + k), pairing->sides[MOR_SUITOR]->count - job.count,
                -mor_log1p(world->maths, -probability) * held, (size_t)held);
    }
    firsts[targets->count] = job.count;
    return end_draw(&job, targets->count, job.count > GRAIN ? TARGET_GRAIN : targets->count + 1,
                    grant);
}
