/* Mechanics on the backend that is named as the argument. */
#include "tests/support/scenes.h"

#include <limits.h>
#include <stdlib.h>

static const char *const precisions[] = {"double", "float"};

static size_t read_rows(const char *name, const char *suffix, cell *cells)
{
    char text[PATH_MAX];
    snprintf(text, sizeof text, "%s/mechanics/%s%s.csv", test_data_folder(), name, suffix);
    FILE *file = fopen(text, "re");
    assert_non_null(file);
    size_t count = 0;
    for (bool header = true; fgets(text, sizeof text, file); header = false) {
        char *at = text;
        for (int axis = 0; !header && axis < 3; axis++, at++)
            cells[count].at[axis] = strtod(at, &at);
        if (!header)
            cells[count++].diameter = strtod(at, NULL);
    }
    fclose(file);
    return count;
}

/* The largest error over the mean move. */
static double reference_error(const char *name, const char *keys, const char *precision,
                              unsigned steps, double shift)
{
    static cell start[512], end[512];
    const size_t count = read_rows(name, "", start);
    assert_int_equal(read_rows(name, steps == 1 ? ".step1" : ".step20", end), count);
    const scene open = {0};
    double moved = 0, worst = 0;
    for (size_t i = 0; i < count; i++) {
        moved += scene_distance(&open, &start[i], &end[i]) / (double)count;
        for (int axis = 0; axis < 3; axis++) {
            start[i].at[axis] += shift;
            end[i].at[axis] += shift;
        }
    }
    mor_sim *sim = new_sim(NULL, "%s run.precision=%s", keys, precision);
    add_cells(sim, start, count);
    assert_ok(sim, mor_sim_advance(sim, steps));
    cell *ours = cells_of(sim);
    for (size_t i = 0; i < count; i++)
        worst = fmax(worst, scene_distance(&open, &ours[i], &end[i]));
    free(ours);
    mor_sim_destroy(sim);
    return worst / moved;
}

static void agrees_with_biodynamo(void **state)
{
    static const char *const cases[][2] = {
        {"equal_dense", ""},
        {"mixed_sparse", ""},
        {"mixed_clamp", "time.step=10 mechanics.max_step=0.5"},
        {"equal_adherence", "time.step=0.1 mechanics.adherence=4 mechanics.mass=1"}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        const char *name = cases[i][0], *keys = cases[i][1];
        const double errors[] = {reference_error(name, keys, "double", 20, 0),
                                 reference_error(name, keys, "float", 1, 0),
                                 reference_error(name, keys, "float", 1, 1e6)};
        print_message("%s: double %.1e, float %.1e, float at 1e6 %.1e\n", name, errors[0],
                      errors[1], errors[2]);
        assert_near(errors[0], 0, 1e-6);
        assert_near(errors[1], 0, 1e-3);
        assert_near(errors[2], 0, 1e-3);
    }
}

static mor_sim *step_scene(const scene *world, const char *precision, const char *keys,
                           unsigned steps)
{
    mor_sim *sim = new_sim(NULL, "%s mechanics.mass=1 mechanics.max_step=1e9 run.precision=%s %s",
                           world->keys, precision, keys);
    add_cells(sim, world->cells, world->count);
    assert_ok(sim, mor_sim_advance(sim, steps));
    return sim;
}

static void forces_equal_all_pairs(void **state)
{
    for (uint64_t seed = 0; seed < 24; seed++) {
        scene world = scene_make(seed, 500);
        mor_sim *sim = step_scene(&world, "double", "", 1);
        cell *moved = cells_of(sim);
        for (size_t i = 0; i < world.count; i++) {
            double force[3];
            scene_force(&world, i, force);
            cell expected = world.cells[i];
            for (int axis = 0; axis < 3; axis++) {
                expected.at[axis] += 0.01 * force[axis];
                if (world.boundary[axis] == MOR_CLOSED)
                    expected.at[axis] =
                        fmin(fmax(expected.at[axis], world.min[axis]), world.max[axis]);
                assert_near(scene_offset(&world, &moved[i], &expected, axis), 0,
                            1e-9 + 1e-15 * fabs(expected.at[axis]));
            }
        }
        free(moved);
        free(world.cells);
        mor_sim_destroy(sim);
    }
}

static uint64_t hash_after(const scene *world, const char *precision, const char *keys,
                           unsigned steps)
{
    mor_sim *sim = step_scene(world, precision, keys, steps);
    const uint64_t hash = state_hash(sim);
    mor_sim_destroy(sim);
    return hash;
}

static void assert_same_as_reference(const scene *world, const char *precision, unsigned steps)
{
    const uint64_t expected =
        hash_after(world, precision, "run.backend=cpu cpu.kernel=reference", steps);
    for (const char *const *kernel = force_kernels(); *kernel; kernel++)
        if (hash_after(world, precision, *kernel, steps) != expected)
            fail_msg("%s in %s differs from the reference for %zu cells, %s", *kernel, precision,
                     world->count, world->keys);
}

/* One pair missed, repeated or rounded otherwise would change the bits. */
static void every_kernel_gives_the_bits_of_the_reference(void **state)
{
    const bool cpu = strcmp(test_backend, "cpu") == 0;
    for (uint64_t seed = 0; seed < (cpu ? 120 : 26); seed++) {
        scene world = scene_make(seed, seed % 8 == 0 ? 3000 : 600);
        if (seed % 4 == 1) /* three cells on one spot */
            for (size_t i = 1; i < MOR_MIN(world.count, 3); i++)
                memcpy(world.cells[i].at, world.cells[0].at, sizeof world.cells[0].at);
        assert_same_as_reference(&world, precisions[(seed + seed / 4) % 2], 2);
        free(world.cells);
    }
}

/* Small enough to run under a race detector. */
static void small_scenes_give_those_bits(void **state)
{
    for (uint64_t seed = 1; seed < 5; seed++) {
        scene world = scene_make(seed, 280);
        memcpy(world.cells[1].at, world.cells[0].at, sizeof world.cells[0].at);
        assert_same_as_reference(&world, precisions[seed % 2], 1);
        free(world.cells);
    }
}

static cell *step_pair(double apart, const char *keys, cell start[2])
{
    start[1] = start[0];
    start[1].at[0] += apart;
    mor_sim *sim = new_sim(NULL, "mechanics.mass=1 %s", keys);
    add_cells(sim, start, 2);
    assert_ok(sim, mor_sim_advance(sim, 1));
    cell *end = cells_of(sim);
    mor_sim_destroy(sim);
    return end;
}

static double pair_move(double x, double apart, const char *keys)
{
    cell start[2] = {{.at = {x, 5, 5}, .diameter = 10}};
    cell *end = step_pair(apart, keys, start);
    const double move = end[0].at[0] - x;
    free(end);
    return move;
}

/* No key may be accepted and then ignored, on any backend. With 8 between centres the overlap is 5
 * and the reduced radius 3.25. */
static void every_key_enters_the_law(void **state)
{
    const double pull = sqrt(3.25 * 5);
    const struct {
        const char *keys;
        double move;
    } cases[] = {
        {"", 0.01 * (pull - 10)},
        {"mechanics.repulsion=4", 0.01 * (pull - 20)},
        {"mechanics.attraction=3", 0.01 * (3 * pull - 10)},
        {"mechanics.repulsion=0 mechanics.attraction=0", 0},
        {"mechanics.margin=0", 0.01 * (sqrt(5) - 4)},
        {"mechanics.cutoff=8", 0},
        {"mechanics.adherence=6", 0},
        {"mechanics.adherence=5.9", 0.01 * (pull - 10)},
        {"mechanics.max_step=0.02", -0.02},
        {"mechanics.mass=4 time.step=0.1", 0.025 * (pull - 10)},
        {"mechanics.mass=volume mechanics.density=0.5", 0.02 * (pull - 10) / (MOR_PI / 6 * 1000)},
        {"mechanics.enabled=false", 0}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++)
        assert_near(pair_move(0, 8, cases[i].keys), cases[i].move, 1e-13);
    assert_near(pair_move(0, 10, ""), 0, 0);
    assert_near(pair_move(0.3, 10, "run.precision=float"), 0, 0);
    assert_near(pair_move(0, 12, "mechanics.cutoff=contact"), 0.01 * (sqrt(3.25) - 2), 1e-13);
}

/* Forces must wrap as positions do. */
static void forces_cross_periodic_faces(void **state)
{
    const double push = 0.01 * (10 - sqrt(3.25 * 5));
    assert_near(pair_move(1, 97, "space.boundary=periodic space.min=0,0,0 space.max=105,105,105"),
                push, 1e-13);
    assert_near(pair_move(1, 12, "space.boundary=periodic space.min=0,0,0 space.max=20,20,20"),
                push, 1e-13);
    mor_sim *sim = new_sim(NULL, "space.boundary=periodic space.min=0,0,0 space.max=100,19,100");
    add_cells(sim, (cell[]){{.diameter = 10}, {.diameter = 10}}, 2);
    assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_ARGUMENT, "19 um wide in y");
    mor_sim_destroy(sim);
}

/* Equal centres must give no NaN, and in 2D no move along z. */
static void coincident_cells_part_about_their_midpoint(void **state)
{
    for (int i = 0; i < 4; i++) {
        char keys[64];
        snprintf(keys, sizeof keys, "space.dimensions=%d run.precision=%s", 2 + i / 2,
                 precisions[i % 2]);
        cell start[2] = {{.at = {3, 4, 0}, .diameter = 10}};
        cell *end = step_pair(0, keys, start);
        assert_near(scene_distance(&(scene){0}, &end[0], &end[1]), 0.02 * (26 - 6.5), 1e-6);
        for (int axis = 0; axis < 3; axis++)
            assert_near(end[0].at[axis] + end[1].at[axis], 2 * start[0].at[axis], 1e-14);
        assert_int_equal(end[0].at[2] == 0, i < 2);
        free(end);
    }
}

/* Nothing may assume a box that starts at the origin. */
static void shifting_the_box_shifts_the_result(void **state)
{
    const double shift[3] = {-1000, -2000, 500};
    cell cells[2][208];
    cell *ends[2];
    uint64_t random = 5;
    for (size_t i = 0; i < MOR_COUNT_OF(cells[0]); i++)
        for (int axis = 0; axis < 3; axis++) {
            /* The first eight lie outside the corners. */
            cells[0][i].at[axis] = i < 8 ? (i >> axis & 1 ? 70 : -10) : draw(&random, 15, 45);
            cells[1][i].at[axis] = cells[0][i].at[axis] + shift[axis];
            cells[0][i].diameter = cells[1][i].diameter = 6;
        }
    for (int run = 0; run < 2; run++) {
        mor_sim *sim =
            new_sim(NULL, "space.boundary=closed mechanics.mass=1 mechanics.cutoff=contact %s",
                    run ? "space.min=-1000,-2000,500 space.max=-940,-1940,560"
                        : "space.min=0,0,0 space.max=60,60,60");
        add_cells(sim, cells[run], MOR_COUNT_OF(cells[0]));
        assert_ok(sim, mor_sim_advance(sim, 10));
        ends[run] = cells_of(sim);
        mor_sim_destroy(sim);
    }
    for (size_t i = 0; i < MOR_COUNT_OF(cells[0]); i++)
        for (int axis = 0; axis < 3; axis++) {
            assert_near(ends[1][i].at[axis] - shift[axis], ends[0][i].at[axis], 1e-9);
            if (i < 8)
                assert_near(ends[0][i].at[axis], i >> axis & 1 ? 60 : 0, 0);
        }
    free(ends[0]);
    free(ends[1]);
}

static void roam_and_swell(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++)
        if (cells->id[i] == 0) {
            mor_batch_move(cells, i, (mor_vec3){9, 4, -2});
            mor_batch_edit_real(cells, MOR_DIAMETER)[i] += 3;
        }
}

static void define_giant(mor_sim *sim, void *context)
{
    mor_behaviour_add(mor_sim_cells(sim), roam_and_swell, NULL);
}

/* The reach of the search must follow a cell that outgrows the boxes. */
static void a_growing_giant_misses_no_neighbour(void **state)
{
    cell cells[501];
    uint64_t random = 8;
    for (size_t i = 0; i < MOR_COUNT_OF(cells); i++)
        cells[i] = (cell){
            0, {draw(&random, 0, 200), draw(&random, 0, 120), draw(&random, 0, 120)}, i ? 10 : 100};
    const mor_model model = {.define = define_giant};
    mor_sim *sims[] = {new_sim(&model, "mechanics.mass=1"),
                       new_sim(&model, "mechanics.mass=1 run.backend=cpu cpu.kernel=reference")};
    for (int i = 0; i < 2; i++)
        add_cells(sims[i], cells, MOR_COUNT_OF(cells));
    for (int step = 0; step < 12; step++) {
        for (int i = 0; i < 2; i++)
            assert_ok(sims[i], mor_sim_advance(sims[i], 1));
        assert_int_equal(state_hash(sims[0]), state_hash(sims[1]));
    }
    assert_int_equal(sims[0]->mechanics.plan.outlier_count, 1);
    mor_sim_destroy(sims[0]);
    mor_sim_destroy(sims[1]);
}

/* Two of the giants touch each other, one of them across a corner of space. */
static void check_giants(const char *keys, size_t count)
{
    cell cells[1500] = {{0, {2, 3, 148}, 60}, {0, {130, 140, 20}, 50}, {0, {70, 70, 70}, 45}};
    uint64_t random = 9;
    for (size_t i = 3; i < count; i++)
        cells[i] =
            (cell){0, {draw(&random, 0, 150), draw(&random, 0, 150), draw(&random, 0, 150)}, 10};
    cells[3] = cells[2];
    cells[3].diameter = 10;
    uint64_t hashes[2];
    for (int k = 0; k < 2; k++) {
        mor_sim *sim = new_sim(
            NULL,
            "mechanics.mass=1 space.boundary=periodic space.min=0,0,0 space.max=150,150,150 %s %s",
            keys, k ? "run.backend=cpu cpu.kernel=reference" : "");
        add_cells(sim, cells, count);
        assert_ok(sim, mor_sim_advance(sim, 2));
        assert_int_equal(sim->mechanics.plan.outlier_count, 3);
        hashes[k] = state_hash(sim);
        mor_sim_destroy(sim);
    }
    assert_int_equal(hashes[0], hashes[1]);
}

static void giants_meet_each_other_and_periodic_images(void **state)
{
    char keys[100];
    for (const char *const *kernel = force_kernels(); *kernel; kernel++)
        for (int single = 0; single < 2; single++) {
            snprintf(keys, sizeof keys, "%s run.precision=%s", *kernel,
                     single ? "float" : "double");
            check_giants(keys, 1500);
        }
}

/* The giant makes a length unit coarse, so the boxes of the others are few units wide. */
static void a_long_row_beside_a_giant_loses_no_pair(void **state)
{
    enum { COUNT = 1500 };
    static cell cells[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        cells[i] = (cell){i, {9.0 * (double)i + (double)(i % 2), 0, 0}, i ? 10 : 200};
    const scene world = {cells, COUNT, 3, .keys = "mechanics.mass=1 mechanics.adherence=0"};
    assert_same_as_reference(&world, "double", 1);
    assert_same_as_reference(&world, "float", 1);
}

static void small_giants(void **state)
{
    check_giants("run.precision=float", 400);
}

static void define_dying(mor_sim *sim, void *context)
{
    static const mor_death death = {.who = {MOR_EVERY_TYPE, 0}, .rate = 1e9};
    mor_behaviour_add(mor_sim_cells(sim), mor_die, &death);
}

/* Sorts and statistics must work without any agent. */
static void nobody_is_a_valid_population(void **state)
{
    mor_sim *sim = new_sim(&(mor_model){.define = define_dying}, "sort.every=1");
    assert_ok(sim, mor_sim_advance(sim, 2));
    scene world = scene_make(4, 300);
    add_cells(sim, world.cells, world.count);
    assert_ok(sim, mor_sim_advance(sim, 3));
    assert_int_equal(mor_population_count(mor_sim_cells(sim)), 0);
    assert_near(mor_measure_gyration_radius(sim, mor_sim_cells(sim)), 0, 0);
    free(world.cells);
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(agrees_with_biodynamo),
        cmocka_unit_test(forces_equal_all_pairs),
        cmocka_unit_test(every_kernel_gives_the_bits_of_the_reference),
        cmocka_unit_test(small_scenes_give_those_bits),
        cmocka_unit_test(every_key_enters_the_law),
        cmocka_unit_test(forces_cross_periodic_faces),
        cmocka_unit_test(coincident_cells_part_about_their_midpoint),
        cmocka_unit_test(shifting_the_box_shifts_the_result),
        cmocka_unit_test(a_growing_giant_misses_no_neighbour),
        cmocka_unit_test(giants_meet_each_other_and_periodic_images),
        cmocka_unit_test(a_long_row_beside_a_giant_loses_no_pair),
        cmocka_unit_test(small_giants),
        cmocka_unit_test(nobody_is_a_valid_population)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
