/* What is behind a model's neighbour queries: a grid, which is rebuilt for a pass when agents have
 * moved, or the answers of a device. query.c and counts.c turn to those. */
#ifndef MOR_CORE_NEIGHBOURS_NEIGHBOURHOOD_H
#define MOR_CORE_NEIGHBOURS_NEIGHBOURHOOD_H

#include "core/agents/population.h"
#include "core/step/searcher.h"
#include "core/world/point_grid.h"
#include "core/world/row_list.h"

#include <morula/neighbours.h>

enum { MOR_MOST_QUESTIONS = 32 };

/* What one pass has ever asked of a neighbourhood. It changes only the speed. */
typedef struct mor_habit {
    mor_pass_id pass;
    atomic_bool lists; /* something that only the host's grid can answer */
    atomic_int count;
    mor_question questions[MOR_MOST_QUESTIONS];
    const void *answers[MOR_MOST_QUESTIONS]; /* for the pass under way; NULL for none */
} mor_habit;

struct mor_neighbourhood {
    mor_population *population;
    double radius;
    mor_column filter; /* 0 for none */
    int32_t wanted;
    uint64_t version;     /* of the population, when the last pass was prepared */
    atomic_bool is_built; /* the grid is of that version */
    mor_list habits;
    mor_habit *habit; /* of the pass under way, or NULL */
    mor_row_list chosen;
    mor_point_grid grid;
    /* Where few are chosen, a byte for each box says whether any of them may be in reach of it. */
    bool has_reach;
    mor_buffer reached;
};

/* Changes the radius between steps. The grid is rebuilt before the next pass. At radius 0 it finds
 * nobody, and costs no time, memory or ghosts. */
void mor_neighbourhood_set_radius(mor_neighbourhood *near, double radius);

/* In a pass: builds the grid if it is stale, and says whether anyone is in it. */
bool mor_neighbourhood_has_grid(const mor_neighbourhood *near);

static inline void mor_neighbourhood_note_list(const mor_neighbourhood *near)
{
    if (near->habit && !atomic_load_explicit(&near->habit->lists, memory_order_relaxed))
        near->habit->lists = true;
}

/* A device's answers for all askers, by row; or NULL, and then it will have them next time. */
const void *mor_neighbourhood_answers(const mor_neighbourhood *near, const mor_question *question);
mor_status mor_habit_begin(mor_neighbourhood *near, bool *needs_grid);

static inline mor_question mor_question_of(const mor_neighbourhood *near, int kind,
                                           mor_population *askers)
{
    return (mor_question){kind, askers, .tests = {{near->filter, .value = near->wanted}}};
}

/* These two take the neighbourhood of the batch's own population, without a filter. The second
 * counts those that pass both tests. */
double mor_batch_pressure(mor_batch *batch, size_t i, const mor_neighbourhood *near);
double mor_batch_contacts(mor_batch *batch, size_t i, const mor_neighbourhood *near, double gap,
                          const mor_test tests[2]);

/* Faster than mor_batch_neighbours(), for a result that no order can change. */
mor_neighbours mor_batch_neighbours_unsorted(mor_batch *batch, size_t i,
                                             const mor_neighbourhood *neighbourhood);

#endif
