/* The estimate of scaling, on loops whose answers are known. Their spans spin until the thread's
 * CPU clock has advanced, so the speed of the machine and its load play no part. */
#include "tests/support/support.h"

#include "core/base/clock.h"
#include "core/base/dealer.h"
#include "core/base/scaling.h"

#include <omp.h>

#define TICK 1e-3

static double deal(int threads, size_t spans, const double *seconds)
{
    static mor_dealer dealer;
    bool taken[64] = {false};
    mor_dealer_begin(&dealer, threads, spans);
    for (size_t i = 0; i < spans; i++) {
        const size_t span = mor_dealer_take(&dealer);
        assert_true(span < spans && !taken[span]);
        taken[span] = true;
        mor_dealer_spend(&dealer, seconds[span]);
    }
    return dealer.seconds;
}

static void spans_are_dealt_by_shares_and_stealing(void **state)
{
    double even[64];
    for (size_t span = 0; span < 64; span++)
        even[span] = 1;
    for (int threads = 1; threads <= 70; threads++)
        for (size_t spans = 1; spans <= 64; spans++)
            assert_true(deal(threads, spans, even) == ceil((double)spans / threads));
    /* The second thread finishes its share, and steals the rest of the first's. */
    assert_true(deal(2, 6, (double[]){5, 1, 1, 1, 1, 1}) == 5);
    /* A long span that ends a share starts late. */
    assert_true(deal(2, 6, (double[]){1, 1, 5, 1, 1, 1}) == 7);
}

static void spin(double ticks)
{
    const double end = mor_seconds_on(CLOCK_THREAD_CPUTIME_ID) + ticks * TICK;
    while (mor_seconds_on(CLOCK_THREAD_CPUTIME_ID) < end)
        continue;
}

static void work(void *context, size_t begin, size_t end, int thread)
{
    spin((double)(end - begin));
}

static void work_and_sleep(void *context, size_t begin, size_t end, int thread)
{
    spin(1);
    nanosleep(&(struct timespec){.tv_nsec = 3000000}, NULL);
}

static void work_in_turn(void *context, size_t begin, size_t end, int thread)
{
    spin(1);
    MOR_CRITICAL(test_scaling, spin(1));
}

static void work_within(void *team, size_t begin, size_t end, int thread)
{
    mor_team_for(team, 4, 1, work, NULL);
}

static void run_known_loops(mor_team *team)
{
    mor_scaling_book(team->scaling, "even");
    spin(4);
    mor_team_for(team, 16, 1, work, NULL);
    mor_scaling_book(team->scaling, "one span");
    mor_team_for(team, 5, 5, work, NULL);
    mor_scaling_book(team->scaling, "asleep");
    mor_team_for(team, 8, 1, work_and_sleep, NULL);
    mor_scaling_book(team->scaling, "critical");
    mor_team_for(team, 8, 1, work_in_turn, NULL);
    mor_scaling_book(team->scaling, "nested");
    mor_team_for(team, 2, 1, work_within, team);
    mor_scaling_book(team->scaling, NULL);
    mor_team_for(team, 2, 1, work, NULL);
    mor_scaling_settle(team->scaling);
}

static bool is_about(double seconds, double ticks)
{
    return fabs(seconds / TICK - ticks) < 0.5 + 0.1 * ticks;
}

static bool estimates_known_loops(int threads)
{
    static const struct {
        double all, serial, on_4, on_128;
        uint64_t regions;
    } known[] = {
        {20, 4, 8, 5, 1}, {5, 5, 5, 5, 0}, {8, 0, 2, 1, 1}, {16, 8, 10, 9, 1}, {8, 0, 4, 4, 1}};
    static mor_error error;
    mor_team team = {0};
    mor_estimate estimate;
    assert_int_equal(mor_team_init(&team, threads, &(mor_topology){.count = 1}, &error), MOR_OK);
    assert_false(mor_scaling_estimate(team.scaling, &estimate));
    assert_int_equal(mor_scaling_begin(&team.scaling, threads, &error), MOR_OK);
    run_known_loops(&team);
    assert_true(mor_scaling_estimate(team.scaling, &estimate));
    assert_int_equal(estimate.pass_count, MOR_COUNT_OF(known));
    assert_true(estimate.threads[1] == 4 && estimate.threads[6] == 128);
    bool agrees = true;
    for (size_t i = 0; i < MOR_COUNT_OF(known); i++) {
        const mor_account *pass = &estimate.passes[i];
        assert_int_equal(pass->regions, known[i].regions);
        agrees = agrees && is_about(pass->seconds, known[i].all) &&
                 is_about(pass->serial_seconds, known[i].serial) &&
                 is_about(pass->seconds_on[1], known[i].on_4) &&
                 is_about(pass->seconds_on[6], known[i].on_128);
    }
    mor_team_free(&team);
    return agrees;
}

/* A virtual machine may charge a thread for a pause of its own, so each size has several tries. */
static void known_loops_get_their_known_estimates(void **state)
{
    const int sizes[] = {1, 2, MOR_MIN(omp_get_num_procs() + 1, MOR_MAX_THREADS)};
    for (size_t i = 0; i < MOR_COUNT_OF(sizes); i++)
        for (int failures = 0; !estimates_known_loops(sizes[i]); failures++)
            assert_true(failures < 20);
}

static void count_spans(void *counts, size_t begin, size_t end, int thread)
{
    ((int *)counts)[thread] += !omp_in_parallel();
    spin(0.05);
}

static void threads_that_take_turns_all_get_spans(void **state)
{
    static mor_error error;
    static int counts[MOR_MAX_THREADS];
    const int threads = MOR_MIN(omp_get_num_procs() + 5, MOR_MAX_THREADS);
    mor_team team = {0};
    assert_int_equal(mor_team_init(&team, threads, &(mor_topology){.count = 1}, &error), MOR_OK);
    assert_int_equal(mor_scaling_begin(&team.scaling, threads, &error), MOR_OK);
    mor_scaling_book(team.scaling, "loop");
    mor_team_for(&team, 3 * (size_t)threads, 1, count_spans, counts);
    int total = 0;
    for (int thread = 0; thread < threads; thread++) {
        assert_true(counts[thread] > 0);
        total += counts[thread];
    }
    assert_int_equal(total, 3 * threads);
    mor_team_free(&team);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(spans_are_dealt_by_shares_and_stealing),
                                       cmocka_unit_test(known_loops_get_their_known_estimates),
                                       cmocka_unit_test(threads_that_take_turns_all_get_spans)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
