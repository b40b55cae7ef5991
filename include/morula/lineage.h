/** The lineage: each cell's mother, birth and end, and the clone that it belongs to.
 *
 *  A mother keeps her id when she divides. A clone is a cell without a mother, its founder,
 *  together with all its descendants. While the lineage is kept, the cells have a column with the
 *  heading "clone", which holds the founder's id. It is hidden unless `view.colour` is `clone`.
 */
#ifndef MORULA_LINEAGE_H
#define MORULA_LINEAGE_H

#include <morula/agents.h>

/** Has a simulation keep its lineage even if `output.lineage` is not set. Call it before the start.
 *  No result changes. Such a lineage is given up once more than two million cells are gone, so its
 *  memory is bounded; the cells keep their clones. */
MOR_API mor_status mor_lineage_keep(mor_sim *sim);

/** One row of lineage.csv. Times are in minutes. */
typedef struct mor_lineage_row {
    uint64_t id;     /**< the cell's id */
    uint64_t mother; /**< its mother's id, or MOR_NOBODY */
    double born;     /**< the end of the step in which it came */
    double ended;    /**< the end of the step in which it died; while it lives, the present time */
    int32_t type;    /**< the last type that it had */
    int32_t fate;    /**< 0 while it lives; see mor_fate_name() */
} mor_lineage_row;

/** Gives a row for each cell that there has been, in order of id, for the caller to free(). All
 *  ranks call this between steps, and each gets all rows. It fails with MOR_ERR_ARGUMENT if the
 *  lineage is not kept, or has been given up. */
MOR_API mor_status mor_lineage_copy(mor_sim *sim, mor_lineage_row **rows, size_t *count);

/** The word for a fate in lineage.csv, from 0 on; NULL past the last. */
MOR_API const char *mor_fate_name(int32_t fate);

/** The column that holds the clones of a population, or -1. */
MOR_API mor_column mor_clone_column(const mor_population *population);

/** The minute at which the lineage of these cells begins. It is 0 unless the run was resumed from a
 *  checkpoint without a lineage, whose cells then count as founders. */
MOR_API double mor_lineage_start(const mor_population *cells);

/** The colour in which pictures show a clone, as 0xRRGGBB. It follows from the id alone. */
MOR_API uint32_t mor_clone_colour(uint64_t clone);

#endif
