/* Schedules and held voxels, through the C API. */
#include "tests/support/scenes.h"

static void hold_at_7(mor_batch *cells, const void *field)
{
    for (size_t i = 0; i < cells->count; i++)
        mor_batch_hold(cells, i, (mor_field *)field, 7);
}

static void define(mor_sim *sim, void *state)
{
    mor_field_def def = mor_field_def_default();
    def.name = "f";
    def.diffusion = 0;
    def.spacing = 10;
    mor_behaviour_add(mor_sim_cells(sim), hold_at_7, mor_field_add(sim, &def));
    mor_type_add(mor_sim_cells(sim), "a");
}

static void plan(mor_sim *sim, mor_schedule_def row)
{
    assert_ok(sim, mor_sim_schedule(sim, &row));
}

static void changes_are_made_at_their_times(void **state)
{
    mor_sim *sim =
        new_sim(&(mor_model){.define = define}, "space.min=0,0,0 space.max=20,20,20 time.step=0.5");
    plan(sim, (mor_schedule_def){"field.f.add", "2", .time = 1, .every = 1, .until = 3});
    plan(sim, (mor_schedule_def){"field.f.decay", "0.25", .time = 4});
    assert_ok(sim, mor_sim_advance(sim, 8));
    mor_field *field = mor_field_get(sim, 0);
    assert_near(mor_measure_field_sum(sim, field), 8 * 6, 1e-12);
    plan(sim, (mor_schedule_def){"type.a.add", "1", .time = 4});
    assert_ok(sim, mor_sim_advance(sim, 8));
    assert_near(mor_measure_field_sum(sim, field), 7 + 7 * 6 * exp(-1), 1e-5);
    assert_int_equal(mor_sim_schedule(sim, &(mor_schedule_def){"type.a.add", "1", .time = 2}),
                     MOR_ERR_ARGUMENT);
    assert_int_equal(mor_sim_schedule(sim, &(mor_schedule_def){"field.g.add", "1", .time = 9}),
                     MOR_ERR_ARGUMENT);
    assert_ok(sim, mor_sim_advance(sim, 4));
    assert_int_equal(mor_population_count(mor_sim_cells(sim)), 1);
    mor_sim_destroy(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(changes_are_made_at_their_times)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
