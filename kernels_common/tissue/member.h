/* Kernel text: one member of a family, which is a cell and its daughters within one step. Here is
 * what the passing of time and each event do to a member; family.h says when they happen. */
#ifndef MOR_KERNELS_COMMON_TISSUE_MEMBER_H
#define MOR_KERNELS_COMMON_TISSUE_MEMBER_H

#include "core/base/scramble.h"
#include "kernels_common/tissue/cycle.h"

#define MOR_NO_ROW 0xffffffffU

/* A cell that regrows gains its type's volume this many times in the mean time between divisions.
 * It then has its size again after an eighth of that time, so that most cells have it. */
#define MOR_REGROWTH_SPEED 4

typedef struct mor_member {
    mor_cell cell;
    uint64_t subject; /* the key of its random numbers */
    uint64_t spans;   /* the number of spans that it has been through, which varies that key */
    double volume, damage;
    double cycle[MOR_CYCLE_VALUES];
    double birth_pressure; /* what its mother sensed, if daughters take time to settle */
    double path;           /* the length for which it has migrated */
    mor_vec3 offset;       /* its place, from that of the first member at the start */
    mor_vec3 heading;      /* Only a family whose walk is followed has these. */
    double body_time;      /* how much longer a dead cell stays */
    uint64_t victim;
    uint32_t eater;      /* the row of the cell that ate it, or MOR_NO_ROW */
    uint8_t gone;        /* It has been eaten, or has died and its body has gone. */
    uint8_t has_divided; /* It has divided or been born in this step. */
} mor_member;

/* The key of the random numbers that belong to a member's present span. */
MOR_FN uint64_t mor_span_subject(const mor_member *member)
{
    return member->subject + mor_scramble(member->spans);
}

/* Makes the first member of a family from its row. */
MOR_FN void mor_member_read(const mor_entry *me, mor_member *member)
{
    MOR_GLOBAL const mor_tissue *tissue = me->tissue;
    const mor_agent *agent = &me->agent;
    member->cell = mor_cell_of(me);
    member->subject = mor_agent_id(agent);
    member->spans = 0;
    member->birth_pressure = member->path = member->body_time = 0;
    member->volume = mor_sphere_volume(mor_agent_real(agent, MOR_DIAMETER));
    member->damage = tissue->damage ? mor_agent_real(agent, tissue->damage) : 0;
    mor_cycle_read(me, member->cycle);
    member->offset = member->heading = mor_vec3_zero();
    member->victim = MOR_NOBODY;
    member->eater = MOR_NO_ROW;
    member->gone = member->has_divided = false;
    if (member->cell.life != MOR_ALIVE)
        member->body_time = fmax(0.0, mor_agent_int(agent, tissue->dead) * me->now->full -
                                          mor_agent_real(agent, tissue->early));
    else if (tissue->victim)
        member->victim = mor_agent_u64(agent, tissue->victim);
}

/* A body's span lasts until it has gone, or to the end of the step. */
MOR_FN double mor_end_of_body(const mor_entry *me, const mor_member *member)
{
    return fmin(me->now->dt, member->cell.time + member->body_time);
}

/* Takes a member on to `end`. A living cell grows and a dead one shrinks, both linearly in volume.
 */
MOR_FN void mor_pass_time(const mor_entry *me, mor_member *member, double growth, double progress,
                          double end)
{
    const double length = end - member->cell.time;
    if (member->cell.life == MOR_ALIVE) {
        member->volume += length * growth;
        member->cycle[MOR_CYCLE_PROGRESS] += length * progress;
        member->cell.age += length;
    } else {
        const double left = member->body_time - length;
        member->gone = left <= 1e-9 * me->now->dt;
        member->volume *= member->gone ? 0 : left / member->body_time;
        member->body_time = left;
    }
    member->gone |= member->eater != MOR_NO_ROW;
    member->cell.time = end;
    member->spans++;
}

/* Turns the line along which daughters part onto an axis, or into a plane. The projection of a
 * uniform direction is uniform in the plane. */
MOR_FN void mor_orient(mor_halves *halves, MOR_GLOBAL const mor_division_geometry *geometry)
{
    if (geometry->orientation == MOR_ANY_DIRECTION)
        return;
    mor_vec3 line = {geometry->direction[0], geometry->direction[1], geometry->direction[2]};
    if (geometry->orientation == MOR_IN_PLANE) {
        const mor_vec3 drawn = halves->shifts[1];
        line = mor_vec3_add(drawn, mor_vec3_scale(line, -mor_vec3_dot(drawn, line)));
    }
    const double square = mor_vec3_dot(line, line);
    for (int k = 0; square > 0 && k < 2; k++) {
        const double length = sqrt(mor_vec3_dot(halves->shifts[k], halves->shifts[k]) / square);
        halves->shifts[k] = mor_vec3_scale(line, k ? length : -length);
    }
}

/* A cell that takes a type with a cycle stays in its phase if that cycle has one of the same name,
 * and otherwise starts at the first. */
MOR_FN void mor_join_cycle(const mor_entry *me, mor_member *member, mor_random *random)
{
    const int32_t type = member->cell.type;
    if (!mor_type_in(me->tissue, type)->phase_count ||
        mor_phase_of_type(me->tissue, type, member->cell.phase))
        return;
    mor_phase_begin(&member->cell, member->cycle, mor_phases_in(me->tissue, type), random);
    if (!(member->cycle[MOR_BIRTH_VOLUME] > 0))
        member->cycle[MOR_BIRTH_VOLUME] = member->volume;
}

/* Makes a member the newborn that is side 0 or side 1 of its division. */
MOR_FN void mor_start_life(const mor_entry *me, mor_member *member, const mor_halves *halves,
                           int side, double rate, mor_random *random)
{
    MOR_GLOBAL const mor_type_row *mothers = mor_type_in(me->tissue, member->cell.type);
    const int32_t type = mothers->offspring[side];
    const double share = halves->shares[side];
    member->volume *= share * (mothers->geometry.keeps_area ? sqrt(share) : 1);
    member->offset = mor_vec3_add(member->offset, halves->shifts[side]);
    member->cell.transformed |= type != member->cell.type;
    member->cell.type = type;
    member->cell.age = 0;
    member->cell.phase = MOR_NO_PHASE;
    member->cycle[MOR_CYCLE_PROGRESS] = member->cycle[MOR_CYCLE_LENGTH] = 0;
    if (me->tissue->regrows)
        member->cycle[MOR_REGROWTH] =
            MOR_REGROWTH_SPEED * rate * mor_type_in(me->tissue, type)->volume;
    mor_join_cycle(me, member, random);
}

/* `rate` is that at which the cell divides, or 0 if it does so by its size or its cycle. */
MOR_FN void mor_member_divide(const mor_entry *me, mor_member *mother, mor_member *daughter,
                              double rate, mor_random *random)
{
    MOR_GLOBAL const mor_division_geometry *geometry =
        &mor_type_in(me->tissue, mother->cell.type)->geometry;
    if (me->tissue->cycle.settled_at)
        mother->birth_pressure = mor_cell_pressure(me);
    mor_halves halves = mor_halves_draw(
        geometry->halves, mor_diameter_of(mor_maths_of(random), mother->volume), random);
    mor_orient(&halves, geometry);
    *daughter = *mother;
    daughter->subject = mor_random_bits(random);
    daughter->victim = MOR_NOBODY;
    daughter->heading = mor_vec3_zero();
    mor_start_life(me, mother, &halves, 0, rate, random);
    mor_start_life(me, daughter, &halves, 1, rate, random);
}

MOR_FN void mor_member_die(const mor_entry *me, mor_member *member, mor_life life)
{
    member->cell.life = (int32_t)life;
    member->victim = MOR_NOBODY;
    member->body_time =
        me->tissue->dead ? mor_type_in(me->tissue, member->cell.type)->dead_duration : 0;
    member->gone = member->body_time == 0;
}

/* Picks the new type in whose part of the summed rates `share` lies. If rounding carries the share
 * past the end, the last type with a rate is taken. */
MOR_FN void mor_member_transform(const mor_entry *me, mor_member *member, double share,
                                 mor_random *random)
{
    int32_t chosen = -1;
    MOR_FOR_CHANNELS_IN (channel, me->tissue, MOR_TRANSFORM) {
        const double rate = share >= 0 ? mor_cell_rate(me, &member->cell, channel) : 0;
        chosen = rate > 0 ? mor_channel_in(me->tissue, channel)->subject : chosen;
        share -= rate;
    }
    member->cell.transformed |= chosen >= 0;
    member->cell.type = chosen >= 0 ? chosen : member->cell.type;
    mor_join_cycle(me, member, random);
}

#endif
