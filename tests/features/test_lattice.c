/* Patches, residents and claims. */
#include "tests/support/support.h"

#include <stdlib.h>

typedef struct board {
    mor_lattice *lattice;
    mor_column visits, alive;
    bool roams, gathers, plays;
} board;

static void roam(mor_batch *cells, const void *context)
{
    const board *model = context;
    for (size_t i = 0; i < cells->count; i++) {
        mor_block block;
        mor_lattice_block(model->lattice, mor_batch_patch(cells, i, model->lattice), &block);
        mor_random random = mor_batch_random(cells, i);
        const size_t target =
            model->gathers ? 4 : block.at[mor_random_integer(&random, 1, (int64_t)block.count - 1)];
        mor_batch_add_to_patch(cells, model->lattice, target, model->visits, 1);
        if (model->roams && mor_random_chance(&random, 0.1))
            mor_batch_claim_for_daughter(cells, i, model->lattice, target, NULL, NULL);
        mor_batch_claim(cells, i, model->lattice, target);
        if (model->roams && mor_random_chance(&random, 0.03))
            mor_batch_remove(cells, i);
    }
}

/* Conway's game of life, which comes out right only if every patch reads the last step. */
static void play(mor_batch *patches, const void *context)
{
    const board *model = context;
    const int32_t *was = mor_column_int(mor_lattice_patches(model->lattice), model->alive);
    for (size_t i = 0; model->plays && i < patches->count; i++) {
        mor_block block;
        mor_lattice_block(model->lattice, patches->first + i, &block);
        int around = 0;
        for (size_t k = 1; k < block.count; k++)
            around += was[block.at[k]];
        mor_batch_edit_int(patches, model->alive)[i] =
            around == 3 || (around == 2 && was[block.at[0]]);
    }
}

static void define(mor_sim *sim, void *state)
{
    board *model = state;
    model->lattice = mor_lattice_add(sim, "board", 2, mor_sim_cells(sim));
    mor_population *patches = mor_lattice_patches(model->lattice);
    model->visits = mor_column_add(patches, &(mor_column_def){.name = "visits", .kind = MOR_INT});
    model->alive = mor_column_add(patches, &(mor_column_def){.name = "alive", .kind = MOR_INT});
    mor_type_add(mor_sim_cells(sim), "cell");
    mor_behaviour_add(mor_sim_cells(sim), roam, model);
    mor_behaviour_add(patches, play, model);
}

static const mor_model board_model = {.state_size = sizeof(board), .define = define};

static uint64_t roaming_hash(const char *keys)
{
    mor_sim *sim = new_sim(
        &board_model,
        "space.min=0,0,0 space.max=60,50,40 space.boundary=periodic,closed,periodic %s", keys);
    board *model = mor_sim_state(sim);
    model->roams = true;
    assert_ok(sim, mor_sim_start(sim));
    assert_int_equal(mor_lattice_place(model->lattice, &(mor_placement){.count = 7000}), 7000);
    assert_ok(sim, mor_sim_advance(sim, 15));
    assert_near(mor_column_reduce(mor_lattice_patches(model->lattice), model->visits).sum,
                (double)sim->agent_steps, 0);
    assert_true(mor_measure_births(sim, mor_sim_cells(sim)) > 100);
    cell *cells = cells_of(sim);
    bool *taken = allocate(15000, sizeof *taken);
    for (size_t i = 0; i < mor_population_count(mor_sim_cells(sim)); i++) {
        const double patch =
            (cells[i].at[0] - 1) / 2 + 15 * (cells[i].at[1] - 1) + 375 * (cells[i].at[2] - 1);
        assert_true(patch == floor(patch) && !taken[(size_t)patch]);
        taken[(size_t)patch] = true;
    }
    free(taken);
    free(cells);
    const uint64_t hash = state_hash(sim);
    mor_sim_destroy(sim);
    return hash;
}

static void claims_are_exclusive_and_the_same_on_any_threads(void **state)
{
    const uint64_t expected = roaming_hash("run.threads=1");
    assert_int_equal(roaming_hash("run.threads=3 sort.every=1"), expected);
    assert_int_equal(roaming_hash("run.threads=8 sort.every=0"), expected);
}

static void rivals_win_equally_often(void **state)
{
    int wins[4] = {0};
    for (int seed = 0; seed < 800; seed++) {
        mor_sim *sim = new_sim(
            &board_model,
            "space.dimensions=2 space.min=0,0 space.max=6,6 run.threads=1 run.seed=%d", seed);
        ((board *)mor_sim_state(sim))->gathers = true;
        add_cells(sim, (cell[]){{0, {1, 1}, 1}, {1, {5, 1}, 1}, {2, {1, 5}, 1}, {3, {5, 5}, 1}}, 4);
        assert_ok(sim, mor_sim_advance(sim, 2));
        cell *cells = cells_of(sim);
        for (int i = 0; i < 4; i++)
            wins[i] += cells[i].at[0] == 3;
        free(cells);
        mor_sim_destroy(sim);
    }
    assert_int_equal(wins[0] + wins[1] + wins[2] + wins[3], 800);
    for (int i = 0; i < 4; i++)
        assert_in_range(wins[i], 155, 245);
}

static void a_glider_crosses_the_periodic_faces(void **state)
{
    static const mor_site glider[] = {{1, 0, 0}, {2, 1, 0}, {0, 2, 0}, {1, 2, 0}, {2, 2, 0}};
    mor_sim *sim = new_sim(
        &board_model,
        "space.dimensions=2 space.min=0,0 space.max=100,100 space.boundary=periodic run.threads=3");
    board *model = mor_sim_state(sim);
    model->plays = true;
    assert_ok(sim, mor_sim_start(sim));
    mor_population *patches = mor_lattice_patches(model->lattice);
    for (int k = 0; k < 5; k++)
        mor_column_edit_int(patches, model->alive)[mor_lattice_patch(model->lattice, glider[k])] =
            1;
    assert_ok(sim, mor_sim_advance(sim, 240));
    assert_int_equal(mor_column_count(patches, model->alive, 1), 5);
    for (int k = 0; k < 5; k++)
        assert_true(mor_column_int(patches, model->alive)[mor_lattice_patch(
            model->lattice, (mor_site){glider[k].x + 60, glider[k].y + 60, 0})]);
    mor_sim_destroy(sim);
}

static bool is_even(size_t patch, const void *context)
{
    return patch % 2 == 0;
}

static void placing_stops_when_full_and_sharing_is_an_error(void **state)
{
    mor_sim *sim = new_sim(&board_model, "space.dimensions=2 space.min=0,0 space.max=20,20");
    assert_ok(sim, mor_sim_start(sim));
    mor_lattice *lattice = ((board *)mor_sim_state(sim))->lattice;
    assert_int_equal(
        mor_lattice_place(
            lattice,
            &(mor_placement){.count = 999, .min = {2, 0, 0}, .end = {6, 3, 0}, .allows = is_even}),
        6);
    assert_int_equal(mor_lattice_place(lattice, &(mor_placement){.count = 999}), 94);
    add_cells(sim, &(cell){0, {3, 5}, 1}, 1);
    assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_ARGUMENT,
                 "and 100 both stand on patch (1, 2, 0)");
    mor_sim_destroy(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(claims_are_exclusive_and_the_same_on_any_threads),
        cmocka_unit_test(rivals_win_equally_often),
        cmocka_unit_test(a_glider_crosses_the_periodic_faces),
        cmocka_unit_test(placing_stops_when_full_and_sharing_is_an_error)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
