/* A parallel loop: a range that is cut into spans, of which each thread has a share.
 *
 * Several loops may be the stages of one. No barrier parts those: a span begins as soon as the
 * spans that it needs of the stage before are done. */
#ifndef MOR_CORE_BASE_LOOP_H
#define MOR_CORE_BASE_LOOP_H

#include "core/base/memory.h"

enum { MOR_MAX_THREADS = 1024, MOR_MOST_STAGES = 16 };

/* Spans are [k * grain, (k + 1) * grain), cut at the end, whatever the number of threads. */
typedef void (*mor_span_fn)(void *context, size_t begin, size_t end, int thread);

typedef struct mor_job {
    void (*run)(void *context);
    void *context;
} mor_job;

typedef struct mor_items {
    size_t begin, end;
} mor_items;

typedef struct mor_loop {
    size_t count, grain;
    mor_span_fn work;
    void *context;
    mor_job job; /* which the calling thread does first, unless its `run` is NULL */
    /* A loop may be one of several stages. This gives the items of the stage before that must be
     * done before a span begins. */
    mor_items (*needs)(void *context, size_t begin, size_t end);
} mor_loop;

static inline size_t mor_loop_spans(const mor_loop *loop)
{
    return (loop->count + loop->grain - 1) / loop->grain;
}

static inline size_t mor_span_end(const mor_loop *loop, size_t span)
{
    const size_t end = (span + 1) * loop->grain;
    return end < loop->count ? end : loop->count;
}

static inline void mor_span_run(const mor_loop *loop, size_t span, int thread)
{
    loop->work(loop->context, span * loop->grain, mor_span_end(loop, span), thread);
}

/* Returns the first of the spans in a thread's own share. */
static inline size_t mor_share_start(size_t spans, int thread, int threads)
{
    return spans * (size_t)thread / (size_t)threads;
}

/* The state of one span of each stage. It has a cache line to itself. */
typedef struct mor_stage_states {
    _Alignas(MOR_CACHE_LINE) atomic_uchar of[MOR_MOST_STAGES];
} mor_stage_states;

/* No stage may have more spans than there are places. Each stage's spans are spread evenly over the
 * places, so that a thread keeps to one part of the range. */
typedef struct mor_staged_run {
    const mor_loop *stages;
    size_t count;
    mor_stage_states *states; /* for each place */
    size_t places;
} mor_staged_run;

void mor_stages_begin(const mor_staged_run *run);

/* Each of several threads calls this, so that all places are covered. */
void mor_stages_take(const mor_staged_run *run, mor_items places, int thread);

/* Runs all spans of any stages on the calling thread, each as late as it can. */
void mor_stages_run_alone(const mor_loop *stages, size_t count);

#endif
