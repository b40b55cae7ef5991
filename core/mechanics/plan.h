/* The rules of mechanics, and the plan of one step's forces. mechanics.h makes the plan, and the
 * backends carry it out.
 *
 * Each pair's force is rounded to a whole number of force units and summed as an integer. In
 * float, positions too are whole numbers of length units. So a sum depends on no order, tile,
 * thread, instruction set or device: all of them give the same bits. */
#ifndef MOR_CORE_MECHANICS_PLAN_H
#define MOR_CORE_MECHANICS_PLAN_H

#include "core/agents/requests.h"
#include "core/agents/statistics.h"
#include "core/mechanics/rules.h"
#include <morula/law.h>

enum { MOR_MAX_OUTLIERS = 1024 };

/* The bits of a row's state. A row that is not awake is known not to move. It is still needed if a
 * row that is awake may feel its force. */
enum { MOR_AWAKE = 1, MOR_NEEDED = 2 };

typedef struct mor_force_plan {
    const struct mor_mechanics *mechanics;
    mor_population *cells;
    mor_force_rules rules; /* Here the cutoff is a length, never a word. */
    double range;          /* No pair that is farther apart interacts. */
    double length_unit, force_unit;
    /* Outliers are a few cells far larger than the rest. Their forces are summed apart, so that
     * they do not widen the search for all other cells. */
    double common_diameter; /* The largest diameter of the other cells. */
    double common_range;    /* The reach between two of those cells. */
    size_t outlier_count;
    uint32_t outliers[MOR_MAX_OUTLIERS];
    const mor_force_law *own_law; /* NULL means the built-in law. */
    /* The traits are reals, and each row has `trait_count` of them. For an own law they are its
     * type and values. For a built-in law whose cells differ, they are its class and the roots of
     * its two factors, and the table of affinities between the `classes` comes before the first
     * row. */
    const void *traits;
    size_t trait_count, classes;
    const uint8_t *awake;                 /* Each row's state, or NULL if all are awake. */
    mor_array *trait_array, *awake_array; /* These own those two, and a device borrows them. */
    bool keep_pairs;                      /* A backend may keep its pairs from step to step. */
    bool renews_pairs; /* It is to find them anew now, since another rank must. */
    bool idle;         /* No cell here can move, unless a cell of another rank acts on it. */
    /* A device takes this many substeps by itself. It is 1 if the host must act after each. */
    uint32_t device_substeps;
    /* It then moves the cells in double, exactly as the host would. Otherwise it moves them in the
     * coordinates of its grid, which round differently; the released bytes depend on that. */
    bool moves_exactly;
} mor_force_plan;

/* Tells whether this step has forces to sum. Under MPI the answer must be the same on all ranks, so
 * it does not depend on whether this rank's own cells are idle. */
static inline bool mor_forces_due(const mor_force_plan *plan)
{
    return plan->cells->world->cluster ? plan->force_unit != 0 : !plan->idle;
}

/* Work that a backend has done, for the profile and the roofline. */
typedef struct mor_work {
    uint64_t agents;                    /* The agents whose force was summed. */
    uint64_t gathered;                  /* The agents copied into a grid, including halos. */
    uint64_t candidates;                /* The tests of distance. */
    uint64_t pairs;                     /* The evaluations of the force. */
    uint64_t searches_saved;            /* The searches that a kept list made needless. */
    uint64_t strays;                    /* The agents for which such a list was patched. */
    double grid_seconds, force_seconds; /* These are summed over the threads. */
} mor_work;

/* Records the error that a model's own law gave a force that no sum can hold. */
void mor_law_report(const mor_force_plan *plan);

/* Returns mor_force_range() with a margin for rounding. A search out to this distance finds every
 * pair that a kernel may find to interact. */
double mor_force_reach(const mor_force_plan *plan, double diameter, double other);

/* Returns the length unit for forces of this range. */
double mor_length_unit_for(double range);

/* Returns the number of reals in a plan's traits. */
static inline size_t mor_trait_reals(const mor_force_plan *plan)
{
    return plan->classes * plan->classes + plan->cells->count * plan->trait_count;
}

/* Returns the most force units that a pair may give. In float a force must fit 32 bits. In double,
 * a 64-bit sum has room for 2^17 such forces. */
static inline double mor_most_force_units(mor_precision precision)
{
    return precision == MOR_FLOAT ? 0x1p30 : 0x1p46;
}

#endif
