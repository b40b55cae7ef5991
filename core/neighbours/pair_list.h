/* Verlet lists: for each agent, those that it may reach before any has moved by half the skin.
 * Mechanics that takes many short steps keeps one, and so searches only now and then.
 *
 * Each agent's list is in order of id. A sum over it, to which those out of reach add 0, is thus
 * the same whenever the list was made and whatever its skin. */
#ifndef MOR_CORE_NEIGHBOURS_PAIR_LIST_H
#define MOR_CORE_NEIGHBOURS_PAIR_LIST_H

#include "core/agents/columns.h"

/* The lists of so many consecutive rows are interleaved, and padded to one length with `nobody`.
 * A vector or a warp then reads the k-th entries of all of them at once. */
enum { MOR_LIST_GROUP = 8 };

typedef struct mor_pair_list {
    size_t count;      /* of the rows that have a list; ghosts have none */
    uint32_t nobody;   /* the number of rows and ghosts */
    mor_array starts;  /* uint32_t: where each group starts and the last ends, in whole slices */
    mor_array entries; /* uint32_t rows, in slices of MOR_LIST_GROUP */
    size_t slices;
    double skin;
    mor_buffer anchors[3]; /* where the rows were */

    mor_point_grid grid;
    mor_sorter sorter;
    mor_buffer ranks, drafts; /* each row's place in order of id; see pair_list.c */
    mor_buffer members;       /* what the search needs of the grid's members, in blocks */
    mor_list *scratch;        /* two lists for each thread */
} mor_pair_list;

/* Two agents are listed if they are nearer than `skin` plus the lesser of `farthest` and the sum of
 * their `reaches`, which has an entry for each row and ghost. Space must not be periodic. */
mor_status mor_pair_list_build(mor_pair_list *list, mor_population *agents, const double *reaches,
                               double farthest, double skin);

/* Whether one of these rows has moved so far that the list may lack a pair. */
bool mor_pair_list_is_outrun(const mor_pair_list *list, const mor_population *agents, size_t begin,
                             size_t end);
void mor_pair_list_free(mor_pair_list *list, int threads);

/* Only the host writes a list, so its values there are always current, and the two readers below
 * need not borrow them. This one loops over the rows on a row's list. */
#define MOR_FOR_LISTED(other, list, row)                                                          \
    for (size_t at_ = mor_pair_list_start(list, (row) / MOR_LIST_GROUP) + (row) % MOR_LIST_GROUP, \
                end_ = mor_pair_list_start(list, (row) / MOR_LIST_GROUP + 1), (other);            \
         at_ < end_ &&                                                                            \
         ((other) = ((const uint32_t *)mor_array_peek(&(list)->entries))[at_]) != (list)->nobody; \
         at_ += MOR_LIST_GROUP)

static inline size_t mor_pair_list_start(const mor_pair_list *list, size_t group)
{
    return (size_t)((const uint32_t *)mor_array_peek(&list->starts))[group] * MOR_LIST_GROUP;
}

#endif
