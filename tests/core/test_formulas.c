/* Formulas: their grammar, their programs and derivatives, and the solver of ODEs. */
#include "tests/support/support.h"

#include "core/formula/loop.h"
#include "core/formula/ode.h"
#include "core/formula/subtree.h"
#include "host/formats/text/formula.h"

#include <stdlib.h>

enum { MOST_INPUTS = 24, ITEMS = 700 };

typedef struct bench {
    mor_error error, fault;
    mor_tree tree;
    mor_formula_program program;
    mor_buffer frame;
} bench;

static int open_bench(void **state)
{
    bench *own = *state = allocate(1, sizeof *own);
    return (int)mor_tree_open(&own->tree, &own->error);
}

static int close_bench(void **state)
{
    bench *own = *state;
    const mor_status status = mor_error_status(&own->error);
    mor_buffer_free(&own->frame);
    mor_formula_free(&own->program);
    mor_tree_free(&own->tree);
    free(own);
    return (int)status;
}

static mor_expr try_parse(bench *own, const char *text)
{
    mor_error_clear(&own->fault);
    return mor_formula_parse(&own->tree, &(mor_formula_text){text, "key", "total"}, &own->fault);
}

static mor_expr parse(bench *own, const char *text)
{
    const mor_expr expr = try_parse(own, text);
    if (mor_error_status(&own->fault) != MOR_OK)
        fail_msg("%s: %s", text, own->fault.message);
    return expr;
}

/* Evaluates an expression in x and y for many items. */
static void evaluate(bench *own, mor_expr expr, double *x, double *y, double *values, size_t count)
{
    const mor_expr inputs[] = {mor_tree_input(&own->tree, "x"), mor_tree_input(&own->tree, "y")};
    mor_formula_free(&own->program);
    assert_int_equal(mor_formula_compile(&own->program, &own->tree, inputs, 2, &expr, 1), MOR_OK);
    assert_int_equal(own->program.inputs.count, 2);
    assert_int_equal(mor_frame_open(&own->program, &own->frame, &own->error), MOR_OK);
    mor_formula_map(&own->program, own->frame.data, (mor_lane_source[]){{x, 0}, {y, 0}}, &values,
                    NULL, count);
}

static double value_at(bench *own, mor_expr expr, double x, double y)
{
    double value;
    evaluate(own, expr, &x, &y, &value, 1);
    return value;
}

static void formulas_mean_what_c_computes(void **state)
{
    const double x = 0.37, y = -2.5;
    const struct {
        const char *text;
        double value;
    } cases[] = {{"1 + 2*x - y/4/2", 1 + 2 * x - y / 4 / 2},
                 {"-x^2", -(x * x)},
                 {"2^-x^2", pow(2, -x * x)},
                 {"2**3**x", pow(2, pow(3, x))},
                 {"y^3 - y^-2", y * y * y - 1 / (y * y)},
                 {"x - -y - 1", x + y - 1},
                 {"1.5e-1*x + .5 + 2.E+1", 0.15 * x + 20.5},
                 {"\u2212x \u00d7\u00a0y", -x * y},
                 {"y < x < 1", 1},
                 {"0 < x < 0.2", 0},
                 {"x >= 0.37 and y != 2", 1},
                 {"not x > 1 or y > 0", 1},
                 {"x > 1 || y < 0 && x < 0", 0},
                 {"x > 1 ? 2 : y < 0 ? 3 : 4", 3},
                 {"if(x == 0.37, y, 1)", y},
                 {"min(3, x, 1) + max(0,1-x)", 1},
                 {"clamp(y, -1, 1)", -1},
                 {"mod(y, 2)", 1.5},
                 {"floor(y) + 10*ceil(y) + 100*round(x) + 1000*sign(y)", -1023},
                 {"abs(y)^x", pow(2.5, x)},
                 {"hill(x, 0.5, 2.5) + hill(y, 1, 2)", pow(x, 2.5) / (pow(x, 2.5) + pow(0.5, 2.5))},
                 {"exp(y) + expm1(x) + ln(x) + log(3*x)", exp(y) + expm1(x) + log(x) + log(3 * x)},
                 {"log10(x) + log2(x) * log1p(x)", log10(x) + log2(x) * log1p(x)},
                 {"sqrt(x) * cbrt(y)", sqrt(x) * cbrt(y)},
                 {"sin(pi*x) + cos(y) * tan(y)", sin(MOR_PI * x) + sin(y)},
                 {"asin(-x) + 2*acos(x)", 2 * acos(x) - asin(x)},
                 {"atan(y) + 3*atan(x)", atan(y) + 3 * atan(x)},
                 {"sinh(x) + cosh(y)", sinh(x) + cosh(y)},
                 {"tanh(y) + tanh(4000*x)", tanh(y) + 1}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        const double value = value_at(*state, parse(*state, cases[i].text), x, y);
        if (!(fabs(value - cases[i].value) <= 4e-15 * fmax(fabs(cases[i].value), 1)))
            fail_msg("%s is %.17g, not %.17g", cases[i].text, value, cases[i].value);
    }
    assert_true(isnan(value_at(*state, parse(*state, "max(0, log(y))"), x, y)));
}

static void a_fault_names_its_place(void **state)
{
    bench *own = *state;
    static const char *const cases[][2] = {
        {"", "at its end, expected a number"},
        {"x +", "at its end"},
        {"(x", "')'"},
        {"x)", "at character 2, expected no ')'"},
        {"2x", "at character 2, an operator is missing"},
        {"0,5*x", "decimal mark is a point"},
        {"min(x, 0,5)", "at character 9, the comma may be"},
        {"\u2212x + exq(x)",
         "at character 6, there is no function 'exq' here; did you mean 'exp'?"},
        {"x = 2", "give only the right-hand side"},
        {"1.2.3", "no finite number"},
        {"1e999", "no finite number"},
        {"pow(x)", "has 1 arguments, but takes 2"},
        {"x ? 1", "':'"},
        {"!x", "write not"},
        {"total(2*x)", "takes just one name"},
        {"x % 2", "mod(a, b)"},
        {"x $ y", "expected an operator"}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        try_parse(own, cases[i][0]);
        if (!strstr(own->fault.message, cases[i][1]))
            fail_msg("'%s' gave '%s'", cases[i][0], own->fault.message);
    }
    char deep[4 * MOR_FORMULA_DEPTH] = "";
    for (const char *sign = "(-"; *sign; sign++) {
        try_parse(own, memset(deep, *sign, sizeof deep - 1));
        assert_non_null(strstr(own->fault.message, "nested more than 100 deep"));
    }
    const mor_input_name *named = mor_node_at(&own->tree, parse(own, "0 + total( z )")).named;
    assert_string_equal(named->name, "total(z)");
    assert_int_equal(named->character, 5);
}

/* Builds a random expression, and computes its value at a point with the C library as it goes.
 * Later operations reuse earlier ones, which tries the allocation of registers. */
static mor_expr build_random(mor_tree *tree, uint64_t *seed, double x, double y, double *value)
{
    enum { NODES = 40 };
    mor_expr exprs[NODES] = {mor_tree_input(tree, "x"), mor_tree_input(tree, "y"),
                             MOR_NUMBER(0.75)};
    double values[NODES] = {x, y, 0.75};
    for (int i = 3; i < NODES; i++) {
        const int first = (int)draw(seed, MOR_MAX(i - 3, 0), i), second = (int)draw(seed, 0, i);
        const mor_expr a = exprs[first], b = exprs[second],
                       wide = MOR_PLUS(MOR_ONE, MOR_TIMES(b, b));
        const double u = values[first], v = values[second], w = 1 + v * v;
        const mor_expr built[] = {MOR_PLUS(a, b),
                                  MOR_MINUS(a, MOR_SCALED(0.3, b)),
                                  MOR_OF(SIN, MOR_TIMES(a, b)),
                                  MOR_OVER(a, wide),
                                  MOR_OF(LOG, wide),
                                  MOR_OF(ATAN, a),
                                  MOR_OF_TWO(POW, wide, MOR_OF(COS, a)),
                                  MOR_MINUS(MOR_OF(SQRT, wide), a),
                                  MOR_TIMES(MOR_OF(CBRT, wide), MOR_OF(EXP, MOR_OF(SIN, a)))};
        const double computed[] = {u + v,          u - 0.3 * v, sin(u * v),
                                   u / w,          log(w),      atan(u),
                                   pow(w, cos(u)), sqrt(w) - u, cbrt(w) * exp(sin(u))};
        const size_t chosen = (size_t)draw(seed, 0, 1e6) % MOR_COUNT_OF(built);
        exprs[i] = built[chosen];
        values[i] = computed[chosen];
    }
    *value = values[NODES - 1];
    return exprs[NODES - 1];
}

static void random_programs_and_their_derivatives_are_right(void **state)
{
    bench *own = *state;
    for (uint64_t trial = 1; trial <= 60; trial++) {
        double x[ITEMS], y[ITEMS], values[ITEMS], wanted, above, below;
        uint64_t seed = trial;
        for (size_t i = 0; i < ITEMS; i++) {
            x[i] = draw(&seed, -1, 1);
            y[i] = draw(&seed, -1, 1);
        }
        const size_t item = (size_t)draw(&seed, 0, ITEMS);
        const double h = 1e-6;
        const mor_expr expr =
            build_random(&own->tree, &(uint64_t){seed}, x[item], y[item], &wanted);
        build_random(&own->tree, &(uint64_t){seed}, x[item] + h, y[item], &above);
        build_random(&own->tree, &(uint64_t){seed}, x[item] - h, y[item], &below);
        evaluate(own, expr, x, y, values, ITEMS);
        assert_near(values[item], wanted, 1e-10 * (1 + fabs(wanted)));
        assert_true(value_at(own, expr, x[item], y[item]) == values[item]);
        mor_subtree all;
        assert_int_equal(mor_subtree_open(&all, &own->tree, &expr, 1), MOR_OK);
        mor_differentiate(&all, mor_tree_input(&own->tree, "x"));
        const double slope = (above - below) / (2 * h);
        assert_near(value_at(own, mor_image_of(&all, expr), x[item], y[item]), slope,
                    1e-5 * (1 + fabs(slope)));
        mor_subtree_free(&all);
    }
}

/* The variables are x, y and z, and their rates end with NULL. */
static void compile_system(bench *own, const char *const *rates, const char *is_due,
                           const char *const *after)
{
    mor_expr variables[3], parsed[3], after_event[3];
    mor_ode_def def = {0,    variables, parsed,
                       1e-6, 1e-12,     .after_event = after ? after_event : NULL};
    for (; rates[def.count]; def.count++) {
        variables[def.count] =
            mor_tree_input(&own->tree, (const char *[]){"x", "y", "z"}[def.count]);
        parsed[def.count] = parse(own, rates[def.count]);
        after_event[def.count] = after ? parse(own, after[def.count]) : MOR_ZERO;
    }
    def.is_due = after ? parse(own, is_due) : MOR_ZERO;
    mor_formula_free(&own->program);
    assert_int_equal(mor_ode_compile(&own->program, &own->tree, &def), MOR_OK);
    assert_int_equal(mor_frame_open(&own->program, &own->frame, &own->error), MOR_OK);
}

/* Advances items from time 0 in equal spans, and returns the rounds. Each of `values` has an entry
 * for every item. */
static size_t advance(bench *own, double *const values[3], size_t count, double end, int spans,
                      double *outcomes)
{
    mor_lane_source sources[MOST_INPUTS] = {{0}};
    size_t rounds = 0;
    for (int span = 0; span < spans; span++) {
        for (size_t i = 0; i < own->program.inputs.count; i++) {
            const char *name = mor_name_of(&own->tree, mor_formula_input(&own->program, i));
            if (name && !name[1])
                sources[i].values = values[*name - 'x'];
            else if (name)
                sources[i].common = end / spans * (strcmp(name, MOR_ODE_TIME) == 0 ? span : 1);
        }
        memset(outcomes, 0, count * sizeof *outcomes);
        sources[own->program.outputs.count - 1].values = outcomes;
        rounds += mor_loop_run(&own->program, own->frame.data, sources, NULL, count);
    }
    return rounds;
}

typedef struct problem {
    const char *rates[4];
    double start[3], end, x; /* `x` is its value at the end */
    size_t most_rounds;      /* in one span */
} problem;

static void solutions_match_closed_forms_at_any_span(void **state)
{
    const double arc = MOR_PI - 2 * asin(0.9);
    const problem problems[] = {
        {{"-0.3*x"}, {2}, 20, 2 * exp(-6), 60},
        {{"y", "-x"}, {1, 0}, 100, cos(100), 1500},
        {{"-1e6*(x - cos(time)) - sin(time)"}, {3}, 7, cos(7), 600},
        /* Robertson's kinetics, with the value that Hairer and Wanner give. */
        {{"-0.04*x + 1e4*y*z", "0.04*x - 1e4*y*z - 3e7*y^2", "3e7*y^2"},
         {1, 0, 0},
         40,
         0.7158270687,
         300},
        {{"50*x*(1 - x)"}, {1e-14}, 200, 1, 600},
        {{"30 < time < 30.5"}, {0}, 100, 0.5, 60},
        {{"mod(time, 24) < 1"}, {0}, 240, 10, 400},
        {{"sin(time) > 0.9"}, {0}, 20 * MOR_PI, 10 * arc, 900},
        {{"y > 0 ? 1 : 0", "y > 0 ? -0.5 : 0"}, {0, 1}, 10, 2, 40},
        {{"if(x < 1, 1, 0) - 0.2*x"}, {0}, 3, 1, 100000},
        {{"sqrt(y)", "-40*y"}, {0, 4}, 50, 0.1, 400},
        {{"sqrt(y)", "1"}, {0, 0}, 4, 16.0 / 3, 200},
        {{"abs(mod(time, 1440) - 483) < 2"}, {0}, 2000, 8, 200},
        {{"max(0, 1 - abs(y - 700))", "1"}, {0, 0}, 1000, 1, 200},
        {{"min(time - 699, 701 - time) > 0"}, {0}, 1000, 2, 200},
        {{"y/(1e-6 + y)", "-y/(1e-6 + y)"}, {0, 100}, 1440, 100, 400},
        /* This pole is one in form only, as those of Hodgkin and Huxley's rates are. */
        {{"y/expm1(y) + y/2 - y/tanh(y/2)/2 + 1", "1"}, {0, -1.3}, 3, 3, 200},
        {{"max(0, 1 - time)"}, {0}, 5, 0.5, 80}};
    for (const problem *one = problems; one < problems + MOR_COUNT_OF(problems); one++) {
        compile_system(*state, one->rates, NULL, NULL);
        for (int spans = 1; spans < 100; spans *= 7) {
            double x = one->start[0], y = one->start[1], z = one->start[2], outcome;
            const size_t rounds =
                advance(*state, (double *[]){&x, &y, &z}, 1, one->end, spans, &outcome);
            if (outcome != MOR_ODE_DONE || !(fabs(x / one->x - 1) < 2e-4) ||
                (spans == 1 && rounds > one->most_rounds))
                fail_msg(
                    "x' = %s in %d spans: %.9g, not %.9g, after %zu rounds with the outcome %g",
                    one->rates[0], spans, x, one->x, rounds, outcome);
        }
    }
}

/* A ball falls from a height of 2 and keeps half its speed, so it lands at the times 2, 4 and 5. */
static void events_happen_at_their_moments(void **state)
{
    compile_system(*state, (const char *[]){"y", "-1", "0", NULL}, "x <= 0 and y < 0",
                   (const char *[]){"x", "-y/2", "z + time"});
    for (int spans = 1; spans < 100; spans *= 7) {
        double x = 2, y = 0, z = 0, outcome;
        advance(*state, (double *[]){&x, &y, &z}, 1, 5.25, spans, &outcome);
        assert_true(outcome == MOR_ODE_DONE);
        assert_near(z, 11, 1e-5);
        assert_near(x, 1.0 / 32, 1e-5);
    }
}

static void what_cannot_be_solved_is_told(void **state)
{
    static const char *const rates[] = {"x^2", "log(-x)", "1e9*cos(1e5*time)"};
    for (size_t i = 0; i < MOR_COUNT_OF(rates); i++) {
        double x = 1, outcome;
        compile_system(*state, (const char *[]){rates[i], NULL}, NULL, NULL);
        advance(*state, (double *[]){&x, NULL, NULL}, 1, 9, 1, &outcome);
        assert_int_equal(outcome, i < 2 ? MOR_ODE_STALLED : MOR_ODE_TOO_MANY_ROUNDS);
    }
}

static void an_item_ends_the_same_in_any_company(void **state)
{
    double x[ITEMS], y[ITEMS], z[ITEMS], outcomes[ITEMS];
    compile_system(*state, (const char *[]){"y", "z*(1 - x^2)*y - x + (x > 1)", NULL}, NULL, NULL);
    for (size_t i = 0; i < ITEMS; i++) {
        x[i] = 2;
        y[i] = 0;
        z[i] = (double)(i * i % 97);
    }
    advance(*state, (double *[]){x, y, z}, ITEMS, 3, 1, outcomes);
    for (size_t i = 0; i < ITEMS; i += 13) {
        double alone[2] = {2, 0};
        advance(*state, (double *[]){&alone[0], &alone[1], &z[i]}, 1, 3, 1, outcomes);
        assert_true(alone[0] == x[i] && alone[1] == y[i] && x[i] != 2);
    }
}

#define ON_BENCH(test) cmocka_unit_test_setup_teardown(test, open_bench, close_bench)

int main(void)
{
    const struct CMUnitTest tests[] = {ON_BENCH(formulas_mean_what_c_computes),
                                       ON_BENCH(a_fault_names_its_place),
                                       ON_BENCH(random_programs_and_their_derivatives_are_right),
                                       ON_BENCH(solutions_match_closed_forms_at_any_span),
                                       ON_BENCH(events_happen_at_their_moments),
                                       ON_BENCH(what_cannot_be_solved_is_told),
                                       ON_BENCH(an_item_ends_the_same_in_any_company)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
