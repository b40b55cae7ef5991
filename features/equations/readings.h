/* What the names in a cell's formulas stand for: its columns, the fields where it is, the cells
 * that touch it, the parameters and the time. Each is read as a step starts, and held throughout
 * it. */
#ifndef MOR_FEATURES_EQUATIONS_READINGS_H
#define MOR_FEATURES_EQUATIONS_READINGS_H

#include "core/formula/loop.h"
#include "host/sim/sim.h"

/* The functions of one column's name that a cell's formula has. */
#define MOR_TOUCHING_FUNCTIONS "touching_sum|touching_mean"

typedef enum mor_reading_kind {
    MOR_READS_NOTHING, /* The input has no name, and starts at 0. */
    MOR_READS_TIME,
    MOR_READS_SPAN,
    MOR_READS_FIRST_DRAW,
    MOR_READS_SECOND_DRAW,
    MOR_READS_PARAMETER,
    MOR_READS_COLUMN,
    MOR_READS_VOLUME,
    MOR_READS_FIELD,
    MOR_READS_TOUCHING_SUM,
    MOR_READS_TOUCHING_MEAN,
    MOR_READS_TOUCHING_COUNT
} mor_reading_kind;

typedef struct mor_reading {
    mor_reading_kind kind;
    mor_column column;
    const char *name;
    const mor_field *field;
    const double *parameter;
} mor_reading;

static inline bool mor_reads_touching(mor_reading_kind kind)
{
    return kind >= MOR_READS_TOUCHING_SUM;
}

/* Whether a name in a formula needs the cells that touch. */
bool mor_name_needs_touching(const char *name);

/* Whether a name is a field's, or one that formulas know by themselves, such as `volume`. */
bool mor_name_is_field_or_builtin(const mor_sim *sim, const char *name);

/* Finds what an input stands for, or fails with its place. Call it once all columns are there. */
mor_status mor_reading_bind(mor_sim *sim, const mor_tree *tree, mor_expr input,
                            mor_reading *reading);

/* The entries of a batch that a program is run for. */
typedef struct mor_chosen_cells {
    mor_batch *batch;
    const uint32_t *entries;
    size_t count;
} mor_chosen_cells;

/* Lists the living cells of one type. `entries` has room for a batch. */
mor_chosen_cells mor_living_of_type(mor_batch *batch, int32_t type, uint32_t *entries);

/* Gives each reading its source. `room` has MOR_BATCH_ROWS doubles for each reading. */
void mor_readings_take(const mor_reading *readings, size_t count, mor_chosen_cells cells,
                       double *room, mor_lane_source *sources);

#endif
