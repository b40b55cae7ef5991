/* What the title rows and comments of a user's file say of its units and its origin. The readers of
 * cells and of SWC show it each such line. */
#ifndef MOR_HOST_FORMATS_TEXT_REMARKS_H
#define MOR_HOST_FORMATS_TEXT_REMARKS_H

#include "host/formats/text/table.h"

typedef struct mor_remark {
    size_t line; /* 0 if there is none */
    char text[120];
} mor_remark;

/* All zero is a file that says nothing. */
typedef struct mor_remarks {
    mor_remark of_unit;   /* as in "units: mm" */
    double unit;          /* in um; 0 for pixels */
    mor_remark of_offset; /* as in "OFFSET 1 2 3" */
    double offset[3];     /* in the file's unit */
    /* These may or may not have been applied already, as in "0.65 um per pixel". */
    mor_remark unclear_scale, unclear_origin;
} mor_remarks;

void mor_remarks_add(mor_remarks *remarks, const char *text, size_t line);

/* The same for the row at which a table stands. */
void mor_remarks_add_row(mor_remarks *remarks, const mor_table *table);

#endif
