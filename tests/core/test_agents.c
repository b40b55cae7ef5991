/* Populations, behaviours, births, deaths and operations, through the public API. */
#include "tests/support/support.h"

#include <pthread.h>
#include <stdlib.h>

#define BOX "space.min=0,0,0 space.max=300,300,300 "

typedef struct family {
    mor_column mother, age, crowding;
    mor_neighbourhood *near;
    mor_death death;
    mor_migration migration;
} family;

static void note_mother(mor_birth *birth, const void *context)
{
    const family *model = context;
    mor_birth_divide(birth, NULL);
    mor_birth_u64(birth, model->mother)[birth->daughter] =
        mor_birth_u64(birth, MOR_ID)[birth->mother];
}

/* Ages, sums over neighbours what they held last step, and sometimes has one or two daughters. */
static void live(mor_batch *cells, const void *context)
{
    const family *model = context;
    int32_t *age = mor_batch_edit_int(cells, model->age);
    double *crowding = mor_batch_edit_real(cells, model->crowding);
    for (size_t i = 0; i < cells->count; i++) {
        age[i]++;
        const mor_neighbours near = mor_batch_neighbours(cells, i, model->near);
        for (size_t k = 0; k < near.count; k++)
            crowding[i] += 1 / (1 + near.at[k].distance);
        mor_random random = mor_batch_random(cells, i);
        while (mor_random_chance(&random, 0.05))
            mor_batch_spawn(cells, i, note_mother, model);
    }
}

static void define_family(mor_sim *sim, void *state)
{
    family *model = state;
    mor_population *cells = mor_sim_cells(sim);
    mor_type_add(cells, "cell");
    model->mother = mor_column_add(cells, &(mor_column_def){.name = "mother", .kind = MOR_U64});
    model->age =
        mor_column_add(cells, &(mor_column_def){.name = "age", .kind = MOR_INT, .reset = true});
    model->crowding = mor_column_add(cells, &(mor_column_def){.name = "crowding", .initial = 0.5});
    model->near = mor_neighbourhood_add(cells, 12);
    model->death = (mor_death){.who = {MOR_EVERY_TYPE, 0}, .rate = 4};
    model->migration = (mor_migration){.who = {MOR_EVERY_TYPE, 0}, .speed = 200};
    mor_behaviour_add(cells, live, model);
    mor_behaviour_add(cells, mor_die, &model->death);
    mor_behaviour_add(cells, mor_migrate, &model->migration);
}

static const mor_model family_model = {.state_size = sizeof(family), .define = define_family};

static uint64_t family_hash(const char *keys)
{
    mor_sim *sim =
        new_sim(&family_model,
                BOX "type.cell.count=9000 space.boundary=periodic mechanics.mass=1 %s", keys);
    const uint64_t hash = mor_sim_advance(sim, 12) == MOR_OK ? state_hash(sim) : 0;
    mor_sim_destroy(sim);
    return hash;
}

/* No result may depend on the number of threads, or on the order of rows. */
static void threads_and_sorting_change_no_bit(void **state)
{
    const uint64_t expected = family_hash("run.threads=1");
    assert_int_not_equal(expected, 0);
    static const char *const others[] = {"run.threads=2", "run.threads=5 sort.every=1",
                                         "run.threads=16 sort.every=0",
                                         "run.threads=7 sort.every=5 run.overlap=false"};
    for (size_t i = 0; i < MOR_COUNT_OF(others); i++)
        assert_int_equal(family_hash(others[i]), expected);
    assert_int_not_equal(family_hash("run.seed=2"), expected);
}

static void *hash_on_thread(void *out)
{
    *(uint64_t *)out = family_hash("run.threads=2");
    return NULL;
}

/* Nothing of one simulation may survive into the next one in the same process. */
static void simulations_share_nothing(void **state)
{
    const uint64_t first = family_hash("");
    mor_sim *other =
        new_sim(&family_model, BOX "type.cell.count=500 run.seed=5 run.precision=float");
    assert_ok(other, mor_sim_advance(other, 5));
    uint64_t hashes[2];
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, hash_on_thread, &hashes[0]), 0);
    hash_on_thread(&hashes[1]);
    pthread_join(thread, NULL);
    assert_int_equal(hashes[0], first);
    assert_int_equal(hashes[1], first);
    mor_sim_destroy(other);
}

/* A newborn keeps the id that it was given, and ids do not wrap at 2^32. */
static void daughters_are_numbered_by_their_mothers_past_32_bits(void **state)
{
    mor_sim *sim = new_sim(&family_model, BOX "type.cell.count=5000 run.threads=3");
    assert_ok(sim, mor_sim_start(sim));
    const uint64_t first = sim->world.next_id = (UINT64_C(1) << 32) - 2;
    assert_ok(sim, mor_sim_advance(sim, 1));
    const family *model = mor_sim_state(sim);
    mor_population *cells = mor_sim_cells(sim);
    const size_t births = (size_t)mor_measure_births(sim, cells),
                 deaths = (size_t)mor_measure_deaths(sim, cells);
    assert_true(births > 100 && deaths > 100);
    assert_int_equal(mor_population_count(cells), 5000 + births - deaths);
    assert_int_equal(mor_column_count(cells, model->age, 0), births);

    uint64_t *mothers = allocate(births, sizeof *mothers);
    bool *alive = allocate(5000, sizeof *alive);
    const uint64_t *ids = mor_column_u64(cells, MOR_ID);
    for (size_t row = 0; row < mor_population_count(cells); row++) {
        if (ids[row] < 5000) {
            assert_false(alive[ids[row]]);
            alive[ids[row]] = true;
            continue;
        }
        assert_in_range(ids[row], first, first + births - 1);
        mothers[ids[row] - first] = mor_column_u64(cells, model->mother)[row] + 1;
        assert_true(mor_column_real(cells, model->crowding)[row] >= 0.5);
    }
    for (size_t i = 0; i < births; i++)
        assert_true(mothers[i] > 0 && alive[mothers[i] - 1] &&
                    (i == 0 || mothers[i] >= mothers[i - 1]));
    free(mothers);
    free(alive);
    sim->world.next_id = UINT64_MAX - 3;
    assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_NUMERIC, "ids");
    mor_sim_destroy(sim);
}

static void remove_some(mor_batch *cells, const void *modulus)
{
    for (size_t i = 0; i < cells->count; i++)
        if (cells->id[i] % 10 < *(const uint64_t *)modulus)
            mor_batch_remove(cells, i);
}

static void exactly_the_dead_go(void **state)
{
    for (uint64_t share = 1; share <= 10; share += 3) {
        mor_sim *sim = new_sim(&family_model, BOX "type.cell.count=20000 run.threads=3");
        assert_ok(sim, mor_sim_start(sim));
        cell *before = cells_of(sim);
        assert_ok(sim, mor_population_apply(mor_sim_cells(sim), remove_some, &share));
        assert_int_equal(mor_population_count(mor_sim_cells(sim)), 2000 * (10 - share));
        cell *after = cells_of(sim);
        for (size_t id = 0, next = 0; id < 20000; id++)
            if (id % 10 >= share)
                assert_memory_equal(&after[next++], &before[id], sizeof(cell));
        free(before);
        free(after);
        mor_sim_destroy(sim);
    }
}

static void divide_all(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++)
        mor_batch_divide(cells, i, NULL);
}

static void division_keeps_the_volume_and_its_centre(void **state)
{
    mor_sim *sim = new_sim(NULL, "run.seed=4");
    add_cells(sim, &(cell){0, {1, 2, 3}, 12}, 1);
    assert_ok(sim, mor_population_apply(mor_sim_cells(sim), divide_all, NULL));
    cell *two = cells_of(sim);
    const double volumes[] = {mor_sphere_volume(two[0].diameter),
                              mor_sphere_volume(two[1].diameter)};
    assert_near(volumes[0] + volumes[1], MOR_PI * 288, 1e-11);
    assert_near(volumes[1] / volumes[0], 1, 0.1);
    double squared = 0;
    for (int axis = 0; axis < 3; axis++) {
        assert_near((volumes[0] * two[0].at[axis] + volumes[1] * two[1].at[axis]) / (MOR_PI * 288),
                    axis + 1, 1e-13);
        squared += pow(two[0].at[axis] - two[1].at[axis], 2);
    }
    assert_near(squared, 9, 1e-12);
    free(two);
    mor_sim_destroy(sim);
}

/* A daughter that is placed outside the space must end at the wall, not at the origin. */
static void daughters_stay_within_the_walls(void **state)
{
    for (int periodic = 0; periodic < 2; periodic++) {
        mor_sim *sim =
            new_sim(NULL, "space.min=100,100,100 space.max=200,200,200 space.boundary=%s",
                    periodic ? "periodic" : "closed");
        add_cells(sim, &(cell){0, {200, 200, 100}, 10}, 1);
        for (int round = 0; round < 6; round++)
            assert_ok(sim, mor_population_apply(mor_sim_cells(sim), divide_all, NULL));
        cell *cells = cells_of(sim);
        for (size_t i = 0; i < 64; i++)
            for (int axis = 0; axis < 3; axis++) {
                assert_near(cells[i].at[axis], 150, 50);
                assert_near(remainder(cells[i].at[axis], 100), 0, 5);
                assert_true(!periodic || cells[i].at[axis] < 200);
            }
        free(cells);
        mor_sim_destroy(sim);
    }
}

static void swell_and_leave(mor_birth *birth, const void *context)
{
    birth->diameter[birth->mother] = 77;
    birth->x[birth->mother] = -500;
}

static void first_row_gives_birth(mor_batch *cells, const void *first_id)
{
    if (cells->id[0] == *(const uint64_t *)first_id)
        mor_batch_spawn(cells, 0, swell_and_leave, NULL);
}

/* The cutoff and the grid come from the statistics, which skip the batches that nothing touched. */
static void a_birth_that_changes_the_mother_changes_the_survey(void **state)
{
    mor_sim *sim = new_sim(&family_model, BOX "type.cell.count=5000");
    assert_ok(sim, mor_sim_start(sim));
    mor_population *cells = mor_sim_cells(sim);
    const uint64_t first_id = mor_ids(cells)[0];
    assert_ok(sim, mor_population_apply(cells, first_row_gives_birth, &first_id));
    assert_near(cells->statistics.largest, 77, 0);
    assert_near(cells->statistics.bounds.min[0], -500, 0);
    assert_near(cells->statistics.diameter_sum, 5000 * 10 + 77, 1e-6);
    mor_sim_destroy(sim);
}

typedef struct relay {
    mor_population *beacons;
    mor_column lit;
    mor_neighbourhood *near;
    char log[64];
} relay;

static void pass_on(mor_batch *batch, const void *context)
{
    const relay *model = context;
    const int32_t *was_lit = mor_column_int(model->beacons, model->lit);
    int32_t *lit = mor_batch_edit_int(batch, model->lit);
    for (size_t i = 0; i < batch->count; i++) {
        const mor_neighbours near = mor_batch_neighbours(batch, i, model->near);
        for (size_t k = 0; k < near.count; k++)
            lit[i] |= was_lit[near.at[k].row];
    }
}

static void log_step(mor_sim *sim, void *log)
{
    snprintf((char *)log + strlen(log), 8, "%d ", (int)mor_sim_step(sim));
}

static void define_relay(mor_sim *sim, void *state)
{
    relay *model = state;
    model->beacons = mor_population_add(sim, "beacons");
    model->lit = mor_column_add(model->beacons, &(mor_column_def){.name = "lit", .kind = MOR_INT});
    model->near = mor_neighbourhood_add(model->beacons, 1.5);
    mor_behaviour_add(model->beacons, pass_on, model);
    mor_operation_add(sim, MOR_BEFORE_STEP, 3, log_step, model->log);
    mor_operation_add(sim, MOR_AFTER_STEP, 4, log_step, model->log);
}

static void populate_relay(mor_sim *sim, void *state)
{
    const relay *model = state;
    mor_agents_add(model->beacons, mor_type_add(model->beacons, "beacon"), 3000);
    for (size_t row = 0; row < 3000; row++)
        mor_column_edit_real(model->beacons, MOR_X)[row] = (double)row;
    mor_column_edit_int(model->beacons, model->lit)[1020] = 1;
}

static void neighbours_are_seen_as_the_last_step_left_them(void **state)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(relay),
                                        .define = define_relay,
                                        .populate = populate_relay},
                           "run.threads=2");
    assert_ok(sim, mor_sim_advance(sim, 9));
    const relay *model = mor_sim_state(sim);
    assert_int_equal(mor_column_count(model->beacons, model->lit, 1), 19);
    assert_string_equal(model->log, "2 4 5 8 8 ");
    const mor_summary x = mor_column_reduce(model->beacons, MOR_X);
    assert_true(x.sum == 4498500 && x.mean == 1499.5 && x.min == 0 && x.max == 2999);
    mor_sim_destroy(sim);
}

static void rows_lie_in_z_order(void **state)
{
    cell cells[64];
    for (int i = 0; i < 64; i++) {
        const int x = i % 4, y = i / 4 % 4, z = i / 16;
        cells[i] = (cell){0, {x * 16 + 1, y * 16 + 1, z * 16 + 1}, 10};
    }
    mor_sim *sim = new_sim(NULL, "sort.every=1");
    add_cells(sim, cells, 64);
    assert_ok(sim, mor_sim_advance(sim, 1));
    for (int row = 0; row < 64; row++)
        for (int axis = 0; axis < 3; axis++)
            assert_near(mor_column_real(mor_sim_cells(sim), MOR_X + axis)[row],
                        (row >> axis & 1) * 16 + (row >> (axis + 3) & 1) * 32 + 1, 0);
    mor_sim_destroy(sim);
}

static void misbehave(mor_batch *cells, const void *context)
{
    const int fault = *(const int *)context;
    for (size_t i = 0; i < cells->count; i++) {
        if (cells->id[i] != 1234 && cells->id[i] != 2345)
            continue;
        if (fault == 0)
            mor_batch_edit_real(cells, MOR_DIAMETER + 3)[i] = NAN;
        else if (fault == 1)
            mor_batch_move(cells, i, (mor_vec3){0, INFINITY, 0});
        else if (fault == 2)
            mor_batch_edit_real(cells, MOR_DIAMETER)[i] = -1;
        else if (fault == 3)
            mor_batch_edit_int(cells, MOR_TYPE)[i] = 7;
        else
            mor_batch_edit_real(cells, fault == 4 ? MOR_X : fault == 5 ? MOR_TYPE : 99)[i] = 1;
    }
}

/* A value that is not finite must never reach a file of results. */
static void faults_stop_the_run_and_name_the_agent(void **state)
{
    static const char *const reasons[] = {"agent 1234 of 'cells' has crowding = nan",
                                          "agent 1234 of 'cells' has y = inf",
                                          "agent 1234 of 'cells' has diameter = -1",
                                          "has type = 7",
                                          "cannot write 'x'",
                                          "'type' is MOR_INT",
                                          "no column 99"};
    for (int fault = 0; fault < (int)MOR_COUNT_OF(reasons); fault++) {
        mor_sim *sim =
            new_sim(&family_model, BOX "type.cell.count=3000 space.boundary=closed run.threads=2");
        assert_ok(sim, mor_sim_start(sim));
        assert_fails(sim, mor_population_apply(mor_sim_cells(sim), misbehave, &fault),
                     fault < 4 ? MOR_ERR_NUMERIC : MOR_ERR_ARGUMENT, reasons[fault]);
        assert_fails(sim, mor_sim_advance(sim, 1), fault < 4 ? MOR_ERR_NUMERIC : MOR_ERR_ARGUMENT,
                     reasons[fault]);
        mor_sim_destroy(sim);
    }
}

static void misuse_is_an_error_and_a_refused_key_changes_nothing(void **state)
{
    mor_sim *sim = new_sim(NULL, "mechanics.margin=2");
    assert_ok(sim, mor_sim_start(sim));
    assert_fails(sim, mor_sim_set(sim, "mechanics.margin", "-1"), MOR_ERR_ARGUMENT, "0 or more");
    assert_fails(sim, mor_sim_set(sim, "time.step", "1"), MOR_ERR_ARGUMENT, "cannot change");
    assert_fails(sim, mor_sim_set(sim, "mechanics.margn", "1"), MOR_ERR_ARGUMENT,
                 "'mechanics.margin'");
    assert_near(sim->mechanics.rules.margin, 2, 0);
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_fails(sim, mor_behaviour_add(mor_sim_cells(sim), divide_all, NULL), MOR_ERR_ARGUMENT,
                 "in the model's define");
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_fails(
        sim, mor_agents_add(mor_sim_cells(sim), mor_type_add(mor_sim_cells(sim), "a"), SIZE_MAX),
        MOR_ERR_MEMORY, "not enough memory");
    assert_ok(sim, mor_sim_advance(sim, 1));
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_and_sorting_change_no_bit),
        cmocka_unit_test(simulations_share_nothing),
        cmocka_unit_test(daughters_are_numbered_by_their_mothers_past_32_bits),
        cmocka_unit_test(exactly_the_dead_go),
        cmocka_unit_test(division_keeps_the_volume_and_its_centre),
        cmocka_unit_test(daughters_stay_within_the_walls),
        cmocka_unit_test(a_birth_that_changes_the_mother_changes_the_survey),
        cmocka_unit_test(neighbours_are_seen_as_the_last_step_left_them),
        cmocka_unit_test(rows_lie_in_z_order),
        cmocka_unit_test(faults_stop_the_run_and_name_the_agent),
        cmocka_unit_test(misuse_is_an_error_and_a_refused_key_changes_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
