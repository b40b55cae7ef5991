/* Skipping still cells changes no bit, whatever wakes them. */
#include "tests/support/scenes.h"

#include <stdlib.h>

static uint64_t one_in; /* compare() sets this for its scene. */

/* In each step one cell in `one_in`, picked by its id, does something that disturbs others. */
static void disturb(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++) {
        if (cells->step < 3 || cells->id[i] % one_in != cells->step * 37 % one_in)
            continue;
        if (cells->step % 5 == 0)
            mor_batch_move(cells, i, (mor_vec3){31, -17, 4});
        else if (cells->step % 5 == 1)
            mor_batch_edit_real(cells, MOR_DIAMETER)[i] = cells->step % 2 ? 3 : 13.5;
        else if (cells->step % 5 == 2)
            mor_batch_divide(cells, i, NULL);
        else if (cells->step % 5 == 3)
            mor_batch_remove(cells, i);
        else
            mor_batch_move(cells, i, (mor_vec3){0.7, 0, 0});
    }
}

static void define(mor_sim *sim, void *state)
{
    mor_behaviour_add(mor_sim_cells(sim), disturb, NULL);
}

/* A lattice whose cells hold each other in balance, so that any change moves those around. */
static size_t pack(cell *cells, int side, int layers)
{
    size_t count = 0;
    for (int z = 0; z < layers; z++)
        for (int y = 0; y < side; y++)
            for (int x = 0; x < side; x++)
                cells[count++] = (cell){0, {x * 9.5 - 40, y * 9.5 - 40, z * 9.5}, 10};
    return count;
}

static void change_from_outside(mor_sim *sim, int step)
{
    if (step == 12)
        assert_ok(sim, mor_sim_set(sim, "mechanics.adherence", "1.9"));
    if (step == 16)
        assert_ok(sim, mor_sim_set(sim, "mechanics.enabled", "false"));
    if (step == 18)
        assert_ok(sim, mor_sim_set(sim, "mechanics.enabled", "true"));
    if (step == 22)
        assert_ok(sim, mor_sim_set(sim, "mechanics.cutoff", "contact"));
    if (step == 26) /* an outlier */
        add_cells(sim, &(cell){0, {0, 0, 0}, 32}, 1);
}

static void compare(const char *keys, int side, int layers, uint64_t rarity)
{
    one_in = rarity;
    cell *cells = allocate((size_t)side * (size_t)side * (size_t)layers, sizeof *cells);
    const size_t count = pack(cells, side, layers);
    mor_sim *sims[2];
    for (int skip = 0; skip < 2; skip++) {
        sims[skip] = new_sim(&(mor_model){.define = define},
                             "%s mechanics.mass=1 time.step=0.03 mechanics.adherence=2.5 "
                             "mechanics.skip_static=%d run.threads=3",
                             keys, skip);
        add_cells(sims[skip], cells, count);
    }
    for (int step = 1; step <= 32; step++) {
        for (int skip = 0; skip < 2; skip++) {
            change_from_outside(sims[skip], step);
            assert_ok(sims[skip], mor_sim_advance(sims[skip], 1));
        }
        assert_int_equal(state_hash(sims[0]), state_hash(sims[1]));
    }
    assert_int_equal(sims[0]->cells->sleeping_steps, 0);
    /* The hashes test nothing unless cells were skipped. Steps 2 to 6 are nearly still, and give
     * almost 5 * count by themselves. Above 12 * count, skipping has gone on for at least seven
     * steps among the disturbances. That needs a scene so wide that they leave much of it asleep,
     * since the engine stops skipping where it would save little. */
    assert_true(sims[1]->cells->sleeping_steps > 12 * count);
    mor_sim_destroy(sims[0]);
    mor_sim_destroy(sims[1]);
    free(cells);
}

static void skipping_changes_no_bit(void **state)
{
    compare("space.boundary=periodic space.min=-40,-40,0 space.max=340,340,76", 40, 8, 13000);
    compare("space.dimensions=2 space.boundary=periodic space.min=-40,-40 space.max=625,625 "
            "run.precision=float device.kernel=tile",
            70, 1, 1500);
}

static void push_back(mor_batch *cells, const void *context)
{
    for (size_t i = 0; cells->step == 1 && i < cells->count; i++)
        mor_batch_move(cells, i, (mor_vec3){cells->id[i] ? -0.25 : 0.25, 0, 0});
}

static void define_pushing(mor_sim *sim, void *state)
{
    mor_behaviour_add(mor_sim_cells(sim), push_back, NULL);
}

static void a_cell_that_was_held_in_place_is_not_asleep(void **state)
{
    mor_sim *sim =
        new_sim(&(mor_model){.define = define_pushing},
                "mechanics.mass=1 time.step=1 mechanics.max_step=0.25 mechanics.attraction=0");
    add_cells(sim, (cell[]){{0, {0, 0, 0}, 10}, {1, {5, 0, 0}, 10}}, 2);
    assert_ok(sim, mor_sim_advance(sim, 2));
    cell *cells = cells_of(sim);
    assert_near(cells[0].at[0], -0.25, 0);
    free(cells);
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(skipping_changes_no_bit),
        cmocka_unit_test(a_cell_that_was_held_in_place_is_not_asleep)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
