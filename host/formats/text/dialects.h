/* The names that programs give to the columns of a table of cells. The readers of cells and of
 * voxels look headings up here. */
#ifndef MOR_HOST_FORMATS_TEXT_DIALECTS_H
#define MOR_HOST_FORMATS_TEXT_DIALECTS_H

#include "host/formats/text/heading.h"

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
    MOR_MEANS_DEAD,
    MOR_KEYED_MEANINGS,                  /* those above have a key input.column.NAME */
    MOR_MEANS_UNIT = MOR_KEYED_MEANINGS, /* of the row's lengths */
    MOR_MEANS_PHASE,                     /* PhysiCell's, which tells the two deaths apart */
    MOR_MEANINGS
} mor_meaning;

typedef enum mor_dialect {
    MOR_PLAIN,
    MOR_IMARIS,
    MOR_TRACKMATE,
    MOR_PCDL,
    MOR_XENIUM,
    MOR_MCMICRO,
    MOR_VIZGEN,
    MOR_CELLPROFILER,
    MOR_QUPATH,
    MOR_COSMX,
    MOR_HALO,
    MOR_INFORM,
    MOR_IMAGEJ,
    MOR_DIALECTS
} mor_dialect;

/* Of a length, in its unit. */
static inline int mor_power_of(mor_meaning meaning)
{
    return meaning == MOR_MEANS_VOLUME ? 3 : meaning == MOR_MEANS_AREA ? 2 : 1;
}

const char *mor_meaning_name(mor_meaning meaning);

/* The headings of one position. Both x and y of a table come from one family. */
typedef struct mor_family_of_axes {
    const char *names[3];
    const char *far_names[3]; /* of a bounding box's other side, or NULL */
    mor_dialect usual;        /* whose other headings count if no maker is recognised */
    bool is_local;            /* to a tile, so tiles lie on top of each other */
} mor_family_of_axes;

/* In order of preference, and then one without names. */
extern const mor_family_of_axes mor_axes_families[];

typedef struct mor_maker {
    const char *title;    /* as in "a Xenium export" */
    const char *x_names;  /* of the families that it writes, as in "a|b" */
    const char *evidence; /* further headings, of which a table must have `needed` */
    int needed;
    bool in_pixels; /* unless a heading says otherwise */
} mor_maker;

extern const mor_maker mor_makers[MOR_DIALECTS];

/* Whether a heading, as written and as parsed, speaks for a maker. */
bool mor_is_evidence(mor_dialect dialect, const char *text, const mor_heading *heading);

typedef struct mor_known_name {
    const char *name;
    mor_meaning meaning;
    mor_dialect dialect; /* in whose tables it counts; a plain name counts in all */
} mor_known_name;

/* The names of all but positions and frames. Of two for one meaning the earlier wins. The last has
 * no name. */
extern const mor_known_name mor_known_names[];

/* 0 unless a heading suggests an image, a sample, a slice or a time. The highest rank is that of
 * the column which a plain number in `input.frame` refers to, if it is above 1. */
int mor_frame_rank(const mor_heading *heading);

/* 0 unless a heading suggests the ids of cells; the higher, the surer. */
enum { MOR_LABEL_RANK = 1, MOR_TRACK_RANK };
int mor_id_rank(const mor_heading *heading);

/* Whether a heading names the tile of one image. */
bool mor_is_tile(const mor_heading *heading);

/* What a heading that is not known may well mean, by one of its words; or MOR_MEANINGS. */
mor_meaning mor_meaning_hinted(const mor_heading *heading);

#endif
