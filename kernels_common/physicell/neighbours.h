/* Kernel text: the rates between two cells of a PhysiCell project, and the trials of one that meets
 * another. Whoever includes this first defines mor_pc_cell and the calls that read one, as
 * features/physicell/cells/cells.h does for the host. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_NEIGHBOURS_H
#define MOR_KERNELS_COMMON_PHYSICELL_NEIGHBOURS_H

#include "kernels_common/physicell/events.h"

/* A cell's role says whether it can be moved, senses its neighbours, is motile, and may act on
 * another cell. None of the four holds while it is outside the domain, whatever its role. */
enum { PC_MOVES = 1, PC_SENSES = 2, PC_WALKS = 4, PC_MEETS = 8 };

MOR_MATHS_FN uint32_t mor_pc_role_of(bool is_movable, bool has_moved, bool lives, bool is_motile)
{
    const bool senses = is_movable || has_moved;
    return (is_movable ? PC_MOVES : 0U) | (senses ? PC_SENSES : 0U) |
           (is_movable && lives && is_motile ? PC_WALKS : 0U) | (senses && lives ? PC_MEETS : 0U);
}

MOR_MATHS_FN double mor_pc_mutual_affinity(mor_pc_cell a, mor_pc_cell b)
{
    return mor_pc_mutual(mor_pc_value(a, PC_AFFINITY, (uint32_t)mor_pc_type(b)),
                         mor_pc_value(b, PC_AFFINITY, (uint32_t)mor_pc_type(a)));
}

MOR_MATHS_FN double mor_pc_spring_stiffness(mor_pc_cell a, mor_pc_cell b)
{
    return mor_pc_mutual(mor_pc_value(a, PC_ELASTICITY, 0), mor_pc_value(b, PC_ELASTICITY, 0)) *
           mor_pc_mutual_affinity(a, b);
}

MOR_MATHS_FN bool mor_pc_is_in_domain(mor_pc_cell cell)
{
    return mor_pc_is_inside(cell.all->project, mor_pc_place(cell));
}

MOR_MATHS_FN double mor_pc_parting_rate(mor_pc_cell cell)
{
    return mor_pc_is_in_domain(cell) ? mor_pc_value(cell, PC_DETACHMENT, 0) : 0;
}

MOR_MATHS_FN double mor_pc_joining_rate(mor_pc_cell cell, uint32_t role, mor_pc_cell other)
{
    if (!(role & PC_SENSES) || !mor_pc_is_in_domain(cell))
        return 0;
    return mor_pc_value(cell, PC_ATTACHMENT, 0) *
           mor_pc_value(cell, PC_AFFINITY, (uint32_t)mor_pc_type(other));
}

/* Makes a living cell's trials with one neighbour, and returns the bit 1 << kind for each event
 * that it draws. Their turns are PC_EATS, PC_ATTACHES and PC_FUSES, in that order. With the second
 * the neighbour becomes its target. */
MOR_MATHS_FN uint32_t mor_pc_meet(mor_pc_cell cell, mor_pc_cell other, bool has_target,
                                  mor_pc_trials *trials, mor_random *random, double dt)
{
    if (mor_pc_life_of(other) != PC_ALIVE) {
        const double rate = mor_pc_life_of(other) == PC_APOPTOTIC
                                ? mor_pc_value(cell, PC_EAT_APOPTOTIC, 0)
                                : mor_pc_value(cell, PC_EAT_NECROTIC, 0);
        return (uint32_t)mor_pc_try(trials, random, rate * dt) << PC_EATS;
    }
    const uint32_t type = (uint32_t)mor_pc_type(other);
    const double attack =
        has_target ? 0
                   : mor_pc_value(cell, PC_ATTACK, type) *
                         mor_pc_value(other, PC_IMMUNOGENICITY, (uint32_t)mor_pc_type(cell));
    uint32_t drawn = 0;
    if (mor_pc_try(trials, random, mor_pc_value(cell, PC_EAT, type) * dt))
        drawn |= 1U << PC_EATS;
    if (mor_pc_try(trials, random, attack * dt))
        drawn |= 1U << PC_ATTACHES;
    if (mor_pc_try(trials, random, mor_pc_value(cell, PC_FUSE, type) * dt))
        drawn |= 1U << PC_FUSES;
    return drawn;
}

#endif
