/* Decides when the tiles' pairs are worth keeping. They are then listed out to a skin beyond the
 * range, and serve until two cells may have come in range from outside it. Forces are summed in
 * fixed point, so a kept list changes no bit. cpu.c asks before each search.
 *
 * A list names rows, and only where rows are decides whether it holds. So a birth, a death or a
 * sort needs no hook: it shows as a change of the count, or as a long move. */
#ifndef MOR_KERNELS_CPU_FORCES_SKIN_H
#define MOR_KERNELS_CPU_FORCES_SKIN_H

#include "core/mechanics/plan.h"

typedef enum mor_search { MOR_SEARCH_ONCE, MOR_SEARCH_AND_KEEP, MOR_SEARCH_NOT } mor_search;

typedef struct mor_skin {
    mor_buffer anchors; /* where the rows were, from `origin`: all x, all y and all z, as floats */
    mor_buffer turns;   /* for each row, the periodic image of it that is near its anchor */
    double origin[3], rounding; /* how far an anchor may be from where its row was */
    size_t count;               /* of anchors; 0 if there are none */
    double length_unit, range;  /* of the plan, when they were dropped */
    double width;               /* of the skin of the list that was kept then, um; or 0 */
    uint32_t age;               /* in searches */
    uint32_t pause, wait;       /* searches for which no list is tried */
    bool turned;                /* some row has crossed a periodic face */
} mor_skin;

/* `pairs` is how many a gathered cell had in the last search that kept nothing. */
mor_status mor_skin_choose(mor_skin *skin, const mor_force_plan *plan, double pairs,
                           mor_search *out);

/* Gives up the list, and tries no other for a while. */
void mor_skin_give_up(mor_skin *skin);
void mor_skin_free(mor_skin *skin);

#endif
