/* Pairing: A and B agents bind in exclusive pairs, modelled three ways and calibrated to one rate.
 *
 * The schemes and the values are from Chimeh et al. (2019). They give no formulas, so ours are the
 * readings that give their rate of about 512 pairs a step; the schemes agree only at that size. We
 * read the speed as a distance per step, and grant claims at random. The cells are the As.
 */
#include <morula/morula.h>

enum { PARTICLE, MONTE_CARLO, COLLECTION };

typedef struct pairing {
    int scheme;
    int64_t counts[2], types, iterations;
    double speed, radius, probability;
    mor_population *a, *b;
    /* The first two are at the same places in both populations. */
    mor_column interactions, dormancy, quantity, stock;
    mor_neighbourhood *active_a;
    mor_pairing *pairs;
    double last, total;
} pairing;

static void bind(mor_match *match, const void *context)
{
    const pairing *model = context;
    for (mor_side side = MOR_SUITOR; side <= MOR_TARGET; side++) {
        ++*mor_match_real(match, side, model->interactions);
        if (model->scheme == PARTICLE)
            *mor_match_int(match, side, model->dormancy) = (int32_t)model->iterations;
    }
}

static void wander(mor_batch *agents, const void *context)
{
    const pairing *model = context;
    int32_t *dormancy = mor_batch_edit_int(agents, model->dormancy);
    for (size_t i = 0; i < agents->count; i++) {
        mor_random random = mor_batch_random(agents, i);
        const double length =
            mor_random_uniform(&random, 0, model->speed / (double)model->iterations);
        mor_batch_move(agents, i, mor_vec3_scale(mor_random_direction(&random), length));
        dormancy[i] -= dormancy[i] > 0;
    }
}

static void propose(mor_batch *b, const void *context)
{
    const pairing *model = context;
    const int32_t *dormancy = mor_batch_int(b, model->dormancy);
    for (size_t i = 0; i < b->count; i++)
        if (dormancy[i] == 0) {
            const mor_neighbour nearest = mor_batch_nearest(b, i, model->active_a);
            mor_batch_propose(b, i, model->pairs, nearest.row, nearest.distance);
        }
}

static void restock(mor_batch *a, const void *context)
{
    const pairing *model = context;
    const int32_t *stock = mor_batch_int(a, model->stock);
    int32_t *quantity = mor_batch_edit_int(a, model->quantity);
    for (size_t i = 0; i < a->count; i++)
        quantity[i] = stock[i];
}

static void interact(mor_sim *sim, void *state)
{
    pairing *model = state;
    for (int64_t i = 0; model->scheme == PARTICLE && i < model->iterations; i++) {
        mor_population_apply(model->b, wander, model);
        mor_population_apply(model->a, wander, model);
        mor_population_apply(model->b, propose, model);
    }
    if (model->scheme == MONTE_CARLO) {
        const double bound = 1 - pow(1 - model->probability, mor_measure_count(sim, model->a));
        mor_pair_at_random(model->pairs, (size_t)(mor_measure_count(sim, model->b) * bound));
    }
    if (model->scheme == COLLECTION) {
        mor_population_apply(model->a, restock, model);
        mor_pair_by_quantity(model->pairs, model->quantity, model->probability);
    }
    model->last = mor_column_reduce(model->b, model->interactions).sum - model->total;
    model->total += model->last;
}

static void define(mor_sim *sim, void *state)
{
    pairing *model = state;
    const bool full = mor_key_full_size(sim, "1024 of each, or the published 2^19");
    model->scheme = mor_key_choice(sim, "pairing.scheme", "particle|monte-carlo|collection",
                                   "how pairs are found");
    mor_key_integer(sim, &model->counts[0], "pairing.a", full ? 1 << 19 : 1024,
                    MOR_KEY_NON_NEGATIVE, "", "the number of As");
    mor_key_integer(sim, &model->counts[1], "pairing.b", full ? 1 << 19 : 1024,
                    MOR_KEY_NON_NEGATIVE, "", "the number of Bs");
    mor_key_integer(sim, &model->types, "pairing.types", 32, MOR_KEY_POSITIVE, "",
                    "the number of types of A; in a collection each is one agent");
    mor_key_real(sim, &model->probability, "pairing.probability", 0.00068, MOR_KEY_CHANCE, "",
                 "the chance that a given A and B bind in a step; not for particles");
    mor_key_integer(sim, &model->iterations, "particle.iterations", 100, MOR_KEY_POSITIVE, "",
                    "the iterations in a step; a pair rests for as many");
    mor_key_real(sim, &model->speed, "particle.speed", 0.01, MOR_KEY_AMOUNT, "um",
                 "the longest path in a step");
    mor_key_real(sim, &model->radius, "particle.radius", 0.0177, MOR_KEY_POSITIVE, "um",
                 "the distance within which a B proposes");
    if (model->scheme != PARTICLE && mor_sim_ranks(sim) > 1)
        mor_key_reject(sim, "pairing.scheme",
                       "it has no space to split among MPI ranks; use threads");
    if (model->iterations > 10000)
        mor_key_reject(sim, "particle.iterations", "the limit is 10000");
    if (model->counts[0] / model->types >= INT32_MAX)
        mor_key_reject(sim, "pairing.a", "a type can hold 2^31 - 1");
    mor_key_defaults(sim,
                     "view.size = %s; time.step = 10; mechanics.enabled = false; "
                     "space.dimensions = 2; space.boundary = periodic; space.min = 0,0,0; "
                     "space.max = 1,1,0",
                     full ? "0.0001" : "0.0013");

    mor_population *both[] = {model->a = mor_sim_cells(sim),
                              model->b = mor_population_add(sim, "b")};
    for (int k = 0; k < 2; k++) {
        mor_type_add(both[k], k ? "b" : "a");
        model->interactions =
            mor_column_add(both[k], &(mor_column_def){.name = "interactions", .unseen = true});
        if (model->scheme == PARTICLE)
            model->dormancy =
                mor_column_add(both[k], &(mor_column_def){.name = "dormancy", .kind = MOR_INT});
    }
    if (model->scheme == PARTICLE)
        model->active_a = mor_neighbourhood_add_where(model->a, model->radius, model->dormancy, 0);
    if (model->scheme == COLLECTION) {
        model->quantity =
            mor_column_add(model->a, &(mor_column_def){.name = "quantity", .kind = MOR_INT});
        model->stock = mor_column_add(
            model->a, &(mor_column_def){.name = "stock", .kind = MOR_INT, .initial = 1});
    }
    model->pairs = mor_pairing_add(model->b, model->a, bind, model);
    mor_operation_add(sim, MOR_AFTER_STEP, 1, interact, model);
    mor_sim_keep(sim, "total", &model->total, 1);
    mor_series_add_per_step(sim, "interactions", mor_measure_value, &model->last);
    mor_series_add(sim, "total_interactions", mor_measure_value, &model->total);
}

/* The Bs are there even when --agents gives the As. */
static void prepare(mor_sim *sim, void *state)
{
    const pairing *model = state;
    mor_agents_scatter(model->b, 0, (size_t)model->counts[1]);
}

static void populate(mor_sim *sim, void *state)
{
    const pairing *model = state;
    const int64_t agents = model->scheme == COLLECTION ? model->types : model->counts[0];
    const size_t first = mor_population_rows(model->a);
    if (mor_agents_scatter(model->a, 0, (size_t)agents) != MOR_OK || model->scheme != COLLECTION)
        return;
    int32_t *stock = mor_column_edit_int(model->a, model->stock) + first;
    for (int64_t k = 0; k < agents; k++)
        stock[k] = (int32_t)(model->counts[0] / agents + (k < model->counts[0] % agents));
    mor_population_apply(model->a, restock, model);
}

MOR_MAIN(.name = "pairing", .about = "two populations bind in exclusive pairs, by three schemes",
         .state_size = sizeof(pairing), .define = define, .prepare = prepare, .populate = populate)
