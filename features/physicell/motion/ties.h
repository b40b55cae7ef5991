/* Where a project's springs are kept. A tie is a spring as one of its ends sees it, so each spring
 * has two. The ties of each PC_SPAN rows have a list of their own, which one thread reads or
 * changes. Every rank knows all springs, and has one more list for the ties of cells that are not
 * its own. Each list is in order of `from`, and then of `to`. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_TIES_H
#define MOR_FEATURES_PHYSICELL_MOTION_TIES_H

#include "features/physicell/motion/events.h"
#include "features/physicell/motion/surroundings.h"

#define PC_NO_ROW UINT32_MAX

/* The ids at the ends of a tie. Checkpoints hold these words. */
typedef struct mor_pc_spring {
    uint64_t from, to;
} mor_pc_spring;

/* The last two members are known only if `from` is this rank's own. `to_row` is PC_NO_ROW if that
 * cell is not here. */
typedef struct mor_pc_tie {
    mor_pc_spring ids;
    uint32_t from_row, to_row;
    double stiffness;
} mor_pc_tie;

typedef struct mor_pc_ties {
    const mor_pc_cells *all;
    atomic_size_t count; /* on all ranks */
    size_t list_count;   /* that have been in use */
    mor_buffer lists;    /* of mor_list: that of other ranks' cells, and then one for each span */
    mor_buffer mail; /* atomic_uint: for each list, the last change that was sent to it, plus 1 */
    mor_list changes;
    mor_list *scratch; /* for each thread */
    mor_sorter sorter;
    /* The versions of the rows when they were found, and of the cells when the stiffnesses were. */
    uint64_t rows, cells;
} mor_pc_ties;

/* Some consecutive ties of a list. */
typedef struct mor_pc_run {
    const mor_pc_tie *first, *end;
} mor_pc_run;

mor_status mor_pc_ties_open(mor_pc_ties *ties, const mor_pc_cells *all);
void mor_pc_ties_free(mor_pc_ties *ties);

/* Follows cells that have changed rows. Call this before reading any tie. */
mor_status mor_pc_ties_locate(mor_pc_ties *ties);

/* Does that, and also brings the stiffnesses up to date. Call it once the world is synchronised. */
mor_status mor_pc_ties_update(mor_pc_ties *ties);

/* Returns the ties of the span that holds one of this rank's rows. */
mor_pc_run mor_pc_ties_of_span(const mor_pc_ties *ties, size_t row);

/* Returns the ties of a row or a ghost. */
mor_pc_run mor_pc_ties_of(const mor_pc_ties *ties, size_t row);

/* Makes and breaks springs by those of the events that concern them, which may come in any order.
 * Of several on one spring, the last in order of actor and turn counts. */
mor_status mor_pc_ties_follow(mor_pc_ties *ties, mor_pc_round round);

/* The first fills a list with the mor_pc_spring of all ties, in order. The second replaces all ties
 * by those of such a list. */
mor_status mor_pc_ties_export(mor_pc_ties *ties, mor_list *springs);
mor_status mor_pc_ties_import(mor_pc_ties *ties, const mor_list *springs);

#endif
