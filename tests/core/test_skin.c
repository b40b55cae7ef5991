/* Keeping the list of pairs changes no bit, whatever makes it stale. */
#include "tests/support/scenes.h"

#include <stdlib.h>

/* Now and then one cell does something that a kept list cannot have foreseen. */
static void upset(mor_batch *cells, const void *context)
{
    for (size_t i = 0; cells->step % 8 == 7 && i < cells->count; i++) {
        if (cells->id[i] != cells->step)
            continue;
        const uint64_t turn = cells->step / 8;
        if (turn == 0)
            mor_batch_move(cells, i, (mor_vec3){7, -5, 0});
        if (turn == 1)
            mor_batch_edit_real(cells, MOR_DIAMETER)[i] *= 1.05;
        if (turn == 2 || turn == 4)
            mor_batch_divide(cells, i, NULL);
        if (turn == 3 || turn == 4)
            mor_batch_remove(cells, i);
    }
}

/* Cells drift along the axes, so some meet head on, and some cross a periodic face. */
static void drift(mor_batch *cells, const void *context)
{
    const mor_moves moves = mor_batch_moves(cells);
    double *const along[3] = {moves.x, moves.y, moves.z};
    for (size_t i = 0; i < cells->count; i++)
        along[cells->id[i] / 2 % (uint64_t)cells->dimensions][i] += cells->id[i] % 2 ? 0.06 : -0.06;
}

static void grow(mor_batch *cells, const void *context)
{
    double *diameters = mor_batch_edit_real(cells, MOR_DIAMETER);
    for (size_t i = 0; i < cells->count; i++)
        diameters[i] *= cells->step == 1 ? 0.8 : 1.001;
}

static void define(mor_sim *sim, void *state)
{
    mor_behaviour_add(mor_sim_cells(sim), drift, NULL);
    mor_behaviour_add(mor_sim_cells(sim), grow, NULL);
    mor_behaviour_add(mor_sim_cells(sim), upset, NULL);
}

/* Returns how many searches the list saved. */
static uint64_t compare(const char *keys, const cell *cells, size_t count)
{
    mor_sim *sims[2];
    for (int keep = 0; keep < 2; keep++) {
        sims[keep] =
            new_sim(&(mor_model){.define = define},
                    "%s mechanics.mass=2000 time.step=0.01 mechanics.adherence=0 run.backend=cpu "
                    "mechanics.keep_pairs=%d run.threads=3",
                    keys, keep);
        add_cells(sims[keep], cells, count);
    }
    for (int step = 1; step <= 48; step++) {
        for (int keep = 0; keep < 2; keep++)
            assert_ok(sims[keep], mor_sim_advance(sims[keep], 1));
        assert_int_equal(state_hash(sims[0]), state_hash(sims[1]));
    }
    assert_int_equal(sims[0]->backend->work.searches_saved, 0);
    const uint64_t saved = sims[1]->backend->work.searches_saved;
    mor_sim_destroy(sims[0]);
    mor_sim_destroy(sims[1]);
    return saved;
}

static void random_scenes_keep_their_bits(void **state)
{
    uint64_t saved = 0;
    for (uint64_t seed = 0; seed < 24; seed++) {
        scene world = scene_make(seed, 1200);
        char keys[600];
        snprintf(keys, sizeof keys, "%s run.precision=%s", world.keys,
                 seed % 2 ? "float" : "double");
        saved += compare(keys, world.cells, world.count);
        free(world.cells);
    }
    assert_true(saved > 200);
}

static void a_list_outlasts_the_crossing_of_a_periodic_face(void **state)
{
    enum { SIDE = 16, COUNT = SIDE * SIDE * SIDE };
    cell *cells = allocate(COUNT, sizeof *cells);
    for (int z = 0, i = 0; z < SIDE; z++)
        for (int y = 0; y < SIDE; y++)
            for (int x = 0; x < SIDE; x++, i++)
                cells[i] = (cell){0, {x * 7.2 + i % 7 * 0.1, y * 7.2 + i % 5 * 0.1, z * 7.2}, 10};
    assert_true(compare("space.boundary=periodic space.min=0,0,0 space.max=115.2,115.2,115.2 "
                        "run.precision=float",
                        cells, COUNT) > 12);
    free(cells);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_scenes_keep_their_bits),
        cmocka_unit_test(a_list_outlasts_the_crossing_of_a_periodic_face),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
