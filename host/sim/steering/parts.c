#include "host/sim/steering/parts.h"

#include "core/base/numbers.h"
#include "core/world/hooks.h"
#include "host/sim/steering/schedule.h"

/* The time up to the next change is divided evenly, so that no sliver is left. */
void mor_part_begin(mor_sim *sim)
{
    mor_world *world = &sim->world;
    const double whole = mor_whole_step(world), before = world->part.before;
    double end = mor_schedule_next_cut(sim), longest = INFINITY;
    MOR_FOR_HOOKS (feature, world, longest_part)
        longest = fmin(longest, feature.hooks->longest_part(feature.state));
    const double parts = ceil((end - before) / longest - 1e-6);
    if (parts > 1)
        end = before + (end - before) / parts;
    if (before == 0 && end == whole)
        return;
    world->part = (mor_step_part){whole, before, whole - end, .salt = world->part.salt};
    world->dt = end - before;
}

void mor_part_pass_on(mor_world *world)
{
    mor_step_part *part = &world->part;
    world->step--;
    part->before = part->whole - part->after;
    part->is_counted = false;
    part->salt = mor_scramble(mor_scramble(world->step + 1) + mor_bits_of(part->before));
}

void mor_parts_end(mor_world *world)
{
    world->dt = mor_whole_step(world);
    world->part = (mor_step_part){0};
}
