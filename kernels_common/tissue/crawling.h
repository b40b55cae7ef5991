/* Kernel text: sets a cell's walker off, and follows the walks of a family whose members change
 * their type or their life within the step. */
#ifndef MOR_KERNELS_COMMON_TISSUE_CRAWLING_H
#define MOR_KERNELS_COMMON_TISSUE_CRAWLING_H

#include "kernels_common/tissue/family.h"
#include "kernels_common/tissue/walker.h"

/* The walk of a cell that was followed from event to event, and its heading at the end. */
typedef struct mor_path {
    mor_vec3 move, heading;
} mor_path;

/* Gives the walls that reflect a walk, or a null pointer. */
MOR_FN MOR_GLOBAL const mor_space *mor_walls_for(const mor_entry *me)
{
    return me->tissue->has_walls ? mor_entry_space(me) : 0;
}

MOR_FN mor_vec3 mor_last_heading(const mor_entry *me)
{
    const int32_t first = me->tissue->heading;
    if (!first)
        return mor_vec3_zero();
    return mor_vec3_of(mor_agent_old_real(&me->agent, first),
                       mor_agent_old_real(&me->agent, first + 1),
                       mor_agent_old_real(&me->agent, first + 2));
}

/* Sets the heading that a cell starts the next step with, if cells keep theirs. */
MOR_FN void mor_keep_heading(const mor_entry *me, mor_vec3 heading)
{
    const int32_t first = me->tissue->heading;
    if (!first)
        return;
    mor_agent_set_real(&me->agent, first, heading.x);
    mor_agent_set_real(&me->agent, first + 1, heading.y);
    mor_agent_set_real(&me->agent, first + 2, heading.z);
}

/* Sums a cell's pull along the gradients of the fields that it follows, and its direction. */
MOR_FN mor_taxis mor_cue_of(const mor_entry *me, const mor_cell *cell)
{
    const double bias = mor_cell_value(me, cell, MOR_BIAS);
    const mor_vec3 direction = mor_type_in(me->tissue, cell->type)->direction;
    mor_taxis cue = mor_no_taxis();
    for (uint32_t k = 0; k < me->tissue->field_count; k++) {
        const double weight = bias * mor_cell_value(me, cell, mor_field_channel(MOR_TAXIS, k));
        if (weight != 0)
            mor_taxis_add(mor_maths_for(me), &cue, mor_entry_sense_gradient(me, k), weight);
    }
    if (!mor_vec3_is_zero(direction))
        mor_taxis_add(mor_maths_for(me), &cue, direction, bias);
    return cue;
}

/* Starts a walk that will last `time` minutes, at a speed above 0. A cell whose `heading` is 0
 * draws one. `subject` keys its random numbers. */
MOR_CALLED void mor_walker_start(const mor_entry *me, const mor_cell *cell, mor_walker *walker,
                                 double speed, mor_vec3 heading, double time, uint64_t subject)
{
    walker->speed = speed;
    walker->heading = heading;
    walker->persistence = mor_cell_value(me, cell, MOR_PERSISTENCE);
    walker->cue = mor_cue_of(me, cell);
    walker->random = mor_random_for(me->now, MOR_FOR_TURNS, subject);
    mor_walker_set_off(walker, time);
}

/* The walk is added to the member's offset, which her daughters inherit. */
MOR_FN void mor_walk_span(const mor_entry *me, mor_member *member, double end)
{
    const double speed = mor_cell_value(me, &member->cell, MOR_SPEED),
                 time = end - member->cell.time;
    if (!(speed > 0)) {
        member->heading = mor_vec3_zero();
        return;
    }
    mor_walker walker;
    mor_walker_start(me, &member->cell, &walker, speed, member->heading, time,
                     mor_span_subject(member));
    const mor_vec3 from = mor_vec3_add(mor_agent_position(&me->agent), member->offset);
    member->offset =
        mor_vec3_add(member->offset, mor_walker_advance(&walker, mor_walls_for(me), from, time));
    member->heading = mor_kept_heading(&walker);
}

/* Whether one speed and one persistence may fail to describe the walk of a family that has been
 * followed. Its cell was alive as the step began. */
MOR_FN bool mor_family_walks_unevenly(const mor_entry *me, const mor_family *family)
{
    const bool is_exact = me->tissue->walks_exactly;
    bool walks = false;
    bool changes = is_exact && !me->tissue->crawls_in_substeps && family->count > 1;
    for (uint32_t k = 0; k < family->count; k++) {
        const mor_member member = mor_member_at(family, k);
        walks |= member.path > 0;
        changes |= member.cell.transformed || (is_exact && member.cell.life != MOR_ALIVE);
    }
    return walks && changes && !mor_agent_is_fixed(&me->agent);
}

/* Follows such a family again, with the walk of each span. The events come out as they did before,
 * since they have the same random numbers. This returns whether that walk takes the place of the
 * plain one, and then gives the path of the member that keeps the row, if there is one. */
MOR_FN bool mor_family_walk(const mor_entry *me, mor_family *family, int32_t keeper, mor_path *path)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    mor_family again;
    bool has_rested = false;
    mor_family_start(me, &again, family->room ? family->room + MOR_MOST_MEMBERS : 0, family->draw,
                     family->may_be_eaten);
    again.member.heading = mor_last_heading(me);
    while (mor_family_next_span(me, &again)) {
        has_rested |= mor_type_in(tissue, again.member.cell.type)->can_wake;
        mor_walk_span(me, &again.member, again.end);
    }
    if (!tissue->walks_exactly && !has_rested)
        return false;
    /* Each daughter goes her own way. But within the substeps she has no row yet, and would jump
     * over other cells, so there she stays beside the cell that keeps the row. */
    for (uint32_t k = 0; k < family->count; k++) {
        const mor_member walked = mor_member_at(&again, k);
        mor_member member = mor_member_at(family, k);
        if (family->count > 1 && !tissue->crawls_in_substeps) {
            member.offset = walked.offset;
            mor_member_put(family, k, &member);
        }
        if ((int32_t)k == keeper) {
            path->move = mor_vec3_subtract(walked.offset, member.offset);
            path->heading = walked.heading;
        }
    }
    return true;
}

/* Leaves the substeps a walker that stays where it is. */
MOR_FN void mor_walker_rest(MOR_GLOBAL mor_walker *waiting)
{
    waiting->speed = 0;
    waiting->drift = mor_vec3_zero();
}

/* Walks a cell by itself at a speed above 0. If the substeps move the cells, `waiting` is where its
 * walker waits for them, and otherwise it is null. The caller has set the cell's next heading to 0.
 */
MOR_FN void mor_walk_singly(const mor_entry *me, double speed, MOR_GLOBAL mor_walker *waiting)
{
    const mor_cell cell = mor_cell_of(me);
    mor_walker walker;
    mor_walker_start(me, &cell, &walker, speed, mor_last_heading(me), me->now->dt,
                     mor_agent_id(&me->agent));
    if (waiting) {
        *waiting = walker;
        return;
    }
    const mor_vec3 from = mor_agent_position(&me->agent);
    mor_agent_move(&me->agent, mor_walker_advance(&walker, mor_walls_for(me), from, me->now->dt));
    mor_keep_heading(me, mor_kept_heading(&walker));
}

/* Takes a cell along its path, after it has walked at a speed of 0. Within the substeps it goes
 * straight to the end at an even speed. */
MOR_FN void mor_follow_path(const mor_entry *me, const mor_path *path,
                            MOR_GLOBAL mor_walker *waiting)
{
    if (waiting)
        waiting->drift = mor_vec3_scale(path->move, 1 / me->now->dt);
    else
        mor_agent_move(&me->agent, path->move);
    mor_keep_heading(me, path->heading);
}

#endif
