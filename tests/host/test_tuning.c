/* The choice between the GPU and the CPU by timing, on a clock that the tests move themselves. */
#include "tests/support/support.h"

#include "host/sim/tuning.h"

enum { GPU = 0, BOTH = MOR_CELL_WORK | MOR_FIELD_WORK };

static double now;

static double read_clock(void)
{
    return now;
}

/* A run whose steps take the given times in each placement. */
typedef struct pretended_run {
    mor_tuning tuning;
    mor_coming_step coming;
    double seconds[MOR_PLACEMENTS];
    double move_seconds;   /* The first step in a placement takes this much longer. */
    double period_seconds; /* So does the last step of each period, unless all is on the GPU. */
    unsigned placement;
    uint64_t steps[MOR_PLACEMENTS];
} pretended_run;

static pretended_run start(unsigned open, double on_gpu, double on_cpu)
{
    return (pretended_run){.tuning = {.clock = read_clock},
                           .coming = {.agents = 10000, .open = open, .period = 1},
                           .seconds = {on_gpu, on_cpu, on_cpu, on_cpu}};
}

static void take_steps(pretended_run *run, uint64_t count)
{
    for (uint64_t step = 0; step < count; step++) {
        const unsigned placement = mor_tuning_choose(&run->tuning, run->coming);
        assert_int_equal(placement & ~run->coming.open, 0);
        now += run->seconds[placement] + (placement != run->placement ? run->move_seconds : 0);
        if (++run->coming.done % run->coming.period == 0 && placement != GPU)
            now += run->period_seconds;
        run->placement = placement;
        run->steps[placement]++;
    }
}

static void the_faster_place_gets_the_work(void **state)
{
    pretended_run slow_gpu = start(MOR_CELL_WORK, 0.3, 0.1);
    take_steps(&slow_gpu, 500);
    assert_int_equal(slow_gpu.placement, MOR_CELL_WORK);
    assert_in_range(slow_gpu.steps[GPU], 16, 24);
    assert_int_equal(slow_gpu.tuning.kept, 1);
    assert_near(slow_gpu.tuning.comparisons->seconds[GPU], 0.3, 1e-9);
    assert_near(slow_gpu.tuning.comparisons->seconds[MOR_CELL_WORK], 0.1, 1e-9);

    pretended_run fast_gpu = start(MOR_CELL_WORK, 0.01, 0.1);
    take_steps(&fast_gpu, 500);
    assert_int_equal(fast_gpu.placement, GPU);
    assert_int_equal(fast_gpu.steps[MOR_CELL_WORK], 3);
    assert_near(fast_gpu.tuning.lost_seconds, 3 * 0.09, 1e-9);
}

static void a_small_gain_moves_nothing(void **state)
{
    pretended_run run = start(MOR_FIELD_WORK, 0.1, 0.097);
    take_steps(&run, 100);
    assert_int_equal(run.tuning.kept, 1);
    assert_int_equal(run.placement, GPU);
}

/* Moving either kind of work alone is slower here than moving both. */
static void every_placement_is_tried(void **state)
{
    pretended_run run = start(BOTH, 0.1, 0.2);
    run.seconds[BOTH] = 0.05;
    take_steps(&run, 100);
    assert_int_equal(run.placement, BOTH);
}

static void a_first_step_and_a_pause_do_not_count(void **state)
{
    pretended_run run = start(MOR_CELL_WORK, 0.2, 0.1);
    run.move_seconds = 30;
    while (run.steps[MOR_CELL_WORK] < 2)
        take_steps(&run, 1);
    now += 1000;
    take_steps(&run, 20);
    assert_int_equal(run.placement, MOR_CELL_WORK);
    assert_near(run.tuning.comparisons->seconds[MOR_CELL_WORK], 0.1, 1e-9);
}

/* The CPU is faster in nine steps of ten, and slower over all ten. */
static void whole_periods_are_timed(void **state)
{
    pretended_run run = start(MOR_CELL_WORK, 0.1, 0.01);
    run.coming.period = 10;
    run.period_seconds = 1.2;
    take_steps(&run, 400);
    assert_near(run.tuning.comparisons->seconds[MOR_CELL_WORK], 0.13, 1e-9);
    assert_int_equal(run.placement, GPU);
}

static void a_short_run_is_left_alone(void **state)
{
    pretended_run few = start(BOTH, 10, 1), quick = start(BOTH, 1e-4, 1e-5);
    take_steps(&few, 16);
    take_steps(&quick, 4000);
    assert_int_equal(few.steps[GPU] + quick.steps[GPU], 4016);
}

static void a_run_that_has_grown_or_shrunk_is_timed_again(void **state)
{
    pretended_run run = start(MOR_CELL_WORK, 0.2, 0.1);
    take_steps(&run, 100);
    run.seconds[MOR_CELL_WORK] = 0.4;
    run.coming.agents = 19000;
    take_steps(&run, 200);
    assert_int_equal(run.placement, MOR_CELL_WORK);
    run.coming.agents = 21000;
    take_steps(&run, 20);
    assert_int_equal(run.placement, GPU);
    run.seconds[MOR_CELL_WORK] = 0.1;
    run.coming.agents = 10000;
    take_steps(&run, 200);
    assert_int_equal(run.placement, MOR_CELL_WORK);
    assert_int_equal(run.tuning.kept, 3);
}

/* The number of agents swings widely, so a comparison is always wanted. */
static void trying_takes_a_small_share_of_the_time(void **state)
{
    pretended_run run = start(BOTH, 0.01, 0.5);
    run.move_seconds = 0.2;
    const double begin = now;
    for (int swing = 0; swing < 20000; swing++) {
        run.coming.agents = swing % 2 ? 10000 : 30000;
        take_steps(&run, 20);
    }
    assert_int_equal(run.tuning.kept, MOR_KEPT_COMPARISONS);
    assert_true(now - begin < 1.06 * 0.01 * (double)run.coming.done);
}

static void work_that_is_no_longer_open_goes_back_at_once(void **state)
{
    pretended_run run = start(BOTH, 0.2, 0.1);
    while (run.placement != MOR_CELL_WORK)
        take_steps(&run, 1);
    run.coming.open = MOR_FIELD_WORK;
    take_steps(&run, 1);
    assert_int_equal(run.placement, GPU);
    take_steps(&run, 100);
    assert_int_equal(run.placement, MOR_FIELD_WORK);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_faster_place_gets_the_work),
        cmocka_unit_test(a_small_gain_moves_nothing),
        cmocka_unit_test(every_placement_is_tried),
        cmocka_unit_test(a_first_step_and_a_pause_do_not_count),
        cmocka_unit_test(whole_periods_are_timed),
        cmocka_unit_test(a_short_run_is_left_alone),
        cmocka_unit_test(a_run_that_has_grown_or_shrunk_is_timed_again),
        cmocka_unit_test(trying_takes_a_small_share_of_the_time),
        cmocka_unit_test(work_that_is_no_longer_open_goes_back_at_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
