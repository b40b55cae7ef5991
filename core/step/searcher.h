/* A searcher is what a device offers to neighbourhoods and pairing. It gives the CPU's bits, so
 * their callers may turn to it in one step and not in the next. */
#ifndef MOR_CORE_STEP_SEARCHER_H
#define MOR_CORE_STEP_SEARCHER_H

#include "core/agents/population.h"
#include "core/step/asks.h"

/* An agent passes if its integer column holds the value, or with `negates` any other. Column 0
 * stands for one of zeros, so a test that is all zero passes everyone. */
typedef struct mor_test {
    mor_column column;
    int32_t value;
    bool negates;
} mor_test;

/* In a query, every agent of one population asks the same of those members of a neighbourhood that
 * pass two tests. */
typedef struct mor_neighbour_query {
    int kind; /* see asks.h */
    mor_population *askers;
    mor_test tests[2];
    double gap; /* across which cells are in contact */
} mor_neighbour_query;

static inline bool mor_is_same_query(const mor_neighbour_query *one,
                                     const mor_neighbour_query *other)
{
    bool same = one->kind == other->kind && one->askers == other->askers && one->gap == other->gap;
    for (int i = 0; i < 2; i++)
        same &= one->tests[i].column == other->tests[i].column &&
                one->tests[i].value == other->tests[i].value &&
                one->tests[i].negates == other->tests[i].negates;
    return same;
}

/* This is the answer to MOR_ASK_NEAREST. That to MOR_ASK_PRESSURE is a double, and the others' a
 * uint32_t.
 */
typedef struct mor_nearest_answer {
    uint32_t row;   /* + 1; 0 for none */
    uint32_t image; /* for each axis, two bits: the periods that the asker is shifted by, + 1 */
} mor_nearest_answer;

/* An offer is a proposal whose key is encoded so that its bits sort as its numbers do. */
typedef struct mor_offer {
    uint64_t key, id;
    uint32_t targets[2]; /* rows + 1; 0 for none */
} mor_offer;

typedef void (*mor_offer_maker)(const void *context, size_t begin, size_t end, mor_offer *offers);

/* `ask` and `shuffle` only queue their work, and give a pointer to where its results will be. The
 * results are there once `wait` has returned, and stay until the same function is next called.
 * Either may decline by giving NULL, as a device does whose memory has run out. The caller then
 * does the work on the CPU. */
typedef struct mor_searcher mor_searcher;
struct mor_searcher {
    /* Answers a query for all askers. This member is NULL on a device without doubles. */
    mor_status (*ask)(mor_searcher *self, mor_population *members, double radius,
                      const mor_neighbour_query *query, const void **answers);
    /* Lists the rows in order of mor_shuffle_key(). The two `side`s have a buffer each. */
    mor_status (*shuffle)(mor_searcher *self, mor_population *population, uint64_t salt, int side,
                          const uint64_t **order);
    mor_status (*wait)(mor_searcher *self);
    /* Gives each target's best suitor, as a row + 1; or NULL if this round of behaviours has waited
     * for the device twice already. */
    mor_status (*contest)(mor_searcher *self, size_t suitors, size_t targets, mor_offer_maker make,
                          const void *context, const uint32_t **best);
};

#endif
