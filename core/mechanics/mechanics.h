/* The mechanics of the cells, which plans each step's forces and takes the substeps. The step calls
 * these functions, and hands the plan to a backend. */
#ifndef MOR_CORE_MECHANICS_MECHANICS_H
#define MOR_CORE_MECHANICS_MECHANICS_H

#include "core/mechanics/plan.h"
#include "core/mechanics/sleeping.h"

/* How the cells differ under a built-in law. Two columns hold the square roots of each cell's
 * factors of adhesion and repulsion, so that a pair's product is their geometric mean. Each type
 * that has an affinity is a class of its own, and all other types are class 0. */
typedef struct mor_force_factors {
    mor_column adhesion, repulsion; /* These are 0 if all cells are alike. */
    size_t types, classes;
    const uint8_t *class_of; /* This covers the first `types` types. */
    double *affinities;      /* A symmetric table, which multiplies the adhesion of two classes. */
    /* The greatest values in the two columns, over all ranks, and in the table. */
    double most_adhesion, most_repulsion, most_affinity;
} mor_force_factors;

static inline size_t mor_class_of(const mor_force_factors *factors, int32_t type)
{
    return (size_t)type < factors->types ? factors->class_of[type] : 0;
}

struct mor_argument;

/* A feature whose cells crawl within the substeps fills this in. */
typedef struct mor_crawlers {
    void *state;
    /* Returns a speed that no cell of any rank exceeds in the coming step, or 0 if none crawls
     * within its substeps. */
    double (*top_speed)(void *state);
    /* Returns a row's move over the next `time` minutes. `push` is the move that the walls give it
     * meanwhile. Any thread may call this. */
    mor_vec3 (*advance)(void *state, size_t row, double time, mor_vec3 push);
    /* Launches a kernel that takes resident cells through one substep, with these arguments for its
     * MOR_SUBSTEP_PARAMETERS (kernels_common/forces/substep.h).
     */
    void (*launch)(void *state, const struct mor_argument *arguments, size_t count);
    double speed; /* what `top_speed` gave for this step */
} mor_crawlers;

typedef struct mor_mechanics {
    bool enabled, skip_static;
    bool others_use_mass, others_use_margin; /* A feature reads that key under any law. */
    bool crawls_in_substeps, walls_push;     /* the keys mechanics.crawling and space.walls */
    double tolerance;
    mor_crawlers crawlers;
    /* The choice of substeps sets these five for each step. */
    bool are_walls_pushing;
    double added_travel;    /* Crawling and the walls move no cell farther than this, in um. */
    bool has_able_device;   /* The backend can move the cells exactly as the host would. */
    bool awaits_survey;     /* The number of substeps is not known yet. */
    uint64_t surveyed_step; /* This is the step's number. */
    mor_force_rules rules;
    mor_force_plan plan;
    mor_law_def own;
    mor_force_factors factors;
    mor_sleeping sleeping;
    mor_array traits;
    mor_buffer held_moves[3]; /* The behaviours' moves wait here for the last substep. */
} mor_mechanics;

/* Returns the rules as the kernels apply them to cells of up to this diameter. The cutoff is then a
 * length, and the quadratic law has its own constants in place of the keys that it does not use. */
mor_force_rules mor_rules_in_force(const mor_mechanics *mechanics, double largest);

/* Makes a built-in law read the cells' factors. Call it before the backend is opened. */
void mor_mechanics_use_factors(mor_mechanics *mechanics, mor_population *cells,
                               mor_force_factors factors);

/* Returns the column that holds one of the plan's traits. */
mor_column mor_trait_column(const mor_mechanics *mechanics, size_t trait);

/* Tells whether the next substep may move any cell. */
static inline bool mor_moves_due(const mor_mechanics *mechanics)
{
    return mor_forces_due(&mechanics->plan) || mechanics->added_travel > 0;
}

/* Tells whether the cells' moves between substeps must be exactly the host's, on any device. */
bool mor_needs_exact_substeps(const mor_mechanics *mechanics, const mor_population *cells);

/* Returns the distance from which a wall can push a cell in this step, or 0 if none does. */
double mor_wall_reach(const mor_mechanics *mechanics, const mor_population *cells);

/* These give the farthest that a cell moves before the last of the plan's substeps on a device, and
 * bounds that hold the cells until then. */
double mor_substep_travel(const mor_force_plan *plan);
mor_box mor_substep_bounds(const mor_force_plan *plan);

/* A plan sets no resident cells apart as outliers, since it cannot read their diameters. The first
 * call gives the number of diameters from which they might be, which double in turn from `least`.
 * The second takes the count of the cells above each. */
uint32_t mor_outlier_limits(const mor_force_plan *plan, double *least);
void mor_outliers_choose(mor_force_plan *plan, const uint32_t *counts);

/* Plans the step's forces from the state that the last one left. */
mor_status mor_mechanics_plan(mor_mechanics *mechanics, mor_population *cells);

/* Moves the cells through all substeps but the last, and leaves the plan for that one. `forces`
 * must add the current plan's moves to the pending ones. */
mor_status mor_mechanics_substeps(mor_mechanics *mechanics, mor_status (*forces)(void *context),
                                  void *context);
void mor_mechanics_free(mor_mechanics *mechanics);

#endif
