#include "core/base/scaling.h"

#include "core/base/clock.h"
#include "core/base/dealer.h"
#include "core/base/memory.h"
#include "core/base/numbers.h"

#include <omp.h>
#include <stdlib.h>

/* Reading a thread's CPU clock is a system call, which would take longer than some spans. So laps
 * are timed by the wall clock, and the CPU clock is read only after this long. A thread that loses
 * its core loses it for longer, so the lap in which that happened is the one that is corrected. */
#define SECONDS_BETWEEN_CHECKS 1e-4

/* A loop that waits to be dealt. The times of its spans follow those of the loop before. */
typedef struct timed_loop {
    size_t account, spans;
    double job_seconds;
} timed_loop;

struct mor_scaling {
    mor_list accounts, loops, span_seconds;
    mor_account *booked; /* or NULL */
    int threads;
    bool takes_turns;
    mor_error error; /* A lack of memory ends the estimate, but not the run. */
    mor_dealer dealer;
};

/* A loop under way. */
typedef struct timing {
    const mor_loop *loop;
    float *span_seconds;
    double job_seconds;
    double critical_seconds;
} timing;

typedef struct stopwatch {
    double lap_start, wall_at_check, cpu_at_check;
    /* These describe the span that the thread is in, if any. */
    bool is_in_span;
    int critical_depth;
    double span_seconds, critical_seconds;
} stopwatch;

/* A CPU clock belongs to a thread, and so does this. */
static _Thread_local stopwatch watch;

/* Returns the CPU time that the calling thread has taken since its last lap. */
static double lap(void)
{
    const double now = mor_seconds(), seconds = now - watch.lap_start;
    const double unchecked = now - watch.wall_at_check;
    watch.lap_start = now;
    if (unchecked < SECONDS_BETWEEN_CHECKS)
        return seconds;
    const double cpu = mor_seconds_on(CLOCK_THREAD_CPUTIME_ID);
    const double without_core = fmax(unchecked - (cpu - watch.cpu_at_check), 0);
    watch.cpu_at_check = cpu;
    watch.wall_at_check = watch.lap_start = mor_seconds();
    return fmax(seconds - without_core, 0);
}

void mor_critical_approach(void)
{
    if (watch.is_in_span && watch.critical_depth == 0)
        watch.span_seconds += lap();
}

void mor_critical_enter(void)
{
    if (watch.is_in_span && watch.critical_depth++ == 0)
        lap();
}

void mor_critical_leave(void)
{
    if (watch.is_in_span && --watch.critical_depth == 0)
        watch.critical_seconds += lap();
}

static void begin_task(void)
{
    watch.is_in_span = true;
    watch.span_seconds = watch.critical_seconds = 0;
    lap();
}

/* Returns the task's time outside critical sections. */
static double end_task(timing *timed)
{
    const double seconds = watch.span_seconds + lap();
    watch.is_in_span = false;
    if (watch.critical_seconds > 0) {
#pragma omp atomic
        timed->critical_seconds += watch.critical_seconds;
    }
    return seconds;
}

static void time_span(void *context, size_t begin, size_t end, int thread)
{
    timing *timed = context;
    begin_task();
    timed->loop->work(timed->loop->context, begin, end, thread);
    timed->span_seconds[begin / timed->loop->grain] = (float)end_task(timed);
}

static void time_job(void *context)
{
    timing *timed = context;
    begin_task();
    timed->loop->job.run(timed->loop->job.context);
    timed->job_seconds = end_task(timed);
}

static mor_items pass_on_needs(void *context, size_t begin, size_t end)
{
    const mor_loop *loop = ((const timing *)context)->loop;
    return loop->needs(loop->context, begin, end);
}

static void take_turns(mor_scaling *scaling, const mor_loop *loop)
{
    mor_dealer *dealer = &scaling->dealer;
    const timing *timed = loop->context;
    const size_t spans = mor_loop_spans(loop);
    mor_dealer_begin(dealer, scaling->threads, spans);
    if (loop->job.run) {
        loop->job.run(loop->job.context);
        mor_dealer_spend(dealer, timed->job_seconds);
    }
    for (size_t taken = 0; taken < spans; taken++) {
        const size_t span = mor_dealer_take(dealer);
        mor_span_run(loop, span, mor_dealer_thread(dealer));
        mor_dealer_spend(dealer, timed->span_seconds[span]);
    }
}

static void add_serial(mor_account *account, double seconds)
{
    account->seconds += seconds;
    account->serial_seconds += seconds;
    for (int size = 0; size < MOR_TEAM_SIZES; size++)
        account->seconds_on[size] += seconds;
}

static bool is_running(const mor_scaling *scaling)
{
    return scaling && mor_error_status(&scaling->error) == MOR_OK;
}

static mor_status reserve_times(mor_scaling *scaling, const mor_loop *stages, size_t count)
{
    size_t spans = scaling->span_seconds.count;
    for (size_t stage = 0; stage < count; stage++)
        spans += mor_loop_spans(&stages[stage]);
    MOR_TRY(
        mor_buffer_reserve(&scaling->span_seconds.items, spans, sizeof(float), &scaling->error));
    return mor_buffer_reserve(&scaling->loops.items, scaling->loops.count + count,
                              sizeof(timed_loop), &scaling->error);
}

/* Returns a loop that times another. */
static mor_loop timer_of(mor_scaling *scaling, const mor_loop *loop, timing *timed)
{
    mor_list *seconds = &scaling->span_seconds;
    *timed = (timing){.loop = loop, .span_seconds = (float *)seconds->items.data + seconds->count};
    seconds->count += mor_loop_spans(loop);
    const mor_job job = {loop->job.run ? time_job : NULL, timed};
    return (mor_loop){loop->count, loop->grain, time_span, timed, job, pass_on_needs};
}

bool mor_scaling_time_loops(mor_scaling *scaling, const mor_loop *stages, size_t count,
                            void (*run)(void *team, const mor_loop *stages, size_t count),
                            void *team)
{
    if (!is_running(scaling) || !scaling->booked)
        return false;
    mor_account *account = scaling->booked;
    add_serial(account, lap());
    if (reserve_times(scaling, stages, count) != MOR_OK)
        return false;
    timing timed[MOR_MOST_STAGES];
    mor_loop timers[MOR_MOST_STAGES];
    for (size_t stage = 0; stage < count; stage++) {
        timers[stage] = timer_of(scaling, &stages[stage], &timed[stage]);
        if (scaling->takes_turns)
            take_turns(scaling, &timers[stage]);
    }
    if (!scaling->takes_turns)
        run(team, timers, count);
    const size_t number = (size_t)(account - (mor_account *)scaling->accounts.items.data);
    timed_loop *records = scaling->loops.items.data;
    for (size_t stage = 0; stage < count; stage++) {
        records[scaling->loops.count++] =
            (timed_loop){number, mor_loop_spans(&stages[stage]), timed[stage].job_seconds};
        add_serial(account, timed[stage].critical_seconds);
    }
    account->regions++;
    account->stages += count;
    lap();
    return true;
}

static mor_account *account_named(mor_scaling *scaling, const char *name)
{
    mor_account *accounts = scaling->accounts.items.data;
    for (size_t i = 0; i < scaling->accounts.count; i++)
        if (strcmp(accounts[i].name, name) == 0)
            return &accounts[i];
    mor_account *added = mor_list_push(&scaling->accounts, sizeof *added, &scaling->error);
    if (added)
        *added = (mor_account){.name = name};
    return added;
}

const char *mor_scaling_book(mor_scaling *scaling, const char *name)
{
    if (!is_running(scaling))
        return NULL;
    const char *replaced = scaling->booked ? scaling->booked->name : NULL;
    if (scaling->booked)
        add_serial(scaling->booked, lap());
    scaling->booked = name ? account_named(scaling, name) : NULL;
    lap();
    return replaced;
}

static int threads_of_size(const mor_scaling *scaling, int size)
{
    return size == MOR_OWN_TEAM ? scaling->threads : 2 << size;
}

static double deal(mor_dealer *dealer, int threads, const timed_loop *loop, const float *seconds)
{
    mor_dealer_begin(dealer, threads, loop->spans);
    if (loop->job_seconds > 0)
        mor_dealer_spend(dealer, loop->job_seconds);
    for (size_t taken = 0; taken < loop->spans; taken++)
        mor_dealer_spend(dealer, seconds[mor_dealer_take(dealer)]);
    return dealer->seconds;
}

static void settle_loop(mor_scaling *scaling, const timed_loop *loop, const float *seconds)
{
    mor_account *account = (mor_account *)scaling->accounts.items.data + loop->account;
    double longest = loop->job_seconds;
    if (loop->spans == 1 && loop->job_seconds == 0) {
        add_serial(account, seconds[0]);
        return;
    }
    account->seconds += loop->job_seconds;
    for (size_t span = 0; span < loop->spans; span++) {
        account->seconds += seconds[span];
        longest = fmax(longest, seconds[span]);
    }
    for (int size = 0; size < MOR_TEAM_SIZES; size++) {
        const int threads = threads_of_size(scaling, size);
        const bool each_task_has_a_thread = loop->spans < (size_t)threads;
        account->seconds_on[size] +=
            each_task_has_a_thread ? longest : deal(&scaling->dealer, threads, loop, seconds);
    }
}

void mor_scaling_settle(mor_scaling *scaling)
{
    if (!is_running(scaling))
        return;
    const timed_loop *loops = scaling->loops.items.data;
    const float *seconds = scaling->span_seconds.items.data;
    for (size_t i = 0; i < scaling->loops.count; seconds += loops[i++].spans)
        settle_loop(scaling, &loops[i], seconds);
    scaling->loops.count = scaling->span_seconds.count = 0;
}

bool mor_scaling_estimate(const mor_scaling *scaling, mor_estimate *estimate)
{
    if (!is_running(scaling))
        return false;
    *estimate = (mor_estimate){.passes = scaling->accounts.items.data,
                               .pass_count = scaling->accounts.count,
                               .total.name = "all",
                               .took_turns = scaling->takes_turns};
    mor_account *total = &estimate->total;
    for (int size = 0; size < MOR_TEAM_SIZES; size++)
        estimate->threads[size] = threads_of_size(scaling, size);
    for (size_t i = 0; i < estimate->pass_count; i++) {
        const mor_account *pass = &estimate->passes[i];
        total->seconds += pass->seconds;
        total->serial_seconds += pass->serial_seconds;
        total->regions += pass->regions;
        total->stages += pass->stages;
        for (int size = 0; size < MOR_TEAM_SIZES; size++)
            total->seconds_on[size] += pass->seconds_on[size];
    }
    return total->seconds > 0;
}

mor_status mor_scaling_begin(mor_scaling **scaling, int threads, mor_error *error)
{
    if (!*scaling)
        *scaling = calloc(1, sizeof **scaling);
    if (!*scaling)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "not enough memory for the estimate of scaling");
    (*scaling)->threads = threads;
    (*scaling)->takes_turns = threads > omp_get_num_procs();
    return MOR_OK;
}

void mor_scaling_free(mor_scaling *scaling)
{
    if (!scaling)
        return;
    mor_buffer_free(&scaling->accounts.items);
    mor_buffer_free(&scaling->loops.items);
    mor_buffer_free(&scaling->span_seconds.items);
    free(scaling);
}
