/* Links, and exclusive pairs. */
#include "tests/support/scenes.h"

#include <stdlib.h>

typedef struct meal {
    mor_column held, prey;
    mor_pairing *eating;
} meal;

static void eat(mor_match *match, const void *context)
{
    const meal *model = context;
    *mor_match_real(match, MOR_SUITOR, model->held) +=
        *mor_match_real(match, MOR_TARGET, model->held);
    mor_match_remove(match, MOR_TARGET);
}

/* Each cell eats the one that it is linked to, and cell 1 is due to divide. */
static void hunt(mor_batch *cells, const void *state)
{
    const meal *model = mor_sim_state(state);
    for (size_t i = 0; i < cells->count; i++) {
        mor_batch_propose(
            cells, i, model->eating,
            mor_link_row(((const mor_sim *)state)->cells, model->prey, cells->first + i),
            cells->x[i]);
        if (cells->id[i] == 1)
            mor_batch_divide(cells, i, NULL);
    }
}

static void define_meal(mor_sim *sim, void *state)
{
    meal *model = state;
    model->held = mor_column_add(sim->cells, &(mor_column_def){.name = "held", .initial = 2});
    model->prey = mor_link_add(sim->cells, "prey", sim->cells);
    model->eating = mor_pairing_add(sim->cells, sim->cells, eat, model);
    mor_behaviour_add(sim->cells, hunt, sim);
}

static mor_sim *new_meal(const char *keys)
{
    return new_sim(&(mor_model){.state_size = sizeof(meal), .define = define_meal},
                   "mechanics.enabled=false %s", keys);
}

/* No link to the prey may linger, and what it held passes to one eater. */
static void a_cell_that_two_eat_while_it_divides_goes_once(void **state)
{
    mor_sim *sim = new_meal("sort.every=0");
    const meal *model = mor_sim_state(sim);
    add_cells(sim, (cell[]){{0, {9, 0, 0}, 10}, {1, {0, 0, 0}, 10}, {2, {4, 0, 0}, 10}}, 3);
    uint64_t *prey = mor_column_edit_u64(sim->cells, model->prey);
    prey[0] = prey[2] = 1;
    mor_column_edit_real(sim->cells, model->held)[1] = 3;
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_int_equal(sim->cells->count, 2);
    assert_int_equal(sim->cells->births, 0);
    assert_int_equal(sim->cells->deaths, 1);
    for (size_t row = 0; row < 2; row++) {
        assert_near(mor_column_real(sim->cells, model->held)[row],
                    mor_ids(sim->cells)[row] == 2 ? 5 : 2, 0);
        assert_int_equal(mor_column_u64(sim->cells, model->prey)[row], MOR_NOBODY);
        assert_int_equal(mor_link_row(sim->cells, model->prey, row), MOR_NONE);
    }
    mor_sim_destroy(sim);
}

static uint64_t feast(const char *keys)
{
    enum { COUNT = 20000 };
    mor_sim *sim = new_meal(keys);
    const meal *model = mor_sim_state(sim);
    cell *cells = allocate(COUNT, sizeof *cells);
    uint64_t seed = 3, wanted[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        cells[i] =
            (cell){i, {floor(draw(&seed, 0, 20)), draw(&seed, 0, 500), draw(&seed, 0, 500)}, 10};
        wanted[i] = (i + 1 + (size_t)draw(&seed, 0, i % 2 ? 3 : COUNT - 1)) % COUNT;
    }
    wanted[0] = 1;
    cells[0].at[0] = -1; /* so that cell 1 is eaten before it can divide */
    add_cells(sim, cells, COUNT);
    memcpy(mor_column_edit_u64(sim->cells, model->prey), wanted, sizeof wanted);
    for (int step = 0; step < 6; step++) {
        assert_ok(sim, mor_sim_advance(sim, 1));
        assert_near(mor_column_reduce(sim->cells, model->held).sum, 2 * COUNT, 0);
        const uint64_t *ids = mor_ids(sim->cells);
        bool alive[COUNT] = {false};
        for (size_t row = 0; row < sim->cells->count; row++)
            alive[ids[row]] = true;
        for (size_t row = 0; row < sim->cells->count; row++) {
            const size_t prey = mor_link_row(sim->cells, model->prey, row);
            assert_int_equal(prey == MOR_NONE ? MOR_NOBODY : ids[prey],
                             alive[wanted[ids[row]]] ? wanted[ids[row]] : MOR_NOBODY);
        }
    }
    assert_in_range(sim->cells->count, COUNT / 3, COUNT * 2 / 3);
    const uint64_t hash = state_hash(sim);
    free(cells);
    mor_sim_destroy(sim);
    return hash;
}

static void chains_of_eaters_lose_nothing_and_links_follow_their_agents(void **state)
{
    assert_int_equal(feast("run.threads=1 sort.every=0"), feast("run.threads=5 sort.every=1"));
}

typedef struct market {
    mor_population *sides[2];
    mor_column partner, count, quantity;
    mor_neighbourhood *near;
    mor_pairing *pairs;
} market;

static void record(mor_match *match, const void *context)
{
    const market *model = context;
    for (mor_side side = MOR_SUITOR; side <= MOR_TARGET; side++) {
        *mor_match_u64(match, side, model->partner) =
            mor_match_id(match, side == MOR_SUITOR ? MOR_TARGET : MOR_SUITOR);
        ++*mor_match_int(match, side, model->count);
    }
}

static void propose_to_nearest(mor_batch *suitors, const void *context)
{
    const market *model = context;
    for (size_t i = 0; i < suitors->count; i++) {
        const mor_neighbour nearest = mor_batch_nearest(suitors, i, model->near);
        mor_batch_propose(suitors, i, model->pairs, nearest.row, nearest.distance);
    }
}

static void define_market(mor_sim *sim, void *state)
{
    market *model = state;
    model->sides[MOR_SUITOR] = mor_population_add(sim, "suitors");
    model->sides[MOR_TARGET] = sim->cells;
    for (int side = 0; side < 2; side++) {
        mor_type_add(model->sides[side], "cell");
        model->partner = mor_link_add(model->sides[side], "partner", model->sides[!side]);
        model->count =
            mor_column_add(model->sides[side], &(mor_column_def){.name = "count", .kind = MOR_INT});
        model->quantity = mor_column_add(model->sides[side],
                                         &(mor_column_def){.name = "quantity", .kind = MOR_INT});
    }
    model->near = mor_neighbourhood_add_where(sim->cells, 0.2, model->quantity, 0);
    model->pairs = mor_pairing_add(model->sides[0], model->sides[1], record, model);
}

static mor_sim *new_market(size_t suitors, size_t targets)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(market), .define = define_market},
                           "run.threads=3 sort.every=0 space.dimensions=2 space.boundary=periodic "
                           "space.min=0,0 space.max=1,1");
    assert_ok(sim, mor_sim_start(sim));
    const market *model = mor_sim_state(sim);
    assert_ok(sim, mor_agents_scatter(model->sides[MOR_TARGET], 0, targets));
    assert_ok(sim, mor_agents_scatter(model->sides[MOR_SUITOR], 0, suitors));
    return sim;
}

static double distance_between(const market *model, size_t suitor, size_t target)
{
    double squared = 0;
    for (int axis = 0; axis < 2; axis++)
        squared += pow(remainder(mor_positions(model->sides[0], axis)[suitor] -
                                     mor_positions(model->sides[1], axis)[target],
                                 1),
                       2);
    return sqrt(squared);
}

static void the_nearest_accept_the_nearest(void **state)
{
    for (size_t targets = 8; targets < 5000; targets *= 8) {
        enum { SUITORS = 5000 };
        mor_sim *sim = new_market(SUITORS, targets);
        const market *model = mor_sim_state(sim);
        for (size_t target = 0; target < targets; target += 3)
            mor_column_edit_int(sim->cells, model->quantity)[target] = 1; /* not to be had */
        assert_ok(sim, mor_population_apply(model->sides[0], propose_to_nearest, model));
        size_t *accepted = allocate(targets, sizeof *accepted);
        for (size_t suitor = 0; suitor < SUITORS; suitor++) {
            size_t best = 1;
            for (size_t target = 0; target < targets; target++)
                if (target % 3 &&
                    distance_between(model, suitor, target) < distance_between(model, suitor, best))
                    best = target;
            if (distance_between(model, suitor, best) <
                (accepted[best] ? distance_between(model, accepted[best] - 1, best) : 0.2))
                accepted[best] = suitor + 1;
        }
        for (size_t target = 0; target < targets; target++) {
            assert_int_equal(mor_link_row(sim->cells, model->partner, target),
                             accepted[target] - 1);
            assert_int_equal(mor_column_int(sim->cells, model->count)[target],
                             accepted[target] > 0);
        }
        free(accepted);
        mor_sim_destroy(sim);
    }
}

static void every_matching_is_equally_likely(void **state)
{
    enum { ROUNDS = 6000 };
    mor_sim *sim = new_market(4, 5);
    const market *model = mor_sim_state(sim);
    double seen[4][5] = {{0}}, chi_squared = 0;
    for (int round = 0; round < ROUNDS; round++) {
        memset(mor_column_edit_int(model->sides[0], model->count), 0, 4 * sizeof(int32_t));
        assert_int_equal(mor_pair_at_random(model->pairs, 2), 2);
        assert_near(mor_column_reduce(model->sides[0], model->count).max, 1, 0);
        for (size_t suitor = 0; suitor < 4; suitor++)
            if (mor_column_int(model->sides[0], model->count)[suitor])
                seen[suitor][mor_link_row(model->sides[0], model->partner, suitor)]++;
    }
    for (int k = 0; k < 20; k++)
        chi_squared += pow(seen[k / 5][k % 5] - ROUNDS / 10.0, 2) / (ROUNDS / 10.0);
    assert_true(chi_squared < 45);
    assert_int_equal(mor_pair_at_random(model->pairs, 99), 4);
    mor_sim_destroy(sim);
}

static uint64_t hash_of_pairs(const char *backend)
{
    const char *const named = test_backend;
    test_backend = backend;
    mor_sim *sim = new_market(130, 300);
    test_backend = named;
    const market *model = mor_sim_state(sim);
    assert_int_equal(mor_pair_at_random(model->pairs, 100), 100);
    for (int round = 0; round < 2; round++)
        assert_ok(sim, mor_population_apply(model->sides[0], propose_to_nearest, model));
    const uint64_t hash = population_hash(model->sides[0]);
    mor_sim_destroy(sim);
    return hash;
}

static void small_markets_pair_as_on_the_cpu_at_random_and_by_nearest(void **state)
{
    if (strcmp(test_backend, "cpu") == 0) {
        print_message("skipped: it compares a device with the CPU\n");
        skip();
    }
    assert_int_equal(hash_of_pairs(test_backend), hash_of_pairs("cpu"));
}

/* Against the scheme as it is stated: each free suitor tries each target in turn. */
static void claims_on_quantities_fall_as_if_each_were_tried(void **state)
{
    enum { ROUNDS = 3000, SUITORS = 30, TARGETS = 5 };
    static const int32_t held[TARGETS] = {3, 0, 12, 1, 20};
    mor_sim *sim = new_market(SUITORS, TARGETS);
    const market *model = mor_sim_state(sim);
    double expected[TARGETS] = {0};
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS; round++) {
        memcpy(mor_column_edit_int(sim->cells, model->quantity), held, sizeof held);
        memset(mor_column_edit_int(model->sides[0], model->count), 0, SUITORS * sizeof(int32_t));
        const double pairs = (double)mor_pair_by_quantity(model->pairs, model->quantity, 0.04);
        const mor_summary left = mor_column_reduce(sim->cells, model->quantity),
                          got = mor_column_reduce(model->sides[0], model->count);
        assert_true(left.min >= 0 && left.sum + pairs == 36 && got.sum == pairs && got.max <= 1);
        for (int target = 0, unpaired = SUITORS; target < TARGETS; target++) {
            int claims = 0;
            for (int suitor = 0; suitor < unpaired; suitor++)
                claims += draw(&seed, 0, 1) < 1 - pow(0.96, held[target]);
            expected[target] += MOR_MIN(claims, held[target]);
            unpaired -= MOR_MIN(claims, held[target]);
        }
    }
    for (int target = 0; target < TARGETS; target++)
        assert_near(mor_column_int(sim->cells, model->count)[target], expected[target],
                    4 * sqrt(expected[target]));
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cell_that_two_eat_while_it_divides_goes_once),
        cmocka_unit_test(chains_of_eaters_lose_nothing_and_links_follow_their_agents),
        cmocka_unit_test(the_nearest_accept_the_nearest),
        cmocka_unit_test(every_matching_is_equally_likely),
        cmocka_unit_test(small_markets_pair_as_on_the_cpu_at_random_and_by_nearest),
        cmocka_unit_test(claims_on_quantities_fall_as_if_each_were_tried)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
