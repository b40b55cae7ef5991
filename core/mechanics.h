/* Mechanics as a backend sees it: the rules, and the plan of one step's forces.
 *
 * Each pair's force is rounded to a whole number of force units and summed as an integer. In
 * float, positions too are whole numbers of length units. So a sum depends on no order, tile,
 * thread, instruction set or device: all of them give the same bits. */
#ifndef MOR_CORE_MECHANICS_H
#define MOR_CORE_MECHANICS_H

#include "core/population.h"

/* Values of `cutoff` and `mass` that stand for a word. */
#define MOR_CUTOFF_LARGEST 0.0
#define MOR_CUTOFF_CONTACT INFINITY
#define MOR_MASS_VOLUME 0.0

typedef struct mor_force_rules {
    double repulsion, attraction, margin, cutoff;
    double adherence, max_step, mass, density;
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
    double common_diameter; /* the largest among the rest */
    double common_range;
    size_t outlier_count;
    uint32_t outliers[MOR_MAX_OUTLIERS];
    const uint8_t *awake; /* each row's state; NULL if all are awake */
    bool idle;            /* nobody can move */
} mor_force_plan;

/* Work that a backend has done, for the profile and the roofline. */
typedef struct mor_work {
    uint64_t agents;                    /* whose force was summed */
    uint64_t gathered;                  /* copied into a grid, with halos */
    uint64_t candidates;                /* distance tests */
    uint64_t pairs;                     /* evaluations of the force */
    double grid_seconds, force_seconds; /* summed over threads */
} mor_work;

typedef struct mor_mechanics {
    bool enabled, skip_static;
    mor_force_rules rules;
    mor_force_plan plan;
    mor_buffer slots, disturbances, awake;
    uint64_t pause, next_look; /* steps without a list of changes, and the first with one */
    uint64_t skipped;          /* agent-steps */
} mor_mechanics;

/* Plans the step's forces from the state that the last one left. */
mor_status mor_mechanics_plan(mor_mechanics *mechanics, mor_population *cells);
void mor_mechanics_free(mor_mechanics *mechanics);

/* Sets `plan.awake` from the cells' list of changes. */
mor_status mor_mechanics_wake(mor_mechanics *mechanics);

/* A distance a little beyond which no rounding lets cells of these diameters interact. */
double mor_force_reach(const mor_force_plan *plan, double diameter, double other);

#endif
