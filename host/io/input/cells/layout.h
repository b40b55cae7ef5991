/* Which field of a cell table feeds which column. The files of this folder fill it in from the
 * header, and agents_read.c reads the rows by it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_LAYOUT_H
#define MOR_HOST_IO_INPUT_CELLS_LAYOUT_H

#include "host/io/input/cells/calibration.h"
#include "host/io/input/cells/later_table.h"

typedef struct mor_source {
    bool present;
    size_t field;
    const char *heading; /* as written */
    double stated; /* its unit in um, or a power of that; 0 for pixels; NAN if it states none */
    double scale;  /* by which its values are multiplied */
} mor_source;

enum { MOR_MOST_FRAME_COLUMNS = 16, MOR_MOST_HOMELESS = MOR_MOST_EXTRA_COLUMNS };

/* Every source of a layout, so that one loop can visit them. */
typedef union mor_sources {
    struct {
        mor_source meanings[MOR_MEANINGS];
        mor_source far_sides[3];             /* of a bounding box, whose middle is the position */
        mor_source columns[MOR_MAX_COLUMNS]; /* the model's own, and extra ones */
        mor_source frames[MOR_MOST_FRAME_COLUMNS]; /* those that may tell images or times apart */
        mor_source id, tile;
        /* These would override a type's values, but the cells have no column for them. */
        mor_source homeless[MOR_MOST_HOMELESS];
    };
    mor_source
        all[MOR_MEANINGS + 3 + MOR_MAX_COLUMNS + MOR_MOST_FRAME_COLUMNS + 2 + MOR_MOST_HOMELESS];
} mor_sources;

typedef struct mor_layout {
    const mor_later_table *later; /* is NULL for the table of --agents */
    mor_sources from;
    size_t homeless_count;
    bool is_scaled;                 /* input.scale applies to one of its lengths. */
    mor_meaning size;               /* the one of the sizes that counts */
    const mor_family_of_axes *axes; /* or NULL, if keys name columns of no family */
    mor_dialect dialect;
    bool recognised; /* the table has enough evidence of that dialect's maker */
    mor_remarks remarks;
    mor_calibration calibration;
    bool scales_depth;   /* input.scale applies to z or to a volume */
    bool x_may_be_index; /* it is headed as R heads the names of rows */
    size_t width;        /* the header's fields */
    size_t least_width;  /* a shorter row has lost a separator */
    bool physicell;      /* empty fields and short rows keep the defaults, as `skip` does */
    bool headerless;     /* PhysiCell's first version */
    bool own_output;     /* an agents.csv */
    bool has_rows;       /* the table stands at its first row of cells */
} mor_layout;

/* A table at its header. */
typedef struct mor_header {
    mor_sim *sim;
    mor_table *table;
    mor_layout *layout;
    mor_buffer headings; /* each field as a mor_heading; a field of another object has no name */
    bool has_objects;    /* CellProfiler's row above names each column's object */
} mor_header;

static inline const mor_heading *mor_heading_at(const mor_header *header, size_t field)
{
    return (const mor_heading *)header->headings.data + field;
}

static inline mor_source mor_source_at(const mor_header *header, size_t field)
{
    mor_world *world = &header->sim->world;
    const char *heading =
        mor_arena_copy(&world->arena, header->table->fields[field], &world->error);
    return (mor_source){true, field, heading ? heading : "", NAN, 1};
}

static inline bool mor_may_add_columns(const mor_layout *layout)
{
    return !layout->later || layout->later->is_survey;
}

/* Whether a field's values go into the cells. */
static inline bool mor_field_is_read(const mor_layout *layout, size_t field)
{
    for (const mor_source *source = layout->from.all;
         source < layout->from.all + MOR_MEANINGS + 3 + MOR_MAX_COLUMNS; source++)
        if (source->present && source->field == field)
            return true;
    return false;
}

#endif
