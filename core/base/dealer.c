#include "core/base/dealer.h"

#include "core/base/numbers.h"

void mor_dealer_begin(mor_dealer *dealer, int threads, size_t spans)
{
    dealer->threads = threads;
    dealer->seconds = 0;
    for (int thread = 0; thread < threads; thread++) {
        dealer->next[thread] = mor_share_start(spans, thread, threads);
        dealer->end[thread] = mor_share_start(spans, thread + 1, threads);
        dealer->heap[thread] = (mor_dealt_thread){.number = thread, .victim = thread};
    }
}

size_t mor_dealer_take(mor_dealer *dealer)
{
    int *victim = &dealer->heap[0].victim;
    while (dealer->next[*victim] == dealer->end[*victim])
        *victim = *victim + 1 < dealer->threads ? *victim + 1 : 0;
    return dealer->next[*victim]++;
}

/* The top of the binary heap sinks to its new place. */
void mor_dealer_spend(mor_dealer *dealer, double seconds)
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
