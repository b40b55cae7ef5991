/* Keeps several images or times of one table from loading as one tissue. It watches each column
 * whose heading suggests one, and the cells' ids. agents_layout.c and agents_read.c call it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_FRAMES_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_FRAMES_H

#include "core/base/map.h"
#include "host/io/input/cells/layout.h"

typedef struct mor_frame_column {
    const char *wanted;  /* the value that `input.frame` asks for, or NULL */
    const char *first;   /* the first value among the rows that are taken */
    const char *example; /* the first value among all rows */
    bool only_warns;     /* a key has named another column as the frame */
} mor_frame_column;

/* The struct starts as all zero. */
typedef struct mor_frames {
    mor_frame_column columns[MOR_MOST_FRAME_COLUMNS];
    size_t count;
    const char *wanted_anywhere; /* a value that may stand in any of the columns, or NULL */
    size_t taken;                /* the number of rows that were of the chosen frame */
    /* The rest watches for ids that repeat. */
    int id_rank;
    mor_map seen;       /* its keys are the hashes of the first rows' ids */
    size_t repeat_line; /* the line of the first id that came again, or 0 */
    double last_label;
    size_t run; /* the number of labels in a row that have risen */
    bool labels_are_kinds;
} mor_frames;

mor_status mor_frames_find(mor_frames *frames, const mor_header *header);

/* Says whether the table's row is of the chosen frame, or fails if there is a choice to make. */
mor_status mor_frames_check_row(mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                                mor_table *table, bool *wanted);

/* Fails, after the last row, if the chosen frame was not met or an id came twice. */
mor_status mor_frames_finish(const mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                             mor_table *table);

#endif
