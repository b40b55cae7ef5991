/* The list of the kernels that step the cells of `tissue`, and their arguments. */
#ifndef MOR_KERNELS_COMMON_LISTS_TISSUE_H
#define MOR_KERNELS_COMMON_LISTS_TISSUE_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_TISSUE_KERNELS(X) \
    X(sense_fields) X(step_quiet_cells) X(step_families) X(crawl_cells) X(close_cells) X(find_type_terms)
/* clang-format on */

enum {
    MOR_BEFORE_TISSUE_KERNELS = MOR_FIRST_KERNEL(tissue) - 1,
    MOR_TISSUE_KERNELS(MOR_KERNEL_ID)
};

/* The words that `tissue` has in the store's report. */
enum {
    MOR_WORD_BUSY,      /* the cells that are listed for their families to be followed */
    MOR_WORD_LARGE,     /* those of them whose families need more room than a thread has */
    MOR_WORD_TRANSIENT, /* the cells that were born and were gone again */
    MOR_WORD_CUT_SHORT, /* above 0 if a cell had more events than a step can hold */
    MOR_WORD_MOST_RATE, /* the highest rate of division that was too fast for the step */
    MOR_WORD_UNPLACED,  /* the cells that lack a place in their type's cycle */
    MOR_WORD_MESSAGES,  /* the messages that were sent, with those that found no room */
    MOR_TISSUE_WORDS
};

/* A cell senses a field's level and the three parts of its gradient. */
enum { MOR_SENSED_PARTS = 4 };

/* One launch of step_families(), whose threads take the listed cells in turn. */
typedef struct mor_family_launch {
    uint32_t threads;
    uint32_t is_large; /* It takes the large families, and each thread has room for one. */
    uint32_t has_room; /* A launch for the large families follows. */
    uint32_t padding;
} mor_family_launch;

typedef struct mor_crawl_rules {
    uint32_t has_walls, turns_if_blocked;
} mor_crawl_rules;

/* A message of kernels_common/tissue/messages.h on a device. Messages are numbered from 1, and 0
 * stands for none. */
typedef struct mor_posted_message {
    double amount;
    uint32_t to, kind;
    uint32_t previous; /* the one before it in its outbox */
    uint32_t next;     /* the next for the same cell, once they are routed */
} mor_posted_message;

/* The place of number 0 holds the highest number for which there is room. */
#define MOR_MESSAGE_ROOM(messages) ((messages)[0].to)

#endif
