/* Stages that wait only for their neighbours give what loops with barriers between them give. */
#include "tests/support/support.h"

#include "core/base/scaling.h"

enum { ITEMS = 997, REACH = 3 };

/* Each stage mixes the items within REACH into the other array, as a stencil does. A span that ran
 * too early would read old items, or overwrite some that are still needed. */
typedef struct mixing {
    const uint64_t *from;
    uint64_t *to;
} mixing;

static mor_items within_reach(void *context, size_t begin, size_t end)
{
    return (mor_items){begin > REACH ? begin - REACH : 0, MOR_MIN(end + REACH, ITEMS)};
}

static void mix(void *context, size_t begin, size_t end, int thread)
{
    const mixing *job = context;
    for (size_t i = begin; i < end; i++) {
        const mor_items near = within_reach(NULL, i, i + 1);
        uint64_t mixed = 0;
        for (size_t k = near.begin; k < near.end; k++)
            mixed = mor_scramble(mixed + job->from[k]);
        job->to[i] = mixed;
    }
}

static void check_stages(mor_team *team, size_t most_spans)
{
    static uint64_t got[2][ITEMS], wanted[2][ITEMS];
    for (size_t i = 0; i < ITEMS; i++)
        got[0][i] = wanted[0][i] = i;
    mixing jobs[MOR_MOST_STAGES];
    mor_loop stages[MOR_MOST_STAGES];
    for (size_t k = 0; k < MOR_MOST_STAGES; k++) {
        jobs[k] = (mixing){got[k % 2], got[1 - k % 2]};
        const size_t spans = most_spans - k * 5 % most_spans;
        stages[k] =
            (mor_loop){ITEMS, mor_divide_up(ITEMS, spans), mix, &jobs[k], .needs = within_reach};
        mix(&(mixing){wanted[k % 2], wanted[1 - k % 2]}, 0, ITEMS, 0);
    }
    mor_team_for_stages(team, stages, MOR_MOST_STAGES);
    assert_memory_equal(got, wanted, sizeof got);
}

static void any_team_keeps_the_order_that_spans_need(void **state)
{
    static mor_error error;
    for (int threads = 1; threads <= 9; threads += threads < 3 ? 1 : 6) {
        mor_team team = {0};
        assert_int_equal(mor_team_init(&team, threads, &(mor_topology){.count = 1}, &error),
                         MOR_OK);
        team.gives_way = false;
        team.throttle.retry_time = INFINITY;
        for (int active = threads; active > 0; active /= 2) {
            team.throttle.active = active;
            for (size_t spans = 1; spans <= 12; spans++)
                check_stages(&team, spans);
        }
        mor_team_free(&team);
    }
}

static void stages_of_few_spans_share_a_region(void **state)
{
    static mor_error error;
    mor_team team = {0};
    assert_int_equal(mor_team_init(&team, 8, &(mor_topology){.count = 1}, &error), MOR_OK);
    assert_int_equal(mor_scaling_begin(&team.scaling, team.threads, &error), MOR_OK);
    mor_scaling_book(team.scaling, "stages");
    check_stages(&team, 8);
    mor_scaling_book(team.scaling, NULL);
    mor_scaling_settle(team.scaling);
    mor_estimate estimate;
    assert_true(mor_scaling_estimate(team.scaling, &estimate));
    assert_int_equal(estimate.total.regions, 1);
    assert_int_equal(estimate.total.stages, MOR_MOST_STAGES);
    mor_team_free(&team);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_team_keeps_the_order_that_spans_need),
                                       cmocka_unit_test(stages_of_few_spans_share_a_region)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
