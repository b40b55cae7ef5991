#include "core/formula/rosenbrock.h"

#include "core/formula/linear.h"
#include "core/formula/subtree.h"

#include <string.h>

enum { STAGES = 6 };

/* With the step h and the Jacobian J, stage i solves
 *     (1 / (GAMMA h) - J) k_i = f(t + times_i h, y + sum a_ij k_j) + sum c_ij k_j / h + drifts_i h
 * df/dt. The last stage's point is a solution of order 3, and k_6 is what the one of order 4 adds.
 */
#define GAMMA 0.25
static const double times[STAGES] = {0, 0.386, 0.21, 0.63, 1, 1};
static const double drifts[STAGES] = {0.25, -0.1043, 0.1035, -0.0362, 0, 0};
static const double a[STAGES][STAGES - 1] = {
    {0},
    {1.544},
    {0.9466785280815826, 0.2557011698983284},
    {3.314825187068521, 2.896124015972201, 0.9986419139977817},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1}};
static const double c[STAGES][STAGES - 1] = {
    {0},
    {-5.6688},
    {-2.430093356833875, -0.2063599157091915},
    {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
    {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
    {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
     -6.058818238834054}};

/* The estimate of the error is damped by the Jacobian at the start. If that collapses within a
 * step, as for x' = -x^6 from a large x, a step that overshoots can look exact. So where the
 * Jacobian varies, a step fails if the rate at its start would move a variable by so many times its
 * size. */
#define MOST_SIZES 30.0

typedef struct stepper {
    mor_tree *tree;
    const mor_smooth_system *system;
    mor_subtree rates;
    mor_linear_system matrix;
    mor_expr length;
    mor_expr *by_time; /* df/dt */
    mor_expr *bends;   /* MOR_ONE for each rate whose row of the Jacobian varies */
    mor_expr *stages;  /* k, stage by stage */
    mor_expr *from,
        *to; /* the variables, the clock and the switches, and a stage's in their place */
} stepper;

/* A derivative that is not finite, as that of a root at 0, counts as 0. The control of the error
 * then shortens the step as far as is needed. */
static void differentiate(stepper *job, mor_expr input, mor_expr *slopes, size_t stride)
{
    mor_tree *tree = job->tree;
    mor_differentiate(&job->rates, input);
    for (size_t i = 0; i < job->system->count; i++)
        slopes[i * stride] = MOR_OF(FINITE, mor_image_of(&job->rates, job->system->rates[i]));
}

static void find_bends(stepper *job)
{
    const size_t count = job->system->count;
    mor_subtree jacobian;
    if (mor_subtree_open(&jacobian, job->tree, job->matrix.entries, count * count) == MOR_OK) {
        mor_mark_dependents(&jacobian, job->from, count + 1);
        for (size_t i = 0; i < count * count; i++)
            job->bends[i / count] |= mor_image_of(&jacobian, job->matrix.entries[i]);
    }
    mor_subtree_free(&jacobian);
}

/* The determinant is negative if an odd number of modes grow by more than 1 / GAMMA in the step. */
static mor_expr factor(stepper *job)
{
    mor_tree *tree = job->tree;
    const size_t count = job->system->count;
    const mor_expr scale = MOR_SCALED(GAMMA, job->length), diagonal = MOR_OVER(MOR_ONE, scale);
    mor_expr *entries = job->matrix.entries;
    for (size_t column = 0; column < count; column++)
        differentiate(job, job->system->variables[column], entries + column, count);
    find_bends(job);
    for (size_t i = 0; i < count * count; i++)
        entries[i] = MOR_MINUS(i % (count + 1) == 0 ? diagonal : MOR_ZERO, entries[i]);
    return MOR_OF_TWO(LESS, mor_linear_factor(tree, &job->matrix, scale), MOR_ZERO);
}

static void take_stage(stepper *job, size_t stage)
{
    mor_tree *tree = job->tree;
    const mor_smooth_system *system = job->system;
    const size_t count = system->count;
    mor_expr *k = job->stages + stage * count, weights[STAGES];
    for (size_t j = 0; j < stage; j++)
        weights[j] = MOR_SCALED(c[stage][j], MOR_OVER(MOR_ONE, job->length));
    for (size_t i = 0; i < count; i++) {
        job->to[i] = system->variables[i];
        for (size_t j = 0; j < stage; j++)
            job->to[i] = MOR_PLUS(job->to[i], MOR_SCALED(a[stage][j], job->stages[j * count + i]));
    }
    job->to[count] = MOR_PLUS(system->clock, MOR_SCALED(times[stage], job->length));
    mor_substitute(&job->rates, job->from, job->to, count + 1 + system->switch_count);
    for (size_t i = 0; i < count; i++) {
        k[i] = MOR_PLUS(mor_image_of(&job->rates, system->rates[i]),
                        MOR_TIMES(MOR_SCALED(drifts[stage], job->length), job->by_time[i]));
        for (size_t j = 0; j < stage; j++)
            k[i] = MOR_PLUS(k[i], MOR_TIMES(weights[j], job->stages[j * count + i]));
    }
    mor_linear_solve(tree, &job->matrix, k);
}

static mor_expr take_step(stepper *job, mor_expr *values, mor_expr *errors)
{
    mor_tree *tree = job->tree;
    const mor_smooth_system *system = job->system;
    const size_t count = system->count;
    for (size_t i = 0; i < count; i++)
        job->from[i] = system->variables[i];
    job->from[count] = system->clock;
    for (size_t i = 0; i < system->switch_count; i++)
        job->from[count + 1 + i] = job->to[count + 1 + i] = system->switches[i];
    differentiate(job, system->clock, job->by_time, 1);
    const mor_expr is_too_long = factor(job);
    for (size_t stage = 0; stage < STAGES; stage++)
        take_stage(job, stage);
    const mor_expr weight = MOR_SCALED(system->tolerance / MOST_SIZES, job->length);
    for (size_t i = 0; i < count; i++) {
        errors[i] = job->stages[(STAGES - 1) * count + i];
        values[i] = MOR_PLUS(job->to[i], errors[i]);
        if (job->bends[i] == MOR_ONE)
            errors[i] =
                MOR_PLUS(MOR_OF(ABS, errors[i]), MOR_TIMES(weight, MOR_OF(ABS, system->rates[i])));
    }
    return is_too_long;
}

mor_expr mor_rosenbrock_step(mor_tree *tree, const mor_smooth_system *system, mor_expr length,
                             mor_expr *values, mor_expr *errors)
{
    const size_t count = system->count, replaced = count + 1 + system->switch_count;
    stepper job = {
        tree,
        system,
        .matrix = {count, mor_exprs_new(tree, count * count),
                   mor_arena_alloc(&tree->arena, (count + 1) * sizeof(size_t), tree->error)},
        .length = length,
        .by_time = mor_exprs_new(tree, count),
        .bends = mor_exprs_new(tree, count),
        .stages = mor_exprs_new(tree, STAGES * count),
        .from = mor_exprs_new(tree, replaced),
        .to = mor_exprs_new(tree, replaced)};
    const mor_expr is_too_long = mor_subtree_open(&job.rates, tree, system->rates, count) == MOR_OK
                                     ? take_step(&job, values, errors)
                                     : MOR_ZERO;
    mor_subtree_free(&job.rates);
    return is_too_long;
}
