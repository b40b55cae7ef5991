/* Times a run's own steps with its work on the GPU and on the CPU, and chooses the faster. It knows
 * nothing of either: backends.c says what is open to choice, and carries the choice out. */
#ifndef MOR_HOST_SIM_TUNING_H
#define MOR_HOST_SIM_TUNING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A placement has a bit for each kind of work that the CPU takes. So 0 leaves all to the GPU. */
enum { MOR_CELL_WORK = 1, MOR_FIELD_WORK = 2, MOR_PLACEMENTS = 4 };

enum { MOR_KEPT_COMPARISONS = 16 };

typedef struct mor_comparison {
    uint64_t step; /* It began after this step, with so many agents. */
    size_t agents;
    unsigned open; /* These kinds of work were open to choice. */
    unsigned chosen;
    double seconds[MOR_PLACEMENTS]; /* A step took this long. It is 0 if that was not tried. */
} mor_comparison;

typedef struct mor_tuning {
    double (*clock)(void); /* This gives seconds. NULL stands for the wall clock. */
    mor_comparison comparisons[MOR_KEPT_COMPARISONS]; /* The latest ones, from the oldest on. */
    size_t kept;
    double lost_seconds; /* The steps of all comparisons took this much longer than the fastest. */

    /* The rest is private to tuning.c. */
    unsigned open, chosen;
    double last_reading, last_loss;
    double seconds; /* These count from the start of a comparison, or from the end of the last. */
    uint64_t steps;
    bool is_comparing;
    mor_comparison now;
    unsigned trying;
    uint64_t tried_steps; /* The placement that is being tried has taken so many. */
    double sample_seconds;
} mor_tuning;

typedef struct mor_coming_step {
    uint64_t done; /* So many steps lie before it. */
    size_t agents;
    unsigned open;   /* These kinds of work give the same bytes in both places. */
    uint64_t period; /* So many steps in a row hold every kind of work that a step can have. */
} mor_coming_step;

/* Call this before every step. It gives the placement for that step, which has only open bits. */
unsigned mor_tuning_choose(mor_tuning *tuning, mor_coming_step coming);

#endif
