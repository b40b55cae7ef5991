/* Kernel text: follows one cell and its daughters through a step in continuous time, by Gillespie's
 * method. Division, both deaths and each change of type compete, and any number of them can happen
 * in one step. Signals stay as the step found them. Only the few cells to which something may
 * happen are followed so.
 *
 * Following a family changes no cell. It yields spans of time, in each of which one member keeps
 * its type, its life and its phase, and the caller does what it needs with each:
 *
 *     mor_family_start(me, &family, room, draw, may_be_eaten);
 *     while (mor_family_next_span(me, &family))
 *         ... family.member, from family.member.cell.time to family.end ...
 */
#ifndef MOR_KERNELS_COMMON_TISSUE_FAMILY_H
#define MOR_KERNELS_COMMON_TISSUE_FAMILY_H

#include "kernels_common/tissue/eating.h"

/* A family holds MOR_HELD_MEMBERS itself, which is enough for one division. */
enum { MOR_MOST_MEMBERS = 256, MOR_HELD_MEMBERS = 2 };

/* The first three channels are division and the two deaths. They compete with the changes of type.
 */
enum { MOR_PLAIN_EVENTS = MOR_NECROSIS + 1 };

/* The end of a phase takes more random numbers than another event, and so counts as several. */
enum { MOR_EVENTS_OF_A_PHASE = 3 };

/* Where division rate * step is above this, a cell divides at most once in the step. Otherwise a
 * mistaken rate would fill the memory at once. */
#define MOR_MOST_DIVISIONS 1.0

/* What ends a span. */
enum { MOR_NOT_BEGUN, MOR_BY_NO_EVENT, MOR_BY_PHASE, MOR_BY_SIZE, MOR_BY_CHANCE };

typedef struct mor_family {
    mor_member member; /* the one that is being followed, which is number `index` */
    uint32_t index, count;
    double end;    /* of the present span */
    bool outgrown; /* It has more members than it has room for, and was not followed to the end. */
    /* The rest is private to this file. */
    bool may_be_eaten;
    int32_t ending, events;
    double draw, growth, progress;
    double rates[MOR_PLAIN_EVENTS], total_rate;
    mor_random random;
    mor_member held[MOR_HELD_MEMBERS];
    MOR_GLOBAL mor_member *room;
} mor_family;

/* Gives a member that has been followed to the end. The first is the cell itself. */
MOR_FN mor_member mor_member_at(const mor_family *family, uint32_t index)
{
    if (index < MOR_HELD_MEMBERS)
        return family->held[index];
    return family->room[index];
}

MOR_FN void mor_member_put(mor_family *family, uint32_t index, const mor_member *member)
{
    if (index < MOR_HELD_MEMBERS)
        family->held[index] = *member;
    else
        family->room[index] = *member;
}

/* The chance of an event is 1 - exp(-rate * dt), which is below rate * dt. So comparing a cell's
 * MOR_DRAW_EVENT with that product misses no event, and needs no exponential. */
MOR_INLINED bool mor_may_happen(double rate, double draw, double dt)
{
    return (rate > 0) & (draw - MOR_DRAW_STEP < rate * dt);
}

/* Whether a cell may have a random event in this step. */
MOR_FN bool mor_is_eventful(const mor_entry *me, const mor_cell *cell, double draw)
{
    double rate = 0;
    for (uint32_t channel = 0; channel < MOR_PLAIN_EVENTS; channel++)
        rate += mor_cell_value(me, cell, channel);
    MOR_FOR_CHANNELS_IN (channel, me->tissue, MOR_TRANSFORM)
        rate += mor_cell_value(me, cell, channel);
    return mor_may_happen(rate, draw, me->now->dt);
}

MOR_FN void mor_family_find_rates(const mor_entry *me, mor_family *family)
{
    const mor_cell *cell = &family->member.cell;
    for (uint32_t channel = 0; channel < MOR_PLAIN_EVENTS; channel++)
        family->rates[channel] = mor_cell_rate(me, cell, channel);
    if (family->rates[MOR_CYCLE_ENTRY] * me->now->dt > MOR_MOST_DIVISIONS) {
        mor_note_fast_division(me, family->rates[MOR_CYCLE_ENTRY]);
        family->rates[MOR_CYCLE_ENTRY] *= !family->member.has_divided;
    }
    double total = 0;
    for (uint32_t channel = 0; channel < MOR_PLAIN_EVENTS; channel++)
        total += family->rates[channel];
    MOR_FOR_CHANNELS_IN (channel, me->tissue, MOR_TRANSFORM)
        total += mor_cell_rate(me, cell, channel);
    family->total_rate = total;
}

/* The first wait of the cell itself comes from its draw, so that it agrees with mor_may_happen().
 * A second number refines that draw, so that very rare events have their right rate too. */
MOR_FN double mor_family_wait(mor_family *family)
{
    if (!(family->total_rate > 0))
        return MOR_INFINITY;
    const double fine = mor_random_uniform(&family->random, 0, 1);
    const bool is_first = family->index == 0 && family->events == 0 && family->draw > 0;
    const double chance = is_first ? family->draw + (fine - 0.5) * MOR_DRAW_STEP : fine;
    return -mor_log1p(mor_maths_of(&family->random), -chance) / family->total_rate;
}

/* The time until a cell reaches the size of division. A daughter that is born with that size waits
 * for the next step. */
MOR_FN double mor_time_to_full_size(const mor_entry *me, const mor_member *member, double growth)
{
    const double widest = mor_type_in(me->tissue, member->cell.type)->division_diameter;
    if (!(widest > 0))
        return MOR_INFINITY;
    const double lacking = mor_sphere_volume(widest) - member->volume;
    if (lacking <= 0)
        return member->has_divided ? MOR_INFINITY : 0;
    return growth > 0 ? lacking / growth : MOR_INFINITY;
}

/* Finds when the span of a living member ends, and by what. */
MOR_FN void mor_family_find_event(const mor_entry *me, mor_family *family)
{
    const mor_member *member = &family->member;
    mor_family_find_rates(me, family);
    const double wait = mor_family_wait(family);
    const mor_pace pace =
        mor_pace_of(me, &member->cell, member->cycle, member->volume, member->cell.time);
    const double growing = mor_time_to_full_size(me, member, pace.growth);
    family->growth = pace.growth;
    family->progress = pace.progress;
    family->end = fmin(member->cell.time + (wait < growing ? wait : growing), pace.until);
    if (family->events >= MOR_MOST_CELL_EVENTS)
        mor_note_cut_short(me);
    if (!(family->end <= me->now->dt) || family->events >= MOR_MOST_CELL_EVENTS) {
        family->end = me->now->dt;
        family->ending = MOR_BY_NO_EVENT;
    } else if (family->end == pace.until) {
        family->ending = MOR_BY_PHASE;
    } else {
        family->ending = growing <= wait ? MOR_BY_SIZE : MOR_BY_CHANCE;
    }
}

/* Takes a cell on to its next phase, and returns whether it has left the last. A cell without a
 * cycle has regained its size. */
MOR_FN bool mor_family_end_phase(const mor_entry *me, mor_family *family)
{
    mor_member *member = &family->member;
    const int32_t type = member->cell.type;
    MOR_GLOBAL const mor_phase_def *phase = mor_phase_of_type(me->tissue, type, member->cell.phase);
    family->events += MOR_EVENTS_OF_A_PHASE - 1;
    if (!phase) {
        member->cycle[MOR_REGROWTH] = 0;
        return false;
    }
    if (phase + 1 == mor_phases_in(me->tissue, type) + mor_type_in(me->tissue, type)->phase_count)
        return true;
    mor_phase_begin(&member->cell, member->cycle, phase + 1, &family->random);
    return false;
}

/* Picks one of the competing events in proportion to its rate, as in Gillespie's direct method. It
 * returns true for a division, which is left to the caller. */
MOR_FN bool mor_family_take_chance(const mor_entry *me, mor_family *family)
{
    double share = mor_random_uniform(&family->random, 0, family->total_rate);
    int behaviour = 0;
    for (; behaviour < MOR_PLAIN_EVENTS && share >= family->rates[behaviour]; behaviour++)
        share -= family->rates[behaviour];
    if (behaviour == MOR_PLAIN_EVENTS)
        mor_member_transform(me, &family->member, share, &family->random);
    else if (behaviour != MOR_CYCLE_ENTRY)
        mor_member_die(me, &family->member,
                       behaviour == MOR_NECROSIS ? MOR_NECROTIC_BODY : MOR_APOPTOTIC_BODY);
    return behaviour == MOR_CYCLE_ENTRY;
}

MOR_FN void mor_family_divide(const mor_entry *me, mor_family *family, double rate)
{
    family->member.has_divided = true;
    if (family->count == MOR_MOST_MEMBERS) {
        mor_note_cut_short(me);
    } else if (family->count == MOR_HELD_MEMBERS && !family->room) {
        family->outgrown = true;
    } else {
        mor_member daughter;
        mor_member_divide(me, &family->member, &daughter, rate, &family->random);
        mor_member_put(family, family->count++, &daughter);
    }
}

/* Takes the member through its span and the event that ends it, and returns whether it has another
 * span. */
MOR_FN bool mor_family_close_span(const mor_entry *me, mor_family *family)
{
    mor_member *member = &family->member;
    mor_pass_time(me, member, family->growth, family->progress, family->end);
    if (family->ending == MOR_BY_NO_EVENT || member->gone)
        return false;
    bool divides = true;
    double rate = 0;
    if (family->ending == MOR_BY_PHASE) {
        divides = mor_family_end_phase(me, family);
    } else if (family->ending == MOR_BY_CHANCE) {
        rate = fmax(family->rates[MOR_CYCLE_ENTRY],
                    mor_response_in(me->tissue, member->cell.type, MOR_CYCLE_ENTRY)->base);
        divides = mor_family_take_chance(me, family);
    }
    if (divides)
        mor_family_divide(me, family, rate);
    family->events++;
    return !member->gone && !family->outgrown;
}

MOR_FN void mor_family_begin_member(const mor_entry *me, mor_family *family)
{
    family->events = 0;
    family->random = mor_random_for(me->now, MOR_FOR_LIFE, family->member.subject);
}

/* Ends a member's span early if it is eaten before `*end`. */
MOR_FN void mor_member_risk_being_eaten(const mor_entry *me, mor_member *member, double *end)
{
    member->eater =
        mor_find_eater(me, &member->cell, mor_span_subject(member), member->cell.time, end);
}

/* `room` is for MOR_MOST_MEMBERS members, or else is null. `draw` is the cell's MOR_DRAW_EVENT. */
MOR_FN void mor_family_start(const mor_entry *me, mor_family *family, MOR_GLOBAL mor_member *room,
                             double draw, bool may_be_eaten)
{
    mor_member_read(me, &family->member);
    family->index = 0;
    family->count = 1;
    family->outgrown = false;
    family->may_be_eaten = may_be_eaten;
    family->ending = MOR_NOT_BEGUN;
    family->draw = draw;
    family->room = room;
    mor_family_begin_member(me, family);
}

/* Goes on to the next span, and returns whether there is one. Each member is followed to the end
 * of the step in turn. Divisions append members, which are then reached. */
MOR_CALLED bool mor_family_next_span(const mor_entry *me, mor_family *family)
{
    mor_member *member = &family->member;
    if (family->ending != MOR_NOT_BEGUN && !mor_family_close_span(me, family)) {
        mor_member_put(family, family->index, member);
        if (family->outgrown || ++family->index == family->count)
            return false;
        *member = mor_member_at(family, family->index);
        mor_family_begin_member(me, family);
    }
    if (member->cell.life == MOR_ALIVE) {
        mor_family_find_event(me, family);
    } else {
        family->end = mor_end_of_body(me, member);
        family->ending = MOR_BY_NO_EVENT;
        family->growth = family->progress = 0;
    }
    if (family->may_be_eaten)
        mor_member_risk_being_eaten(me, member, &family->end);
    return true;
}

/* Whether a family is too large for its holder alone. A device asks this before it follows the
 * family in earnest, since what is done in a span cannot be taken back. */
MOR_FN bool mor_family_needs_room(const mor_entry *me, mor_family *family, double draw,
                                  bool may_be_eaten)
{
    mor_family_start(me, family, 0, draw, may_be_eaten);
    while (mor_family_next_span(me, family)) {
    }
    return family->outgrown;
}

#endif
