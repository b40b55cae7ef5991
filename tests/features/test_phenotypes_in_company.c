/* Phenotypes beside another feature's words and a model's own behaviours. On a device the cells
 * stay resident, and get the CPU's bytes. */
#include "tests/support/support.h"

#include "features/rules/added.h"

#include <morula/stock.h>

enum { STEPS = 6 };

typedef struct company {
    mor_column dose, rate;
    int32_t cycling;
} company;

/* This runs before the phenotypes, which must then leave the cells that it removes alone. */
static void cull(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++)
        if (cells->id[i] % 23 == cells->step)
            mor_batch_remove(cells, i);
}

/* A cell that this gives a type with a cycle has no place in it, and must be placed. */
static void recruit(mor_batch *cells, const void *context)
{
    const company *own = context;
    for (size_t i = 0; i < cells->count; i++)
        if (cells->id[i] % 7 == cells->step)
            mor_batch_edit_int(cells, MOR_TYPE)[i] = own->cycling;
}

static double computed_dose(const mor_population *cells, size_t row, double time,
                            const void *context)
{
    return 2;
}

static void define_with(mor_sim *sim, company *own, bool is_computed)
{
    static const mor_column type = MOR_TYPE;
    mor_population *cells = mor_sim_cells(sim);
    mor_behaviour_declare(
        cells, &(mor_behaviour_def){"cull", cull, .every = 1, .requests = MOR_MAY_REMOVE});
    mor_phenotypes_add(sim);
    own->cycling = mor_type_add(cells, "cycling");
    own->dose = mor_column_add(cells, &(mor_column_def){"dose", .kind = MOR_INT, .initial = 2});
    own->rate = mor_column_add(cells, &(mor_column_def){.name = "rate"});
    mor_behaviour_declare(
        cells, &(mor_behaviour_def){"recruit", recruit, own, 1, .writes = &type, .write_count = 1});
    const mor_added_signal signals[] = {{"dose", .column = own->dose},
                                        {"dose", .read = computed_dose}};
    mor_rules_add_signal(sim, &signals[is_computed]);
    mor_rules_add_behaviour(sim, &(mor_added_behaviour){"release", own->rate, 1, MOR_KEY_ANY});
    mor_rule_add(sim, &(mor_rule_def){"cycling", "dose", "release", .increases = true,
                                      .saturation = 5, .half_max = 2, .power = 3});
}

static void define_with_column(mor_sim *sim, void *own)
{
    define_with(sim, own, false);
}

static void define_with_function(mor_sim *sim, void *own)
{
    define_with(sim, own, true);
}

/* The dose is at the rule's half-max, so its type releases halfway between 1 and 5. */
static uint64_t outcome_of(mor_operation define, const char *keys, bool is_resident)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(company), .define = define},
                           "edition=2 time.step=1 mechanics.enabled=false space.min=0,0,0 "
                           "space.max=99,99,99 type.plain.count=150 type.plain.speed=1 "
                           "type.plain.persistence=2 type.plain.division=0.1 "
                           "type.cycling.count=20 type.cycling.cycle=G "
                           "type.cycling.phase.G.duration=4 %s",
                           keys);
    assert_ok(sim, mor_sim_start(sim));
    assert_ok(sim, mor_sim_advance(sim, STEPS));
    assert_int_equal(sim->residence.steps, is_resident ? STEPS : 0);
    const mor_summary rates = mor_column_reduce(sim->cells, ((company *)mor_sim_state(sim))->rate);
    assert_true(rates.min == 1 && rates.max == 3);
    const uint64_t hash = state_hash(sim);
    mor_sim_destroy(sim);
    return hash;
}

static void a_signal_in_a_column_lets_the_cells_stay(void **state)
{
    assert_int_equal(outcome_of(define_with_column, "", strcmp(test_backend, "cpu") != 0),
                     outcome_of(define_with_function, "run.backend=cpu", false));
}

static void a_computed_signal_keeps_the_cells_on_the_host(void **state)
{
    assert_int_equal(outcome_of(define_with_function, "", false),
                     outcome_of(define_with_column, "run.backend=cpu", false));
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_signal_in_a_column_lets_the_cells_stay),
        cmocka_unit_test(a_computed_signal_keeps_the_cells_on_the_host)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
