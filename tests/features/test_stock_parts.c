/* Histograms against a plain count, and a model's own rules against their formula. */
#include "host/sim/notices.h"
#include "tests/support/scenes.h"

#include <stdlib.h>

enum { BINS = 37 };

static void bin_by_size(mor_batch *cells, double *bins, const void *scale)
{
    for (size_t i = 0; i < cells->count; i++)
        bins[i] = (cells->diameter[i] - 7) * *(const double *)scale;
}

static void a_histogram_counts_as_a_loop_does(void **state)
{
    scene world = scene_make(2, 6000);
    mor_sim *sim = new_sim(&(mor_model){0}, "%s run.threads=3", world.keys);
    add_cells(sim, world.cells, world.count);
    mor_population *cells = mor_sim_cells(sim);
    double counts[BINS], expected[BINS] = {0};
    for (size_t i = 0; i < world.count; i++) {
        const double bin = floor((world.cells[i].diameter - 7) * 6);
        if (bin >= 0 && bin < BINS)
            expected[(size_t)bin]++;
    }
    for (int again = 0; again < 2; again++) {
        assert_ok(sim, mor_population_histogram(cells, bin_by_size, &(double){6}, BINS, counts));
        assert_memory_equal(counts, expected, sizeof counts);
    }
    assert_true(counts[0] > 0 && counts[BINS - 1] > 0);
    assert_fails(sim, mor_population_histogram(cells, bin_by_size, &(double){NAN}, BINS, counts),
                 MOR_ERR_NUMERIC, "not finite for agent 0");
    mor_sim_destroy(sim);
    free(world.cells);
}

static void define(mor_sim *sim, void *rule)
{
    mor_phenotypes_add(sim);
    mor_rule_add(sim, rule);
}

static mor_sim *with_rule(mor_rule_def rule)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof rule, .define = define},
                           "type.a.count=40000 space.min=0,0,0 space.max=99,99,99 time.step=5 "
                           "mechanics.enabled=false");
    *(mor_rule_def *)mor_sim_state(sim) = rule;
    return sim;
}

static void a_models_rule_follows_its_hill_function(void **state)
{
    /* At twice the half-max, a power of 2 gives four fifths of the saturation value. */
    mor_sim *sim =
        with_rule((mor_rule_def){"a", "volume", "apoptosis", .increases = true, .saturation = 0.1,
                                 .half_max = mor_sphere_volume(10) / 2, .power = 2});
    assert_ok(sim, mor_sim_advance(sim, 2));
    assert_near((double)mor_population_count(mor_sim_cells(sim)), 40000 * exp(-0.8), 400);
    mor_sim_destroy(sim);
}

static void a_wrong_rule_is_named(void **state)
{
    mor_sim *sim = with_rule((mor_rule_def){"a", "volum", "apoptosis", .half_max = 1, .power = 1});
    assert_fails(sim, mor_sim_start(sim), MOR_ERR_ARGUMENT,
                 "rule 1 of the model: unknown signal 'volum'");
    mor_sim_destroy(sim);
    sim = with_rule((mor_rule_def){"a", "volume", "apoptosis", .power = 1});
    assert_fails(sim, mor_sim_start(sim), MOR_ERR_ARGUMENT, "a half-max and a power");
    mor_sim_destroy(sim);
}

static void define_turnover(mor_sim *sim, void *state)
{
    static const mor_death death = {{MOR_EVERY_TYPE, 0}, .rate = 0.001};
    static const mor_growth growth = {{MOR_EVERY_TYPE, 0}, .division_rate = 0.001};
    mor_type_add(mor_sim_cells(sim), "a");
    mor_behaviour_add(mor_sim_cells(sim), mor_die, &death);
    mor_behaviour_add(mor_sim_cells(sim), mor_grow, &growth);
}

/* Equal rates should keep the count. At a step of 60 each step keeps exp(-0.06) (2 - exp(-0.06)).
 */
static void a_step_that_loses_divisions_draws_a_notice(void **state)
{
    for (int step = 6; step <= 60; step *= 10) {
        mor_sim *sim = new_sim(&(mor_model){.define = define_turnover},
                               "type.a.count=10000 space.min=0,0,0 space.max=99,99,99 time.step=%d "
                               "mechanics.enabled=false",
                               step);
        assert_ok(sim, mor_sim_advance(sim, 64));
        assert_near((double)mor_population_count(mor_sim_cells(sim)), step == 60 ? 8047 : 10000,
                    800);
        assert_int_equal(mor_has_noticed(sim, "stock division"), step == 60);
        mor_sim_destroy(sim);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_histogram_counts_as_a_loop_does),
                                       cmocka_unit_test(a_models_rule_follows_its_hill_function),
                                       cmocka_unit_test(a_step_that_loses_divisions_draws_a_notice),
                                       cmocka_unit_test(a_wrong_rule_is_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
