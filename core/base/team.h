/* The threads of one simulation, and the one parallel loop that all its work goes through.
 *
 * Each thread starts on its own share of the range, so with rows in Z-order a NUMA node works on
 * one region of space. A thread that runs out steals within its node first. */
#ifndef MOR_CORE_BASE_TEAM_H
#define MOR_CORE_BASE_TEAM_H

#include "core/base/loop.h"
#include "core/base/memory.h"
#include "core/base/throttle.h"
#include "core/os/topology.h"

typedef struct mor_scaling mor_scaling;

typedef struct mor_team {
    int threads;
    mor_topology topology;
    int first_thread[MOR_MAX_NODES + 1]; /* of each node */
    mor_buffer shares, stage_states;
    mor_scaling *scaling; /* NULL, unless the spans are being timed */
    mor_throttle throttle;
    mor_demand demand;
    bool gives_way; /* It leaves threads out on a busy machine. */
    bool is_busy;   /* its threads are in a loop */
} mor_team;

mor_status mor_team_init(mor_team *team, int threads, const mor_topology *topology,
                         mor_error *error);
void mor_team_free(mor_team *team);

/* A single span runs on the calling thread, and wakes no other. So does a loop within a loop, whose
 * spans must not use the scratch of a thread. */
void mor_team_for(mor_team *team, size_t count, size_t grain, mor_span_fn work, void *context);

/* The same, while the calling thread does `job` first and then joins in. */
void mor_team_for_beside(mor_team *team, size_t count, size_t grain, mor_span_fn work,
                         void *context, mor_job job);

/* Runs up to MOR_MOST_STAGES loops, none of which has a job, so that each span follows those that
 * it needs. If no stage has more spans than the team has threads, they are woken once for all
 * stages, and each waits only for its neighbours. A lone thread goes through the stages in a
 * wavefront, so that what one stage has written is still in its cache for the next. */
void mor_team_for_stages(mor_team *team, const mor_loop *stages, size_t count);

/* A span for each thread's list. They go in parallel only if they hold many `items` in all. */
void mor_team_for_lists(mor_team *team, size_t items, mor_span_fn work, void *context);

int mor_team_node_of(const mor_team *team, int thread);

/* Whose share `thread` turns to at its `turn`-th try: its own, its node's, then the rest. */
int mor_team_victim(const mor_team *team, int thread, int turn);

/* Puts each part of an array on the node whose threads start on it. */
void mor_team_place(const mor_team *team, void *data, size_t bytes);

void mor_team_zero(mor_team *team, void *data, size_t bytes);
void mor_team_copy(mor_team *team, void *to, const void *from, size_t bytes);

#endif
