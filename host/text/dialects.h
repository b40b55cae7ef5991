/* The names that programs give to the columns of a table of cells. The readers of cells and of
 * voxels look headings up here. */
#ifndef MOR_HOST_TEXT_DIALECTS_H
#define MOR_HOST_TEXT_DIALECTS_H

#include "host/text/heading.h"

/* What a column can say. Of several sizes, the earlier wins. */
typedef enum mor_meaning {
    MOR_MEANS_X,
    MOR_MEANS_Y,
    MOR_MEANS_Z,
    MOR_MEANS_TYPE,
    MOR_MEANS_FRAME,
    MOR_MEANS_DIAMETER,
    MOR_MEANS_RADIUS,
    MOR_MEANS_VOLUME,
    MOR_MEANS_AREA,
    MOR_MEANS_UNIT, /* of the row's lengths */
    MOR_MEANINGS
} mor_meaning;

typedef enum mor_dialect {
    MOR_PLAIN,
    MOR_IMARIS,
    MOR_XENIUM,
    MOR_VIZGEN,
    MOR_CELLPROFILER,
    MOR_QUPATH,
    MOR_DIALECTS
} mor_dialect;

/* Of a length, in its unit. */
static inline int mor_power_of(mor_meaning meaning)
{
    return meaning == MOR_MEANS_VOLUME ? 3 : meaning == MOR_MEANS_AREA ? 2 : 1;
}

const char *mor_meaning_name(mor_meaning meaning);
const char *mor_dialect_name(mor_dialect dialect);

typedef struct mor_known_name {
    const char *name;
    mor_meaning meaning;
    mor_dialect dialect; /* in whose tables it counts; a plain name counts in all */
} mor_known_name;

/* The entry for a heading, or NULL. Of two for one meaning, the one at the lower address wins. */
const mor_known_name *mor_known_name_of(const mor_heading *heading, mor_dialect dialect);

#endif
