/* What phenotypes keep about cell cycles and divisions. cycle/keys.c fills in the types' parts,
 * and events/cycle.c takes cells through their phases. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_CYCLE_H
#define MOR_FEATURES_PHENOTYPES_VALUES_CYCLE_H

#include <morula/behaviour.h>

enum { MOR_MOST_PHASES = 64, MOR_NO_PHASE = -1 };

typedef struct mor_phase_def {
    int32_t number;          /* of its name; phases of two types that are called alike share it */
    double duration, spread; /* the mean length, and its coefficient of variation */
    /* These follow the durations, which can change during a run. */
    double rate;  /* 1 / duration, which is the base value of the rules on its exit */
    double share; /* of the whole cycle */
} mor_phase_def;

typedef struct mor_cycle {
    mor_phase_def *phases;
    size_t count; /* 0 for a type without a cycle */
    bool starts_first;
} mor_cycle;

typedef struct mor_division_geometry {
    mor_division halves;
    enum { MOR_ANY_DIRECTION, MOR_ALONG_AXIS, MOR_IN_PLANE } orientation;
    double direction[3]; /* the axis, or the plane's normal; of length 1 once it is bound */
    bool keeps_area;
} mor_division_geometry;

/* The real numbers that a cell keeps from step to step, each in a column if it is in use. */
typedef enum mor_cycle_value {
    MOR_CYCLE_PROGRESS, /* the share of its phase that it has done */
    MOR_CYCLE_LENGTH,   /* of its phase, over the mean; 0 until it has a place in the cycle */
    MOR_BIRTH_VOLUME,   /* that of its line of descent, which sets what it gains in a cycle */
    MOR_SIZED_FOR, /* its type's diameter when that was set; under another, the type's counts */
    MOR_REGROWTH,  /* um^3/min, until it has its type's size again; then 0 */
    MOR_CYCLE_VALUES
} mor_cycle_value;

/* Each is 0 unless it is in use. */
typedef struct mor_cycle_columns {
    mor_column phase, age, values[MOR_CYCLE_VALUES];
    mor_column settled_at, birth_pressure; /* Until that time the cell senses that pressure. */
} mor_cycle_columns;

/* The phase with this number, or NULL if the cycle has none. */
static inline const mor_phase_def *mor_phase_in(const mor_cycle *cycle, int32_t number)
{
    for (size_t k = 0; k < cycle->count; k++)
        if (cycle->phases[k].number == number)
            return &cycle->phases[k];
    return NULL;
}

/* The volume that a cell gains in a cycle, over that with which it was born. It doubles its volume,
 * or else its area, which takes 2^(3/2) times the volume. */
static inline double mor_cycle_gain(const mor_division_geometry *geometry)
{
    return geometry->keeps_area ? 1.8284271247461901 : 1;
}

#endif
