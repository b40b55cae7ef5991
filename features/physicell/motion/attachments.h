/* Where a project's springs are kept. An attachment is a spring as one of its ends sees it, so each
 * spring has two. The attachments of each PC_SPAN rows have a list of their own, which one thread
 * reads or changes. Every rank knows all springs, and has one more list for the attachments of
 * cells that are not its own. Each list is in order of `from`, and then of `to`. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_ATTACHMENTS_H
#define MOR_FEATURES_PHYSICELL_MOTION_ATTACHMENTS_H

#include "features/physicell/motion/events.h"
#include "features/physicell/motion/surroundings.h"

#define PC_NO_ROW UINT32_MAX

/* The ids at the ends of an attachment. Checkpoints hold these words. */
typedef struct mor_pc_spring {
    uint64_t from, to;
} mor_pc_spring;

/* The last two members are known only if `from` is this rank's own. `to_row` is PC_NO_ROW if that
 * cell is not here. */
typedef struct mor_pc_attachment {
    mor_pc_spring ids;
    uint32_t from_row, to_row;
    double stiffness;
} mor_pc_attachment;

typedef struct mor_pc_attachments {
    const mor_pc_cells *all;
    atomic_size_t count; /* on all ranks */
    size_t list_count;   /* that have been in use */
    mor_buffer lists;    /* of mor_list: that of other ranks' cells, and then one for each span */
    mor_buffer heads; /* atomic_uint: for each list, the last change that was sent to it, plus 1 */
    mor_list changes;
    mor_list *scratch; /* for each thread */
    mor_sorter sorter;
    /* The versions of the rows when they were found, and of the cells when the stiffnesses were. */
    uint64_t rows, cells;
} mor_pc_attachments;

/* Some consecutive attachments of a list. */
typedef struct mor_pc_run {
    const mor_pc_attachment *first, *end;
} mor_pc_run;

mor_status mor_pc_attachments_open(mor_pc_attachments *attachments, const mor_pc_cells *all);
void mor_pc_attachments_free(mor_pc_attachments *attachments);

/* Follows cells that have changed rows. Call this before reading any attachment. */
mor_status mor_pc_attachments_locate(mor_pc_attachments *attachments);

/* Does that, and also brings the stiffnesses up to date. Call it once the world is synchronised. */
mor_status mor_pc_attachments_update(mor_pc_attachments *attachments);

/* Returns the attachments of the span that holds one of this rank's rows. */
mor_pc_run mor_pc_attachments_of_span(const mor_pc_attachments *attachments, size_t row);

/* Returns the attachments of a row or a ghost. */
mor_pc_run mor_pc_attachments_of(const mor_pc_attachments *attachments, size_t row);

/* Makes and breaks springs by those of the events that concern them, which may come in any order.
 * Of several on one spring, the last in order of actor and turn counts. */
mor_status mor_pc_attachments_follow(mor_pc_attachments *attachments, mor_pc_round round);

/* The first fills a list with the mor_pc_spring of all attachments, in order. The second replaces
 * all attachments by those of such a list. */
mor_status mor_pc_attachments_export(mor_pc_attachments *attachments, mor_list *springs);
mor_status mor_pc_attachments_import(mor_pc_attachments *attachments, const mor_list *springs);

#endif
