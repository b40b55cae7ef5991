#include "core/formula/ode.h"

#include "core/formula/subtree.h"
#include "core/formula/switches.h"

/* The limits of the factor by which one step's length follows from the last one's. */
#define SAFETY 0.9
#define LEAST_FACTOR 0.1
#define MOST_FACTOR 6.0

/* A switch's moment is found to this share of the span, and each round of the search keeps at least
 * the second share of its interval on either side. */
#define FINEST_SHARE 1e-9
#define LEAST_SHARE (1.0 / 64)

/* A state may slide along a switch, which then changes in every few steps. While changes come
 * within so many of the steps that cross them, those steps are doubled, until they change a
 * variable by this share. */
#define SLIDING_STEPS 4096.0
#define SLIDING_CHANGE 5e-5

/* A variable that decays may fall below 0 by its error. So the base of a root or a power counts as
 * 0 if it is below 0 by less than so many absolute tolerances. */
#define ROOT_SLACK 1e6

/* What the loop carries besides the variables. 0 stands for none. */
enum {
    ELAPSED,
    PROPOSED,      /* the length that the control of the error allows */
    BRACKET,       /* a switch is known to change within this time */
    AIM,           /* the length that the search for it tries next */
    CROSSING_STEP, /* the length of a step that may cross one, while the state slides */
    LAST_CROSSING,
    ROUNDS,
    OUTCOME,
    CONTROLS
};

typedef struct builder {
    mor_tree *tree;
    const mor_ode_def *def;
    mor_expr *carried, *next; /* the variables, and then the controls */
    mor_expr *formulas;       /* the rates, whether an event is due, and the values after it */
    mor_expr time, span;
} builder;

static mor_expr control(const builder *job, int which)
{
    return job->carried[job->def->count + (size_t)which];
}

static mor_expr *next_control(const builder *job, int which)
{
    return &job->next[job->def->count + (size_t)which];
}

static mor_expr adapt(mor_tree *tree, mor_expr expr, mor_expr_node node, const void *context)
{
    const builder *job = context;
    if (expr == job->time)
        return MOR_PLUS(job->time, control(job, ELAPSED));
    if (node.code == MOR_OP_SQRT || node.code == MOR_OP_POW)
        node.of[0] = MOR_OF_TWO(CLIP, node.of[0], MOR_NUMBER(ROOT_SLACK * job->def->absolute));
    return mor_rebuilt(tree, expr, node);
}

static void adapt_formulas(const builder *job)
{
    const mor_ode_def *def = job->def;
    const size_t count = 2 * def->count + 1;
    for (size_t i = 0; i < def->count; i++) {
        job->formulas[i] = def->rates[i];
        job->formulas[def->count + 1 + i] = def->after_event ? def->after_event[i] : MOR_ZERO;
    }
    job->formulas[def->count] = def->after_event ? def->is_due : MOR_ZERO;
    mor_subtree all;
    if (mor_subtree_open(&all, job->tree, job->formulas, count) == MOR_OK) {
        mor_rewrite(&all, adapt, job);
        for (size_t i = 0; i < count; i++)
            job->formulas[i] = mor_image_of(&all, job->formulas[i]);
    }
    mor_subtree_free(&all);
}

/* The greatest of some differences, each over what the tolerances allow in its variable. */
static mor_expr greatest_ratio(const builder *job, const mor_expr *values,
                               const mor_expr *differences)
{
    mor_tree *tree = job->tree;
    mor_expr greatest = MOR_ZERO;
    for (size_t i = 0; i < job->def->count; i++) {
        const mor_expr size = MOR_OF_TWO(MAX, MOR_OF(ABS, job->carried[i]), MOR_OF(ABS, values[i]));
        const mor_expr allowed =
            MOR_PLUS(MOR_NUMBER(job->def->absolute), MOR_SCALED(job->def->relative, size));
        if (differences[i] != MOR_ZERO)
            greatest = MOR_OF_TWO(MAX, greatest, MOR_OVER(MOR_OF(ABS, differences[i]), allowed));
    }
    return greatest;
}

static mor_expr or_else(mor_tree *tree, mor_expr value, mor_expr fallback)
{
    return MOR_IF(value, value, fallback);
}

typedef struct attempt {
    mor_expr length, *values;
    mor_expr is_short; /* enough to cross a switch */
    mor_expr is_accurate, is_taken;
    mor_crossing crossing;
} attempt;

/* The search for a switch narrows a bracket. A step that ends before the switch is taken, and the
 * next one tries the rest of the bracket. */
static void search(const builder *job, const attempt *step, mor_expr finest)
{
    mor_tree *tree = job->tree;
    const mor_expr share =
        MOR_OF_TWO(MIN, MOR_OF_TWO(MAX, step->crossing.share, MOR_NUMBER(LEAST_SHARE)),
                   MOR_NUMBER(1 - LEAST_SHARE));
    const mor_expr crosses = MOR_OF_TWO(AND, step->is_accurate, step->crossing.happens);
    const mor_expr has_crossed = MOR_OF_TWO(AND, step->is_taken, crosses);
    const mor_expr rest = MOR_MINUS(control(job, BRACKET), MOR_TIMES(step->is_taken, step->length));
    const mor_expr kept =
        MOR_IF(MOR_OF_TWO(LESS, MOR_SCALED(LEAST_SHARE, finest), rest), rest, MOR_ZERO);
    *next_control(job, BRACKET) =
        MOR_IF(has_crossed, MOR_ZERO, MOR_IF(crosses, step->length, kept));

    mor_expr *changes = mor_exprs_new(tree, job->def->count);
    for (size_t i = 0; changes && i < job->def->count; i++)
        changes[i] = step->values[i] == job->carried[i]
                         ? MOR_ZERO
                         : MOR_MINUS(step->values[i], job->carried[i]);
    const mor_expr since = MOR_MINUS(control(job, ELAPSED), control(job, LAST_CROSSING));
    const mor_expr slides = MOR_OF_TWO(AT_MOST, since, MOR_SCALED(SLIDING_STEPS, finest));
    const mor_expr is_slight =
        MOR_OF_TWO(AT_MOST, changes ? greatest_ratio(job, step->values, changes) : MOR_ZERO,
                   MOR_NUMBER(SLIDING_CHANGE / job->def->relative));
    const mor_expr resized = MOR_TIMES(
        slides, MOR_TIMES(MOR_IF(is_slight, MOR_NUMBER(2), MOR_NUMBER(0.5)), step->length));
    *next_control(job, CROSSING_STEP) =
        MOR_IF(has_crossed, resized, MOR_TIMES(slides, control(job, CROSSING_STEP)));
    *next_control(job, LAST_CROSSING) =
        MOR_IF(has_crossed, control(job, ELAPSED), control(job, LAST_CROSSING));
    *next_control(job, AIM) =
        MOR_IF(has_crossed, resized,
               MOR_IF(crosses, MOR_OF_TWO(MAX, MOR_TIMES(share, step->length), finest), kept));
}

static void conclude(const builder *job, const attempt *step, mor_expr remaining)
{
    mor_tree *tree = job->tree;
    const mor_ode_def *def = job->def;
    const mor_expr is_due = job->formulas[def->count], elapsed = control(job, ELAPSED);
    for (size_t i = 0; i < def->count; i++)
        job->next[i] = MOR_IF(is_due, job->formulas[def->count + 1 + i],
                              MOR_IF(step->is_taken, step->values[i], job->carried[i]));
    const mor_expr is_last = MOR_OF_TWO(EQUAL, step->length, remaining);
    const mor_expr reached = MOR_IF(is_last, job->span, MOR_PLUS(elapsed, step->length));
    *next_control(job, ELAPSED) = MOR_IF(step->is_taken, reached, elapsed);
    *next_control(job, ROUNDS) = MOR_PLUS(control(job, ROUNDS), MOR_ONE);
    /* An event may be due at the very end, which only one more round shows. */
    const mor_expr ended = def->after_event ? elapsed : *next_control(job, ELAPSED);
    const mor_expr is_done = MOR_IF(is_due, MOR_ZERO, MOR_OF_TWO(AT_MOST, job->span, ended));
    const mor_expr least = MOR_PLUS(MOR_SCALED(1e-30, job->span), MOR_SCALED(1e-15, elapsed));
    const mor_expr is_stalled = MOR_OF_TWO(LESS, *next_control(job, PROPOSED), least);
    const mor_expr is_spent =
        MOR_OF_TWO(AT_MOST, MOR_NUMBER(MOR_MOST_ODE_ROUNDS), control(job, ROUNDS));
    *next_control(job, OUTCOME) = MOR_IF(is_done, MOR_NUMBER(MOR_ODE_DONE),
                                         MOR_IF(is_stalled, MOR_NUMBER(MOR_ODE_STALLED),
                                                MOR_SCALED(MOR_ODE_TOO_MANY_ROUNDS, is_spent)));
}

/* The error falls with the fourth power of the length. A step that was cut short, for a switch or
 * at the end, does not lower what is proposed unless it failed. */
static mor_expr propose(const builder *job, const attempt *step, mor_expr error, mor_expr proposed)
{
    mor_tree *tree = job->tree;
    const mor_expr factor = MOR_OVER(MOR_NUMBER(SAFETY), MOR_OF(SQRT, MOR_OF(SQRT, error)));
    const mor_expr length =
        MOR_TIMES(step->length, MOR_OF_TWO(MIN, MOR_OF_TWO(MAX, factor, MOR_NUMBER(LEAST_FACTOR)),
                                           MOR_NUMBER(MOST_FACTOR)));
    const mor_expr was_cut =
        MOR_OF_TWO(AND, step->is_accurate, MOR_OF_TWO(LESS, step->length, proposed));
    return MOR_IF(was_cut, MOR_OF_TWO(MAX, length, proposed), length);
}

/* The second term keeps a step above the rounding of the time. */
mor_expr mor_ode_finest_step(mor_tree *tree)
{
    const mor_expr share = MOR_SCALED(FINEST_SHARE, mor_tree_input(tree, MOR_ODE_SPAN));
    return MOR_PLUS(share, MOR_SCALED(1e-14, MOR_OF(ABS, mor_tree_input(tree, MOR_ODE_TIME))));
}

static void build(const builder *job, mor_expr *values, mor_expr *errors)
{
    mor_tree *tree = job->tree;
    const size_t count = job->def->count;
    mor_smooth_system system = {count, job->carried, job->formulas, control(job, ELAPSED),
                                .tolerance = job->def->relative};
    mor_switches_find(tree, &system, job->formulas, count + 1);
    const mor_expr remaining = MOR_MINUS(job->span, control(job, ELAPSED));
    const mor_expr proposed = or_else(tree, control(job, PROPOSED), job->span);
    const mor_expr aim =
        system.switch_count ? or_else(tree, control(job, AIM), proposed) : proposed;
    const mor_expr wanted = aim == proposed ? aim : MOR_OF_TWO(MIN, aim, proposed);
    attempt step = {
        MOR_IF(MOR_OF_TWO(AT_MOST, remaining, MOR_SCALED(1.001, wanted)), remaining, wanted),
        values, .is_short = MOR_ZERO};
    const mor_expr is_too_long = mor_rosenbrock_step(tree, &system, step.length, values, errors);
    if (mor_error_status(tree->error) != MOR_OK)
        return;
    step.crossing = mor_switches_cross(tree, &system, step.length, values);
    const mor_expr finest = MOR_OF_TWO(MAX, control(job, CROSSING_STEP), mor_ode_finest_step(tree));
    step.is_short = MOR_OF_TWO(AT_MOST, step.length, MOR_SCALED(1.01, finest));

    mor_expr error = greatest_ratio(job, values, errors);
    const mor_expr may_hide = MOR_IF(step.is_short, MOR_ZERO, step.crossing.may_hide);
    error = MOR_IF(MOR_OF_TWO(EQUAL, error, error), error, MOR_NUMBER(MOR_INFINITY));
    error = MOR_OF_TWO(MAX, error, MOR_SCALED(10, MOR_PLUS(is_too_long, may_hide)));
    step.is_accurate = MOR_OF_TWO(AT_MOST, error, MOR_ONE);
    const mor_expr is_due = job->formulas[count];
    const mor_expr rests =
        job->def->after_event ? MOR_OF_TWO(OR, is_due, MOR_OF(NOT, remaining)) : MOR_ZERO;
    step.is_accurate = MOR_IF(rests, MOR_ZERO, step.is_accurate);
    step.is_taken = MOR_IF(step.crossing.happens, MOR_OF_TWO(AND, step.is_accurate, step.is_short),
                           step.is_accurate);
    *next_control(job, PROPOSED) = MOR_IF(rests, proposed, propose(job, &step, error, proposed));
    if (system.switch_count)
        search(job, &step, finest);
    conclude(job, &step, remaining);
}

mor_status mor_ode_compile(mor_formula_program *program, mor_tree *tree, const mor_ode_def *def)
{
    *program = (mor_formula_program){0};
    if (def->count > MOR_MOST_VARIABLES)
        return MOR_FAIL(tree->error, MOR_ERR_ARGUMENT,
                        "a system of ODEs has %zu variables, but can have %d", def->count,
                        MOR_MOST_VARIABLES);
    const size_t count = def->count + CONTROLS;
    const builder job = {tree,
                         def,
                         mor_exprs_new(tree, count),
                         mor_exprs_new(tree, count),
                         mor_exprs_new(tree, 2 * def->count + 1),
                         mor_tree_input(tree, MOR_ODE_TIME),
                         mor_tree_input(tree, MOR_ODE_SPAN)};
    mor_expr *values = mor_exprs_new(tree, def->count), *errors = mor_exprs_new(tree, def->count);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < count; i++)
        job.carried[i] = i < def->count ? def->variables[i] : mor_tree_input(tree, NULL);
    adapt_formulas(&job);
    build(&job, values, errors);
    return mor_formula_compile(program, tree, job.carried, count, job.next, count);
}

const char *mor_ode_advice(mor_ode_outcome outcome, bool has_events)
{
    if (outcome == MOR_ODE_STALLED)
        return "look for a division by 0, a root or a logarithm of a negative number, or growth "
               "without bound";
    if (has_events)
        return "a million inner steps were too few, so look for events that trigger each other "
               "without end, or for one that is triggered again with other values while it waits";
    return "a million inner steps were too few, so lower time.step, or make smooth a comparison "
           "that switches back and forth";
}
