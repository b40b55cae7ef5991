/* A cell definition, and the values that PhysiCell gives one by default. The C++ library reads this
 * header too, so it is valid C++. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_DEFINITION_H
#define MOR_FEATURES_PHYSICELL_PROJECT_DEFINITION_H

#include "kernels_common/physicell/meanings.h"

#include <stdbool.h>

/* These are the codes of three of the standard models. */
enum { PC_LIVE_CYCLE = 5, PC_APOPTOSIS_MODEL = 100, PC_NECROSIS_MODEL = 101 };

typedef struct mor_pc_phase {
    int code;            /* in the output */
    double rate;         /* of leaving it, per min */
    bool fixed;          /* it lasts just 1 / rate */
    bool grows, divides; /* on entry, and on exit */
} mor_pc_phase;

/* A cell cycle, or a way to die. */
typedef struct mor_pc_cycle {
    int code, count;
    mor_pc_phase phases[PC_MOST_PHASES];
} mor_pc_cycle;

/* The rates at which a cell's parts go towards their targets, per min. */
typedef struct mor_pc_turnover {
    double fluid, cytoplasm, nucleus, calcification;
    double lysed_fluid, rupture; /* of necrosis; the second is a multiple of the volume at death */
} mor_pc_turnover;

typedef struct mor_pc_definition {
    const struct mor_xml *element;
    double *values; /* of each channel */
    /* For each channel this has the element that gave its value, or NULL. */
    const struct mor_xml **sources;
    bool *conserved;    /* for each custom variable */
    mor_pc_cycle cycle; /* whose rates are in `values` */
    bool asymmetric;
    double volume, fluid_fraction, nucleus, calcified;
    mor_pc_turnover turnover[PC_LIVES];
    bool motile, flat;
    mor_pc_taxis taxis;
    int taxis_substrate;
    double taxis_direction;
    struct mor_pc_response *responses;
    struct mor_pc_distribution *distributions;
    const struct mor_pc_model *model; /* of <intracellular>, or NULL */
} mor_pc_definition;

/* Returns the standard cycle or death of this code, or NULL. */
const mor_pc_cycle *mor_pc_standard_cycle(int code);

/* This has the default volumes and rates of turnover, but no cycle and no `values`. */
const mor_pc_definition *mor_pc_default_definition(void);

double mor_pc_default_value(mor_pc_behaviour behaviour);

/* Returns the adhesion at which two like cells rest when their centres are this share of a diameter
 * apart. `reach` is the range of the adhesion, as a multiple of the radius. */
static inline double mor_pc_resting_adhesion(double repulsion, double reach, double share)
{
    const double ratio = (1 - share) / (1 - share / reach);
    return repulsion * ratio * ratio;
}

#endif
