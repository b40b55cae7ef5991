/* Kernel text: a run-and-tumble walk that is taken as one jump a step, with no walls in its way.
 * Its random numbers come in blocks of four, so that the CPU can make those of a whole batch in a
 * vectorised loop. Without a persistence a cell turns once in each step. */
#ifndef MOR_KERNELS_COMMON_TISSUE_JUMP_H
#define MOR_KERNELS_COMMON_TISSUE_JUMP_H

#include "kernels_common/tissue/walker.h"

/* Makes two draws a uniform direction on the sphere (`depth` 1) or the circle (`depth` 0). The sine
 * of half the angle is its Taylor series, to within 1e-9. The double-angle formulas give x and y,
 * so the length is 1 despite that error. */
MOR_INLINED mor_vec3 mor_direction_from(double angle, double height, double depth)
{
    const double t = MOR_PI * (angle - 0.5), s = t * t;
    const double tail = 1.0 / 362880 + s * (-1.0 / 39916800 + s * (1.0 / 6227020800));
    const double sine = t * (1 + s * (-1.0 / 6 + s * (1.0 / 120 + s * (-1.0 / 5040 + s * tail))));
    const double squared = sine * sine < 1 ? sine * sine : 1;
    const double z = depth * (2 * height - 1), across = sqrt(1 - z * z);
    /* Adding 0 turns the -0 of a flat walk into 0. */
    return mor_vec3_of(across * (1 - 2 * squared), across * 2 * sine * sqrt(1 - squared), z + 0.0);
}

/* A cell that turns within the step. Its persistence and the time that it has left are in steps. */
typedef struct mor_runner {
    double persistence, left;
    mor_vec3 heading, path;
} mor_runner;

/* The chance of a turn is below 1 / persistence, so most cells need no logarithm. */
MOR_FN bool mor_may_turn(double persistence, double draw)
{
    return !((1 - draw) * persistence > 1);
}

MOR_FN mor_runner mor_runner_start(double persistence, mor_vec3 heading)
{
    const mor_runner runner = {persistence, 1, heading, {0, 0, 0}};
    return runner;
}

MOR_FN bool mor_takes_few_turns(const mor_runner *runner)
{
    return runner->persistence * MOR_MOST_TURNS < 1;
}

/* Runs until the next turn or the end of the step, and returns whether it was a turn. */
MOR_FN bool mor_runner_run(mor_maths maths, mor_runner *runner, double draw)
{
    const double persistence =
        mor_takes_few_turns(runner) ? 1.0 / MOR_FEW_TURNS : runner->persistence;
    const double length = -persistence * mor_log(maths, draw);
    const double taken = length < runner->left ? length : runner->left;
    runner->path = mor_vec3_add(runner->path, mor_vec3_scale(runner->heading, taken));
    runner->left -= taken;
    return runner->left > 0;
}

/* Rescales the path of a runner that has reached the end of the step in only MOR_FEW_TURNS. */
MOR_FN void mor_runner_rescale(mor_maths maths, mor_runner *runner, mor_taxis cue, bool is_flat)
{
    const double scale = mor_scatter_scale(maths, runner->persistence);
    runner->path = mor_vec3_add(mor_vec3_scale(runner->path, scale),
                                mor_vec3_scale(mor_taxis_mean(maths, cue, is_flat), 1 - scale));
    runner->heading = mor_vec3_zero();
}

#endif
