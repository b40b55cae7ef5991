/** The pair that a force law sees (see law.h). The devices compile this text too. */
#ifndef MORULA_LAW_PAIR_H
#define MORULA_LAW_PAIR_H

/** The most columns and parameters that a law can read. */
enum { MOR_LAW_COLUMNS = 4, MOR_LAW_PARAMETERS = 16 };

/* The rest is private. */

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names */
#define MOR_LAW_TYPES(real, agent_type, pair_type)                     \
    typedef struct agent_type {                                        \
        int type;                                                      \
        real radius;                                                   \
        real value[MOR_LAW_COLUMNS];                                   \
    } agent_type;                                                      \
    typedef struct pair_type {                                         \
        real distance, overlap, reduced_radius, repulsion, attraction; \
        agent_type a, b;                                               \
        const real *k;                                                 \
    } pair_type

#define MOR_LAW_AFTER(a, b, member, if_equal) \
    (((a).member > (b).member) | (((a).member == (b).member) & (if_equal)))
#define MOR_LAW_PLACE(pair, first, second, swap, member)         \
    (pair).a.member = (swap) ? (second).member : (first).member; \
    (pair).b.member = (swap) ? (first).member : (second).member

/* Puts two agents into a pair, the lesser first. It has no branch and no loop, so it vectorises. */
#define MOR_LAW_ORDER(pair, first, second)                                                       \
    const int swap = MOR_LAW_AFTER(                                                              \
        first, second, type,                                                                     \
        MOR_LAW_AFTER(first, second, radius,                                                     \
                      MOR_LAW_AFTER(first, second, value[0],                                     \
                                    MOR_LAW_AFTER(first, second, value[1],                       \
                                                  MOR_LAW_AFTER(first, second, value[2],         \
                                                                MOR_LAW_AFTER(first, second,     \
                                                                              value[3], 0)))))); \
    MOR_LAW_PLACE(pair, first, second, swap, type);                                              \
    MOR_LAW_PLACE(pair, first, second, swap, radius);                                            \
    MOR_LAW_PLACE(pair, first, second, swap, value[0]);                                          \
    MOR_LAW_PLACE(pair, first, second, swap, value[1]);                                          \
    MOR_LAW_PLACE(pair, first, second, swap, value[2]);                                          \
    MOR_LAW_PLACE(pair, first, second, swap, value[3])
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
