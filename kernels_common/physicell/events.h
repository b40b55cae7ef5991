/* Kernel text: what the cells of a PhysiCell project do to each other in a step of mechanics, on
 * plain values. Each cell draws its events, going through its springs or its neighbours in order of
 * their ids. All events then take effect in order of their actors' ids, and of an actor's turns. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_EVENTS_H
#define MOR_KERNELS_COMMON_PHYSICELL_EVENTS_H

#include "kernels_common/physicell/motion.h"

typedef enum mor_pc_event_kind {
    PC_DETACHES,
    PC_JOINS,    /* by a spring, if both have room for one */
    PC_ATTACHES, /* the same, room or not */
    PC_STRIKES,
    PC_EATS,
    PC_FUSES
} mor_pc_event_kind;

/* What a cell's numbers from mor_draw_four() decide. The first three are of PC_TURN_STREAM, and the
 * other two of PC_SPRING_STREAM. */
enum { PC_DRAW_TURN, PC_DRAW_ENCOUNTERS, PC_DRAW_LETTING_GO };
enum { PC_DRAW_PARTINGS, PC_DRAW_JOININGS };

/* A run of independent trials. One uniform number decides all of them up to the first success, by
 * the inverse of its distribution. Most cells can thus tell from their number alone that they need
 * not look at their neighbours. */
typedef struct mor_pc_trials {
    double draw;
    double none; /* the chance that no trial so far has succeeded */
} mor_pc_trials;

MOR_MATHS_FN mor_pc_trials mor_pc_trials_of(double draw)
{
    const mor_pc_trials trials = {draw, 1};
    return trials;
}

/* Says whether the next trial succeeds. If so, `random` gives the number for those after it. */
MOR_MATHS_FN bool mor_pc_try(mor_pc_trials *trials, mor_random *random, double chance)
{
    if (!(chance > 0))
        return false;
    trials->none *= 1 - mor_pc_lesser(chance, 1);
    if (trials->draw < trials->none)
        return false;
    *trials = mor_pc_trials_of(mor_random_uniform(random, 0, 1));
    return true;
}

/* If this is false, no trial succeeds in a run whose chances sum to at most `total`. The margins
 * cover rounding, also that of `total` to a float. */
MOR_MATHS_FN bool mor_pc_may_succeed(double draw, double total)
{
    return draw >= (1 - 1e-9) - total * (1 + 1e-6);
}

/* Returns the chance that a spring is made or broken, which either of its ends may cause. The cell
 * with the lower id makes the trial for both. */
MOR_MATHS_FN double mor_pc_either_chance(double rate, double other_rate, double dt)
{
    const double own = mor_pc_lesser(rate * dt, 1), other = mor_pc_lesser(other_rate * dt, 1);
    return own + other - own * other;
}

/* Returns how many springs a cell may still gain by joining. */
MOR_MATHS_FN int32_t mor_pc_room_for_springs(double most, uint32_t springs)
{
    return (int32_t)mor_pc_lesser(most, 1e9) - (int32_t)springs;
}

/* Says whether a parting or a joining takes place. Each of the two cells has a counter of the
 * springs that it has gained in this round, and the room that it had before the round. */
MOR_MATHS_FN bool mor_pc_spring_changes(mor_pc_event_kind kind, int32_t *own, int32_t own_room,
                                        int32_t *other, int32_t other_room)
{
    if (kind == PC_JOINS && (*own >= own_room || *other >= other_room))
        return false;
    *own += kind == PC_DETACHES ? -1 : 1;
    *other += kind == PC_DETACHES ? -1 : 1;
    return true;
}

/* Says whether a cell lets go of a living target, after it has struck it. */
MOR_MATHS_FN bool mor_pc_lets_go(double draw, double duration, double dt)
{
    return draw * (duration + 1e-15) < dt;
}

/* While meals and fusions are settled, a cell's counter holds these bits. */
enum { PC_HAS_EATEN = 1, PC_HAS_FUSED = 2, PC_IS_CONSUMED = 4 };

/* A cell eats once and fuses once in a step. One that has done either is not itself consumed until
 * the next, so that no rank needs to know what it now holds. */
MOR_MATHS_FN bool mor_pc_may_consume(mor_pc_event_kind kind, int32_t *own, int32_t *other)
{
    const int32_t done = kind == PC_EATS ? PC_HAS_EATEN : PC_HAS_FUSED;
    if (*own & (done | PC_IS_CONSUMED) || *other)
        return false;
    *own |= done;
    *other = PC_IS_CONSUMED;
    return true;
}

#endif
