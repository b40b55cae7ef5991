/* A small feature adds signals and a behaviour to the rules. The values that the rules give it are
 * held against the Hill function's closed form. */
#include "tests/support/support.h"

#include "features/rules/added.h"

#include <stdio.h>

#define BASE 1.0

enum { EACH_TYPE = 700, STEPS = 3 };

/* Each cell releases something at a rate that rules set from its dose and its age. */
typedef struct releaser {
    mor_column dose, born, rate, released;
} releaser;

static double age(const mor_population *cells, size_t row, double time, const void *context)
{
    const releaser *own = context;
    return time - MOR_READ_AS(double, cells, own->born)[row];
}

static void release(mor_batch *cells, const void *context)
{
    const releaser *own = context;
    const double *rates = mor_batch_real(cells, own->rate);
    double *released = mor_batch_edit_real(cells, own->released);
    for (size_t i = 0; i < cells->count; i++)
        released[i] += rates[i] * cells->dt;
}

static void add_words(mor_sim *sim, releaser *own)
{
    mor_population *cells = mor_sim_cells(sim);
    own->dose = mor_column_add(cells, &(mor_column_def){.name = "dose", .kind = MOR_INT});
    own->born = mor_column_add(cells, &(mor_column_def){.name = "born"});
    own->rate = mor_column_add(cells, &(mor_column_def){.name = "rate"});
    own->released = mor_column_add(cells, &(mor_column_def){.name = "released"});
    mor_rules_add_signal(sim, &(mor_added_signal){"dose", .column = own->dose});
    mor_rules_add_signal(sim, &(mor_added_signal){"age", .read = age, .context = own});
    mor_rules_add_behaviour(
        sim, &(mor_added_behaviour){"release rate", own->rate, BASE, MOR_KEY_NON_NEGATIVE});
}

static void define_tissue(mor_sim *sim, void *own)
{
    mor_phenotypes_add(sim);
    add_words(sim, own);
    mor_behaviour_add(mor_sim_cells(sim), release, own);
}

static double dose_of(uint64_t id)
{
    return (double)(id % 7);
}

static double birth_of(uint64_t id)
{
    return -0.5 * (double)(id % 11);
}

static void set_up(mor_batch *cells, const void *context)
{
    const releaser *own = context;
    for (size_t i = 0; i < cells->count; i++) {
        mor_batch_edit_int(cells, own->dose)[i] = (int32_t)dose_of(cells->id[i]);
        mor_batch_edit_real(cells, own->born)[i] = birth_of(cells->id[i]);
    }
}

/* The two rules of rules.csv, as the manual states their formula. */
static double expected_rate(uint64_t id, double time)
{
    const double up = pow(dose_of(id) / 2, 3), down = pow((time - birth_of(id)) / 4, 2.5);
    const double raised = BASE + (5 - BASE) * up / (1 + up);
    return raised + (0.25 - raised) * down / (1 + down);
}

/* The step is 1 min, and the rules see the state at its start. */
static void check_release(mor_sim *sim)
{
    assert_ok(sim, mor_sim_start(sim));
    const releaser *own = mor_sim_state(sim);
    mor_population *cells = mor_sim_cells(sim);
    assert_ok(sim, mor_population_apply(cells, set_up, own));
    assert_ok(sim, mor_sim_advance(sim, STEPS));
    size_t ruled = 0;
    for (size_t row = 0; row < cells->count; row++) {
        const int32_t type = MOR_READ_AS(int32_t, cells, MOR_TYPE)[row];
        const bool has_rules = strcmp(mor_type_name(cells, type), "ruled") == 0;
        double sum = 0;
        for (int step = 0; step < STEPS; step++)
            sum += has_rules ? expected_rate(mor_ids(cells)[row], step) : BASE;
        assert_near(MOR_READ_AS(double, cells, own->released)[row], sum, 1e-12);
        ruled += has_rules;
    }
    assert_int_equal(cells->count, 2 * EACH_TYPE);
    assert_int_equal(ruled, EACH_TYPE);
    mor_sim_destroy(sim);
}

static mor_sim *new_tissue(mor_operation define, const char *keys)
{
    return new_sim(&(mor_model){.state_size = sizeof(releaser), .define = define},
                   "type.ruled.count=%d type.plain.count=%d space.min=0,0,0 space.max=99,99,99 "
                   "time.step=1 mechanics.enabled=false run.threads=2 %s",
                   EACH_TYPE, EACH_TYPE, keys);
}

static mor_sim *with_file(mor_sim *sim, const char *key, const char *name)
{
    char path[1024];
    snprintf(path, sizeof path, "%s/added_words/%s", test_data_folder(), name);
    assert_ok(sim, mor_sim_set(sim, key, path));
    return sim;
}

static mor_sim *with_rules(mor_sim *sim)
{
    return with_file(sim, "rules.file", "rules.csv");
}

static void rules_of_tissue_join_added_words(void **state)
{
    check_release(with_rules(new_tissue(define_tissue, "")));
}

static void define_project(mor_sim *sim, void *own)
{
    add_words(sim, own);
    mor_physicell_add(sim);
    mor_behaviour_add(mor_sim_cells(sim), release, own);
}

static mor_sim *new_project(mor_operation define)
{
    mor_sim *sim =
        new_sim(&(mor_model){.state_size = sizeof(releaser), .define = define}, "run.threads=2");
    return with_file(sim, "physicell.settings", "settings.xml");
}

static void rules_of_a_project_join_added_words(void **state)
{
    check_release(new_project(define_project));
}

static void define_project_too_soon(mor_sim *sim, void *state)
{
    const releaser *own = state;
    define_project(sim, state);
    mor_rules_add_behaviour(sim, &(mor_added_behaviour){"late", .column = own->born});
}

static void a_word_that_comes_too_late_for_a_project_is_refused(void **state)
{
    mor_sim *sim = new_project(define_project_too_soon);
    assert_fails(sim, mor_sim_start(sim), MOR_ERR_ARGUMENT, "before mor_physicell_add");
    mor_sim_destroy(sim);
}

static void define_plain_tissue(mor_sim *sim, void *own)
{
    mor_phenotypes_add(sim);
}

static void added_words_belong_to_one_simulation(void **state)
{
    mor_sim *with = with_rules(new_tissue(define_tissue, ""));
    mor_sim *without = with_rules(new_tissue(define_plain_tissue, ""));
    assert_ok(with, mor_sim_advance(with, 1));
    assert_fails(without, mor_sim_advance(without, 1), MOR_ERR_ARGUMENT,
                 "line 1: unknown signal 'dose'");
    mor_sim_destroy(with);
    mor_sim_destroy(without);
}

static mor_rule_def next_rule;

static void define_with_rule(mor_sim *sim, void *own)
{
    mor_field_def field = mor_field_def_default();
    field.name = "Age";
    field.initial = 3;
    field.diffusion = 1;
    field.spacing = 33;
    mor_field_add(sim, &field);
    define_tissue(sim, own);
    mor_rule_add(sim, &next_rule);
}

static mor_sim *with_rule(const char *signal, const char *behaviour, double saturation)
{
    next_rule = (mor_rule_def){"ruled",    signal,        behaviour, .increases = true,
                               saturation, .half_max = 3, .power = 1};
    return new_tissue(define_with_rule, "");
}

/* The field is at the half-max, where the added signal would be 0. */
static void a_field_keeps_its_name(void **state)
{
    mor_sim *sim = with_rule("age", "Release_Rate", 5);
    assert_ok(sim, mor_sim_advance(sim, 1));
    const releaser *own = mor_sim_state(sim);
    assert_near(mor_column_reduce(mor_sim_cells(sim), own->rate).max, (BASE + 5) / 2, 1e-12);
    mor_sim_destroy(sim);
}

static void wrong_rules_on_added_words_are_refused(void **state)
{
    const struct {
        const char *signal, *behaviour;
        double saturation;
        const char *message;
    } cases[] = {{"dsoe", "release rate", 1, "did you mean 'dose'?"},
                 {"dose", "relase rate", 1, "did you mean 'release rate'?"},
                 {"release rate", "apoptosis", 1, "unknown signal 'release rate'"},
                 {"dose", "release rate", -1, "'release rate' takes values 0 or more"}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        mor_sim *sim = with_rule(cases[i].signal, cases[i].behaviour, cases[i].saturation);
        assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_ARGUMENT, cases[i].message);
        mor_sim_destroy(sim);
    }
}

static double no_number(const mor_population *cells, size_t row, double time, const void *context)
{
    return NAN;
}

static const char *const faults[] = {"already have a word like 'Pressure'",
                                     "already have a word like 'DOSE'",
                                     "needs a name",
                                     "either a function or a column",
                                     "a column of real numbers of its own",
                                     "a column of real numbers of its own",
                                     "takes values from 0 to 1",
                                     "the signal 'lost' is not a number"};
static size_t next_fault;

static void define_with_fault(mor_sim *sim, void *state)
{
    const releaser *own = state;
    define_tissue(sim, state);
    const mor_added_signal signals[] = {{"Pressure", .column = own->born},
                                        {"DOSE", .column = own->born},
                                        {"", .column = own->born},
                                        {"none", .column = MOR_ID}};
    const mor_added_behaviour behaviours[] = {{"whole", .column = own->dose},
                                              {"second", .column = own->rate},
                                              {"share", own->born, 2, MOR_KEY_FRACTION}};
    const size_t behaviour = next_fault - MOR_COUNT_OF(signals);
    if (next_fault < MOR_COUNT_OF(signals))
        mor_rules_add_signal(sim, &signals[next_fault]);
    else if (behaviour < MOR_COUNT_OF(behaviours))
        mor_rules_add_behaviour(sim, &behaviours[behaviour]);
    mor_rules_add_signal(sim, &(mor_added_signal){"lost", .read = no_number});
    mor_rule_add(sim, &(mor_rule_def){"ruled", "lost", "release rate", .half_max = 1, .power = 1});
}

static void wrong_words_are_refused(void **state)
{
    for (next_fault = 0; next_fault < MOR_COUNT_OF(faults); next_fault++) {
        mor_sim *sim = new_tissue(define_with_fault, "");
        const bool is_last = next_fault + 1 == MOR_COUNT_OF(faults);
        assert_fails(sim, mor_sim_advance(sim, 1), is_last ? MOR_ERR_NUMERIC : MOR_ERR_ARGUMENT,
                     faults[next_fault]);
        mor_sim_destroy(sim);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rules_of_tissue_join_added_words),
        cmocka_unit_test(rules_of_a_project_join_added_words),
        cmocka_unit_test(a_word_that_comes_too_late_for_a_project_is_refused),
        cmocka_unit_test(added_words_belong_to_one_simulation),
        cmocka_unit_test(a_field_keeps_its_name),
        cmocka_unit_test(wrong_rules_on_added_words_are_refused),
        cmocka_unit_test(wrong_words_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
