/* Kernel text: turns a family at the end of a step into rows. One of the members that are left
 * keeps the cell's row and id, and the others are born to it. */
#ifndef MOR_KERNELS_COMMON_TISSUE_OUTCOME_H
#define MOR_KERNELS_COMMON_TISSUE_OUTCOME_H

#include "kernels_common/tissue/body_steps.h"
#include "kernels_common/tissue/family.h"

/* These three write to a daughter, or to the cell's own row if `daughter` is null. */
MOR_FN void mor_write_real(const mor_entry *me, mor_daughter *daughter, int32_t column,
                           double value)
{
    if (daughter)
        mor_daughter_set_real(daughter, column, value);
    else
        mor_agent_set_real(&me->agent, column, value);
}

MOR_FN void mor_write_int(const mor_entry *me, mor_daughter *daughter, int32_t column,
                          int32_t value)
{
    if (daughter)
        mor_daughter_set_int(daughter, column, value);
    else
        mor_agent_set_int(&me->agent, column, value);
}

MOR_FN void mor_write_u64(const mor_entry *me, mor_daughter *daughter, int32_t column,
                          uint64_t value)
{
    if (daughter)
        mor_daughter_set_u64(daughter, column, value);
    else
        mor_agent_set_u64(&me->agent, column, value);
}

MOR_FN int32_t mor_fate_of(const mor_entry *me, const mor_member *member)
{
    if (member->cell.life == MOR_ALIVE && member->eater != MOR_NO_ROW)
        return me->tissue->fate_of_prey;
    return me->tissue->fates[member->cell.life];
}

/* The columns `dead` and `early` hold a body's time as a whole number of steps, less some minutes.
 */
MOR_FN void mor_write_life(const mor_entry *me, mor_daughter *daughter, const mor_member *member)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    const double dt = me->now->full;
    const bool is_dead = member->cell.life != MOR_ALIVE;
    const int32_t steps = is_dead ? mor_body_steps(member->body_time, dt) : 0;
    mor_write_int(me, daughter, tissue->dead, steps);
    mor_write_real(me, daughter, tissue->early,
                   is_dead ? fmax(0.0, steps * dt - member->body_time) : 0);
    if (tissue->necrotic)
        mor_write_int(me, daughter, tissue->necrotic, member->cell.life == MOR_NECROTIC_BODY);
}

/* Daughters are placed as the step ends, so their time to settle counts from then. */
MOR_FN void mor_write_cycle(const mor_entry *me, mor_daughter *daughter, const mor_member *member)
{
    MOR_GLOBAL const mor_cycle_columns *columns = &me->tissue->cycle;
    if (columns->phase)
        mor_write_int(me, daughter, columns->phase, member->cell.phase);
    if (columns->age)
        mor_write_real(me, daughter, columns->age, member->cell.age);
    for (int k = 0; k < MOR_CYCLE_VALUES; k++)
        if (columns->values[k])
            mor_write_real(me, daughter, columns->values[k], member->cycle[k]);
    if (columns->settled_at && member->has_divided) {
        mor_write_real(me, daughter, columns->settled_at, me->now->end + me->tissue->settling_time);
        mor_write_real(me, daughter, columns->birth_pressure, member->birth_pressure);
    }
}

MOR_FN void mor_write_state(const mor_entry *me, mor_daughter *daughter, const mor_member *member)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    if (!daughter)
        mor_agent_set_fate(&me->agent, mor_fate_of(me, member));
    else if (tissue->fate)
        mor_daughter_set_int(daughter, tissue->fate, mor_fate_of(me, member));
    if (daughter || member->cell.transformed)
        mor_write_int(me, daughter, MOR_TYPE, member->cell.type);
    if (tissue->dead && (daughter || member->cell.life != MOR_ALIVE))
        mor_write_life(me, daughter, member);
    for (uint32_t k = 0; member->cell.transformed && k < tissue->channel_count; k++)
        if (mor_channel_in(tissue, k)->override)
            mor_write_real(me, daughter, mor_channel_in(tissue, k)->override,
                           mor_channel_in(tissue, k)->override_start);
    mor_write_cycle(me, daughter, member);
    if (tissue->victim)
        mor_write_u64(me, daughter, tissue->victim, member->victim);
}

/* A daughter starts as a copy of her mother's row, which by then has moved and been dealt damage.
 * So her offset and her damage count from those of the member that keeps the row. */
MOR_FN void mor_request_birth(const mor_entry *me, const mor_member *keeper,
                              const mor_member *member)
{
    const mor_vec3 offset = mor_vec3_subtract(member->offset, keeper->offset);
    mor_daughter daughter = mor_agent_spawn(&me->agent);
    mor_daughter_set_real(&daughter, MOR_DIAMETER,
                          mor_diameter_of(mor_maths_for(me), member->volume));
    mor_daughter_add(&daughter, MOR_X, offset.x);
    mor_daughter_add(&daughter, MOR_Y, offset.y);
    mor_daughter_add(&daughter, MOR_Z, offset.z);
    if (me->tissue->damage)
        mor_daughter_add(&daughter, me->tissue->damage, member->damage - keeper->damage);
    mor_write_state(me, &daughter, member);
}

MOR_FN void mor_keep_row(const mor_entry *me, const mor_member *keeper)
{
    const mor_agent *agent = &me->agent;
    if (keeper->volume != mor_sphere_volume(mor_agent_real(agent, MOR_DIAMETER)))
        mor_agent_set_real(agent, MOR_DIAMETER, mor_diameter_of(mor_maths_for(me), keeper->volume));
    if (keeper->has_divided)
        mor_agent_move(agent, keeper->offset);
    if (me->tissue->damage)
        mor_agent_set_real(agent, me->tissue->damage, keeper->damage);
    mor_write_state(me, 0, keeper);
}

/* Removes the row of a family of which no member is left. */
MOR_FN void mor_give_up_row(const mor_entry *me, const mor_member *first)
{
    mor_agent_set_fate(&me->agent, mor_fate_of(me, first));
    mor_agent_remove(&me->agent);
    if (me->tissue->eater && first->eater != MOR_NO_ROW)
        mor_agent_set_int(&me->agent, me->tissue->eater, (int32_t)(first->eater + 1));
}

MOR_FN void mor_feed_eater(const mor_entry *me, const mor_member *member)
{
    if (member->eater == MOR_NO_ROW)
        return;
    mor_outbox outbox = mor_outbox_open(me);
    mor_outbox_add(me, &outbox, MOR_MESSAGE_OF_VOLUME, member->eater, member->volume);
}

/* Chooses the member that keeps the row, or gives -1. One that has not changed type is preferred,
 * since it still needs its values from the table of cells, which only the row holds. */
MOR_FN int32_t mor_keeper_of(const mor_family *family)
{
    int32_t keeper = -1;
    for (uint32_t k = 0; k < family->count; k++) {
        const mor_member member = mor_member_at(family, k);
        if (!member.gone && !member.cell.transformed)
            return (int32_t)k;
        if (!member.gone && keeper < 0)
            keeper = (int32_t)k;
    }
    return keeper;
}

/* Writes a family that has been followed. `family->member` is then the one that keeps the row, if
 * there is one. */
MOR_FN void mor_family_write(const mor_entry *me, mor_family *family, int32_t keeper)
{
    uint32_t gone = 0;
    if (family->count > 1)
        family->member = mor_member_at(family, keeper < 0 ? 0 : (uint32_t)keeper);
    for (uint32_t k = 0; k < family->count; k++) {
        const mor_member member = mor_member_at(family, k);
        gone += member.gone;
        mor_feed_eater(me, &member);
        if (!member.gone && (int32_t)k != keeper)
            mor_request_birth(me, &family->member, &member);
    }
    if (keeper >= 0) {
        mor_keep_row(me, &family->member);
    } else {
        mor_give_up_row(me, &family->member);
        gone--; /* The removal of the row counts as one of the deaths. */
    }
    if (gone)
        mor_note_transient(me, gone);
}

#endif
