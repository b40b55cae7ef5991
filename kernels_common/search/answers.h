/* Kernel text: answers the queries that behaviours on the host make about their neighbours, with a
 * kernel for each kind and a thread for each asker. core/step/searcher.h gives the layout of the
 * answers, and device/queries.c launches the kernels. */
#ifndef MOR_KERNELS_COMMON_SEARCH_ANSWERS_H
#define MOR_KERNELS_COMMON_SEARCH_ANSWERS_H

#include "kernels_common/search/query.h"

/* Positions come as three arrays, of x, y and z. */
#define MOR_ANSWER_PARAMETERS(answer)                                                            \
    MOR_GRID_PARAMETERS, MOR_GLOBAL const mor_wide *askers, MOR_GLOBAL const mor_wide *members,  \
        MOR_GLOBAL const mor_wide *diameters, MOR_GLOBAL const uint64_t *ids,                    \
        MOR_GLOBAL const int32_t *first_test, MOR_GLOBAL const int32_t *second_test,             \
        MOR_GLOBAL answer *answers, mor_grid_shape grid, mor_frame frame, mor_query_frame exact, \
        mor_query_shape shape

MOR_INLINED mor_query with_columns(mor_query ask, MOR_GLOBAL const mor_wide *askers,
                                   MOR_GLOBAL const mor_wide *members,
                                   MOR_GLOBAL const mor_wide *diameters,
                                   MOR_GLOBAL const uint64_t *ids,
                                   MOR_GLOBAL const int32_t *first_test,
                                   MOR_GLOBAL const int32_t *second_test)
{
    ask.x = members;
    ask.y = ask.x + ask.shape->member_pitch;
    ask.z = ask.y + ask.shape->member_pitch;
    ask.diameters = diameters;
    ask.ids = ids;
    ask.tested[0] = first_test;
    ask.tested[1] = second_test;
    for (uint32_t axis = 0; axis < 3; axis++)
        ask.centre[axis] = askers[axis * (uint64_t)ask.shape->asker_pitch + ask.asker];
    return ask;
}

/* This makes the thread's query from those parameters. */
#define MOR_QUERY                                                                                  \
    with_columns(                                                                                  \
        query_on(sorted, rows, starts, totals, high_words, &grid, &frame, &exact, &shape), askers, \
        members, diameters, ids, first_test, second_test)

MOR_KERNEL void count_neighbours(MOR_ANSWER_PARAMETERS(uint32_t))
{
    if (MOR_THREAD >= shape.askers)
        return;
    mor_query ask = MOR_QUERY;
    mor_findings found;
    search_members(&ask, MOR_ASK_COUNT, exact.radius, &found);
    answers[ask.asker] = found.count;
}

MOR_KERNEL void find_nearest(MOR_ANSWER_PARAMETERS(uint32_t))
{
    if (MOR_THREAD >= shape.askers)
        return;
    mor_query ask = MOR_QUERY;
    mor_findings found;
    found.row = found.image = 0;
    found.squared = 0;
    found.id = 0;
    search_members(&ask, MOR_ASK_NEAREST, exact.radius, &found);
    answers[2 * (uint64_t)ask.asker] = found.row;
    answers[2 * (uint64_t)ask.asker + 1] = found.image;
}

MOR_KERNEL void count_contacts(MOR_ANSWER_PARAMETERS(uint32_t))
{
    if (MOR_THREAD >= shape.askers)
        return;
    mor_query ask = MOR_QUERY;
    mor_findings found;
    search_members(&ask, MOR_ASK_CONTACTS, exact.radius, &found);
    answers[ask.asker] = found.count;
}

MOR_KERNEL void sum_pressures(MOR_ANSWER_PARAMETERS(mor_wide))
{
    if (MOR_THREAD >= shape.askers)
        return;
    mor_query ask = MOR_QUERY;
    mor_findings found;
    found.id = 0;
    for (uint32_t k = 0; k < MOR_SORTED_TERMS; k++) {
        found.ids[k] = 0;
        found.terms[k] = 0;
    }
    mor_wide pressure = 0;
    do {
        search_members(&ask, MOR_ASK_PRESSURE, exact.radius, &found);
        for (uint32_t k = 0; k < MOR_SORTED_TERMS; k++)
            if (k < found.count)
                pressure += found.terms[k];
        found.id = found.ids[MOR_SORTED_TERMS - 1] + 1;
    } while (found.count > MOR_SORTED_TERMS);
    answers[ask.asker] = pressure;
}

#endif
