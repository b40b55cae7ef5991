/* Decides when to keep the tiles' pairs as a Verlet list. The pairs are then listed out to a skin
 * beyond the range, and they serve for all cells that have moved by less than half the skin. Forces
 * are summed in fixed point, so a kept list changes no bit. cpu.c reviews the list before
 * each search.
 *
 * Any other row is a stray, whose pairs are found anew; see strays.h. A list names rows, and
 * whether a row strays depends only on its position. So a birth or a death needs no hook: it shows
 * as a row without an anchor, or as a long move of the row that fills the hole. */
#ifndef MOR_KERNELS_CPU_FORCES_SKIN_H
#define MOR_KERNELS_CPU_FORCES_SKIN_H

#include "core/mechanics/plan.h"

/* A step may search and discard its pairs, search and keep them, or use the pairs that were
 * kept. */
typedef enum mor_search { MOR_SEARCH_ONCE, MOR_SEARCH_AND_KEEP, MOR_SEARCH_NOT } mor_search;

/* A row's anchor is its position when the list was made, relative to `origin`. */
typedef struct mor_skin {
    mor_buffer anchors; /* Floats: all x, then all y, then all z. */
    mor_buffer turns;   /* For each row, the index of its periodic image nearest to its anchor. */
    mor_buffer strays;  /* A bit for each row that strays, and for each that is gone. */
    double origin[3], rounding; /* `rounding` bounds an anchor's error, in um. */
    size_t count;               /* The number of anchors, which is 0 if there are none. */
    size_t stray_count, gone;   /* The numbers of those rows. */
    double length_unit, range;  /* The plan had these when the anchors were set. */
    uint64_t sorted_at;         /* The rows had last been sorted in this step. */
    double width;               /* The skin of the kept list in um, or 0 if none is kept. */
    double spent;               /* The cost of making the list, and of its strays so far. */
    uint32_t age;               /* The searches since the anchors were set. */
    uint32_t pause, wait;       /* No list is tried for `pause` searches; `wait` remain. */
    bool serves;                /* The last review found the list worth using. */
    bool turned;                /* Some row has crossed a periodic face. */
} mor_skin;

/* Hands a stray to the kept tiles, on any thread. Returns false if they cannot take it. */
typedef struct mor_stray_lister {
    bool (*list)(void *context, size_t row, int thread);
    void *context;
} mor_stray_lister;

/* Finds out whether the kept list serves for this search, and if so lists all its strays. `pairs`
 * is the mean number of pairs of a gathered cell, in the last search that kept none. */
mor_status mor_skin_review(mor_skin *skin, const mor_force_plan *plan, double pairs,
                           mor_stray_lister lister);

/* Then chooses how the search finds its pairs. */
mor_status mor_skin_choose(mor_skin *skin, const mor_force_plan *plan, double pairs,
                           mor_search *out);

/* Gives up the list, and tries no other for a while. */
void mor_skin_give_up(mor_skin *skin);
void mor_skin_free(mor_skin *skin);

#endif
