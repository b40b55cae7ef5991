/* Verlet lists: for each point, those that it may reach before any has moved or grown by half the
 * skin. Mechanics that takes many short steps keeps one, and so searches only now and then. The
 * list outlives a change in the order of the rows and the loss of some, and chooses its own skin.
 *
 * Each point's list is in order of id. A sum over it, to which those out of reach add 0, is thus
 * the same whenever the list was made and whatever its skin. */
#ifndef MOR_CORE_NEIGHBOURS_PAIR_LIST_H
#define MOR_CORE_NEIGHBOURS_PAIR_LIST_H

#include "core/world/point_grid.h"

/* The points, in space that is not periodic. Each array has an entry for every row and ghost. */
typedef struct mor_pair_points {
    size_t count, seen; /* of the rows, which get lists, and of those and the ghosts after them */
    const double *at[3];
    const uint64_t *ids;
    const float *reaches; /* Two points are a pair if they are nearer than the sum of these. */
    double farthest;      /* Pairs that are farther apart than this may be left out. */
    double origin[3];     /* The list allows for positions that are floats counted from here. */
} mor_pair_points;

/* The points in the order of a grid. A point's rank is its place in order of id, and its reach
 * includes half the skin. */
typedef struct mor_pair_members {
    float *at[3], *reaches;
    uint32_t *ranks;
} mor_pair_members;

/* Up to a vector of consecutive members. `lanes` has a bit for each. */
typedef struct mor_pair_chunk {
    uint32_t first, lanes;
} mor_pair_chunk;

/* The loops of the search, for one instruction set. Either may touch a vector past its ranks. */
typedef struct mor_pair_search {
    uint32_t width; /* the lanes of a vector */
    /* Stores the ranks of those in the chunks that reach a member, and returns their number. */
    uint32_t (*find)(const mor_pair_members *members, size_t member, const mor_pair_chunk *chunks,
                     size_t count, uint32_t *ranks);
    /* Stores the rows of some ranks in order of rank, `width` words apart. */
    void (*order)(uint32_t *ranks, uint32_t count, const uint32_t *rows_by_rank, uint32_t *entries);
} mor_pair_search;

/* The lists of `width` rows, which are near each other and have about as many partners, form a
 * group. They are interleaved, and padded to one length with `nobody`. A slice is the k-th entries
 * of all of them, and so a vector.
 *
 * After its entries a group has a slice of marks for every MOR_PAIR_MARKS of them, with a bit for
 * each entry. Whoever sums over the list sets those of the pairs that really are in reach. */
typedef struct mor_pair_group {
    uint32_t first, length; /* in slices */
} mor_pair_group;

enum { MOR_PAIR_MARKS = 32 };

/* What the list remembers of each row: where it was, its reach then, and its rank. Its place is
 * its group's number times the width, plus its lane. */
typedef struct mor_pair_rows {
    mor_buffer anchors[3], reaches; /* float */
    mor_buffer ranks, places;       /* uint32_t */
} mor_pair_rows;

typedef struct mor_pair_list {
    mor_world *world;
    const mor_pair_search *search;
    size_t count;    /* of the rows that have a list */
    uint32_t nobody; /* the number of rows and ghosts */
    uint32_t age;    /* The owner counts here the steps that the list has served. */
    size_t group_count, slices;
    mor_buffer groups;  /* mor_pair_group */
    mor_buffer owners;  /* uint32_t: the row at each place, or `nobody` */
    mor_buffer entries; /* uint32_t: rows and marks */
    double range, skin; /* The range is the longest of a pair, when the list was made. */
    mor_pair_rows rows, spare_rows;

    size_t rank_count;     /* of the ids that have ranks; 0 if those must be given again */
    mor_buffer ids, by_id; /* for each rank: its uint64_t id, and its uint32_t row or `nobody` */
    mor_point_grid grid;
    mor_sorter sorter;
    mor_buffer members, extents, successors;
    mor_list *scratch; /* two lists for each thread */
} mor_pair_list;

/* The list must be all zero. It is empty until it is first built. */
mor_status mor_pair_list_open(mor_pair_list *list, mor_world *world, const mor_pair_search *search);
void mor_pair_list_free(mor_pair_list *list);

/* Why a list is made, from which it chooses its skin. */
typedef enum mor_pair_occasion {
    MOR_PAIRS_OUTRUN,  /* The last list was outrun, or wasteful. */
    MOR_PAIRS_RENEWED, /* There are other points than it had. */
    MOR_PAIRS_ONCE     /* So there are, and so there will be again in the next step. */
} mor_pair_occasion;

mor_status mor_pair_list_build(mor_pair_list *list, const mor_pair_points *points,
                               mor_pair_occasion occasion);

/* Follows rows that have changed places or gone. `*is_kept` is false if there are new points or any
 * ghosts, and the list must then be built again. */
mor_status mor_pair_list_renumber(mor_pair_list *list, const mor_pair_points *points,
                                  bool *is_kept);

/* Says whether one of these rows has moved or grown so much that the list may lack a pair. */
bool mor_pair_list_is_outrun(const mor_pair_list *list, const mor_pair_points *points, size_t begin,
                             size_t end);

/* Says whether the points have been so slow that a thinner skin would pay for a new search. */
bool mor_pair_list_is_wasteful(const mor_pair_list *list);

/* Returns the rows in a span of a loop that does little with each of so many. A few thousand are
 * not worth waking a thread, and more are cut finely, so that many threads finish together. */
static inline size_t mor_pair_grain(size_t count)
{
    return count <= 4096 ? 4096 : 256;
}

static inline size_t mor_pair_list_place(const mor_pair_list *list, size_t row)
{
    return ((const uint32_t *)list->rows.places.data)[row];
}

static inline size_t mor_pair_marks_of(mor_pair_group group)
{
    return (group.length + (MOR_PAIR_MARKS - 1)) / MOR_PAIR_MARKS;
}

/* Goes through the marked entries of one row. */
typedef struct mor_pair_walk {
    const uint32_t *entries, *marks;
    size_t width, next, words;
    uint32_t bits;
} mor_pair_walk;

static inline mor_pair_walk mor_pair_walk_start(const mor_pair_list *list, size_t row)
{
    const size_t width = list->search->width, place = mor_pair_list_place(list, row);
    const mor_pair_group group =
        ((const mor_pair_group *)list->groups.data)[place >> __builtin_ctzll(width)];
    const uint32_t *entries =
        (const uint32_t *)list->entries.data + group.first * width + (place & (width - 1));
    return (mor_pair_walk){entries, entries + group.length * width, width,
                           0,       mor_pair_marks_of(group),       0};
}

static inline bool mor_pair_walk_on(mor_pair_walk *walk, size_t *other)
{
    while (!walk->bits) {
        if (walk->next == walk->words)
            return false;
        walk->bits = walk->marks[walk->next++ * walk->width];
    }
    const size_t slice = (walk->next - 1) * MOR_PAIR_MARKS + (size_t)__builtin_ctz(walk->bits);
    *other = walk->entries[slice * walk->width];
    walk->bits &= walk->bits - 1;
    return true;
}

/* Loops over the marked rows on a row's list, in order of id. The outer loop runs once, and only
 * declares `other`. */
#define MOR_FOR_MARKED(other, list, row)                           \
    for (size_t(other), once_ = 1; once_; once_ = 0)               \
        for (mor_pair_walk walk_ = mor_pair_walk_start(list, row); \
             mor_pair_walk_on(&walk_, &(other));)

#endif
