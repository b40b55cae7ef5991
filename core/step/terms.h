/* The terms that a device can reduce over resident agents, as text that the host and the devices
 * both compile. */
#ifndef MOR_CORE_STEP_TERMS_H
#define MOR_CORE_STEP_TERMS_H

#ifndef MOR_KERNEL
#include <stdint.h>
#endif

enum {
    MOR_TERM_REAL,   /* the values of a column */
    MOR_TERM_INT,    /* the same, for a column of integers */
    MOR_TERM_MATCH,  /* 1 where such a column holds `value` */
    MOR_TERM_VOLUME, /* of each agent */
    MOR_TERM_SPREAD, /* its squared distance from the mean position */
    MOR_TERM_TALLY   /* See tally.h. `value` is the number of bins. */
};

typedef struct mor_stock_term {
    int32_t kind, column, value;
} mor_stock_term;

/* The place in a tally of an agent whose column holds `value`. */
#define MOR_TALLY_SLOT(type, value, bins, is_dead)                       \
    (2 * ((uint32_t)(type) * (bins) +                                    \
          ((uint32_t)(value) < (bins) ? (uint32_t)(value) : (bins)-1)) + \
     (is_dead))

#endif
