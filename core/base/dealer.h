/* Deals the spans of a loop to imagined threads, as the team's real ones would take them: the
 * thread that is free first takes the next span of its own share, or else steals one. */
#ifndef MOR_CORE_BASE_DEALER_H
#define MOR_CORE_BASE_DEALER_H

#include "core/base/loop.h"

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

void mor_dealer_begin(mor_dealer *dealer, int threads, size_t spans);

/* Returns the thread that is free first. At the beginning that is thread 0. */
static inline int mor_dealer_thread(const mor_dealer *dealer)
{
    return dealer->heap[0].number;
}

/* Returns the span that this thread takes. Call it once for each span, and no more. */
size_t mor_dealer_take(mor_dealer *dealer);

/* Keeps that thread busy for so long. */
void mor_dealer_spend(mor_dealer *dealer, double seconds);

#endif
