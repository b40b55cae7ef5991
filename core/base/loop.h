/* A parallel loop: a range that is cut into spans, of which each thread has a share. */
#ifndef MOR_CORE_BASE_LOOP_H
#define MOR_CORE_BASE_LOOP_H

#include <stddef.h>

enum { MOR_MAX_THREADS = 1024 };

/* Spans are [k * grain, (k + 1) * grain), cut at the end, whatever the number of threads. */
typedef void (*mor_span_fn)(void *context, size_t begin, size_t end, int thread);

typedef struct mor_job {
    void (*run)(void *context);
    void *context;
} mor_job;

typedef struct mor_loop {
    size_t count, grain;
    mor_span_fn work;
    void *context;
    mor_job job; /* which the calling thread does first, unless its `run` is NULL */
} mor_loop;

/* Returns the first of the spans in a thread's own share. */
static inline size_t mor_share_start(size_t spans, int thread, int threads)
{
    return spans * (size_t)thread / (size_t)threads;
}

#endif
