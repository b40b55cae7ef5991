/* What cells that stay on a device do with fields, against the CPU's bytes and against known
 * answers. The model is `tissue`. On the cpu backend the cases compare two numbers of threads. */
#include "tests/support/support.h"

#include "device/store/store.h"
#include "diffusion/device/exchange.h"
#include "host/sim/backends.h"

#include <morula/morula.h>

#define COMMON "edition=2 time.step=1 mechanics.enabled=false "
#define FLAT COMMON "space.dimensions=2 space.min=0,0 space.max=138,84 space.depth=20 "
#define BOX COMMON "space.min=0,0,0 space.max=66,42,30 "
/* Cells of `a` secrete one field and take up the other. Those of `b` are small, climb the first and
 * take up the second until they saturate, and those of `v` hold it. */
#define FIELDS                                                                               \
    "field.s.diffusion=20 field.s.decay=0.1 field.s.spacing=6 field.s.method=direct "        \
    "field.u.diffusion=300 field.u.spacing=6 field.u.initial=10 field.u.method=direct "      \
    "type.a.count=40 type.a.secrete.s=7 type.a.uptake.u=0.3 type.a.division=0.05 "           \
    "type.b.count=20 type.b.diameter=5 type.b.speed=2 type.b.taxis.s=0.8 type.b.uptake.u=2 " \
    "type.v.count=3 type.v.diameter=17 type.v.hold.u=12 "
#define SATURATING "type.b.uptake_half.u=4 "
#define BY_VOXEL "field.s.exchange=voxel field.u.exchange=voxel "
#define WHOLE_STEPS "time.cut_for_fields=false "

static void define(mor_sim *sim, void *state)
{
    for (const char *const *name = mor_key_names(sim, "field", NULL); *name; name++) {
        mor_field_def def = mor_field_def_default();
        def.name = *name;
        def.deposit = MOR_DEPOSIT_DURING;
        mor_field_add(sim, &def);
    }
    mor_phenotypes_add(sim);
    mor_rule_add(sim, &(mor_rule_def){"a", "u", "s secretion", true, 30, 9, 2, false});
}

static const mor_model model = {.define = define};

/* Compares all that series, cuts and notices read of a field, and so fetches none. */
static void assert_same_totals(const mor_field *got, const mor_field *wanted)
{
    assert_int_equal(mor_bits_of(got->sum), mor_bits_of(wanted->sum));
    assert_int_equal(mor_bits_of(got->ledger), mor_bits_of(wanted->ledger));
    assert_true(got->least_difference == wanted->least_difference);
    assert_true(got->last_uptake == wanted->last_uptake);
    assert_true(got->last_secretion == wanted->last_secretion);
    assert_int_equal(got->exchanges, wanted->exchanges);
    assert_memory_equal(got->misfits, wanted->misfits, sizeof got->misfits);
}

static void advance_pair(mor_sim *pair[2], int steps)
{
    for (int step = 0; step < steps; step++) {
        for (int k = 0; k < 2; k++)
            assert_ok(pair[k], mor_sim_advance(pair[k], 1));
        for (size_t i = 0; i < mor_field_count(pair[0]); i++)
            assert_same_totals(mor_field_get(pair[0], i), mor_field_get(pair[1], i));
    }
}

static void end_pair(mor_sim *pair[2])
{
    for (size_t i = 0; i < mor_field_count(pair[0]); i++) {
        const mor_field *got = mor_field_get(pair[0], i), *wanted = mor_field_get(pair[1], i);
        assert_memory_equal(mor_field_values(got), mor_field_values(wanted),
                            got->grid.voxels * mor_real_size(got->step.precision));
    }
    assert_int_equal(state_hash(pair[0]), state_hash(pair[1]));
    mor_sim_destroy(pair[0]);
    mor_sim_destroy(pair[1]);
}

static void assert_like_cpu(const char *keys, int steps)
{
    mor_sim *pair[2];
    start_pair(pair, &model, keys);
    advance_pair(pair, steps);
    assert_int_equal(pair[0]->cells->store != NULL, is_on_device());
    end_pair(pair);
}

static uint64_t bytes_across(const mor_sim *sim)
{
    const mor_device *device = mor_sim_device(sim);
    return device ? device->traffic.uploaded + device->traffic.downloaded : 0;
}

static void small_exchange_has_the_cpus_bytes(void **state)
{
    assert_like_cpu(FLAT FIELDS WHOLE_STEPS SATURATING
                    "field.u.diffusion=3 field.s.deposit=end field.u.permeability=1 field.u.bath=9",
                    2);
}

static void every_way_to_exchange_has_the_cpus_bytes(void **state)
{
    static const char *const cases[] = {
        FLAT FIELDS SATURATING "run.precision=float",
        BOX FIELDS WHOLE_STEPS "field.u.boundary=fixed:3 field.s.boundary=periodic "
                               "space.boundary=periodic",
        BOX FIELDS WHOLE_STEPS BY_VOXEL SATURATING "field.s.deposit=next run.precision=float",
        FLAT FIELDS WHOLE_STEPS BY_VOXEL "field.u.deposit=end type.a.secrete.u=900 "
                                         "field.s.deposit=next type.b.uptake.s=1",
        /* These holders are so small that each holds the voxel of its centre. */
        BOX FIELDS WHOLE_STEPS "type.v.diameter=4 field.s.deposit=end field.s.substeps=2",
        /* Four types saturate, which takes a third round. */
        FLAT FIELDS WHOLE_STEPS SATURATING
        "type.a.uptake_half.u=1 type.v.uptake_half.s=1 type.v.uptake_half.u=2 type.c.count=9 "
        "type.c.uptake.u=1 type.c.uptake_half.u=7 type.v.uptake.u=1",
        FLAT FIELDS WHOLE_STEPS "run.precision=float field.s.precision=double field.s.deposit=end "
                                "field.u.precision=double"};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++)
        assert_like_cpu(cases[i], 4);
}

/* A plane has 4,928 voxels, so the direct method cuts it into segments, and a block of planes is
 * cut when the solver's result is measured. */
static void a_wide_field_is_summed_as_on_the_cpu(void **state)
{
    assert_like_cpu(BOX FIELDS WHOLE_STEPS BY_VOXEL
                    "space.max=66,42,6 field.s.spacing=0.75 field.s.diffusion=0.3 "
                    "field.s.deposit=end field.u.spacing=0.75 field.u.diffusion=0.01 "
                    "run.precision=float",
                    2);
}

/* Rounding in float makes the total of a closed field drift, until the ledger scales it back. */
static void a_closed_field_is_scaled_as_on_the_cpu(void **state)
{
    assert_like_cpu(FLAT FIELDS WHOLE_STEPS
                    "run.precision=float field.s.deposit=end field.s.substeps=60 field.s.decay=0 "
                    "field.s.precision=run",
                    6);
}

static void a_field_that_the_cpu_steps_leaves_the_cells_on_the_device(void **state)
{
    assert_like_cpu(FLAT FIELDS WHOLE_STEPS SATURATING
                    "field.s.method=stencil field.s.deposit=next field.u.method=stencil",
                    4);
    assert_like_cpu(BOX FIELDS WHOLE_STEPS "field.u.method=stencil field.u.deposit=end "
                                           "type.a.secrete.u=900",
                    3);
}

/* All cells lie in one voxel. The 2,999 small amounts are each lost if they are added to the large
 * one in double, and together they are 2,999 / 4 of its last place. */
static void a_crowded_voxel_gets_the_exact_sum(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &model,
               COMMON WHOLE_STEPS
               "space.min=0,0,0 space.max=16,16,16 run.precision=double field.u.diffusion=0 "
               "field.u.spacing=16 field.s.diffusion=0 field.s.spacing=16 field.s.deposit=end "
               "field.s.exchange=voxel type.a.count=0 type.big.count=1 type.tiny.count=2999 "
               "type.big.secrete.s=18014398509481984 type.tiny.secrete.s=1");
    advance_pair(pair, 1);
    const mor_field *field = mor_field_get(pair[0], 0);
    if (strcmp(mor_field_name(field), "s") != 0)
        field = mor_field_get(pair[0], 1);
    assert_true(mor_field_voxel_value(field, 0) * 4096 == 0x1p54 + 3000);
    end_pair(pair);
}

/* The list starts with room for one and a half requests from each cell. */
static void too_many_requests_run_the_behaviours_again(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &model,
               FLAT FIELDS WHOLE_STEPS "type.a.division=0 type.a.uptake.s=1 type.a.hold.s=2");
    advance_pair(pair, 1);
    const mor_store *store = pair[0]->cells->store;
    if (is_on_device()) {
        assert_int_equal(store->attempt, 1);
        assert_int_equal(mor_exchange_found(pair[0]->diffusion.exchange)->count, 4 * 40 + 20 + 3);
    }
    advance_pair(pair, 1);
    assert_true(!store || store->attempt == 0);
    end_pair(pair);
}

/* The dish has 3,220 voxels, so a list of them or the values of one field would be over 12 kB. */
static void neither_the_fields_nor_a_bath_cross_the_bus(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &model,
               FLAT FIELDS WHOLE_STEPS SATURATING
               "space.max=276,420 field.u.permeability=2 field.u.bath=30 field.u.bath_from=above "
               "field.s.deposit=end");
    advance_pair(pair, 3);
    const uint64_t before = bytes_across(pair[0]);
    advance_pair(pair, 4);
    assert_in_range(bytes_across(pair[0]) - before, 0, 4 * 6000);
    end_pair(pair);
}

static void secrete_and_take_up(mor_batch *cells, const void *sim)
{
    for (size_t i = 0; i < cells->count; i++)
        for (size_t k = 0; k < mor_field_count(sim); k++) {
            mor_batch_secrete(cells, i, mor_field_get(sim, k), (double)cells->id[i]);
            mor_batch_take_up(cells, i, mor_field_get(sim, k), 0.5);
        }
}

static double ramp(mor_vec3 at, const void *context)
{
    return 1 + at.x / 7;
}

/* Filling a field makes it jump, so the steps that follow are cut, and each part must get its share
 * of what was requested before them. */
static void the_host_can_fill_fields_and_make_requests_between_steps(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &model, FLAT FIELDS);
    advance_pair(pair, 2);
    for (int k = 0; k < 2; k++) {
        for (size_t i = 0; i < mor_field_count(pair[k]); i++)
            assert_ok(pair[k], mor_field_fill(mor_field_get(pair[k], i), ramp, NULL));
        assert_ok(pair[k], mor_population_apply(pair[k]->cells, secrete_and_take_up, pair[k]));
    }
    const uint64_t before = mor_field_get(pair[0], 0)->coupled_steps;
    advance_pair(pair, 2);
    assert_true(mor_field_get(pair[0], 0)->coupled_steps > before + 2);
    end_pair(pair);
}

/* The deposits that wait for the next step are then only on the device. */
static void the_cells_can_leave_the_device_and_come_back(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &model,
               FLAT FIELDS WHOLE_STEPS "field.s.deposit=next field.u.deposit=next "
                                       "type.a.secrete.u=900");
    for (int turn = 0; turn < 3; turn++) {
        pair[0]->residence.is_allowed = turn != 1;
        advance_pair(pair, 2);
        assert_int_equal(pair[0]->cells->store != NULL, is_on_device() && turn != 1);
    }
    end_pair(pair);
}

/* The field's own step has run by the time that the uptake is known. It is dropped, and the solver
 * needs the same deposits again. */
static void a_dropped_step_leaves_the_deposits(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &model, FLAT FIELDS WHOLE_STEPS "field.s.deposit=next");
    advance_pair(pair, 2);
    for (int k = 0; k < 2; k++)
        assert_ok(pair[k], mor_population_apply(pair[k]->cells, secrete_and_take_up, pair[k]));
    advance_pair(pair, 3);
    for (size_t i = 0; i < mor_field_count(pair[0]); i++) {
        const mor_field *field = mor_field_get(pair[0], i);
        assert_int_equal(field->coupled_steps, strcmp(mor_field_name(field), "s") ? 5 : 1);
    }
    end_pair(pair);
}

#define ONLY_SECRETED                                \
    FLAT FIELDS WHOLE_STEPS BY_VOXEL                 \
        "field.s.deposit=next field.u.deposit=next " \
        "type.a.secrete.u=900 type.a.uptake.u=0 type.a.division=0 type.b.count=0 type.v.count=0 "

static uint64_t waits_of(const mor_sim *sim)
{
    return mor_sim_device(sim) ? mor_sim_device(sim)->traffic.waits : 0;
}

static void fields_that_are_only_secreted_add_no_wait(void **state)
{
    mor_sim *pair[2];
    start_pair(pair, &model, ONLY_SECRETED);
    advance_pair(pair, 3);
    const uint64_t before = waits_of(pair[0]);
    advance_pair(pair, 4);
    assert_int_equal(waits_of(pair[0]) - before, is_on_device() ? 4 * 2 : 0);
    end_pair(pair);
}

static void a_fault_has_the_cpus_message(void **state)
{
    static const char *const cases[][2] = {
        {FLAT FIELDS "type.v.count=1 type.v.diameter=800", "is 133.3 voxels wide"},
        {FLAT FIELDS "type.w.count=1 type.w.diameter=700 type.w.uptake.u=1e306",
         "gives mor_batch_take_up 1e+306 for field 'u'"}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        mor_sim *pair[2];
        start_pair(pair, &model, cases[i][0]);
        assert_int_equal(mor_sim_advance(pair[0], 1), mor_sim_advance(pair[1], 1));
        assert_non_null(strstr(mor_sim_error(pair[0]), cases[i][1]));
        assert_string_equal(mor_sim_error(pair[0]), mor_sim_error(pair[1]));
        mor_sim_destroy(pair[0]);
        mor_sim_destroy(pair[1]);
    }
}

static const mor_device_api *true_api;
static mor_error *error_of_device;
static int allocations_left;

static mor_status allocate_until_full(mor_driver *driver, size_t bytes, bool pinned,
                                      mor_device_memory *out)
{
    if (allocations_left-- == 0)
        return MOR_FAIL(error_of_device, MOR_ERR_MEMORY, "the device is full");
    return true_api->allocate(driver, bytes, pinned, out);
}

/* Each allocation of the first two steps is refused in turn, on a device that may fall back. */
static void assert_survives_refusals(const char *keys)
{
    int refused = 0;
    for (allocations_left = -1; allocations_left < 0; refused++) {
        mor_sim *pair[2];
        start_pair(pair, &model, keys);
        mor_device *device = mor_sim_device(pair[0]);
        mor_device_api api = *(true_api = device->api);
        api.allocate = allocate_until_full;
        device->api = &api;
        device->may_fall_back = true;
        error_of_device = device->error;
        allocations_left = refused;
        advance_pair(pair, 2);
        end_pair(pair);
    }
    assert_true(refused > 15);
}

static void refused_memory_changes_no_byte(void **state)
{
    if (!is_on_device()) {
        print_message("skipped: the CPU has no memory of a device to be refused\n");
        skip();
    }
    assert_survives_refusals(FLAT FIELDS WHOLE_STEPS SATURATING
                             "field.u.diffusion=3 field.s.deposit=end field.u.permeability=1");
    assert_survives_refusals(ONLY_SECRETED);
}

/* The sum decides where steps are cut. An axis of 23 voxels leaves some outside every vector. */
static void a_portable_sum_is_the_same_on_every_instruction_set(void **state)
{
    mor_sim *pair[2];
    for (int k = 0; k < 2; k++) {
        pair[k] = new_sim(&model, FLAT FIELDS "run.precision=float run.backend=cpu cpu.kernel=%s",
                          k ? "portable" : "auto");
        mor_sim_on_notice(pair[k], NULL, NULL);
        assert_ok(pair[k], mor_sim_start(pair[k]));
        assert_ok(pair[k], mor_field_fill(mor_field_get(pair[k], 0), ramp, NULL));
    }
    assert_same_totals(mor_field_get(pair[0], 0), mor_field_get(pair[1], 0));
    assert_near(mor_field_get(pair[0], 0)->sum, 23 * 14 * (1 + 69.0 / 7), 1e-3);
    end_pair(pair);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_exchange_has_the_cpus_bytes),
        cmocka_unit_test(every_way_to_exchange_has_the_cpus_bytes),
        cmocka_unit_test(a_wide_field_is_summed_as_on_the_cpu),
        cmocka_unit_test(a_closed_field_is_scaled_as_on_the_cpu),
        cmocka_unit_test(a_field_that_the_cpu_steps_leaves_the_cells_on_the_device),
        cmocka_unit_test(a_crowded_voxel_gets_the_exact_sum),
        cmocka_unit_test(too_many_requests_run_the_behaviours_again),
        cmocka_unit_test(neither_the_fields_nor_a_bath_cross_the_bus),
        cmocka_unit_test(the_host_can_fill_fields_and_make_requests_between_steps),
        cmocka_unit_test(the_cells_can_leave_the_device_and_come_back),
        cmocka_unit_test(a_dropped_step_leaves_the_deposits),
        cmocka_unit_test(fields_that_are_only_secreted_add_no_wait),
        cmocka_unit_test(a_fault_has_the_cpus_message),
        cmocka_unit_test(refused_memory_changes_no_byte),
        cmocka_unit_test(a_portable_sum_is_the_same_on_every_instruction_set)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
