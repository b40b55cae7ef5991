/* One cell's run-and-tumble walk, which can be followed for any times in turn. The path does not
 * depend on how the time is divided. crawling.c follows walkers, and walk.c shares the formulas. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_WALKER_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_WALKER_H

#include "features/phenotypes/events/random.h"

/* A cell that would turn more than MOR_MOST_TURNS times in a step takes about MOR_FEW_TURNS, and
 * its scatter about the mean move is then scaled to the true variance. */
enum { MOR_MOST_TURNS = 128, MOR_FEW_TURNS = 16 };

/* What steers a cell at each turn. */
typedef struct mor_taxis {
    mor_vec3 pull; /* the sum of bias * unit vector, over its gradients and its steady direction */
    double wander; /* what those biases leave of 1, which is the weight of a random direction */
} mor_taxis;

#define MOR_NO_TAXIS ((mor_taxis){.wander = 1})

void mor_taxis_add(mor_maths maths, mor_taxis *cue, mor_vec3 direction, double bias);

/* Mixes a random direction with the pull, and gives the unit vector. */
mor_vec3 mor_taxis_steer(mor_maths maths, mor_taxis cue, mor_vec3 direction);

/* The mean of that over all directions. */
mor_vec3 mor_taxis_mean(mor_maths maths, mor_taxis cue, int dimensions);

/* Half the mean squared displacement in a unit of time at unit speed, with no drift. This is
 * Fuerth's formula for a persistent random walk. */
double mor_scatter_of(mor_maths maths, double persistence);

/* The factor by which a walk of MOR_FEW_TURNS scatters too far, as its inverse. The persistence is
 * a share of the walk's time. */
double mor_scatter_scale(mor_maths maths, double persistence);

typedef struct mor_walker {
    double speed;
    mor_vec3 heading;
    mor_vec3 drift;     /* a velocity that is added to speed * heading */
    double persistence; /* in minutes; with 0 it never turns */
    double until_turn;
    bool keeps_heading; /* The heading lasts into the next step. */
    mor_taxis cue;
    mor_random random;
} mor_walker;

/* Starts a walk that will last `time` minutes, at a speed above 0. A cell whose `heading` is 0
 * draws one. `subject` keys its random numbers. */
mor_walker mor_walker_start(const mor_cell *cell, double speed, mor_vec3 heading, double time,
                            uint64_t subject);

/* Mirrors the heading in a wall whose normal, a unit vector, points out of the space. A cell that
 * is pulled so hard that no turn could take it off the wall stays against it. This returns whether
 * the heading has changed. */
bool mor_walker_reflect(mor_walker *walker, mor_vec3 normal);

/* Makes the walker turn at once if `resistance`, a velocity, nearly stalls it. A cell that takes no
 * random turns goes on pushing. */
void mor_walker_give_way(mor_walker *walker, mor_vec3 resistance);

/* Follows the walker for a time, and returns its move. It is reflected by `walls`, unless that is
 * NULL. */
mor_vec3 mor_walker_advance(mor_walker *walker, const mor_space *walls, mor_vec3 from, double time);

#endif
