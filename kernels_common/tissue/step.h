/* Kernel text: what a step does to one cell of `tissue`. Most cells are quiet: they only grow,
 * walk, secrete and take up. Bodies shrink. The others are busy, and their families are followed.
 * features/phenotypes/events/step.c calls these in loops over a batch, and kernels.h for the thread
 * of a device. */
#ifndef MOR_KERNELS_COMMON_TISSUE_STEP_H
#define MOR_KERNELS_COMMON_TISSUE_STEP_H

#include "kernels_common/tissue/attack.h"
#include "kernels_common/tissue/crawling.h"
#include "kernels_common/tissue/outcome.h"

/* A cell is quiet only if its volume grows by less than this share in a step. Within it, the
 * approximate cube root of mor_add_to_cube() is exact to rounding. */
#define MOR_MOST_QUIET_GROWTH 0.1

/* What a type's steady growth adds to the cube of a diameter in a step. */
MOR_FN double mor_gain_of_cube(MOR_GLOBAL const mor_type_row *type, double dt)
{
    return type->growth * dt / mor_sphere_volume(1);
}

MOR_INLINED double mor_cube_of_volume(double volume)
{
    return volume * (6 / MOR_PI);
}

/* Whether such a gain makes a cell busy. It compares the cubes of diameters, to avoid a root. */
MOR_INLINED bool mor_outgrows(double diameter, double gain, double full_cube)
{
    const double cube = diameter * diameter * diameter;
    return (cube + gain >= full_cube) | (gain > MOR_MOST_QUIET_GROWTH * cube);
}

/* Gives the diameter whose cube has a gain added. The cube root of 1 + x comes from its Taylor
 * series to the third power and one step of Halley's method, which unlike cbrt() can be vectorised.
 */
MOR_INLINED double mor_add_to_cube(double diameter, double gain)
{
    const double cube = diameter * diameter * diameter;
    const double x = gain / (gain > 0 ? cube : 1);
    const double root = 1 + x * (1.0 / 3 + x * (-1.0 / 9 + x * (5.0 / 81)));
    const double cubed = root * root * root;
    return diameter * (root + root * (1 + x - cubed) / (2 * cubed + 1 + x));
}

/* The exact solution of d(damage)/dt = rate - repair * damage after a time. */
MOR_FN double mor_damage_after(mor_maths maths, double damage, double rate, double repair,
                               double time)
{
    return repair > 0 ? damage * mor_exp(maths, -repair * time) +
                            rate * time * mor_mean_decay(maths, repair * time)
                      : damage + rate * time;
}

MOR_FN double mor_cell_damage_after(const mor_entry *me, const mor_cell *cell, double damage,
                                    double time)
{
    return mor_damage_after(mor_maths_for(me), damage, mor_cell_value(me, cell, MOR_DAMAGE_RATE),
                            mor_cell_value(me, cell, MOR_REPAIR_RATE), time);
}

/* A cell keeps its value in a column of the user's own unless one of its type's rules applies. */
MOR_FN bool mor_drives_column(MOR_GLOBAL const mor_response_row *response, bool is_alive)
{
    return response->rule_count && (is_alive || response->acts_on_dead);
}

/* A cell that is alive at the start of the step holds its voxels throughout the step. */
MOR_FN void mor_hold_voxels(const mor_entry *me, int32_t type)
{
    for (uint32_t k = 0; k < me->tissue->field_count; k++) {
        const double value = mor_field_in(me->tissue, type, k)->hold;
        if (!isnan(value))
            mor_entry_hold(me, k, value);
    }
}

/* Has a quiet cell secrete a field or take it up, at a rate, for the whole step. */
MOR_FN void mor_exchange_for_step(const mor_entry *me, uint32_t field, uint32_t behaviour,
                                  double rate)
{
    if (behaviour == MOR_SECRETION)
        mor_entry_secrete(me, field, rate * me->now->dt);
    else
        mor_entry_take_up(me, field, mor_agent_type(&me->agent), rate);
}

/* Adds up what the living and the dead both do from a member's present time to `end`. */
MOR_FN void mor_move_and_exchange(const mor_entry *me, mor_member *member, double end)
{
    const mor_cell *cell = &member->cell;
    const double length = end - member->cell.time, diameter = mor_agent_diameter(&me->agent);
    member->path += length * mor_cell_value(me, cell, MOR_SPEED);
    for (uint32_t k = 0; k < me->tissue->field_count; k++) {
        const double secretion = mor_cell_value(me, cell, mor_field_channel(MOR_SECRETION, k));
        const double uptake = mor_cell_value(me, cell, mor_field_channel(MOR_UPTAKE, k));
        if (secretion > 0)
            mor_entry_secrete(me, k, secretion * length);
        /* The field multiplies the rate by the row's volume and the whole step, so the rate is
         * scaled to this member's volume and this span. */
        if (uptake > 0 && diameter > 0)
            mor_entry_take_up(me, k, cell->type,
                              uptake * length / me->now->dt * member->volume /
                                  mor_sphere_volume(diameter));
    }
}

/* Adds up all that a member does in a span. */
MOR_FN void mor_live_span(const mor_entry *me, mor_member *member, double end)
{
    mor_move_and_exchange(me, member, end);
    if (member->cell.life != MOR_ALIVE)
        return;
    if (me->tissue->victim)
        mor_attack(me, member, end);
    if (me->tissue->damage)
        member->damage =
            mor_cell_damage_after(me, &member->cell, member->damage, end - member->cell.time);
}

MOR_FN bool mor_cells_may_be_eaten(const mor_entry *me)
{
    return me->tissue->outlook.hungry_until != 0;
}

/* Whether the cell's type can move as the step starts. */
MOR_FN bool mor_has_speed(const mor_entry *me)
{
    return mor_response_in(me->tissue, mor_agent_type(&me->agent), MOR_SPEED)->is_active;
}

/* Takes a body through the step, which is a family of one member with one span. `*speed` becomes
 * its mean speed, unless it has gone. */
MOR_FN void mor_step_body(const mor_entry *me, double *speed)
{
    mor_member body;
    mor_member_read(me, &body);
    double end = mor_end_of_body(me, &body);
    if (mor_cells_may_be_eaten(me))
        mor_member_risk_being_eaten(me, &body, &end);
    mor_move_and_exchange(me, &body, end);
    mor_pass_time(me, &body, 0, 0, end);
    mor_feed_eater(me, &body);
    if (body.gone) {
        mor_give_up_row(me, &body);
        return;
    }
    mor_keep_row(me, &body);
    if (mor_has_speed(me))
        *speed = body.path / me->now->dt;
}

/* Takes a living cell and its daughters through the step. `room` is null, or is for twice
 * MOR_MOST_MEMBERS. This returns whether the cell walks along `*path`, and then `*speed` becomes 0.
 * Otherwise that becomes its mean speed, unless no member is left. */
MOR_FN bool mor_step_family(const mor_entry *me, mor_family *family, MOR_GLOBAL mor_member *room,
                            double draw, double *speed, mor_path *path)
{
    mor_family_start(me, family, room, draw, mor_cells_may_be_eaten(me));
    while (mor_family_next_span(me, family))
        mor_live_span(me, &family->member, family->end);
    const int32_t keeper = mor_keeper_of(family);
    const bool has_path =
        mor_family_walks_unevenly(me, family) && mor_family_walk(me, family, keeper, path);
    mor_family_write(me, family, keeper);
    if (keeper >= 0 && mor_has_speed(me))
        *speed = has_path ? 0 : family->member.path / me->now->dt;
    return keeper >= 0 && has_path;
}

#endif
