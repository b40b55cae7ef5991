/* The rules of mechanics, as text that the host and the devices both compile. */
#ifndef MOR_CORE_MECHANICS_RULES_H
#define MOR_CORE_MECHANICS_RULES_H

#include "include/morula/law_pair.h"
#include "kernels_common/maths/vectors.h"

/* These values of `cutoff` and `mass` stand for the words "largest", "contact" and "volume". */
#define MOR_CUTOFF_LARGEST 0.0
#define MOR_CUTOFF_CONTACT INFINITY
#define MOR_MASS_VOLUME 0.0

/* PhysiCell's defaults. The first two are speeds, in um/min, and the reach is in radii. */
#define MOR_DEFAULT_ADHESION 0.4
#define MOR_DEFAULT_REPULSION 10.0
#define MOR_ADHESION_REACH 1.25

/* The members are all doubles, so that two sets of rules can be compared as arrays. */
typedef struct mor_force_rules {
    double quadratic; /* This is 1 for PhysiCell's law, and 0 for BioDynaMo's or a model's own. */
    double repulsion, attraction, margin, cutoff;
    double adherence, max_step, mass, density;
    double substeps;
    double largest_force;                  /* 0 means the bound of the built-in law. */
    double parameters[MOR_LAW_PARAMETERS]; /* The parameters of a model's own law. */
} mor_force_rules;

/* Returns the distance beyond which cells of these diameters do not interact. */
MOR_MATHS_FN double mor_force_range(const mor_force_rules *rules, double diameter, double other)
{
    if (rules->quadratic != 0)
        return (diameter + other) / 2 * MOR_ADHESION_REACH;
    return fmin(rules->cutoff, (diameter + other) / 2 + 2 * rules->margin);
}

/* A cell's mass, by the mechanics keys. The forces of the quadratic law are speeds. */
MOR_MATHS_FN double mor_mass_of(const mor_force_rules *rules, double diameter)
{
    if (rules->quadratic != 0)
        return 1;
    return rules->mass == MOR_MASS_VOLUME ? rules->density * mor_sphere_volume(diameter)
                                          : rules->mass;
}

/* A survey of the cells finds how many substeps they need. Its results are maxima over all cells:
 * of a bound on the rate at which a cell's contacts relax, of that rate for a contact with its own
 * twin, and of the inverse of its radius. */
enum { MOR_FASTEST_CONTACTS, MOR_FASTEST_TWIN, MOR_INVERSE_RADIUS, MOR_SURVEY_RESULTS };

typedef struct mor_survey_plan {
    /* A cell's contacts are looked for within the first radius, or within the second if it is wider
     * than `outlier_diameter`. Both are 0 if all contacts surely relax too slowly to matter. */
    double common_radius, outlier_radius, outlier_diameter;
    double mean_diameter;
    double steepest; /* Under the quadratic law, no contact has a greater slope. */
    /* The last two results are those of the living cells above this diameter. */
    double least_diameter;
    uint32_t wants_twins, wants_radii;
} mor_survey_plan;

#endif
