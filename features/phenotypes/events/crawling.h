/* Moves the cells of a batch, or leaves their walkers for the substeps of mechanics to move.
 * step.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_CRAWLING_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_CRAWLING_H

#include "features/phenotypes/values/batch_view.h"
#include "kernels_common/tissue/crawling.h"

/* The entries of a batch that were followed from event to event, and their paths. */
typedef struct mor_paths {
    size_t count;
    uint16_t entries[MOR_BATCH_ROWS];
    mor_path at[MOR_BATCH_ROWS];
} mor_paths;

/* Lets the mechanics move these cells within its substeps. */
void mor_crawling_open(mor_phenotypes *all, mor_mechanics *mechanics);

/* Makes room for each row's walker. Call this before a step's behaviours, once no row moves. */
mor_status mor_crawling_prepare(mor_phenotypes *all);

/* Stores the headings with which the substeps have left the cells. Call this once the commit has
 * applied the behaviours' values. */
void mor_crawling_finish(mor_phenotypes *all);

/* A speed that a row does not exceed while it keeps its type. */
double mor_top_speed_of(const mor_phenotypes *all, size_t row);

/* Walks each cell at its speed, or along its path if it has one. The speed of such a cell must be
 * 0. The draws are overwritten. They are NULL if no cell can move as the step starts. */
void mor_crawl(const mor_batch_view *view, const double *speeds, const mor_paths *paths,
               mor_draws *draws);

#endif
