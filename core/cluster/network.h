/* What the MPI module implements, and cluster.c calls. The module is loaded only under mpirun,
 * so other runs never touch MPI. All ranks make every call but `send`, and none fails halfway. */
#ifndef MOR_CORE_CLUSTER_NETWORK_H
#define MOR_CORE_CLUSTER_NETWORK_H

#include "core/base/sum.h"
#include "core/space/space.h"

enum { MOR_HIGHEST = 8, MOR_TOTALS = 4 };

/* Each rank fills one in, and gets back the highest of each number and the sum of each count. */
typedef struct mor_reduction {
    double highest[MOR_HIGHEST];
    uint64_t totals[MOR_TOTALS];
    mor_sum sum;
    double checks[3]; /* as `highest`; mor_allreduce() fills them in */
} mor_reduction;

typedef struct mor_sample {
    double at[3], weight;
} mor_sample;

/* Room for a message, with MOR_BUFFER_SLACK bytes to spare; or NULL to drop it. */
typedef void *(*mor_receiver)(void *context, int from, size_t bytes);

typedef struct mor_network {
    const char *version;
    int rank, size;
    int node_rank, node_size; /* among the ranks of this machine */
    void (*allreduce)(mor_reduction *reduced);
    void (*broadcast)(void *data, size_t bytes, int from);
    void (*gather)(const void *own, void *all, size_t bytes);
    /* Returns at once. The data, whose slack it writes, must stay until `collect`. A rank gets at
     * most one message from another in a round. */
    void (*send)(int to, void *data, size_t bytes);
    /* Ends a round. Calls `arrived` with the true length of each message. */
    void (*collect)(mor_receiver room, mor_receiver arrived, void *context);
    /* Cuts space along the axes from `first_axis` to `last_axis` into a box for each rank. */
    bool (*bisect)(const mor_sample *samples, int count, int first_axis, int last_axis,
                   mor_box *boxes);
    void (*close)(void);
} mor_network;

/* The module's entry: starts MPI, or gives NULL. */
MOR_API const mor_network *mor_network_module(void);

#endif
