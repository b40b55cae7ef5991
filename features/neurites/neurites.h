/* The neurites of a simulation, and the columns that follow from their links. The other files of
 * this folder share it. */
#ifndef MOR_FEATURES_NEURITES_NEURITES_H
#define MOR_FEATURES_NEURITES_NEURITES_H

#include "core/agents/columns.h"
#include "core/mechanics/contacts.h"
#include "core/mechanics/sleeping.h"
#include "core/world/row_list.h"

#include <morula/neurites.h>

/* The number of the random stream of forks, which feature.c claims. */
enum { MOR_FORK_STREAM = 7 };

/* Hidden columns. A root starts at its anchor, which is an offset from its soma's centre. */
enum { MOR_IS_ROOT = MOR_DAUGHTERS + 1, MOR_ANCHOR_X, MOR_ANCHOR_Y, MOR_ANCHOR_Z };

typedef struct mor_neurite_rules {
    double stiffness, spring_weight, contact_weight, soma_weight, threshold, max_step;
} mor_neurite_rules;

/* The forces of one step. Bodies are the needed cylinders, and then the somata. */
typedef struct mor_relaxation {
    struct mor_neurites *neurites; /* NULL if no forces are due */
    const uint8_t *states;         /* or NULL if all are awake */
    const uint32_t *rows;          /* of the needed cylinders, or NULL for all */
    size_t cylinders;
    mor_contact_search search; /* its world is NULL if there is none */
} mor_relaxation;

typedef struct mor_neurites {
    mor_population *cylinders, *somata;
    mor_column soma_code;           /* a column of the somata: the SWC type of each */
    uint64_t version, tree_version; /* of the columns, at the last update */
    mor_buffer longest_in;          /* the longest and the summed length in each span of rows */
    double longest, length_sum;     /* only speed may depend on the sum */

    bool enabled;
    bool is_beside; /* the behaviours, and not before them */
    mor_relaxation relaxation;
    mor_neurite_rules rules;
    /* At the last move: */
    mor_neurite_rules last_rules;
    double last_longest, last_widest;
    mor_list last_somata; /* of mor_change */

    mor_sleeping sleeping;
    mor_force_plan waking; /* it says only who is in reach of whom */
    mor_buffer sums[2]; /* of the forces on cylinders and on somata: three int64_t a row, and zero
                           between steps */
    mor_row_list needed;
    mor_buffer capsules;
} mor_neurites;

/* Brings the starts and the counts of daughters up to date, or either alone. The links must be. */
mor_status mor_neurites_update(void *state);
mor_status mor_neurites_find_starts(mor_neurites *neurites);
void mor_neurites_count_daughters(mor_neurites *neurites);
void mor_neurites_free(void *state);

/* The two ends of all cylinders, borrowed once for a whole loop. */
typedef struct mor_segments {
    mor_vec3_columns starts, ends;
} mor_segments;

static inline mor_segments mor_segments_read(const mor_population *cylinders)
{
    return (mor_segments){mor_vec3_read(cylinders, MOR_START_X), mor_vec3_read(cylinders, MOR_X)};
}

static inline mor_vec3 mor_axis_in(mor_segments segments, size_t row)
{
    return mor_vec3_subtract(mor_vec3_in(segments.ends, row), mor_vec3_in(segments.starts, row));
}

static inline mor_vec3 mor_axis_at(const mor_population *cylinders, size_t row)
{
    return mor_axis_in(mor_segments_read(cylinders), row);
}

/* Makes a new row a relaxed cylinder from `start` to `end`. */
void mor_cylinder_place(mor_population *cylinders, size_t row, mor_vec3 start, mor_vec3 end);

/* Makes a placed cylinder a root of the soma in `soma_row`. */
void mor_cylinder_anchor(const mor_neurites *neurites, size_t row, size_t soma_row);

#endif
