/* The random numbers of phenotypes. They are keyed by the cell, the step and the purpose, so a cell
 * gets the same ones when its step is forecast (outlook.h) as when the step is taken. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_RANDOM_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_RANDOM_H

#include "features/phenotypes/values/batch_view.h"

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

/* A loop over one cell's events stops here, well before its sequence of numbers runs out. */
enum { MOR_MOST_CELL_EVENTS = 30000 };

static inline mor_random mor_phenotype_random(const mor_phenotypes *all, mor_purpose purpose,
                                              uint64_t subject)
{
    mor_random random = mor_world_random(all->cells->world, subject, all->first_stream + purpose);
    random.step += all->before_step;
    return random;
}

static inline void mor_batch_view_draw(const mor_batch_view *view, mor_draws *draws)
{
    mor_draws_make(mor_phenotype_random(view->all, MOR_FOR_BATCH, 0), view->cells->id, view->count,
                   draws);
}

/* Draws the time until an event of rate 1, by inverting the exponential distribution. */
static inline double mor_exponential_wait(mor_random *random)
{
    return -mor_log1p(mor_maths_of(random), -mor_random_uniform(random, 0, 1));
}

#endif
