/* Kernel text: the random numbers of `tissue`. They are keyed by the cell, the step and the
 * purpose, so a cell gets the same ones when its step is forecast as when the step is taken. */
#ifndef MOR_KERNELS_COMMON_TISSUE_DRAWS_H
#define MOR_KERNELS_COMMON_TISSUE_DRAWS_H

#include "kernels_common/tissue/tables.h"

typedef enum mor_purpose {
    MOR_FOR_BATCH, /* one block of four numbers a cell, which is all that most cells need */
    MOR_FOR_LIFE,
    MOR_FOR_EATING,
    MOR_FOR_ATTACK,
    MOR_FOR_TURNS,
    MOR_FOR_PLACEMENT = 6, /* in the cycle */
    /* Behaviours that a model adds later take the streams after these. The count is fixed, so that
     * their numbers stay the same. */
    MOR_PHENOTYPE_STREAMS = 7
} mor_purpose;

/* The uses of the four numbers of MOR_FOR_BATCH. */
enum { MOR_DRAW_EVENT, MOR_DRAW_ANGLE, MOR_DRAW_HEIGHT, MOR_DRAW_RUN };

/* Those numbers have 32 bits, so they are this far apart. */
#define MOR_DRAW_STEP (1 / MOR_TWO_TO_32)

/* A loop over one cell's events stops here, well before its sequence of numbers runs out. */
enum { MOR_MOST_CELL_EVENTS = 30000 };

/* A length of 0 would mean that the cell has no phase. */
#define MOR_LEAST_PHASE_LENGTH 1e-12

MOR_FN mor_random mor_random_for(const mor_moment *now, mor_purpose purpose, uint64_t subject)
{
    mor_random random = now->random;
    random.subject = subject;
    random.position += (uint32_t)purpose << 16;
    return random;
}

/* Draws the time until an event of rate 1, by inverting the exponential distribution. */
MOR_FN double mor_exponential_wait(mor_random *random)
{
    return -mor_log1p(mor_maths_of(random), -mor_random_uniform(random, 0, 1));
}

/* Draws from the gamma distribution with a mean of 1 and this coefficient of variation. With an
 * `extra_shape` of 1, each value is drawn in proportion to itself. This is the method of Marsaglia
 * and Tsang (2000), which needs a shape of 1 or more. */
MOR_CALLED double mor_draw_length(mor_random *random, double spread, double extra_shape)
{
    const double scale = spread * spread;
    if (scale < 1 / MOR_TWO_TO_52)
        return 1;
    const double shifted = 1 / scale + extra_shape - 1.0 / 3;
    for (;;) {
        const double normal = mor_random_normal(random), root = 1 + normal / sqrt(9 * shifted);
        const double cube = root * root * root;
        if (!(cube > 0))
            continue;
        const double bound =
            normal * normal / 2 + shifted * (1 - cube + mor_log(mor_maths_of(random), cube));
        if (-mor_exponential_wait(random) < bound)
            return fmax(shifted * cube * scale, MOR_LEAST_PHASE_LENGTH);
    }
}

#endif
