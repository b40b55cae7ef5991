#include "features/phenotypes/events/walker.h"

#include "core/base/numbers.h"
#include "core/space/wall.h"

/* MEAN_POINTS is the number of points in the quadrature for the mean heading. A run that grazes a
 * round wall could bounce without end, so after MOST_BOUNCES it slides along the wall. */
enum { MEAN_POINTS = 32, MOST_BOUNCES = 1000 };

/* A cell is stalled by a force that takes this share of its speed. It then tries a few headings in
 * each substep. Pushing one free cell of its own kind takes half its speed. */
#define STALL 0.75
enum { MOST_TRIES = 3 };

void mor_taxis_add(mor_maths maths, mor_taxis *cue, mor_vec3 direction, double bias)
{
    cue->wander -= fabs(bias);
    cue->pull = mor_vec3_add(cue->pull, mor_vec3_scale(mor_unit_of(maths, direction), bias));
}

static double wander_of(mor_taxis cue)
{
    return cue.wander > 1e-12 ? cue.wander : 0;
}

mor_vec3 mor_taxis_steer(mor_maths maths, mor_taxis cue, mor_vec3 direction)
{
    if (cue.wander == 1)
        return direction;
    return mor_unit_of(maths, mor_vec3_add(cue.pull, mor_vec3_scale(direction, wander_of(cue))));
}

/* This is the midpoint rule. */
mor_vec3 mor_taxis_mean(mor_maths maths, mor_taxis cue, int dimensions)
{
    const double pull = mor_vec3_length(cue.pull), wander = wander_of(cue);
    if (pull == 0)
        return (mor_vec3){0};
    double sum = 0;
    for (int point = 0; point < MEAN_POINTS; point++) {
        const double share = (point + 0.5) / MEAN_POINTS;
        const double along = dimensions == 2 ? mor_cos(maths, MOR_PI * share) : 1 - 2 * share;
        sum += (pull + wander * along) / sqrt(pull * pull + wander * (wander + 2 * pull * along));
    }
    return mor_vec3_scale(cue.pull, sum / MEAN_POINTS / pull);
}

double mor_scatter_of(mor_maths maths, double persistence)
{
    return persistence * (1 - mor_mean_decay(maths, 1 / persistence));
}

double mor_scatter_scale(mor_maths maths, double persistence)
{
    return sqrt(mor_scatter_of(maths, persistence) / mor_scatter_of(maths, 1.0 / MOR_FEW_TURNS));
}

static mor_taxis cue_of(const mor_cell *cell)
{
    const mor_phenotypes *all = cell->all;
    const mor_maths maths = mor_phenotypes_maths(all);
    const double bias = mor_cell_value(cell, MOR_BIAS);
    mor_taxis cue = MOR_NO_TAXIS;
    for (size_t k = 0; k < all->field_count; k++) {
        const double weight = bias * mor_cell_value(cell, mor_field_channel(MOR_TAXIS, k));
        if (weight != 0)
            mor_taxis_add(maths, &cue,
                          mor_batch_sense_gradient(cell->cells, cell->i, all->fields[k]), weight);
    }
    if (mor_has_direction(all, cell->type))
        mor_taxis_add(maths, &cue, mor_direction_of(all, cell->type), bias);
    return cue;
}

static void draw_heading(mor_walker *walker)
{
    walker->heading = mor_taxis_steer(mor_maths_of(&walker->random), walker->cue,
                                      mor_random_direction(&walker->random));
}

static void draw_run(mor_walker *walker)
{
    walker->until_turn = walker->persistence > 0
                             ? walker->persistence * mor_exponential_wait(&walker->random)
                             : INFINITY;
}

mor_walker mor_walker_start(const mor_cell *cell, double speed, mor_vec3 heading, double time,
                            uint64_t subject)
{
    const double persistence = mor_cell_value(cell, MOR_PERSISTENCE);
    mor_walker walker = {.speed = speed,
                         .heading = heading,
                         .persistence = persistence,
                         .keeps_heading = persistence > 0,
                         .cue = cue_of(cell),
                         .random = mor_phenotype_random(cell->all, MOR_FOR_TURNS, subject)};
    if (persistence > 0 && persistence * MOR_MOST_TURNS < time) {
        const mor_maths maths = mor_phenotypes_maths(cell->all);
        const double scale = mor_scatter_scale(maths, persistence / time);
        walker.drift = mor_vec3_scale(mor_taxis_mean(maths, walker.cue, cell->cells->dimensions),
                                      speed * (1 - scale));
        walker.speed *= scale;
        walker.persistence = time / MOR_FEW_TURNS;
        walker.keeps_heading = false;
    }
    if (!walker.keeps_heading || mor_vec3_dot(heading, heading) == 0)
        draw_heading(&walker);
    draw_run(&walker);
    return walker;
}

bool mor_walker_reflect(mor_walker *walker, mor_vec3 normal)
{
    const double into = mor_vec3_dot(walker->heading, normal);
    if (into <= 0 || mor_vec3_dot(walker->cue.pull, normal) >= wander_of(walker->cue))
        return false;
    walker->heading = mor_vec3_subtract(walker->heading, mor_vec3_scale(normal, 2 * into));
    return true;
}

void mor_walker_give_way(mor_walker *walker, mor_vec3 resistance)
{
    if (walker->persistence == 0 || wander_of(walker->cue) == 0)
        return;
    for (int tries = 0;
         tries < MOST_TRIES && -mor_vec3_dot(resistance, walker->heading) > STALL * walker->speed;
         tries++)
        draw_heading(walker);
}

/* Returns the move of a straight run, or of its parts between the walls. */
static mor_vec3 run(mor_walker *walker, const mor_space *walls, mor_vec3 from, double length)
{
    mor_vec3 move = {0};
    for (int bounces = 0; walls && bounces < MOST_BOUNCES; bounces++) {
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

mor_vec3 mor_walker_advance(mor_walker *walker, const mor_space *walls, mor_vec3 from, double time)
{
    mor_vec3 move = {0};
    for (double left = time; left > 0 && walker->speed > 0;) {
        const double taken = fmin(left, walker->until_turn);
        move =
            mor_vec3_add(move, run(walker, walls, mor_vec3_add(from, move), walker->speed * taken));
        left -= taken;
        walker->until_turn -= taken;
        if (walker->until_turn <= 0) {
            draw_heading(walker);
            draw_run(walker);
        }
    }
    return mor_vec3_add(move, mor_vec3_scale(walker->drift, time));
}
