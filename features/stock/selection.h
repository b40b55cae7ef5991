/* Picks the entries of a batch that a stock behaviour acts on, and draws their events. The stock
 * behaviours and the phenotypes call it. */
#ifndef MOR_FEATURES_STOCK_SELECTION_H
#define MOR_FEATURES_STOCK_SELECTION_H

#include "core/step/batch.h"
#include "kernels_common/tissue/body_steps.h"

#include <morula/stock.h>

#include <math.h>

typedef struct mor_filter {
    int32_t type;
    const int32_t *types, *dead;
    const uint64_t *removed; /* earlier in this step */
} mor_filter;

static inline mor_filter mor_filter_of(mor_batch *cells, mor_selection who)
{
    const mor_requests *requests = mor_batch_data_of(cells)->requests;
    return (mor_filter){who.type, mor_batch_int(cells, MOR_TYPE),
                        who.dead ? mor_batch_int(cells, who.dead) : NULL,
                        requests && requests->deaths ? requests->removed : NULL};
}

static inline bool mor_filter_takes(const mor_filter *filter, size_t i)
{
    const bool is_gone = (filter->dead ? filter->dead[i] != 0 : false) |
                         (filter->removed ? mor_bit_is_set(filter->removed, i) : false);
    return ((filter->type == MOR_EVERY_TYPE) | (filter->types[i] == filter->type)) & !is_gone;
}

/* Lists the entries that it takes, and returns how many. */
static inline size_t mor_filter_list(mor_filter filter, size_t count,
                                     uint16_t entries[MOR_BATCH_ROWS])
{
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        entries[taken] = (uint16_t)i;
        taken += mor_filter_takes(&filter, i);
    }
    return taken;
}

/* The chance of at least one event in a step. */
static inline double mor_chance_at(mor_maths maths, double rate, double dt)
{
    return -mor_expm1(maths, -rate * dt);
}

/* Whether that happens to an entry. It takes the behaviour's first random number. */
static inline bool mor_happens(mor_batch *cells, size_t i, double rate)
{
    if (rate <= 0)
        return false;
    mor_random random = mor_batch_random(cells, i);
    return mor_random_chance(&random, mor_chance_at(mor_maths_of(&random), rate, cells->dt));
}

#endif
