/* The ranks of one simulation, and the two ways in which they communicate: an all-reduce of a
 * few numbers, and an exchange of messages. Whatever must work under MPI calls these, and in a
 * lone process most of them do nothing.
 *
 * Each communication opens with an all-reduce that also says whether a rank has failed. So a
 * rank that fails may return all the way up and all-reduce once more. That meets the others
 * wherever they are, and from then on every communication fails at once, with that rank's
 * message. */
#ifndef MOR_CORE_CLUSTER_CLUSTER_H
#define MOR_CORE_CLUSTER_CLUSTER_H

#include "core/cluster/network.h"
#include "core/world/world.h"

typedef enum mor_balancing { MOR_BISECT, MOR_DIFFUSE, MOR_KEEP_CUTS } mor_balancing;

/* The `cluster` keys. None changes a result. */
typedef struct mor_cluster_rules {
    mor_balancing balancing;
    double tolerance, reach;
    bool by_time, lz4, delta;
} mor_cluster_rules;

typedef struct mor_peer {
    mor_list out, in; /* of bytes */
    mor_list rows;    /* uint32_t: chosen for it */
    mor_box box;      /* it owns the agents from min up to, but not at, max */
    int cut_axis;     /* of the cut between the ranks below it and those from it on */
    double cut;
} mor_peer;

typedef struct mor_cluster_counts {
    uint64_t messages, bytes, allreduces;
    uint64_t ghosts_raw, ghosts_sent, migrants;
    uint64_t cuts, weighings;
    double imbalance_sum, worst_imbalance; /* of the heaviest rank over the mean, at each step */
} mor_cluster_counts;

typedef struct mor_cluster_scratch {
    mor_buffer rows, shuffled, matches; /* for packing and unpacking rows */
    mor_buffer asked, halo_planes;      /* for fetching planes */
    mor_buffer samples, boxes, shares;  /* for balancing */
    mor_buffer key_counts;              /* for numbering keys */
} mor_cluster_scratch;

typedef struct mor_cluster {
    const mor_network *network;
    const mor_cluster_rules *rules;
    mor_peer *peers;
    bool in_flight; /* messages are sent, and not yet waited for */
    mor_error failure;
    mor_cluster_scratch scratch;
    mor_cluster_counts counts;

    bool running;           /* the first agents are all there */
    bool stale;             /* ghosts or halos are out of date, even if no agent has changed */
    bool resend;            /* rows have changed since their ghosts were sent */
    uint64_t placed, shown; /* the world's version at the last migration, and the last ghosts */
    double weight;          /* the work of one agent on this rank */
    bool is_timed;          /* and that comes from a measured time */
    uint64_t cut_step;      /* in which the work was last weighed */
    bool has_fields;        /* so that space must be cut into slabs */
} mor_cluster;

mor_status mor_cluster_join(mor_world *world, const mor_network *network,
                            const mor_cluster_rules *rules);
void mor_cluster_free(mor_world *world);

static inline int mor_rank(const mor_world *world)
{
    return world->cluster ? world->cluster->network->rank : 0;
}

static inline int mor_ranks(const mor_world *world)
{
    return world->cluster ? world->cluster->network->size : 1;
}

/* These leave their values as they are in a lone process. `what` names the communication, and ranks
 * that come to different ones fail. `reduced` may be NULL. */
mor_status mor_allreduce(mor_world *world, mor_reduction *reduced, const char *what);
mor_status mor_allreduce_sum(mor_world *world, size_t *count, const char *what);
mor_status mor_allreduce_any(mor_world *world, bool *any, const char *what);
mor_status mor_broadcast(mor_world *world, void *data, size_t bytes, const char *what);
mor_status mor_gather(mor_world *world, const void *own, void *all, size_t bytes, const char *what);

/* Adds to the next message for a rank, which may be this one. mor_exchange_reserve() gives the
 * place to write to, or NULL. A failure shows when the exchange begins. */
void *mor_exchange_reserve(mor_world *world, int to, size_t bytes);
void mor_exchange_pack(mor_world *world, int to, const void *data, size_t bytes);

/* Only ranks with something for each other exchange messages. What arrives is in the peers' `in`
 * until the next exchange begins. */
mor_status mor_exchange_begin(mor_world *world, const char *what);
mor_status mor_exchange_wait(mor_world *world);
mor_status mor_exchange_run(mor_world *world, const char *what);

/* Moves the items of the threads' lists to the lists of the ranks that own them. */
mor_status mor_lists_forward(mor_world *world, mor_list *lists, size_t size,
                             int (*owner_of)(const void *item, const void *context),
                             const void *context);

/* Adds the items of all other ranks to the end of this one's. */
mor_status mor_list_share(mor_world *world, mor_list *list, size_t size, const char *what);

/* Loops over the items that came, in the order of their senders. */
#define MOR_FOR_RECEIVED(type, item, from, world)                                                \
    for (int(from) = 0; (from) < mor_ranks(world); (from)++)                                     \
        for (__typeof__(type) *(item) = (world)->cluster->peers[from].in.items.data,             \
                              *end_ = (item) ? (item) + (world)->cluster->peers[from].in.count / \
                                                            sizeof *(item)                       \
                                             : NULL;                                             \
             (item) != end_; (item)++)

#endif
