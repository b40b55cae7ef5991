/* Keeping the list of pairs changes no bit, whatever it must be patched for. */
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

/* In every step some cells are born, some die, some hop and some crawl fast. A few jump out of all
 * the tiles that were kept, where the space is open. */
static void churn(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        const double luck = mor_random_uniform(&random, 0, 1);
        const mor_vec3 way = mor_random_direction(&random);
        if (luck < 0.003)
            mor_batch_divide(cells, i, NULL);
        else if (luck < (cells->step % 16 < 8 ? 0.004 : 0.011))
            mor_batch_remove(cells, i);
        else if (luck > 0.998)
            mor_batch_move(cells, i, mor_vec3_scale(way, luck > 0.9999 ? 300 : 9));
        else
            mor_batch_move(cells, i, mor_vec3_scale(way, cells->id[i] % 97 ? 0.02 : 1));
    }
}

static void define_churn(mor_sim *sim, void *state)
{
    mor_behaviour_add(mor_sim_cells(sim), churn, NULL);
}

MOR_FORCE_LAW(by_size, { return pair.repulsion * pair.overlap * pair.reduced_radius / 8; })

static void define_churn_with_own_law(mor_sim *sim, void *state)
{
    define_churn(sim, state);
    mor_law_set(sim, &(mor_law_def){.law = &by_size});
}

static bool is_narrow(const scene *world)
{
    for (int axis = 0; axis < world->dimensions; axis++)
        if (world->boundary[axis] == MOR_PERIODIC && world->max[axis] - world->min[axis] < 40)
            return true;
    return false;
}

/* Runs a scene with patched lists, with a search in every step, and by the sum over all pairs.
 * Returns the work of the first. */
static mor_work compare_under_churn(const scene *world, uint64_t seed, bool by_brute_force)
{
    static const char *const ways[] = {"", "mechanics.keep_pairs=no", "cpu.kernel=reference"};
    static const char *const laws[] = {"mechanics.mass=2000", "mechanics.law=quadratic",
                                       "mechanics.mass=2000"};
    static const char *const sorts[] = {"auto", "7", "0", "11"};
    /* The quadratic law reaches farther than the scene's narrowest box allows. */
    const uint64_t law = seed / 2 % 3 == 1 && is_narrow(world) ? 0 : seed / 2 % 3;
    const mor_model model = {.define = law == 2 ? define_churn_with_own_law : define_churn};
    const int count = by_brute_force ? 3 : 2;
    mor_sim *sims[3];
    for (int way = 0; way < count; way++) {
        sims[way] = new_sim(&model,
                            "%s %s %s time.step=0.001 mechanics.adherence=0 run.backend=cpu "
                            "run.threads=%d run.precision=%s sort.every=%s",
                            world->keys, ways[way], laws[law], way ? 1 : 3,
                            seed % 2 ? "float" : "double", sorts[seed / 6 % 4]);
        add_cells(sims[way], world->cells, world->count);
    }
    for (int step = 1; step <= 32; step++)
        for (int way = 0; way < count; way++) {
            assert_ok(sims[way], mor_sim_advance(sims[way], 1));
            assert_int_equal(state_hash(sims[way]), state_hash(sims[0]));
        }
    const mor_work work = sims[0]->backend->work;
    for (int way = 0; way < count; way++)
        mor_sim_destroy(sims[way]);
    return work;
}

static void patched_lists_keep_the_bits_through_births_deaths_and_sorts(void **state)
{
    uint64_t saved = 0, strays = 0;
    for (uint64_t seed = 0; seed < 42; seed++) {
        const bool is_small = seed < 30;
        scene world = scene_make(seed * 5 + 2, is_small ? 400 : 9000);
        for (size_t i = 0; i < world.count; i++)
            world.cells[i].diameter =
                fmin(world.cells[i].diameter, 14); /* Outliers keep no list. */
        if (is_small || !is_narrow(&world)) {
            const mor_work work = compare_under_churn(&world, seed, is_small);
            saved += work.searches_saved;
            strays += work.strays;
        }
        free(world.cells);
    }
    assert_true(saved > 500 && strays > 10 * saved);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_scenes_keep_their_bits),
        cmocka_unit_test(a_list_outlasts_the_crossing_of_a_periodic_face),
        cmocka_unit_test(patched_lists_keep_the_bits_through_births_deaths_and_sorts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
