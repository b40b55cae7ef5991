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
#include <morula/law.h>

/* Values of `cutoff` and `mass` that stand for a word. */
#define MOR_CUTOFF_LARGEST 0.0
#define MOR_CUTOFF_CONTACT INFINITY
#define MOR_MASS_VOLUME 0.0

typedef struct mor_force_rules {
    double repulsion, attraction, margin, cutoff;
    double adherence, max_step, mass, density;
    double substeps;
    double largest_force;                  /* 0 for that of the built-in law */
    double parameters[MOR_LAW_PARAMETERS]; /* of a model's own law */
} mor_force_rules;

enum { MOR_MAX_OUTLIERS = 1024 };

/* Bits of a row's state. A row that is not awake is known not to move; it is needed all the same
 * if one that is awake may feel it. */
enum { MOR_AWAKE = 1, MOR_NEEDED = 2 };

typedef struct mor_force_plan {
    mor_population *cells;
    mor_force_rules rules; /* with the cutoff as a length */
    double range;          /* no pair farther apart interacts */
    double length_unit, force_unit;
    /* A few cells far larger than the rest need not widen everyone's search. */
    double common_diameter; /* the largest diameter but for those outliers */
    double common_range;
    size_t outlier_count;
    uint32_t outliers[MOR_MAX_OUTLIERS];
    const mor_force_law *own_law; /* or NULL */
    const void *traits;           /* for that law, each row's type and values, as reals */
    size_t trait_count;
    const uint8_t *awake; /* each row's state; NULL if all are awake */
    bool keep_pairs;      /* a backend may keep them from step to step */
    bool idle;            /* no cell here can move, unless another rank's pushes it */
    uint32_t
        device_substeps; /* that a device takes by itself; ranks must exchange ghosts after each */
} mor_force_plan;

static inline bool mor_forces_due(const mor_force_plan *plan)
{
    return plan->cells->world->cluster ? plan->force_unit != 0 : !plan->idle;
}

/* Work that a backend has done, for the profile and the roofline. */
typedef struct mor_work {
    uint64_t agents;                    /* whose force was summed */
    uint64_t gathered;                  /* copied into a grid, with halos */
    uint64_t candidates;                /* distance tests */
    uint64_t pairs;                     /* evaluations of the force */
    uint64_t searches_saved;            /* by kept pairs */
    double grid_seconds, force_seconds; /* summed over threads */
} mor_work;

/* Fails, because a model's own law gave a force that no sum can hold. */
void mor_law_report(const mor_force_plan *plan);

/* A distance a little beyond which no rounding lets cells of these diameters interact. */
double mor_force_reach(const mor_force_plan *plan, double diameter, double other);

/* The distance beyond which cells of these diameters do not interact. */
static inline double mor_force_range(const mor_force_rules *rules, double diameter, double other)
{
    return fmin(rules->cutoff, (diameter + other) / 2 + 2 * rules->margin);
}

/* The most force units that a pair may give. In float they must fit 32 bits; in double, 2^17 such
 * forces fit a sum. */
static inline double mor_most_force_units(mor_precision precision)
{
    return precision == MOR_FLOAT ? 0x1p30 : 0x1p46;
}

#endif
