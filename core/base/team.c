#include "core/base/team.h"

#include "core/base/clock.h"
#include "core/base/numbers.h"
#include "core/base/scaling.h"

#include <assert.h>
#include <morula/session.h>
#include <omp.h>
#include <stdlib.h>
#include <unistd.h>

enum { COPY_GRAIN = 1 << 18, FEW_ITEMS = 4096 };

typedef struct share {
    _Alignas(MOR_CACHE_LINE) atomic_size_t next;
    size_t end;
} share;

mor_status mor_team_init(mor_team *team, int threads, const mor_topology *topology,
                         mor_error *error)
{
    team->threads = threads;
    team->topology = *topology;
    team->throttle = (mor_throttle){threads, threads, .window_start = mor_seconds()};
    /* Whoever has chosen how threads wait has chosen how they share the cores. */
    team->gives_way = !getenv("OMP_WAIT_POLICY");
    /* One thread is left free to run anywhere: parallel jobs would all pick the same node. */
    if (threads == 1)
        team->topology.count = 1;
    int cores[MOR_MAX_NODES + 1] = {0};
    const int nodes = team->topology.count;
    for (int node = 0; node < nodes; node++)
        cores[node + 1] = cores[node] + MOR_MAX(mor_topology_cores(topology, node), 1);
    for (int node = 1; node <= nodes; node++)
        team->first_thread[node] = (threads * cores[node] + cores[nodes] / 2) / cores[nodes];
    MOR_TRY(
        mor_buffer_reserve(&team->stage_states, (size_t)threads, sizeof(mor_stage_states), error));
    return mor_buffer_reserve(&team->shares, (size_t)threads, sizeof(share), error);
}

/* LLVM's runtime sees to a fork by itself. */
void mor_threads_release(void)
{
#ifndef __clang__
    omp_pause_resource_all(omp_pause_hard);
#endif
}

int mor_team_node_of(const mor_team *team, int thread)
{
    int node = 0;
    while (thread >= team->first_thread[node + 1])
        node++;
    return node;
}

int mor_team_victim(const mor_team *team, int thread, int turn)
{
    const int node = mor_team_node_of(team, thread);
    const int first = team->first_thread[node];
    const int size = team->first_thread[node + 1] - first;
    return turn < size ? first + (thread - first + turn) % size : (first + turn) % team->threads;
}

static void release_threads(const mor_team *team)
{
#pragma omp parallel num_threads(team->threads)
    mor_topology_unbind(&team->topology);
}

void mor_team_free(mor_team *team)
{
    if (team->topology.count > 1)
        release_threads(team);
    mor_buffer_free(&team->shares);
    mor_buffer_free(&team->stage_states);
    mor_scaling_free(team->scaling);
    team->scaling = NULL;
}

/* Counts the threads for which the largest stage has work. */
static size_t tasks_of(const mor_loop *stages, size_t count)
{
    size_t spans = 0;
    for (size_t stage = 0; stage < count; stage++)
        spans = MOR_MAX(spans, mor_loop_spans(&stages[stage]));
    return spans + (stages->job.run != NULL);
}

/* There is a share for every thread of the team. Those of threads that are left out get stolen. */
static void cut_shares(mor_team *team, size_t spans)
{
    share *shares = team->shares.data;
    for (int i = 0; i < team->threads; i++) {
        atomic_store_explicit(&shares[i].next, mor_share_start(spans, i, team->threads),
                              memory_order_relaxed);
        shares[i].end = mor_share_start(spans, i + 1, team->threads);
    }
}

static void take_spans(const mor_team *team, const mor_loop *loop, int thread)
{
    share *shares = team->shares.data;
    if (thread == 0 && loop->job.run)
        loop->job.run(loop->job.context);
    for (int turn = 0; turn < team->threads; turn++) {
        share *from = &shares[mor_team_victim(team, thread, turn)];
        while (atomic_load_explicit(&from->next, memory_order_relaxed) < from->end) {
            const size_t span = atomic_fetch_add_explicit(&from->next, 1, memory_order_relaxed);
            if (span < from->end)
                mor_span_run(loop, span, thread);
        }
    }
}

static void run_on_threads(mor_team *team, const mor_loop *stages, size_t count, int active,
                           double start)
{
    const size_t tasks = tasks_of(stages, count);
    const mor_staged_run staged = {stages, count, team->stage_states.data, tasks};
    if (count > 1)
        mor_stages_begin(&staged);
    else
        cut_shares(team, mor_loop_spans(stages));
    atomic_int late_threads = 0;
    _Atomic double lateness = 0;
#pragma omp parallel num_threads(active)
    {
        /* Fewer threads are spread over the team's places, and so over all NUMA nodes. */
        const int number = omp_get_thread_num(), awake = omp_get_num_threads();
        const int thread = number * team->threads / awake;
        const double delay = team->gives_way ? mor_seconds() - start : 0;
        if (delay > MOR_LATE_SECONDS) {
            late_threads++;
            lateness = delay; /* The last to join stores last, or nearly so. */
        }
        if (team->topology.count > 1)
            mor_topology_bind(&team->topology, mor_team_node_of(team, thread));
        /* While the team is larger than the loop, only as many threads as there are tasks look for
         * them. Those too are evenly spread, and the calling thread is one of them. */
        const mor_items own = {mor_divide_up((size_t)number * tasks, (size_t)awake),
                               mor_divide_up(((size_t)number + 1) * tasks, (size_t)awake)};
        if (count > 1)
            mor_stages_take(&staged, own, thread);
        else if (own.begin < own.end)
            take_spans(team, stages, thread);
    }
    if (team->gives_way)
        mor_throttle_record(&team->throttle, mor_seconds(), late_threads, lateness);
}

static void run_alone(const mor_loop *stages, size_t count)
{
    if (stages->job.run)
        stages->job.run(stages->job.context);
    mor_stages_run_alone(stages, count);
}

static void run_tasks(void *context, const mor_loop *stages, size_t count)
{
    mor_team *team = context;
    const double start = team->threads > 1 && team->gives_way ? mor_seconds() : 0;
    const int tasks = (int)MOR_MIN(tasks_of(stages, count), (size_t)team->threads);
    const int wanted = mor_demand_threads(&team->demand, tasks);
    const int allowed = mor_throttle_threads(&team->throttle, start);
    if (MOR_MIN(wanted, allowed) > 1)
        run_on_threads(team, stages, count, MOR_MIN(wanted, allowed), start);
    else
        run_alone(stages, count);
}

static void run_together(mor_team *team, const mor_loop *stages, size_t count)
{
    if (team->is_busy || tasks_of(stages, count) < 2) {
        run_alone(stages, count);
        return;
    }
    team->is_busy = true;
    if (!mor_scaling_time_loops(team->scaling, stages, count, run_tasks, team))
        run_tasks(team, stages, count);
    team->is_busy = false;
}

/* Stages of many spans gain more from stealing than they lose to a barrier. */
void mor_team_for_stages(mor_team *team, const mor_loop *stages, size_t count)
{
    assert(count > 0 && count <= MOR_MOST_STAGES && !stages->job.run);
    const bool are_apart = team->threads > 1 && tasks_of(stages, count) > (size_t)team->threads;
    const size_t together = are_apart ? 1 : count;
    for (size_t first = 0; first < count; first += together)
        run_together(team, stages + first, together);
}

void mor_team_for_beside(mor_team *team, size_t count, size_t grain, mor_span_fn work,
                         void *context, mor_job job)
{
    run_together(team, &(mor_loop){count, grain, work, context, .job = job}, 1);
}

void mor_team_for(mor_team *team, size_t count, size_t grain, mor_span_fn work, void *context)
{
    mor_team_for_beside(team, count, grain, work, context, (mor_job){0});
}

void mor_team_for_lists(mor_team *team, size_t items, mor_span_fn work, void *context)
{
    const size_t lists = (size_t)team->threads;
    if (items > FEW_ITEMS)
        mor_team_for(team, lists, 1, work, context);
    for (size_t list = 0; items <= FEW_ITEMS && list < lists; list++)
        work(context, list, list + 1, 0);
}

void mor_team_place(const mor_team *team, void *data, size_t bytes)
{
    if (team->topology.count < 2 || !team->topology.place)
        return;
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    const size_t lead = (page - (uintptr_t)data % page) % page;
    const size_t pages = bytes > lead ? (bytes - lead) / page : 0;
    for (int node = 0; node < team->topology.count; node++) {
        const size_t begin = pages * (size_t)team->first_thread[node] / (size_t)team->threads;
        const size_t end = pages * (size_t)team->first_thread[node + 1] / (size_t)team->threads;
        if (end > begin)
            team->topology.place((char *)data + lead + begin * page, (end - begin) * page,
                                 team->topology.nodes[node].number);
    }
}

typedef struct copy_job {
    char *to;
    const char *from; /* NULL for zeros */
} copy_job;

static void copy_span(void *context, size_t begin, size_t end, int thread)
{
    const copy_job *job = context;
    if (job->from)
        memcpy(job->to + begin, job->from + begin, end - begin);
    else
        memset(job->to + begin, 0, end - begin);
}

void mor_team_zero(mor_team *team, void *data, size_t bytes)
{
    mor_team_copy(team, data, NULL, bytes);
}

void mor_team_copy(mor_team *team, void *to, const void *from, size_t bytes)
{
    mor_team_for(team, bytes, COPY_GRAIN, copy_span, &(copy_job){to, from});
}
