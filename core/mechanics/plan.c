#include "core/mechanics/plan.h"

#include "core/base/numbers.h"

#include <inttypes.h>

/* The range of the forces, rounded up to a power of two, has this many length units. A float holds
 * every whole number up to that exactly. */
#define LENGTH_UNITS 0x1p24

double mor_length_unit_for(double range)
{
    return mor_power_above(range) / LENGTH_UNITS;
}

double mor_force_reach(const mor_force_plan *plan, double diameter, double other)
{
    return mor_force_range(&plan->rules, diameter, other) * 1.0001 + plan->length_unit * 4;
}

void mor_law_report(const mor_force_plan *plan)
{
    mor_world *world = plan->cells->world;
    mor_report(&world->error, MOR_ERR_NUMERIC,
               "step %" PRIu64 ": the force law gives a force that is not finite, or above %g; if "
               "that is meant, raise mechanics.largest_force",
               world->step, plan->force_unit * mor_most_force_units(world->precision));
}
