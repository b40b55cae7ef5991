/* A model's own force law, the quadratic law, and substeps. */
#include "tests/support/scenes.h"

#include "device/queue.h"

#include <morula/stock.h>
#include <stdlib.h>

MOR_FORCE_LAW(built_in_again, {
    return pair.repulsion * pair.overlap -
           pair.attraction * sqrt(pair.reduced_radius * pair.overlap);
})

/* It treats its two sides differently, and reads all that a law can. */
MOR_FORCE_LAW(lopsided, {
    return pair.k[pair.a.type] * pair.overlap + pair.a.value[0] * pair.b.radius * (real)0.125 -
           pair.b.value[1] * exp(-pair.distance * (real)0.25) + pair.a.value[3];
})

/* Its constants are doubles, which a float law narrows as it calls. It never takes the power, whose
 * last bits are each library's own. fmin() and fmax() must pass over the NaN. */
MOR_FORCE_LAW(with_doubles, {
    const real none = pair.k[15] / pair.k[15], most = fmax(none, fmin(none, 1.7));
    return pair.overlap > 1e6 ? pow(pair.overlap, 1.5) : fmin(sqrt(0.3 * pair.overlap), most);
})

enum { ONLY_ON_THE_HOST = 2 };
MOR_FORCE_LAW(unportable, { return ONLY_ON_THE_HOST * pair.overlap; })

typedef struct setup {
    const mor_force_law *law;
    double k[2];
    mor_column stickiness, grade;
} setup;

static void change_one_cell(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++)
        if (cells->step == 4 && cells->id[i] == 0)
            mor_batch_edit_real(cells, ((const setup *)context)->stickiness)[i] += 3;
}

static void define(mor_sim *sim, void *state)
{
    setup *model = state;
    mor_population *cells = mor_sim_cells(sim);
    mor_type_add(cells, "cell");
    mor_type_add(cells, "other");
    model->stickiness = mor_column_add(cells, &(mor_column_def){.name = "stickiness"});
    model->grade = mor_column_add(cells, &(mor_column_def){.name = "grade", .kind = MOR_INT});
    mor_behaviour_add(cells, change_one_cell, model);
    if (model->law)
        mor_law_set(sim,
                    &(mor_law_def){model->law, {model->stickiness, model->grade}, model->k, 2});
}

static mor_sim *sim_with(const mor_force_law *law, const char *keys, const char *more)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(setup), .define = define},
                           "mechanics.mass=1 run.threads=3 %s %s", keys, more);
    *(setup *)mor_sim_state(sim) = (setup){.law = law, .k = {0.5, 1.25}};
    return sim;
}

static uint64_t hash_after(const mor_force_law *law, const scene *world, const char *keys)
{
    mor_sim *sim = sim_with(law, world->keys, keys);
    add_cells(sim, world->cells, world->count);
    assert_ok(sim, mor_sim_advance(sim, 3));
    const uint64_t hash = state_hash(sim);
    mor_sim_destroy(sim);
    return hash;
}

static void the_built_in_law_written_again_gives_the_same_bits(void **state)
{
    uint64_t seed = 0;
    for (const char *const *kernel = force_kernels(); *kernel; kernel++)
        for (int round = 0; round < (strcmp(test_backend, "cpu") != 0 ? 2 : 12); round++) {
            scene world = scene_make(seed++, 600);
            char keys[100];
            snprintf(keys, sizeof keys, "%s run.precision=%s", *kernel,
                     round % 2 ? "float" : "double");
            assert_int_equal(hash_after(&built_in_again, &world, keys),
                             hash_after(NULL, &world, keys));
            free(world.cells);
        }
}

static void a_float_law_narrows_its_arguments_as_on_the_cpu(void **state)
{
    scene world = scene_make(3, 600);
    assert_int_equal(hash_after(&with_doubles, &world, "run.precision=float"),
                     hash_after(&with_doubles, &world,
                                "run.precision=float run.backend=cpu cpu.kernel=reference"));
    free(world.cells);
}

static double stickiness_of(size_t id)
{
    return (double)(id % 7) / 4;
}

/* The law from its definition. Cell i has the type i % 2 and the grade i % 3. */
static double lopsided_force(const scene *world, size_t i, size_t j)
{
    const double first[] = {(double)(i % 2), world->cells[i].diameter, stickiness_of(i),
                            (double)(i % 3)};
    const double second[] = {(double)(j % 2), world->cells[j].diameter, stickiness_of(j),
                             (double)(j % 3)};
    size_t k = 0;
    while (k < 3 && first[k] == second[k])
        k++;
    const double *a = first[k] <= second[k] ? first : second, *b = a == first ? second : first;
    const double distance = scene_distance(world, &world->cells[i], &world->cells[j]);
    const double overlap = (a[1] + b[1]) / 2 + 3 - distance;
    return i == j || overlap <= 0 ? 0
                                  : ((a[0] > 0 ? 1.25 : 0.5) * overlap +
                                     a[2] * (b[1] / 2 + 1.5) / 8 - b[3] * exp(-distance / 4)) /
                                        distance;
}

static void check_lopsided(const char *keys, size_t count, double tolerance)
{
    scene world = {allocate(count, sizeof(cell)), count, 3, .max = {90, 90, 90},
                   .boundary = {MOR_PERIODIC, MOR_PERIODIC, MOR_PERIODIC}};
    uint64_t seed = 5;
    for (size_t i = 0; i < count; i++)
        world.cells[i] = (cell){i,
                                {draw(&seed, 0, 90), draw(&seed, 0, 90), draw(&seed, 0, 30)},
                                i == 9 ? 38 : 8 + (double)(i % 5)};
    mor_sim *sim = sim_with(&lopsided,
                            "space.boundary=periodic space.min=0,0,0 space.max=90,90,90 "
                            "mechanics.cutoff=contact time.step=0.001",
                            keys);
    add_cells(sim, world.cells, count);
    const setup *model = mor_sim_state(sim);
    for (size_t i = 0; i < count; i++) {
        mor_column_edit_int(sim->cells, MOR_TYPE)[i] = (int32_t)(i % 2);
        mor_column_edit_real(sim->cells, model->stickiness)[i] = stickiness_of(i);
        mor_column_edit_int(sim->cells, model->grade)[i] = (int32_t)(i % 3);
    }
    assert_ok(sim, mor_sim_advance(sim, 1));
    cell *after = cells_of(sim);
    for (size_t i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++) {
            double force = 0;
            for (size_t j = 0; j < count; j++)
                force += lopsided_force(&world, i, j) *
                         scene_offset(&world, &world.cells[i], &world.cells[j], axis);
            assert_near(scene_offset(&world, &after[i], &world.cells[i], axis) / 0.001, force,
                        tolerance);
        }
    free(after);
    free(world.cells);
    mor_sim_destroy(sim);
}

static void types_columns_and_parameters_reach_the_law(void **state)
{
    for (const char *const *kernel = force_kernels(); *kernel; kernel++)
        check_lopsided(*kernel, 700, 1e-9);
    check_lopsided("run.precision=float", 700, 1e-3);
}

static void small_law(void **state)
{
    check_lopsided("device.kernel=team", 60, 1e-9);
}

static void a_changed_column_or_parameter_wakes_the_cells(void **state)
{
    mor_sim *sim =
        sim_with(&lopsided, "time.step=0.001 mechanics.adherence=2", "mechanics.cutoff=contact");
    setup *model = mor_sim_state(sim);
    add_cells(
        sim,
        (cell[]){
            {0, {0, 0, 0}, 9}, {1, {11, 0, 0}, 10}, {2, {100, 0, 0}, 10}, {3, {111, 0, 0}, 10}},
        4);
    const double expected[][2] = {
        {0, 100}, {-0.001 * (0.75 + 3 * 6.5 / 8), 100}, {NAN, 100 - 0.001 * 2 * 4}};
    for (int stage = 0; stage < 3; stage++) {
        model->k[0] = stage == 2 ? 4 : 0.5;
        assert_ok(sim, mor_sim_advance(sim, stage ? 1 : 4));
        cell *cells = cells_of(sim);
        if (stage < 2)
            assert_near(cells[0].at[0], expected[stage][0], 1e-12);
        assert_near(cells[2].at[0], expected[stage][1], 1e-12);
        free(cells);
    }
    assert_true(sim->cells->sleeping_steps > 0);
    mor_sim_destroy(sim);
}

static void a_force_that_no_sum_can_hold_stops_the_run(void **state)
{
    static const double strengths[] = {1e4, NAN, 1e4};
    for (int k = 0; k < 3; k++) {
        mor_sim *sim =
            sim_with(&lopsided, "run.precision=float", k == 2 ? "mechanics.largest_force=1e5" : "");
        ((setup *)mor_sim_state(sim))->k[0] = strengths[k];
        add_cells(sim, (cell[]){{0, {0, 0, 0}, 10}, {1, {5, 0, 0}, 10}}, 2);
        if (k == 2)
            assert_ok(sim, mor_sim_advance(sim, 1));
        else
            assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_NUMERIC,
                         "raise mechanics.largest_force");
        mor_sim_destroy(sim);
    }
}

static void a_law_that_a_device_cannot_compile_shows_the_message(void **state)
{
    mor_sim *sim = sim_with(&unportable, "", "");
    if (strcmp(test_backend, "cpu") == 0) {
        assert_ok(sim, mor_sim_start(sim));
    } else {
        assert_fails(sim, mor_sim_start(sim), MOR_ERR_DEVICE, "the force law does not compile");
        assert_non_null(strstr(mor_sim_error(sim), "ONLY_ON_THE_HOST"));
    }
    mor_sim_destroy(sim);
}

static void define_types(mor_sim *sim, void *state)
{
    mor_phenotypes_add(sim);
}

/* Returns the state after three steps, with the cells dealt among three types. */
static uint64_t hash_of_types(const scene *world, const char *keys, const char *kernel)
{
    mor_sim *sim = new_sim(&(mor_model){.define = define_types},
                           "type.a.count=0 type.b.count=0 mechanics.mass=1 %s %s %s", world->keys,
                           keys, kernel);
    add_cells(sim, world->cells, world->count);
    for (size_t i = 0; i < world->count; i++)
        mor_column_edit_int(sim->cells, MOR_TYPE)[i] = (int32_t)(mor_ids(sim->cells)[i] % 3);
    assert_ok(sim, mor_sim_advance(sim, 3));
    const uint64_t hash = state_hash(sim);
    mor_sim_destroy(sim);
    return hash;
}

/* tests/features/test_force_law.py compares these laws with their formulas. */
static void check_built_in_law(uint64_t round, size_t most_cells, const char *kernel)
{
    static const char *const laws[] = {
        "mechanics.law=quadratic type.a.repulsion=30 type.b.affinity.a=0.3 type.b.affinity.b=3",
        "mechanics.law=quadratic", "type.a.adhesion=0.7 type.cell.affinity.b=0.3",
        "mechanics.law=quadratic type.a.adhesion=2"};
    scene world = scene_make(round, most_cells);
    /* The quadratic law has no cutoff, so it may reach round a narrow periodic space. */
    bool is_narrow = false;
    for (size_t i = 0; i < world.count; i++)
        for (int axis = 0; axis < world.dimensions; axis++)
            is_narrow |= world.max[axis] - world.min[axis] < 2.6 * world.cells[i].diameter;
    char keys[200];
    snprintf(keys, sizeof keys, "%s run.precision=%s %s", laws[round / 2 % MOR_COUNT_OF(laws)],
             round % 2 ? "float" : "double", is_narrow ? "space.boundary=open" : "");
    assert_int_equal(hash_of_types(&world, keys, kernel),
                     hash_of_types(&world, keys, "run.backend=cpu cpu.kernel=reference"));
    free(world.cells);
}

static void every_kernel_gives_the_same_bits_by_each_built_in_law(void **state)
{
    for (const char *const *kernel = force_kernels(); *kernel; kernel++)
        for (uint64_t round = 0; round < (strcmp(test_backend, "cpu") != 0 ? 6 : 24); round++)
            check_built_in_law(round, 400, *kernel);
}

static void small_quadratic_law(void **state)
{
    check_built_in_law(0, 40, "");
}

static void check_substeps(uint64_t seed, size_t most, const char *keys, double tolerance)
{
    scene world = scene_make(seed, most);
    cell *results[2];
    for (int split = 0; split < 2; split++) {
        char more[200];
        snprintf(more, sizeof more, "%s mechanics.max_step=0.5 %s", keys,
                 split ? "time.step=0.08 mechanics.substeps=4" : "time.step=0.02");
        mor_sim *sim = sim_with(NULL, world.keys, more);
        add_cells(sim, world.cells, world.count);
        assert_ok(sim, mor_sim_advance(sim, split ? 2 : 8));
        results[split] = cells_of(sim);
        mor_sim_destroy(sim);
    }
    /* A pair at the very cutoff may fall on either side of it, so a few cells may differ. */
    size_t strays = 0;
    for (size_t i = 0; i < world.count; i++)
        strays += scene_distance(&world, &results[0][i], &results[1][i]) > tolerance;
    assert_in_range(strays, 0, world.count / 50);
    free(results[0]);
    free(results[1]);
    free(world.cells);
}

static void substeps_equal_as_many_shorter_steps(void **state)
{
    for (uint64_t seed = 0; seed < 16; seed++)
        check_substeps(seed, 300, seed % 2 ? "run.precision=float" : "", seed % 2 ? 1e-3 : 1e-6);
}

static void small_substeps(void **state)
{
    check_substeps(2, 40, "run.precision=float", 1e-3);
}

static void substeps_cross_the_bus_once(void **state)
{
    if (strcmp(test_backend, "cpu") == 0) {
        print_message("skipped: traffic over the bus, which the cpu backend has none of\n");
        skip();
    }
    mor_traffic traffic[2];
    for (int k = 0; k < 2; k++) {
        mor_sim *sim = sim_with(NULL, k ? "mechanics.substeps=9" : "", "");
        add_cells(sim, (cell[]){{0, {0, 0, 0}, 10}, {1, {5, 0, 0}, 10}}, 2);
        assert_ok(sim, mor_sim_advance(sim, 1));
        traffic[k] = sim->backend->device->traffic;
        mor_sim_destroy(sim);
    }
    assert_int_equal(traffic[1].uploaded, traffic[0].uploaded);
    assert_int_equal(traffic[1].downloaded, traffic[0].downloaded);
    /* One launch joins positions and sizes for all substeps, and each of those adds one to advance.
     */
    const uint64_t each = traffic[0].launches - 1;
    assert_int_equal(traffic[1].launches, 1 + 9 * (each + 1));
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_built_in_law_written_again_gives_the_same_bits),
        cmocka_unit_test(types_columns_and_parameters_reach_the_law),
        cmocka_unit_test(a_float_law_narrows_its_arguments_as_on_the_cpu),
        cmocka_unit_test(small_law),
        cmocka_unit_test(a_changed_column_or_parameter_wakes_the_cells),
        cmocka_unit_test(a_force_that_no_sum_can_hold_stops_the_run),
        cmocka_unit_test(a_law_that_a_device_cannot_compile_shows_the_message),
        cmocka_unit_test(every_kernel_gives_the_same_bits_by_each_built_in_law),
        cmocka_unit_test(small_quadratic_law),
        cmocka_unit_test(substeps_equal_as_many_shorter_steps),
        cmocka_unit_test(small_substeps),
        cmocka_unit_test(substeps_cross_the_bus_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
