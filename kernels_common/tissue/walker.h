/* Kernel text: one cell's run-and-tumble walk, which can be followed for any times in turn. A cell
 * keeps its heading for an exponentially distributed time whose mean is its persistence, and then
 * takes a new one. The path does not depend on how the time is divided. */
#ifndef MOR_KERNELS_COMMON_TISSUE_WALKER_H
#define MOR_KERNELS_COMMON_TISSUE_WALKER_H

#include "kernels_common/tissue/draws.h"

#include "core/space/wall.h"

/* A cell that would turn more than MOR_MOST_TURNS times in a step takes about MOR_FEW_TURNS, and
 * its scatter about the mean move is then scaled to the true variance. */
enum { MOR_MOST_TURNS = 128, MOR_FEW_TURNS = 16 };

/* MOR_MEAN_POINTS is the number of points in the quadrature for the mean heading. A run that grazes
 * a round wall could bounce without end, so after MOR_MOST_BOUNCES it slides along the wall. */
enum { MOR_MEAN_POINTS = 32, MOR_MOST_BOUNCES = 1000 };

/* A cell is stalled by a force that takes this share of its speed. It then tries a few headings in
 * each substep. Pushing one free cell of its own kind takes half its speed. */
#define MOR_STALL 0.75
enum { MOR_MOST_TRIES = 3 };

/* What steers a cell at each turn. */
typedef struct mor_taxis {
    mor_vec3 pull; /* the sum of bias * unit vector, over its gradients and its steady direction */
    double wander; /* what those biases leave of 1, which is the weight of a random direction */
} mor_taxis;

MOR_FN mor_taxis mor_no_taxis(void)
{
    const mor_taxis none = {{0, 0, 0}, 1};
    return none;
}

MOR_FN void mor_taxis_add(mor_maths maths, mor_taxis *cue, mor_vec3 direction, double bias)
{
    cue->wander -= fabs(bias);
    cue->pull = mor_vec3_add(cue->pull, mor_vec3_scale(mor_unit_of(maths, direction), bias));
}

MOR_FN double mor_wander_of(mor_taxis cue)
{
    return cue.wander > 1e-12 ? cue.wander : 0;
}

/* Mixes a random direction with the pull, and gives the unit vector. */
MOR_FN mor_vec3 mor_taxis_steer(mor_maths maths, mor_taxis cue, mor_vec3 direction)
{
    if (cue.wander == 1)
        return direction;
    return mor_unit_of(maths,
                       mor_vec3_add(cue.pull, mor_vec3_scale(direction, mor_wander_of(cue))));
}

/* The mean of that over all directions, by the midpoint rule. */
MOR_CALLED mor_vec3 mor_taxis_mean(mor_maths maths, mor_taxis cue, bool is_flat)
{
    const double pull = mor_vec3_length(cue.pull), wander = mor_wander_of(cue);
    if (pull == 0)
        return mor_vec3_zero();
    double sum = 0;
    for (int point = 0; point < MOR_MEAN_POINTS; point++) {
        const double share = (point + 0.5) / MOR_MEAN_POINTS;
        const double along = is_flat ? mor_cos(maths, MOR_PI * share) : 1 - 2 * share;
        sum += (pull + wander * along) / sqrt(pull * pull + wander * (wander + 2 * pull * along));
    }
    return mor_vec3_scale(cue.pull, sum / MOR_MEAN_POINTS / pull);
}

/* Half the mean squared displacement in a unit of time at unit speed, with no drift. This is
 * Fuerth's formula for a persistent random walk. */
MOR_FN double mor_scatter_of(mor_maths maths, double persistence)
{
    return persistence * (1 - mor_mean_decay(maths, 1 / persistence));
}

/* The factor by which a walk of MOR_FEW_TURNS scatters too far, as its inverse. The persistence is
 * a share of the walk's time. */
MOR_FN double mor_scatter_scale(mor_maths maths, double persistence)
{
    return sqrt(mor_scatter_of(maths, persistence) / mor_scatter_of(maths, 1.0 / MOR_FEW_TURNS));
}

typedef struct mor_walker {
    double speed;   /* With 0, only the drift counts. */
    mor_vec3 drift; /* a velocity that is added to speed * heading */
    mor_vec3 heading;
    double persistence; /* in minutes; with 0 it never turns */
    double until_turn;
    mor_taxis cue;
    mor_random random;
    uint64_t keeps_heading; /* The heading lasts into the next step. */
} mor_walker;

/* The heading with which the cell starts its next step, or 0 if it will draw one. */
MOR_FN mor_vec3 mor_kept_heading(const mor_walker *walker)
{
    return walker->keeps_heading ? walker->heading : mor_vec3_zero();
}

MOR_FN void mor_draw_heading(mor_walker *walker)
{
    walker->heading = mor_taxis_steer(mor_maths_of(&walker->random), walker->cue,
                                      mor_random_direction(&walker->random));
}

MOR_FN void mor_draw_run(mor_walker *walker)
{
    walker->until_turn = walker->persistence > 0
                             ? walker->persistence * mor_exponential_wait(&walker->random)
                             : MOR_INFINITY;
}

/* Starts a walk that will last `time` minutes. The caller has set a speed above 0, the persistence,
 * the cue and the random numbers, and the heading, which is 0 if the cell has yet to draw one. */
MOR_FN void mor_walker_set_off(mor_walker *walker, double time)
{
    const double persistence = walker->persistence;
    walker->drift = mor_vec3_zero();
    walker->keeps_heading = persistence > 0;
    if (persistence > 0 && persistence * MOR_MOST_TURNS < time) {
        const mor_maths maths = mor_maths_of(&walker->random);
        const double scale = mor_scatter_scale(maths, persistence / time);
        walker->drift = mor_vec3_scale(mor_taxis_mean(maths, walker->cue, walker->random.flat),
                                       walker->speed * (1 - scale));
        walker->speed *= scale;
        walker->persistence = time / MOR_FEW_TURNS;
        walker->keeps_heading = false;
    }
    if (!walker->keeps_heading || mor_vec3_dot(walker->heading, walker->heading) == 0)
        mor_draw_heading(walker);
    mor_draw_run(walker);
}

/* Mirrors the heading in a wall whose normal, a unit vector, points out of the space. A cell that
 * is pulled so hard that no turn could take it off the wall stays against it. This returns whether
 * the heading has changed. */
MOR_FN bool mor_walker_reflect(mor_walker *walker, mor_vec3 normal)
{
    const double into = mor_vec3_dot(walker->heading, normal);
    if (into <= 0 || mor_vec3_dot(walker->cue.pull, normal) >= mor_wander_of(walker->cue))
        return false;
    walker->heading = mor_vec3_subtract(walker->heading, mor_vec3_scale(normal, 2 * into));
    return true;
}

/* Makes the walker turn at once if `resistance`, a velocity, nearly stalls it. A cell that takes no
 * random turns goes on pushing. */
MOR_FN void mor_walker_give_way(mor_walker *walker, mor_vec3 resistance)
{
    if (walker->persistence == 0 || mor_wander_of(walker->cue) == 0)
        return;
    for (int tries = 0; tries < MOR_MOST_TRIES &&
                        -mor_vec3_dot(resistance, walker->heading) > MOR_STALL * walker->speed;
         tries++)
        mor_draw_heading(walker);
}

/* Returns the move of a straight run, or of its parts between the walls. */
MOR_FN mor_vec3 mor_walker_run(mor_walker *walker, MOR_GLOBAL const mor_space *walls, mor_vec3 from,
                               double length)
{
    mor_vec3 move = mor_vec3_zero();
    for (int bounces = 0; walls && bounces < MOR_MOST_BOUNCES; bounces++) {
        const mor_wall_spot wall =
            mor_wall_ahead(walls, mor_vec3_add(from, move), walker->heading, length);
        if (wall.distance >= length)
            break;
        move = mor_vec3_add(move, mor_vec3_scale(walker->heading, wall.distance));
        length -= wall.distance;
        if (!mor_walker_reflect(walker, wall.normal))
            break;
    }
    return mor_vec3_add(move, mor_vec3_scale(walker->heading, length));
}

/* Follows the walker for a time, and returns its move. It is reflected by `walls`, unless that is
 * null. */
MOR_CALLED mor_vec3 mor_walker_advance(mor_walker *walker, MOR_GLOBAL const mor_space *walls,
                                       mor_vec3 from, double time)
{
    mor_vec3 move = mor_vec3_zero();
    for (double left = time; left > 0 && walker->speed > 0;) {
        const double taken = left < walker->until_turn ? left : walker->until_turn;
        move = mor_vec3_add(
            move, mor_walker_run(walker, walls, mor_vec3_add(from, move), walker->speed * taken));
        left -= taken;
        walker->until_turn -= taken;
        if (walker->until_turn <= 0) {
            mor_draw_heading(walker);
            mor_draw_run(walker);
        }
    }
    return mor_vec3_add(move, mor_vec3_scale(walker->drift, time));
}

/* Takes a walker with a speed through one substep of the mechanics, and returns its move. `forced`
 * is the move that the cell has so far, and `push` is that which the walls give it. */
MOR_FN mor_vec3 mor_walker_substep(mor_walker *walker, bool turns_if_blocked, mor_vec3 forced,
                                   mor_vec3 push, MOR_GLOBAL const mor_space *walls, mor_vec3 at,
                                   double time)
{
    if (turns_if_blocked)
        mor_walker_give_way(walker, mor_vec3_scale(forced, 1 / time));
    const double pushed = mor_vec3_length(push);
    if (pushed > 0)
        mor_walker_reflect(walker, mor_vec3_scale(push, -1 / pushed));
    return mor_walker_advance(walker, walls, at, time);
}

#endif
