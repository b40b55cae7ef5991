/* Keeps several images or times of one table from loading as one tissue. It watches each column
 * whose heading suggests one, and the cells' ids. agents_layout.c and agents_read.c call it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_AGENTS_FRAMES_H
#define MOR_HOST_IO_INPUT_CELLS_AGENTS_FRAMES_H

#include "host/io/input/cells/layout.h"

typedef struct mor_frame_column {
    const char *wanted;  /* by `input.frame`; or NULL */
    const char *first;   /* among the rows that are taken */
    const char *example; /* among all rows */
    bool only_warns;     /* a key has named another column */
} mor_frame_column;

/* All zero at first. */
typedef struct mor_frames {
    mor_frame_column columns[MOR_MOST_FRAME_COLUMNS];
    size_t count;
    const char *wanted_anywhere; /* a value that may stand in any of the columns; or NULL */
    size_t taken;                /* rows */
    /* Of the ids: */
    int id_rank;
    mor_buffer seen; /* a hash table of those of the first rows */
    size_t seen_count, seen_slots;
    size_t repeat_line; /* of the first that came again; 0 for none */
    double last_label;
    size_t run; /* of rising labels */
    bool labels_are_kinds;
} mor_frames;

mor_status mor_frames_find(mor_frames *frames, const mor_header *header);

/* Says whether the table's row is of the chosen frame, or fails if there is a choice to make. */
mor_status mor_frames_check_row(mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                                mor_table *table, bool *wanted);

/* After the last row. */
mor_status mor_frames_finish(const mor_frames *frames, mor_sim *sim, const mor_layout *layout,
                             mor_table *table);

#endif
