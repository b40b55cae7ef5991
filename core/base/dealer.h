/* Deals the spans of a loop to imagined threads, as the team's real ones would take them: the
 * thread that is free first takes the next span of its own share, or else steals one. */
#ifndef MOR_CORE_BASE_DEALER_H
#define MOR_CORE_BASE_DEALER_H

#include "core/base/loop.h"
#include "core/base/numbers.h"

typedef struct mor_dealt_thread {
    double free_at;
    int number, victim; /* its own number, and that of the share from which it takes */
} mor_dealt_thread;

typedef struct mor_dealer {
    size_t next[MOR_MAX_THREADS], end[MOR_MAX_THREADS]; /* the spans of each share */
    mor_dealt_thread heap[MOR_MAX_THREADS];             /* with the first to be free on top */
    double seconds;                                     /* until the last thread is done */
    int threads;
} mor_dealer;

static inline void mor_dealer_begin(mor_dealer *dealer, int threads, size_t spans)
{
    dealer->threads = threads;
    dealer->seconds = 0;
    for (int thread = 0; thread < threads; thread++) {
        dealer->next[thread] = mor_share_start(spans, thread, threads);
        dealer->end[thread] = mor_share_start(spans, thread + 1, threads);
        dealer->heap[thread] = (mor_dealt_thread){.number = thread, .victim = thread};
    }
}

/* Returns the thread that is free first. At the beginning that is thread 0. */
static inline int mor_dealer_thread(const mor_dealer *dealer)
{
    return dealer->heap[0].number;
}

/* Returns the span that this thread takes. Call it once for each span, and no more. */
static inline size_t mor_dealer_take(mor_dealer *dealer)
{
    int *victim = &dealer->heap[0].victim;
    while (dealer->next[*victim] == dealer->end[*victim])
        *victim = *victim + 1 < dealer->threads ? *victim + 1 : 0;
    return dealer->next[*victim]++;
}

/* Keeps that thread busy for so long. It sinks from the top of the heap to its new place. */
static inline void mor_dealer_spend(mor_dealer *dealer, double seconds)
{
    mor_dealt_thread *heap = dealer->heap, busy = heap[0];
    busy.free_at += seconds;
    dealer->seconds = MOR_MAX(dealer->seconds, busy.free_at);
    int place = 0;
    for (int child = 1; child < dealer->threads; child = 2 * place + 1) {
        if (child + 1 < dealer->threads && heap[child + 1].free_at < heap[child].free_at)
            child++;
        if (heap[child].free_at > busy.free_at)
            break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = busy;
}

#endif
