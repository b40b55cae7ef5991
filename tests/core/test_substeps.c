/* The substeps of mechanics and their survey, on the backend that is named as the argument. A
 * device must give the CPU's bytes, whether or not the cells are resident. */
#include "tests/support/scenes.h"

#include "device/queue.h"
#include "host/sim/notices.h"

#include <stdlib.h>
#include <unistd.h>

enum { STEPS = 3, CLASSES = 3 };

#define SQUARE "space.dimensions=2 space.min=0,0 space.max=90,90 "
#define CUBE "space.min=0,0,0 space.max=44,44,44 "
#define CROWD "type.cell.count=130 type.post.count=12 type.post.diameter=14 "
#define RELEASED "time.step=1 mechanics.substeps=auto mechanics.mass=9 "
#define SECOND "edition=2 time.step=0.4 mechanics.tolerance=0.1 "

static char mask_path[] = "/tmp/morula-mask-XXXXXX.npy";

/* A wall across most of a square of 10 by 10 pixels. */
static int write_mask(void **state)
{
    const int file = mkstemps(mask_path, 4);
    char bytes[128 + 100] = "\x93NUMPY\1\0\x76";
    snprintf(bytes + 10, 119, "%-117s\n",
             "{'descr': '|u1', 'fortran_order': False, 'shape': (10, 10), }");
    for (int pixel = 0; pixel < 100; pixel++)
        bytes[128 + pixel] = (char)(pixel < 50 || pixel >= 57);
    return file < 0 || write(file, bytes, sizeof bytes) != sizeof bytes || close(file) != 0;
}

static int remove_mask(void **state)
{
    return unlink(mask_path);
}

static void define_types(mor_sim *sim, void *state)
{
    mor_type_add(sim->cells, "cell");
    mor_type_add(sim->cells, "post");
}

/* The cells also differ in their factors, and some of them are bodies. */
static void define_factors(mor_sim *sim, void *state)
{
    static const uint8_t class_of[] = {1, 2};
    static double affinities[CLASSES * CLASSES] = {1, 1, 1, 1, 1.5, 0.5, 1, 0.5, 1};
    define_types(sim, state);
    sim->cells->dead = mor_column_add(sim->cells, &(mor_column_def){"gone", .kind = MOR_INT});
    const mor_column adhesion = mor_column_add(sim->cells, &(mor_column_def){.name = "sticky"});
    const mor_column repulsion = mor_column_add(sim->cells, &(mor_column_def){.name = "stiff"});
    mor_mechanics_use_factors(
        &sim->mechanics, sim->cells,
        (mor_force_factors){adhesion, repulsion, 2, CLASSES, class_of, affinities, 1.5, 1.5, 1.5});
}

static void populate_factors(mor_sim *sim, void *state)
{
    const mor_force_factors *factors = &sim->mechanics.factors;
    uint64_t seed = 5;
    for (size_t row = 0; row < sim->cells->count; row++) {
        ((double *)mor_column_edit(sim->cells, factors->adhesion))[row] = draw(&seed, 0, 1.5);
        ((double *)mor_column_edit(sim->cells, factors->repulsion))[row] = draw(&seed, 1, 1.5);
        ((int32_t *)mor_column_edit(sim->cells, sim->cells->dead))[row] = row % 9 == 0;
        ((double *)mor_column_edit(sim->cells, MOR_DIAMETER))[row] *= row % 9 ? 1 : 0.1;
    }
}

static const mor_model plain = {.name = "plain", .define = define_types};
static const mor_model varied = {
    .name = "varied", .define = define_factors, .populate = populate_factors};

static mor_traffic traffic_of(const mor_sim *sim)
{
    return sim->backend->device ? sim->backend->device->traffic : (mor_traffic){0};
}

/* Compares a run with the CPU's. After its first step a device may not wait between substeps. */
static void check_run(const mor_model *model, const scene *world, const char *keys, bool resident)
{
    mor_sim *sims[2];
    for (int i = 0; i < 2; i++) {
        mor_sim *sim = sims[i] = new_sim(model, "%s run.resident=%s %s", keys,
                                         resident ? "true" : "false", i ? "" : "run.backend=cpu");
        if (world)
            add_cells(sim, world->cells, world->count);
        assert_ok(sim, mor_sim_advance(sim, 1));
        const uint64_t waits = traffic_of(sim).waits;
        assert_ok(sim, mor_sim_advance(sim, STEPS - 1));
        assert_int_equal(sim->cells->store != NULL, i && resident && is_on_device());
        if (!world)
            assert_in_range(traffic_of(sim).waits - waits, 0, 3 * (STEPS - 1));
    }
    /* With four substeps a device keeps lists of pairs. */
    if (!world)
        assert_true(sims[0]->substeps_taken >= (uint64_t)4 * STEPS);
    if (sims[1]->substeps_taken != sims[0]->substeps_taken ||
        state_hash(sims[1]) != state_hash(sims[0]))
        fail_msg("the run differs from the CPU's, %s resident cells: %s",
                 resident ? "with" : "without", keys);
    mor_sim_destroy(sims[0]);
    mor_sim_destroy(sims[1]);
}

static void check_both_places(const mor_model *model, const scene *world, const char *keys)
{
    check_run(model, world, keys, false);
    check_run(model, world, keys, true);
}

static void walls_and_fixed_cells_keep_the_released_bytes(void **state)
{
    check_run(&plain, NULL, RELEASED CROWD SQUARE "space.boundary=closed type.post.fixed=true",
              false);
    check_run(&plain, NULL, RELEASED CROWD CUBE "space.shape=ball run.precision=double", false);
    check_run(&plain, NULL,
              RELEASED CROWD CUBE "space.shape=cylinder space.walls=push mechanics.mass=volume "
                                  "mechanics.density=0.02",
              false);
}

static void edition_2_gives_the_cpus_bytes(void **state)
{
    check_both_places(&plain, NULL, SECOND CROWD CUBE "space.boundary=periodic");
    check_both_places(&plain, NULL, SECOND CROWD SQUARE "space.shape=ball run.precision=double");
    check_both_places(&varied, NULL,
                      SECOND CROWD CUBE "space.boundary=closed run.precision=double "
                                        "mechanics.law=biodynamo mechanics.mass=1 "
                                        "mechanics.substeps=4");
}

/* This is small enough to run under a race detector. */
static void small_scenes_in_a_mask_give_those_bytes(void **state)
{
    char keys[500];
    snprintf(keys, sizeof keys,
             SECOND CROWD SQUARE
             "time.step=0.25 type.cell.count=120 type.post.fixed=true space.shape=%s",
             mask_path);
    check_both_places(&varied, NULL, keys);
}

/* The scenes have hashed and wide grids, far origins, mixed faces and unequal sizes. */
static void random_scenes_give_those_bytes(void **state)
{
    static const char *const laws[] = {"edition=2 time.step=0.01 mechanics.tolerance=0.2",
                                       "run.maths=portable time.step=1 mechanics.mass=20",
                                       "run.maths=portable time.step=1 mechanics.density=0.1"};
    for (uint64_t seed = 0; seed < 18; seed++) {
        scene world = scene_make(seed, 300);
        char keys[800];
        snprintf(keys, sizeof keys, "%s %s mechanics.substeps=%s run.precision=%s", world.keys,
                 laws[seed % 3], seed % 3 == 2 ? "3" : "auto", seed / 3 % 2 ? "double" : "float");
        if (seed % 3 == 0 && strstr(keys, "periodic"))
            snprintf(keys + strlen(keys), 40, " mechanics.law=biodynamo");
        check_run(NULL, &world, keys, seed / 2 % 2);
        free(world.cells);
    }
}

/* One cell lies far off, so that the grids are hashed. */
static void resident_outliers_meet_small_cells(void **state)
{
    enum { COUNT = 400 };
    static cell cells[COUNT];
    uint64_t seed = 3;
    for (size_t i = 0; i < COUNT; i++)
        cells[i] = (cell){.at = {draw(&seed, 0, 150), draw(&seed, 0, 150)},
                          .diameter = i < 2 ? 40 + 20 * (double)i : 8};
    cells[COUNT - 1].at[0] = cells[COUNT - 1].at[1] = 1e5;
    const char *keys = SECOND "space.dimensions=2 time.step=0.02";
    check_run(NULL, &(scene){.cells = cells, .count = COUNT}, keys, true);
    mor_sim *sim = new_sim(NULL, "%s", keys);
    add_cells(sim, cells, COUNT);
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_int_equal(sim->mechanics.plan.outlier_count, 2);
    mor_sim_destroy(sim);
}

/* Runs a periodic sheet of cells that have nearly come to rest, with a pair or a heap among them.
 * Gives the number of searches that the backend has saved in a step of 12 substeps. */
static uint64_t searches_saved_in_sheet(size_t heaped, double apart, const char *precision)
{
    enum { SIDE = 12, SHEET = SIDE * SIDE };
    cell cells[SHEET + 30];
    uint64_t seed = 7;
    for (size_t i = 0; i < SHEET; i++) {
        const size_t column = i % SIDE, line = i / SIDE;
        cells[i] = (cell){.at = {9 * (double)column + draw(&seed, -0.2, 0.2),
                                 9 * (double)line + draw(&seed, -0.2, 0.2)},
                          .diameter = 10};
    }
    for (size_t k = 0; k < heaped; k++)
        cells[SHEET + k] = (cell){.at = {45 + apart * (double)(k + 1), 45.1}, .diameter = 10};
    char keys[300];
    snprintf(keys, sizeof keys,
             "edition=2 space.dimensions=2 space.min=0,0 space.max=108,108 space.boundary=periodic "
             "time.step=%g mechanics.substeps=12 run.precision=%s",
             heaped > 1 ? 0.001 : 1.5, precision);
    check_run(NULL, &(scene){.cells = cells, .count = SHEET + heaped}, keys, heaped != 1);
    mor_sim *sim = new_sim(NULL, "%s", keys);
    add_cells(sim, cells, SHEET + heaped);
    assert_ok(sim, mor_sim_advance(sim, 1));
    const uint64_t saved = sim->backend->work.searches_saved;
    mor_sim_destroy(sim);
    return saved;
}

/* Cells cross the periodic faces in all three. The pair parts by more than the skin allows, and the
 * heap hardly moves but overflows its lists. */
static void kept_pairs_last_until_they_are_outgrown(void **state)
{
    const uint64_t saved[] = {searches_saved_in_sheet(0, 0, "float"),
                              searches_saved_in_sheet(1, 0.5, "double"),
                              searches_saved_in_sheet(30, 0.01, "float")};
    if (!is_on_device())
        return;
    assert_int_equal(saved[0], 11);
    assert_in_range(saved[1], 6, 10);
    assert_int_equal(saved[2], 0);
}

/* A cell within a chain of springs k between masses m relaxes at up to 4 k / m, and one in a
 * hexagonal sheet at up to 6 k / m. The first cell is the middle of each. */
static void the_survey_is_exact_for_a_chain_and_a_sheet(void **state)
{
    for (size_t neighbours = 2; neighbours <= 6; neighbours += 4) {
        cell cells[7] = {{.diameter = 10}};
        for (size_t k = 0; k < neighbours; k++) {
            const double angle = 2 * MOR_PI * (double)k / (double)neighbours;
            cells[k + 1] = (cell){.at = {9 * cos(angle), 9 * sin(angle)}, .diameter = 10};
        }
        mor_sim *sim = new_sim(NULL, "run.maths=portable space.dimensions=2 time.step=5.01 "
                                     "mechanics.substeps=auto mechanics.mass=1 "
                                     "mechanics.repulsion=2");
        add_cells(sim, cells, neighbours + 1);
        assert_ok(sim, mor_sim_advance(sim, 1));
        assert_int_equal(sim->substeps_taken, neighbours == 2 ? 41 : 61);
        mor_sim_destroy(sim);
    }
}

/* Gives what crosses the bus from the 14th step to the 18th, after one of which advice is given. */
static mor_traffic traffic_of_steps(mor_sim *sim)
{
    assert_ok(sim, mor_sim_advance(sim, 13));
    const mor_traffic before = traffic_of(sim);
    assert_ok(sim, mor_sim_advance(sim, 5));
    const mor_traffic after = traffic_of(sim);
    assert_true(sim->substeps_taken > 18);
    mor_sim_destroy(sim);
    return (mor_traffic){.uploaded = after.uploaded - before.uploaded,
                         .downloaded = after.downloaded - before.downloaded};
}

static void no_substep_crosses_the_bus(void **state)
{
    enum { COUNT = 2000 };
    if (!is_on_device()) {
        print_message("the CPU has no bus\n");
        skip();
    }
    const char *sheet = "space.dimensions=2 space.min=0,0 space.max=500,500 space.boundary=closed "
                        "type.cell.count=1990 type.post.count=10 type.post.fixed=true";
    mor_traffic moved = traffic_of_steps(new_sim(&plain, RELEASED "%s mechanics.mass=12", sheet));
    assert_in_range(moved.uploaded, 1, 5 * 50 * COUNT);
    assert_in_range(moved.downloaded, 1, 5 * 50 * COUNT);
    /* One column would be 16 kB. */
    moved = traffic_of_steps(new_sim(&varied, SECOND "%s time.step=0.15", sheet));
    assert_in_range(moved.uploaded + moved.downloaded, 1, 5 * 3000);
    /* A fixed number of substeps has its stability judged after that step. */
    moved =
        traffic_of_steps(new_sim(&plain, SECOND "%s time.step=0.15 mechanics.substeps=2", sheet));
    assert_in_range(moved.uploaded + moved.downloaded, 1, 5 * 3000);
}

static void keep_notice(const char *text, void *notices)
{
    const size_t used = strlen(notices);
    snprintf((char *)notices + used, 2000 - used, "%s\n", text);
}

static void resident_cells_draw_the_cpus_notices(void **state)
{
    char notices[2][2000] = {"", ""};
    for (int i = 0; i < 2; i++) {
        mor_sim *sim =
            new_sim(&varied,
                    "run.maths=portable time.step=1 mechanics.mass=3 mechanics.substeps=2 "
                    "mechanics.attraction=3 mechanics.margin=6 space.dimensions=2 space.min=0,0 "
                    "space.max=30,30 space.boundary=closed type.cell.count=150 type.post.count=10 "
                    "type.post.diameter=14 %s",
                    i ? "" : "run.backend=cpu");
        mor_sim_on_notice(sim, keep_notice, notices[i]);
        assert_ok(sim, mor_sim_advance(sim, 17));
        assert_int_equal(sim->cells->store != NULL, i && is_on_device());
        static const char *const topics[] = {"margin", "cutoff", "stability", "wall"};
        for (size_t k = 0; k < MOR_COUNT_OF(topics); k++)
            if (!mor_has_noticed(sim, topics[k]))
                fail_msg("there is no notice about the %s among:\n%s", topics[k], notices[i]);
        mor_sim_destroy(sim);
    }
    assert_string_equal(notices[1], notices[0]);
}

static void a_cell_that_leaves_the_grid_fails_the_run(void **state)
{
    if (!is_on_device()) {
        print_message("the CPU plans its grid anew in each substep\n");
        skip();
    }
    mor_sim *sim = new_sim(&plain, SECOND CROWD CUBE "mechanics.substeps=2");
    assert_ok(sim, mor_sim_advance(sim, 1));
    sim->cells->statistics.bounds.max[0] = 10;
    assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_NUMERIC, "step 2: a cell has moved farther");
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(walls_and_fixed_cells_keep_the_released_bytes),
        cmocka_unit_test(edition_2_gives_the_cpus_bytes),
        cmocka_unit_test(small_scenes_in_a_mask_give_those_bytes),
        cmocka_unit_test(random_scenes_give_those_bytes),
        cmocka_unit_test(resident_outliers_meet_small_cells),
        cmocka_unit_test(kept_pairs_last_until_they_are_outgrown),
        cmocka_unit_test(the_survey_is_exact_for_a_chain_and_a_sheet),
        cmocka_unit_test(no_substep_crosses_the_bus),
        cmocka_unit_test(resident_cells_draw_the_cpus_notices),
        cmocka_unit_test(a_cell_that_leaves_the_grid_fails_the_run)};
    return cmocka_run_group_tests(tests, write_mask, remove_mask);
}
