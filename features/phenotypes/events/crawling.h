/* Moves the cells that walk.c's one jump for a whole batch cannot serve: those that change their
 * type within the step, that are reflected by walls, or that crawl within the substeps of
 * mechanics. step.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_CRAWLING_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_CRAWLING_H

#include "features/phenotypes/events/family.h"

/* The walk of a cell that was followed from event to event, and its heading at the end. */
typedef struct mor_path {
    size_t i;
    mor_vec3 move, heading;
} mor_path;

typedef struct mor_paths {
    size_t count;
    mor_path of_batch[MOR_BATCH_ROWS];
    mor_path of_family[MOR_MOST_MEMBERS];
} mor_paths;

/* Lets the mechanics move these cells within its substeps. */
void mor_crawling_open(mor_phenotypes *all, mor_mechanics *mechanics);

/* Makes room for each row's walker. Call this before a step's behaviours, once no row moves. */
mor_status mor_crawling_prepare(mor_phenotypes *all);

/* Stores the headings with which the substeps have left the cells. Call this once the commit has
 * applied the behaviours' values. */
void mor_crawling_finish(mor_phenotypes *all);

/* Whether the keys ask that each cell's walk be followed by itself. */
bool mor_walks_singly(const mor_phenotypes *all);

/* A speed that a row does not exceed while it keeps its type. */
double mor_top_speed_of(const mor_phenotypes *all, size_t row);

/* Takes the family of entry `i`, which has been followed, and not yet written. If one speed and one
 * persistence cannot describe its walk, this follows it again from event to event, fills in
 * `of_family`, and returns true. */
bool mor_family_walk(mor_family *family, size_t i, double draw, mor_paths *paths);

/* Walks each cell at its speed, or along its path if it has one. The speed of such a cell must be
 * 0. The draws are overwritten. They are NULL if no cell can move as the step starts. */
void mor_crawl(const mor_batch_view *view, const double *speeds, const mor_paths *paths,
               mor_draws *draws);

#endif
