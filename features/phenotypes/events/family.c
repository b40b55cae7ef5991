#include "features/phenotypes/events/family.h"

#include "core/base/numbers.h"
#include "core/step/division.h"
#include "features/phenotypes/events/cycle.h"
#include "features/phenotypes/events/eating.h"

/* A batch's draws have 32 bits, so they are this far apart. A member refines its draw within that
 * interval, so that very rare events have their right rate too. */
#define DRAW_STEP 0x1p-32

/* A cell that regrows gains its type's volume this many times in the mean time between divisions.
 * It then has its size again after an eighth of that time, so that most cells have it. */
#define REGROWTH_SPEED 4

/* The end of a phase takes more random numbers than another event, and so counts as several. */
enum { EVENTS_OF_A_PHASE = 3 };

/* Where division rate * step is above this, a cell divides at most once in the step. Otherwise a
 * mistaken rate would fill the memory at once. */
#define MOST_DIVISIONS 1.0

/* The first three channels are division and the two deaths. They compete with the changes of type.
 */
enum { PLAIN_EVENTS = MOR_NECROSIS + 1 };
_Static_assert(MOR_CYCLE_ENTRY == 0 && MOR_APOPTOSIS == 1 && MOR_NECROSIS == 2,
               "the channels of division and death come first");

/* The chance of an event is 1 - exp(-rate * dt), which is below rate * dt. So comparing the draw
 * with that product misses no event, and needs no exponential. */
MOR_WIDE static void screen(const double *rates, const double *draws, double dt, size_t count,
                            int32_t *restrict eventful)
{
    for (size_t i = 0; i < count; i++)
        eventful[i] = (rates[i] > 0) & (draws[i] - DRAW_STEP < rates[i] * dt);
}

void mor_find_eventful(const mor_batch_view *view, const mor_draws *draws, int32_t *eventful)
{
    double rates[MOR_BATCH_ROWS];
    memset(rates, 0, view->count * sizeof *rates);
    for (size_t behaviour = 0; behaviour < PLAIN_EVENTS; behaviour++)
        mor_batch_view_add(view, behaviour, rates);
    MOR_FOR_CHANNELS (channel, view->all, MOR_TRANSFORM)
        mor_batch_view_add(view, channel, rates);
    screen(rates, draws->at[MOR_DRAW_EVENT], view->cells->dt, view->count, eventful);
}

typedef struct rates {
    double of[PLAIN_EVENTS], total;
} rates;

static double rate_of(const mor_member *member, size_t channel)
{
    const double rate = mor_cell_value(&member->cell, channel);
    return MOR_MIN(rate, MOR_MOST_RATE);
}

static mor_phenotype_worker *worker_of(const mor_member *member)
{
    return mor_worker_of(member->cell.all, member->cell.cells);
}

static rates rates_of(const mor_member *member)
{
    rates found = {0};
    for (size_t behaviour = 0; behaviour < PLAIN_EVENTS; behaviour++)
        found.of[behaviour] = rate_of(member, behaviour);
    if (found.of[MOR_CYCLE_ENTRY] * member->cell.cells->dt > MOST_DIVISIONS) {
        worker_of(member)->most_rate =
            fmax(worker_of(member)->most_rate, found.of[MOR_CYCLE_ENTRY]);
        found.of[MOR_CYCLE_ENTRY] *= !member->has_divided;
    }
    for (size_t behaviour = 0; behaviour < PLAIN_EVENTS; behaviour++)
        found.total += found.of[behaviour];
    MOR_FOR_CHANNELS (channel, member->cell.all, MOR_TRANSFORM)
        found.total += rate_of(member, channel);
    return found;
}

/* The time until a cell reaches the size of division. A daughter that is born with that size waits
 * for the next step. */
static double time_to_full_size(const mor_member *member, const mor_phenotype *type, double growth)
{
    if (!(type->division_diameter > 0))
        return INFINITY;
    const double lacking = mor_sphere_volume(type->division_diameter) - member->volume;
    if (lacking <= 0)
        return member->has_divided ? INFINITY : 0;
    return growth > 0 ? lacking / growth : INFINITY;
}

/* Turns the line along which daughters part onto an axis, or into a plane. The projection of a
 * uniform direction is uniform in the plane. */
void mor_halves_orient(mor_halves *halves, const mor_division_geometry *geometry)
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
static void join_cycle(mor_member *member, mor_random *random)
{
    const mor_cycle *cycle = &mor_phenotype_of(member->cell.all, member->cell.type)->cycle;
    if (!cycle->count || mor_phase_in(cycle, member->cell.phase))
        return;
    mor_phase_begin(&member->cell, member->cycle, cycle->phases, random);
    if (!(member->cycle[MOR_BIRTH_VOLUME] > 0))
        member->cycle[MOR_BIRTH_VOLUME] = member->volume;
}

/* Makes one of the two cells of a division a newborn of a type. */
static void start_life(mor_member *member, int32_t type, double rate, mor_random *random)
{
    const mor_phenotypes *all = member->cell.all;
    member->cell.transformed |= type != member->cell.type;
    member->cell.type = type;
    member->cell.age = 0;
    member->cell.phase = MOR_NO_PHASE;
    member->cycle[MOR_CYCLE_PROGRESS] = member->cycle[MOR_CYCLE_LENGTH] = 0;
    if (all->regrows)
        member->cycle[MOR_REGROWTH] =
            REGROWTH_SPEED * rate * mor_sphere_volume(mor_type_diameter(all->cells, type));
    join_cycle(member, random);
}

/* `rate` is that at which the cell divides, or 0 if it does so by its size or its cycle. */
static void divide(mor_family *family, mor_member *mother, double rate, mor_random *random)
{
    const mor_phenotype *type = mor_phenotype_of(mother->cell.all, mother->cell.type);
    mother->has_divided = true;
    if (family->count == MOR_MOST_MEMBERS) {
        worker_of(mother)->cut_short = true;
        return;
    }
    if (mother->cell.all->cycle.settled_at)
        mother->birth_pressure = mor_cell_pressure(&mother->cell);
    assert(family->count < MOR_MOST_MEMBERS);
    mor_member *const both[] = {mother, &family->members[family->count++]};
    mor_halves halves = mor_halves_draw(
        &type->geometry.halves, mor_diameter_of(mor_maths_of(random), mother->volume), random);
    mor_halves_orient(&halves, &type->geometry);
    *both[1] = *mother;
    both[1]->subject = mor_random_bits(random);
    both[1]->victim = MOR_NOBODY;
    for (int k = 0; k < 2; k++) {
        both[k]->volume *=
            halves.shares[k] * (type->geometry.keeps_area ? sqrt(halves.shares[k]) : 1);
        both[k]->offset = mor_vec3_add(both[k]->offset, halves.shifts[k]);
        start_life(both[k], type->divides_into ? type->offspring[k] : both[k]->cell.type, rate,
                   random);
    }
}

/* Takes a cell on to its next phase, or divides it after the last. A cell without a cycle has
 * regained its size. */
static void turn(mor_family *family, mor_member *member, mor_random *random)
{
    const mor_cycle *cycle = &mor_phenotype_of(member->cell.all, member->cell.type)->cycle;
    const mor_phase_def *phase = mor_phase_in(cycle, member->cell.phase);
    if (!phase)
        member->cycle[MOR_REGROWTH] = 0;
    else if (phase < cycle->phases + cycle->count - 1)
        mor_phase_begin(&member->cell, member->cycle, phase + 1, random);
    else
        divide(family, member, 0, random);
}

static void die(mor_member *member, mor_life life)
{
    const mor_phenotypes *all = member->cell.all;
    member->cell.life = life;
    member->victim = MOR_NOBODY;
    member->body_time = all->dead ? mor_phenotype_of(all, member->cell.type)->dead_duration : 0;
    member->gone = member->body_time == 0;
}

/* Picks the new type in whose part of the summed rates `share` lies. If rounding carries the share
 * past the end, the last type with a rate is taken. */
static void transform(mor_member *member, double share, mor_random *random)
{
    const mor_phenotypes *all = member->cell.all;
    int32_t chosen = -1;
    MOR_FOR_CHANNELS (channel, all, MOR_TRANSFORM) {
        const double rate = share >= 0 ? rate_of(member, channel) : 0;
        chosen = rate > 0 ? mor_channel_at(all, channel)->subject : chosen;
        share -= rate;
    }
    member->cell.transformed |= chosen >= 0;
    member->cell.type = chosen >= 0 ? chosen : member->cell.type;
    join_cycle(member, random);
}

/* Picks one of the competing events in proportion to its rate, as in Gillespie's direct method. */
static void apply_random_event(mor_family *family, mor_member *member, rates chances,
                               mor_random *random)
{
    const mor_phenotype *type = mor_phenotype_of(member->cell.all, member->cell.type);
    double share = mor_random_uniform(random, 0, chances.total);
    size_t behaviour = 0;
    for (; behaviour < PLAIN_EVENTS && share >= chances.of[behaviour]; behaviour++)
        share -= chances.of[behaviour];
    if (behaviour == MOR_CYCLE_ENTRY)
        divide(family, member, fmax(chances.of[MOR_CYCLE_ENTRY], type->bases[MOR_CYCLE_ENTRY]),
               random);
    else if (behaviour == PLAIN_EVENTS)
        transform(member, share, random);
    else
        die(member, behaviour == MOR_NECROSIS ? MOR_NECROTIC_BODY : MOR_APOPTOTIC_BODY);
}

/* Takes a member on to `end`, or to the moment at which it is eaten. A living cell grows and a dead
 * one shrinks, both linearly in volume. */
static void pass_time(mor_family *family, mor_member *member, mor_pace pace, double end)
{
    if (family->may_be_eaten)
        member->eater = mor_find_eater(&member->cell, member->subject + mor_scramble(member->spans),
                                       member->time, &end);
    family->visit(family, member, end);
    const double length = end - member->time;
    if (member->cell.life == MOR_ALIVE) {
        member->volume += length * pace.growth;
        member->cycle[MOR_CYCLE_PROGRESS] += length * pace.progress;
        member->cell.age += length;
    } else {
        const double left = member->body_time - length;
        member->gone = left <= 1e-9 * member->cell.cells->dt;
        member->volume *= member->gone ? 0 : left / member->body_time;
        member->body_time = left;
    }
    member->gone |= member->eater != MOR_NONE;
    member->time = member->cell.time = end;
    member->spans++;
}

/* Takes one member from event to event, to the end of the step. A `draw` above 0 decides the first
 * wait, so that the wait agrees with the screen in mor_find_eventful(). */
static void follow(mor_family *family, mor_member *member, double draw)
{
    const mor_phenotypes *all = member->cell.all;
    const double dt = member->cell.cells->dt;
    mor_random random = mor_phenotype_random(all, MOR_FOR_LIFE, member->subject);
    for (int events = 0; member->cell.life == MOR_ALIVE; events++) {
        const rates chances = rates_of(member);
        const double fine = chances.total > 0 ? mor_random_uniform(&random, 0, 1) : 0;
        const double chance = events == 0 && draw > 0 ? draw + (fine - 0.5) * DRAW_STEP : fine;
        const double wait = chances.total > 0
                                ? -mor_log1p(mor_maths_of(&random), -chance) / chances.total
                                : INFINITY;
        const mor_pace pace =
            mor_pace_of(&member->cell, member->cycle, member->volume, member->time);
        const double growing =
            time_to_full_size(member, mor_phenotype_of(all, member->cell.type), pace.growth);
        const double next = fmin(member->time + MOR_MIN(wait, growing), pace.until);
        worker_of(member)->cut_short |= events >= MOR_MOST_CELL_EVENTS;
        const bool last = !(next <= dt) || events >= MOR_MOST_CELL_EVENTS;
        pass_time(family, member, pace, last ? dt : next);
        if (last || member->gone)
            return;
        if (next == pace.until) {
            turn(family, member, &random);
            events += EVENTS_OF_A_PHASE - 1;
        } else if (growing <= wait) {
            divide(family, member, 0, &random);
        } else {
            apply_random_event(family, member, chances, &random);
        }
    }
    if (!member->gone)
        pass_time(family, member, (mor_pace){0}, fmin(dt, member->time + member->body_time));
}

void mor_family_follow(mor_family *family, mor_cell cell, double draw)
{
    const mor_phenotypes *all = cell.all;
    mor_batch *cells = cell.cells;
    const size_t i = cell.i;
    family->count = 1;
    family->members[0] =
        (mor_member){.cell = cell,
                     .subject = cells->id[i],
                     .volume = mor_sphere_volume(mor_batch_real(cells, MOR_DIAMETER)[i]),
                     .damage = all->damage ? mor_batch_real(cells, all->damage)[i] : 0,
                     .victim = all->victim ? mor_batch_u64(cells, all->victim)[i] : MOR_NOBODY,
                     .eater = MOR_NONE};
    mor_cycle_read(&cell, family->members[0].cycle);
    if (cell.life != MOR_ALIVE) {
        family->members[0].victim = MOR_NOBODY;
        family->members[0].body_time =
            fmax(0, mor_batch_int(cells, all->dead)[i] * mor_full_step(all->cells->world) -
                        mor_batch_real(cells, all->early)[i]);
    }
    /* Divisions append members, which this loop then reaches. */
    for (size_t k = 0; k < family->count; k++)
        follow(family, &family->members[k], k == 0 ? draw : 0);
}
