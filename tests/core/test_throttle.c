/* Threads give way on a busy machine. The machine here is made up, so that no test is timed. */
#include "tests/support/support.h"

#include <omp.h>

/* A loop has this much work, and a thread that lacks a core joins it a time slice late. */
#define LOOP_SECONDS 4e-4
#define SLICE_SECONDS 4e-3

/* Runs loops for a while on so many free cores, and returns the share of the best speed there. */
static double run_for(mor_throttle *throttle, double *now, double seconds, int free_cores)
{
    double loops = 0;
    for (const double end = *now + seconds; *now < end; loops++) {
        const int active = mor_throttle_threads(throttle, *now);
        assert_in_range(active, 1, throttle->threads);
        const int late = MOR_MAX(active - free_cores, 0);
        *now += LOOP_SECONDS / (active - late) + (late ? SLICE_SECONDS : 0);
        mor_throttle_record(throttle, *now, late, SLICE_SECONDS);
    }
    return loops * LOOP_SECONDS / free_cores / seconds;
}

static void threads_follow_the_free_cores(void **state)
{
    mor_throttle throttle = {.threads = 16, .active = 16};
    double now = 0;
    assert_true(run_for(&throttle, &now, 1, 16) > 0.999);
    assert_true(run_for(&throttle, &now, 10, 15) > 0.97);
    assert_true(run_for(&throttle, &now, 10, 1) > 0.97);
    run_for(&throttle, &now, 3.3, 16);
    assert_true(run_for(&throttle, &now, 1, 16) > 0.999);
}

static void a_passing_hitch_leaves_no_thread_out(void **state)
{
    mor_throttle throttle = {.threads = 4, .active = 4};
    double now = 0;
    for (int hitch = 0; hitch < 20; hitch++) {
        now += 0.03;
        mor_throttle_record(&throttle, now, 3, 0.03);
        assert_true(run_for(&throttle, &now, 0.3, 4) > 0.999);
    }
}

static void count_visits(void *context, size_t begin, size_t end, int thread)
{
    for (size_t i = begin; i < end; i++)
        ((int *)context)[i] += thread >= 0 && thread < 5;
}

static void fewer_threads_still_take_every_span_once(void **state)
{
    mor_team team = {0};
    assert_int_equal(mor_team_init(&team, 5, &(mor_topology){.count = 1}, &(mor_error){0}), MOR_OK);
    team.throttle.retry_time = INFINITY;
    int visits[1000] = {0};
    for (int active = 1; active <= 5; active++) {
        team.throttle.active = active;
        mor_team_for(&team, MOR_COUNT_OF(visits), 7, count_visits, visits);
    }
    for (size_t i = 0; i < MOR_COUNT_OF(visits); i++)
        assert_int_equal(visits[i], 5);
    mor_team_free(&team);
}

static void note_team(void *largest, size_t begin, size_t end, int thread)
{
    if (begin == 0)
        *(int *)largest = omp_get_num_threads();
}

static int threads_woken(mor_team *team, size_t spans)
{
    int woken = 0;
    mor_team_for(team, spans, 1, note_team, &woken);
    return woken;
}

static void the_team_follows_the_work(void **state)
{
    mor_team team = {0};
    assert_int_equal(mor_team_init(&team, 6, &(mor_topology){.count = 1}, &(mor_error){0}), MOR_OK);
    team.gives_way = false;
    assert_int_equal(threads_woken(&team, 1), 1);
    assert_int_equal(threads_woken(&team, 2), 2);
    assert_int_equal(threads_woken(&team, 4), 4);
    assert_int_equal(threads_woken(&team, 100), 6);
    for (int loop = 1; loop < MOR_LOOPS_BEFORE_SHRINKING; loop++)
        assert_int_equal(threads_woken(&team, loop == 9 ? 3 : 2), 6);
    assert_int_equal(threads_woken(&team, 2), 3);
    assert_int_equal(threads_woken(&team, 5), 5);
    mor_team_free(&team);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(threads_follow_the_free_cores),
                                       cmocka_unit_test(a_passing_hitch_leaves_no_thread_out),
                                       cmocka_unit_test(fewer_threads_still_take_every_span_once),
                                       cmocka_unit_test(the_team_follows_the_work)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
