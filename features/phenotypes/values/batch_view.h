/* Evaluates a behaviour for all cells of a batch at once. Where no rule and no table tells the
 * cells of a type apart, that is one vectorised loop. The files in events/ call this. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_BATCH_VIEW_H
#define MOR_FEATURES_PHENOTYPES_VALUES_BATCH_VIEW_H

#include "features/phenotypes/values/touching.h"
#include "kernels_common/tissue/signals.h"

/* An entry's kind is its type if the cell is alive, and otherwise one of these. A cell is skipped
 * if it has been removed, or if its step has been taken already. */
enum { MOR_KIND_BODY = -1, MOR_KIND_SKIPPED = -2 };

/* A batch, as the last step left it. */
typedef struct mor_batch_view {
    const mor_phenotypes *all;
    const mor_tissue *tissue;
    mor_moment now;
    mor_batch *cells;
    size_t count, type_count;
    int32_t types[MOR_BATCH_ROWS]; /* each type that occurs, once */
    int32_t kinds[MOR_BATCH_ROWS];
} mor_batch_view;

/* Cells that an earlier behaviour has removed in this step are marked as skipped. */
void mor_batch_view_open(mor_batch_view *view, const mor_phenotypes *all, mor_batch *cells);

static inline mor_entry mor_entry_at(const mor_batch_view *view, size_t i)
{
    return (mor_entry){mor_agent_of(view->cells, i), view->tissue, &view->now, view->all};
}

/* Gives each entry its four numbers of MOR_FOR_BATCH. */
static inline void mor_batch_view_draw(const mor_batch_view *view, mor_draws *draws)
{
    mor_draws_make(view->now.random, view->cells->id, view->count, draws);
}

/* Whether a channel's value can be other than 0 for any of the cells. */
bool mor_batch_view_uses(const mor_batch_view *view, uint32_t channel);

/* Adds each entry's value in a channel to its sum. A skipped entry gets nothing. */
void mor_batch_view_add(const mor_batch_view *view, uint32_t channel, double *sums);

/* Writes each entry's value in a channel, which is 0 for a skipped entry. */
void mor_batch_view_values(const mor_batch_view *view, uint32_t channel, double *values);

/* Adds an amount to the sums of the entries of one kind. */
void mor_batch_view_add_to(const mor_batch_view *view, int32_t kind, double amount, double *sums);

#endif
