#include "core/base/loop.h"

#include "core/base/numbers.h"

#include <time.h>

enum { FREE, TAKEN, DONE };

/* A thread looks at a span that it needs for a few microseconds before it takes it over from an
 * owner who has not come. If the owner has begun, and is not done after far longer than any span
 * takes, it has lost its core. The thread then naps, to leave it one. */
enum { LOOKS_BEFORE_HELPING = 1 << 13, LOOKS_BEFORE_NAPPING = 1 << 19, NAP_NANOSECONDS = 50000 };

/* Returns the spans of the stage before that a span needs. */
static mor_items spans_needed(const mor_loop *stages, size_t stage, size_t span)
{
    if (stage == 0)
        return (mor_items){0, 0};
    const mor_loop *own = &stages[stage];
    const mor_items items = own->needs(own->context, span * own->grain, mor_span_end(own, span));
    const size_t grain = stages[stage - 1].grain;
    return (mor_items){items.begin / grain, mor_divide_up(items.end, grain)};
}

static atomic_uchar *state_of(const mor_staged_run *run, size_t stage, size_t span)
{
    return &run->states[span * run->places / mor_loop_spans(&run->stages[stage])].of[stage];
}

static bool stays(const atomic_uchar *state, unsigned char value, int looks)
{
    while (atomic_load_explicit(state, memory_order_acquire) == value)
        if (looks-- == 0)
            return true;
    return false;
}

/* Runs a span, unless another thread takes it first. It is taken only once it can run, so whoever
 * waits for a taken span waits for nothing else. The recursion is as deep as there are stages. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void try_span(const mor_staged_run *run, size_t stage, size_t span, int thread, int patience)
{
    atomic_uchar *own = state_of(run, stage, span);
    if (atomic_load_explicit(own, memory_order_relaxed) != FREE)
        return;
    const mor_items needed = spans_needed(run->stages, stage, span);
    for (size_t other = needed.begin; other < needed.end; other++) {
        const atomic_uchar *state = state_of(run, stage - 1, other);
        if (stays(state, FREE, patience))
            try_span(run, stage - 1, other, thread, 0);
    }
    for (size_t other = needed.begin; other < needed.end; other++)
        while (stays(state_of(run, stage - 1, other), TAKEN, LOOKS_BEFORE_NAPPING))
            nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    unsigned char expected = FREE;
    if (!atomic_compare_exchange_strong(own, &expected, TAKEN))
        return;
    mor_span_run(&run->stages[stage], span, thread);
    atomic_store_explicit(own, DONE, memory_order_release);
}

void mor_stages_begin(const mor_staged_run *run)
{
    for (size_t place = 0; place < run->places; place++)
        for (size_t stage = 0; stage < run->count; stage++)
            atomic_store_explicit(&run->states[place].of[stage], FREE, memory_order_relaxed);
}

void mor_stages_take(const mor_staged_run *run, mor_items places, int thread)
{
    for (size_t stage = 0; stage < run->count; stage++) {
        const size_t spans = mor_loop_spans(&run->stages[stage]);
        const size_t end = mor_divide_up(places.end * spans, run->places);
        for (size_t span = mor_divide_up(places.begin * spans, run->places); span < end; span++)
            try_span(run, stage, span, thread, LOOKS_BEFORE_HELPING);
    }
}

/* Runs a stage's spans up to `end`. `next` has the first span of each stage that is not done. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void advance(const mor_loop *stages, size_t stage, size_t end, size_t *next)
{
    for (; next[stage] < end; next[stage]++) {
        if (stage > 0)
            advance(stages, stage - 1, spans_needed(stages, stage, next[stage]).end, next);
        mor_span_run(&stages[stage], next[stage], 0);
    }
}

void mor_stages_run_alone(const mor_loop *stages, size_t count)
{
    size_t next[MOR_MOST_STAGES] = {0};
    for (size_t stage = count; stage-- > 0;)
        advance(stages, stage, mor_loop_spans(&stages[stage]), next);
}
