/* Cells that stay on a device, against the CPU's bytes and against known answers. The model is
 * `tissue`. On the cpu backend the cases compare two numbers of threads. */
#include "tests/support/support.h"

#include "core/step/tally.h"
#include "device/store/store.h"
#include "host/sim/backends.h"

#include <morula/morula.h>
#include <stdlib.h>

#define BOX "edition=2 time.step=1 space.min=0,0,0 space.max=70,70,70 "
#define FLAT "edition=2 time.step=1 space.dimensions=2 space.min=0,0 space.max=160,160 "
#define LIFE                                                                            \
    "type.a.count=90 type.a.growth=40 type.a.division=0.08 type.a.death=0.06 "          \
    "type.a.dead_duration=2 type.a.transform.b=0.05 type.b.count=40 type.b.diameter=8 " \
    "type.b.speed=2 type.b.persistence=3 type.b.cycle=G1,S type.b.phase.G1.duration=4 " \
    "type.b.phase.S.duration=3 type.b.death=0.05 mechanics.substeps=2 "

typedef struct model_state {
    mor_column mark;
} model_state;

static void define(mor_sim *sim, void *state)
{
    ((model_state *)state)->mark =
        mor_column_add(mor_sim_cells(sim), &(mor_column_def){.name = "mark", .initial = 1});
    mor_type_add(mor_sim_cells(sim), "a");
    mor_type_add(mor_sim_cells(sim), "b");
    mor_phenotypes_add(sim);
}

static const mor_model tissue = {.state_size = sizeof(model_state), .define = define};

static mor_column mark_of(const mor_sim *sim)
{
    return ((const model_state *)sim->state)->mark;
}

static void assert_same_double(double one, double other)
{
    assert_int_equal(mor_bits_of(one), mor_bits_of(other));
}

/* Compares all that the report gives, and so fetches no column. */
static void advance_pair(mor_sim *pair[2], int steps)
{
    for (int step = 0; step < steps; step++) {
        for (int k = 0; k < 2; k++)
            assert_ok(pair[k], mor_sim_advance(pair[k], 1));
        mor_population *got = pair[0]->cells, *wanted = pair[1]->cells;
        assert_int_equal(got->count, wanted->count);
        assert_int_equal(got->births, wanted->births);
        assert_int_equal(got->deaths, wanted->deaths);
        assert_true(got->statistics.largest == wanted->statistics.largest);
        for (int axis = 0; axis < 3; axis++) {
            assert_true(got->statistics.bounds.min[axis] == wanted->statistics.bounds.min[axis]);
            assert_true(got->statistics.bounds.max[axis] == wanted->statistics.bounds.max[axis]);
        }
        assert_same_double(mor_measure_volume(pair[0], got), mor_measure_volume(pair[1], wanted));
        assert_same_double(mor_measure_gyration_radius(pair[0], got),
                           mor_measure_gyration_radius(pair[1], wanted));
        assert_int_equal(mor_column_count(got, MOR_TYPE, 1), mor_column_count(wanted, MOR_TYPE, 1));
    }
}

static void end_pair(mor_sim *pair[2], uint64_t resident_steps)
{
    assert_int_equal(state_hash(pair[0]), state_hash(pair[1]));
    assert_int_equal(pair[0]->residence.steps, is_on_device() ? resident_steps : 0);
    mor_sim_destroy(pair[0]);
    mor_sim_destroy(pair[1]);
}

static void assert_like_cpu(const char *keys, int steps)
{
    mor_sim *pair[2];
    start_pair(pair, &tissue, keys);
    advance_pair(pair, steps);
    end_pair(pair, (uint64_t)steps);
}

static void small_tissue_has_the_cpus_bytes(void **state)
{
    assert_like_cpu(BOX LIFE "space.boundary=periodic output.lineage=true sort.every=2", 3);
}

static void every_kind_of_space_has_the_cpus_bytes(void **state)
{
    assert_like_cpu(BOX LIFE, 12);
    assert_like_cpu(FLAT LIFE "space.boundary=closed type.a.fixed=true time.substeps=3", 8);
    assert_like_cpu(BOX LIFE "space.boundary=closed space.shape=ball sort.every=1", 8);
    assert_like_cpu(BOX LIFE "space.boundary=closed space.shape=cylinder space.walls=stop "
                             "mechanics.substeps=auto run.precision=float",
                    8);
}

/* The store starts with room for 1,024 rows, and for 44 births of 3 edits. */
static void a_burst_of_births_overflows_every_buffer(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &tissue,
               BOX "mechanics.enabled=false type.a.count=700 type.a.division=0.9 type.a.death=0.2");
    advance_pair(pair, 1);
    const mor_store *store = pair[0]->cells->store;
    assert_true(pair[0]->cells->count > 1024);
    assert_true(!store || (store->attempt > 0 && store->shape.birth_room > 44 &&
                           store->shape.edit_room > 3 && store->shape.capacity > 1024));
    advance_pair(pair, 2);
    end_pair(pair, 3);
}

static void a_tissue_can_die_out_and_be_seeded_again(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &tissue, BOX "type.a.count=50 type.a.death=40");
    advance_pair(pair, 3);
    assert_int_equal(pair[0]->cells->count, 0);
    for (int k = 0; k < 2; k++) {
        assert_ok(pair[k], mor_sim_set(pair[k], "type.a.death", "0.1"));
        assert_ok(pair[k], mor_agents_scatter(pair[k]->cells, 0, 1500));
    }
    advance_pair(pair, 1);
    end_pair(pair, 4);
}

static void thin_out(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++)
        if (cells->id[i] % 7 == 0)
            mor_batch_remove(cells, i);
        else if (cells->id[i] % 7 == 1)
            mor_batch_divide(cells, i, NULL);
}

static void edit_between_steps(mor_sim *sim, int turn)
{
    mor_population *cells = sim->cells;
    if (turn == 0) {
        double *x = mor_column_edit_real(cells, MOR_X);
        for (size_t row = 0; row < cells->count; row++)
            x[row] += (double)(mor_column_u64(cells, MOR_ID)[row] % 3);
    } else if (turn == 1) {
        assert_ok(sim, mor_population_apply(cells, thin_out, NULL));
    } else if (turn == 2) {
        assert_ok(sim, mor_agents_scatter(cells, 1, 30));
    } else {
        assert_ok(sim, mor_sim_set(sim, "run.resident", turn == 3 ? "false" : "true"));
    }
}

static void the_host_can_edit_the_cells_and_take_them_back(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &tissue, BOX LIFE "type.a.count=1100 space.max=150,150,150");
    for (int turn = 0; turn < 5; turn++) {
        advance_pair(pair, 2);
        for (int k = 0; k < 2; k++)
            edit_between_steps(pair[k], turn);
    }
    advance_pair(pair, 2);
    end_pair(pair, 10);
}

static void only_a_column_that_is_borrowed_crosses(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &tissue, BOX "type.a.count=1100 type.a.division=0.01 space.max=150,150,150");
    advance_pair(pair, 3);
    const mor_device *device = mor_sim_device(pair[0]);
    const uint64_t before = device ? device->traffic.downloaded : 0;
    for (int twice = 0; twice < 2; twice++)
        mor_column_int(pair[0]->cells, MOR_TYPE);
    if (device)
        assert_int_equal(device->traffic.downloaded - before, 4 * pair[0]->cells->count);
    advance_pair(pair, 1);
    const mor_traffic old = device ? device->traffic : (mor_traffic){0};
    const size_t rows = pair[0]->cells->count;
    for (int k = 0; k < 2; k++) {
        double *marks = mor_column_edit_real(pair[k]->cells, mark_of(pair[k]));
        for (size_t row = 0; row < rows; row++)
            marks[row] += 2;
    }
    advance_pair(pair, 1);
    if (device)
        assert_in_range(device->traffic.uploaded - old.uploaded, 8 * rows, 12 * rows - 1);
    end_pair(pair, 5);
}

/* The large terms cancel, so a sum that rounds on the way loses the small ones. */
static void small_sums_are_exact(void **state)
{
    static const double terms[] = {1e300, 0.25, -1e300, 3e-310, -7, -3e-310};
    mor_sim *pair[2];
    start_pair(pair, &tissue, BOX "mechanics.enabled=false type.a.count=600 type.b.count=600");
    for (int k = 0; k < 2; k++) {
        double *marks = mor_column_edit_real(pair[k]->cells, mark_of(pair[k]));
        for (size_t row = 0; row < 1200; row++)
            marks[row] = terms[mor_column_u64(pair[k]->cells, MOR_ID)[row] % MOR_COUNT_OF(terms)];
    }
    advance_pair(pair, 1);
    mor_population *cells = pair[0]->cells;
    const mor_device *device = mor_sim_device(pair[0]);
    const uint64_t before = device ? device->traffic.downloaded : 0;
    const mor_summary found = mor_column_reduce(cells, mark_of(pair[0]));
    assert_true(found.sum == 200 * -6.75 && found.min == -1e300 && found.max == 1e300);
    assert_true(mor_column_reduce(cells, MOR_TYPE).mean == 0.5);
    mor_buffer counts = {0};
    assert_ok(pair[0], mor_population_tally(cells, MOR_TYPE, 2, &counts));
    assert_memory_equal(counts.data, ((uint64_t[]){600, 0, 0, 0, 0, 0, 600, 0}), 64);
    mor_buffer_free(&counts);
    assert_true(!device || device->traffic.downloaded - before < 4 * cells->count);
    end_pair(pair, 1);
}

static void a_fault_names_the_same_cell(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &tissue,
               BOX "mechanics.enabled=false type.a.count=60 type.a.death=0.3 type.a.growth=1");
    advance_pair(pair, 1);
    for (int k = 0; k < 2; k++) {
        assert_ok(pair[k], mor_sim_set(pair[k], "type.a.growth", "1.7e308"));
        assert_fails(pair[k], mor_sim_advance(pair[k], 1), MOR_ERR_NUMERIC, "which is not finite");
    }
    assert_string_equal(mor_sim_error(pair[0]), mor_sim_error(pair[1]));
    mor_sim_destroy(pair[0]);
    mor_sim_destroy(pair[1]);
}

static void cells_that_outgrow_the_device_go_back_to_the_host(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &tissue, BOX "mechanics.enabled=false type.a.count=900 type.a.division=0.1");
    advance_pair(pair, 1);
    if (is_on_device())
        mor_sim_device(pair[0])->budget = 1e5;
    advance_pair(pair, 3);
    assert_true(!is_on_device() || strstr(pair[0]->residence.reason, "no room"));
    end_pair(pair, 1);
}

static void define_with_plain_behaviour(mor_sim *sim, void *state)
{
    define(sim, state);
    mor_behaviour_add(mor_sim_cells(sim), thin_out, NULL);
}

static void do_nothing(mor_match *match, const void *context)
{
}

static void define_with_pairing(mor_sim *sim, void *state)
{
    define(sim, state);
    mor_pairing_add(mor_sim_cells(sim), mor_sim_cells(sim), do_nothing, NULL);
}

static void what_keeps_the_cells_on_the_host_is_named(void **state)
{
    static const struct {
        void (*define)(mor_sim *sim, void *state);
        const char *keys, *reason;
    } cases[] = {{define, BOX LIFE "run.maths=system", "run.maths = portable"},
                 {define_with_plain_behaviour, BOX LIFE, "number 2 is plain C"},
                 {define_with_pairing, BOX LIFE, "(pairing)"}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        mor_sim *pair[2];
        const mor_model model = {.state_size = sizeof(model_state), .define = cases[i].define};
        start_pair(pair, &model, cases[i].keys);
        advance_pair(pair, 1);
        if (is_on_device() && !strstr(pair[0]->residence.reason, cases[i].reason))
            fail_msg("the reason given is '%s'", pair[0]->residence.reason);
        end_pair(pair, 0);
    }
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_tissue_has_the_cpus_bytes),
        cmocka_unit_test(every_kind_of_space_has_the_cpus_bytes),
        cmocka_unit_test(a_burst_of_births_overflows_every_buffer),
        cmocka_unit_test(a_tissue_can_die_out_and_be_seeded_again),
        cmocka_unit_test(the_host_can_edit_the_cells_and_take_them_back),
        cmocka_unit_test(only_a_column_that_is_borrowed_crosses),
        cmocka_unit_test(small_sums_are_exact),
        cmocka_unit_test(a_fault_names_the_same_cell),
        cmocka_unit_test(cells_that_outgrow_the_device_go_back_to_the_host),
        cmocka_unit_test(what_keeps_the_cells_on_the_host_is_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
