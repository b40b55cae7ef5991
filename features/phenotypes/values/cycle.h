/* A type's cell cycle, as its keys give it. cycle/keys.c fills it in, and
 * kernels_common/tissue/cycle.h takes cells through the phases. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_CYCLE_H
#define MOR_FEATURES_PHENOTYPES_VALUES_CYCLE_H

#include "kernels_common/tissue/tables.h"

typedef struct mor_cycle {
    mor_phase_def *phases;
    size_t count; /* 0 for a type without a cycle */
    bool starts_first;
} mor_cycle;

/* The phase with this number, or NULL if the cycle has none. */
static inline const mor_phase_def *mor_phase_in(const mor_cycle *cycle, int32_t number)
{
    return mor_phase_among(cycle->phases, (uint32_t)cycle->count, number);
}

#endif
