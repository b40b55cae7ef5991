/* PhysiCell's forces and neighbours over a kept list, against all pairs; and runs of trials,
 * against their closed forms. */
#include "tests/support/support.h"

#include "features/physicell/motion/pairs.h"
#include "kernels_common/physicell/events.h"

#include <stdlib.h>

enum { MOST_CELLS = 5000 };

#define CORNER (-1000.0)
#define ORDINARY_RADIUS 8.0

typedef struct crowd {
    mor_sim *sim;
    mor_pc_pairs pairs;
    size_t count;
    double at[3][MOST_CELLS], radii[MOST_CELLS], width;
    uint64_t ids[MOST_CELLS], next_id, seed;
    int dimensions;
    bool has_affinities;
} crowd;

/* A cell's other values follow from its id, so they go with it to any row. */
static double reach_of(const crowd *all, size_t row)
{
    return all->radii[row] * (all->ids[row] % 7 ? 1.25 : 0.8);
}

static double repulsion_of(const crowd *all, size_t row)
{
    return 5.0 + (double)(all->ids[row] % 11);
}

static double adhesion_of(const crowd *all, size_t row)
{
    return 0.2 * (double)(all->ids[row] % 5);
}

static double affinity_of(const void *context, size_t row, size_t other)
{
    const crowd *all = context;
    return all->has_affinities ? 0.25 * (double)((all->ids[row] ^ all->ids[other]) % 9) : 1;
}

/* Positions are multiples of 1/64, which a float holds exactly, so both precisions see the same
 * boxes. */
static double draw_length(crowd *all, double low, double high)
{
    return round(64 * draw(&all->seed, low, high)) / 64;
}

static void add_cell(crowd *all, double offset, double width)
{
    const size_t row = all->count++;
    for (int axis = 0; axis < 3; axis++)
        all->at[axis][row] = axis < all->dimensions ? offset + draw_length(all, 0, width) : 0;
    all->radii[row] = draw(&all->seed, 0.6, 1) * ORDINARY_RADIUS;
    /* The ids are in no order, and need all of their bits. */
    all->ids[row] = ++all->next_id * 0x9e3779b97f4a7c15U;
}

static void swap_rows(crowd *all, size_t a, size_t b)
{
    double *reals[] = {all->at[0], all->at[1], all->at[2], all->radii};
    for (size_t k = 0; k < MOR_COUNT_OF(reals); k++) {
        const double kept = reals[k][a];
        reals[k][a] = reals[k][b];
        reals[k][b] = kept;
    }
    const uint64_t id = all->ids[a];
    all->ids[a] = all->ids[b];
    all->ids[b] = id;
}

static size_t draw_row(crowd *all)
{
    return (size_t)draw(&all->seed, 0, (double)all->count) % all->count;
}

static void jiggle(crowd *all, double length)
{
    for (size_t row = 0; row < all->count; row++)
        for (int axis = 0; axis < all->dimensions; axis++)
            all->at[axis][row] += draw_length(all, -length, length);
}

static void open_pairs(const crowd *all, mor_pc_pairs *pairs, mor_cpu_kernel kernel)
{
    assert_ok(all->sim, mor_pc_pairs_open(pairs, &all->sim->world, kernel,
                                          (const double[]){CORNER, CORNER, CORNER}, MOR_PC_BOX,
                                          all->dimensions));
}

static crowd *new_crowd(const char *precision, mor_cpu_kernel kernel, int dimensions, size_t count)
{
    crowd *all = allocate(1, sizeof *all);
    all->sim = new_sim(&(mor_model){.name = "crowd"},
                       "run.threads=3 run.precision=%s space.dimensions=%d", precision, dimensions);
    add_cells(all->sim, NULL, 0);
    all->dimensions = dimensions;
    all->seed = 1;
    all->width = 15 * pow((double)count, 1.0 / dimensions);
    while (all->count < count)
        add_cell(all, 0, all->width);
    open_pairs(all, &all->pairs, kernel);
    return all;
}

static void free_crowd(crowd *all)
{
    mor_pc_pairs_free(&all->pairs);
    mor_sim_destroy(all->sim);
    free(all);
}

static void sum_with(const crowd *all, mor_pc_pairs *pairs, bool has_other_rows)
{
    assert_ok(all->sim, mor_pc_pairs_resize(pairs, all->count, all->count));
    for (size_t row = 0; row < all->count; row++)
        mor_pc_pairs_describe(pairs, row, all->radii[row], reach_of(all, row),
                              repulsion_of(all, row), adhesion_of(all, row));
    const mor_pc_pair_source source = {.at = {all->at[0], all->at[1], all->at[2]},
                                       .ids = all->ids,
                                       .affinity = all->has_affinities ? affinity_of : NULL,
                                       .context = all,
                                       .has_other_rows = has_other_rows};
    assert_ok(all->sim, mor_pc_pairs_update(pairs, &source));
    mor_pc_pairs_sum(pairs);
}

/* Returns the distance of two cells, or infinity if PhysiCell's boxes part them. */
static double distance_of(const crowd *all, size_t a, size_t b)
{
    double squared = 0;
    for (int axis = 0; axis < 3; axis++)
        squared += (all->at[axis][a] - all->at[axis][b]) * (all->at[axis][a] - all->at[axis][b]);
    if (a == b || squared > 12 * MOR_PC_BOX * MOR_PC_BOX)
        return INFINITY;
    for (int axis = 0; axis < 3; axis++)
        if (fabs(floor((all->at[axis][a] - CORNER) / MOR_PC_BOX) -
                 floor((all->at[axis][b] - CORNER) / MOR_PC_BOX)) > 1)
            return INFINITY;
    return sqrt(squared);
}

static void check_row(const crowd *all, size_t row)
{
    bool is_marked[MOST_CELLS] = {0};
    size_t marked = 0, last = 0;
    PC_FOR_NEIGHBOURS (other, &all->pairs, row) {
        assert_true(other < all->count && (marked++ == 0 || all->ids[last] < all->ids[other]));
        is_marked[last = other] = true;
    }
    assert_int_equal(mor_pc_pairs_neighbours(&all->pairs, row), marked);

    double velocity[3] = {0}, squeeze = 0, magnitude = 1;
    for (size_t other = 0; other < all->count; other++) {
        const double distance = distance_of(all, row, other);
        const double reach = reach_of(all, row) + reach_of(all, other);
        if (is_marked[other] != (distance < reach))
            assert_near(distance, reach, 1e-4);
        if (isinf(distance))
            continue;
        const double overlap = fmax(1 - distance / (all->radii[row] + all->radii[other]), 0);
        const double hold = fmax(1 - distance / reach, 0);
        const double push =
            sqrt(repulsion_of(all, row) * repulsion_of(all, other)) * overlap * overlap;
        const double pull = sqrt(adhesion_of(all, row) * adhesion_of(all, other)) *
                            affinity_of(all, row, other) * hold * hold;
        for (int axis = 0; axis < 3 && distance > 0; axis++)
            velocity[axis] +=
                (push - pull) * (all->at[axis][row] - all->at[axis][other]) / distance;
        squeeze += overlap * overlap;
        magnitude += push + pull;
    }
    const double tolerance = magnitude * (all->pairs.precision == MOR_FLOAT ? 1e-5 : 1e-13);
    const mor_pc_force force = mor_pc_pairs_force(&all->pairs, row);
    assert_near(force.velocity.x, velocity[0], tolerance);
    assert_near(force.velocity.y, velocity[1], tolerance);
    assert_near(force.velocity.z, velocity[2], tolerance);
    assert_near(force.pressure * MOR_PRESSURE_SCALE, squeeze, tolerance);
}

/* Takes a step, and says whether the list was kept. About a hundred rows are held against all
 * pairs, and every row against the bits of a new list, made by the portable kernel. */
static bool step_and_check(crowd *all, bool has_other_rows)
{
    sum_with(all, &all->pairs, has_other_rows);
    mor_pc_pairs fresh = {0};
    open_pairs(all, &fresh, MOR_CPU_PORTABLE);
    sum_with(all, &fresh, true);
    for (size_t row = 0; row < all->count; row++) {
        const mor_pc_force both[] = {mor_pc_pairs_force(&all->pairs, row),
                                     mor_pc_pairs_force(&fresh, row)};
        assert_memory_equal(&both[0], &both[1], sizeof both[0]);
        assert_int_equal(mor_pc_pairs_neighbours(&all->pairs, row),
                         mor_pc_pairs_neighbours(&fresh, row));
    }
    mor_pc_pairs_free(&fresh);
    for (size_t row = 0; row < all->count; row += 1 + all->count / 100)
        check_row(all, row);
    return all->pairs.list.age > 0;
}

static void go_through_changes(crowd *all)
{
    assert_false(step_and_check(all, true));
    jiggle(all, 0.2);
    all->radii[draw_row(all)] += 0.3;
    assert_true(step_and_check(all, false));

    for (int k = 0; k < 20; k++) {
        swap_rows(all, draw_row(all), all->count - 1);
        all->count--;
    }
    assert_true(step_and_check(all, true));
    for (size_t row = 0; row < all->count; row++)
        swap_rows(all, row, draw_row(all));
    assert_true(step_and_check(all, true));

    /* This one reaches past PhysiCell's boxes. */
    all->radii[0] = 40;
    assert_false(step_and_check(all, false));
    for (int step = 0; step < 5; step++) {
        jiggle(all, 1.5);
        step_and_check(all, false);
    }
    /* A newcomer takes the place of one that has gone, so the number stays. */
    all->count--;
    add_cell(all, 0, all->width);
    assert_false(step_and_check(all, true));
    all->count = 0;
    step_and_check(all, true);
    add_cell(all, 0, 1);
    step_and_check(all, true);
}

static void a_kept_list_gives_the_sums_of_all_pairs(void **state)
{
    for (mor_cpu_kernel kernel = MOR_CPU_AVX512; kernel <= MOR_CPU_PORTABLE; kernel++)
        for (int variant = 0; mor_cpu_can_run(kernel) && variant < 8; variant++) {
            crowd *all = new_crowd(variant & 1 ? "float" : "double", kernel, variant & 2 ? 2 : 3,
                                   variant == 1 ? MOST_CELLS : 700);
            all->has_affinities = variant & 4;
            go_through_changes(all);
            free_crowd(all);
        }
}

/* The clump overflows the first guess at the entries, and its lists need many words of marks. The
 * far cells make the grid hash its boxes. */
static void clumps_and_strays_are_listed(void **state)
{
    for (int dimensions = 2; dimensions <= 3; dimensions++) {
        crowd *all = new_crowd("double", MOR_CPU_AUTO, dimensions, 100);
        for (int k = 0; k < 400; k++)
            add_cell(all, 500, 8);
        for (int k = 0; k < 600; k++)
            add_cell(all, 1000.0 * (k % 60), 40);
        step_and_check(all, true);
        assert_true(all->pairs.list.grid.boxes.hashed);
        assert_true(mor_pc_pairs_neighbours(&all->pairs, 100) > 300);
        free_crowd(all);
    }
}

static void only_cells_with_other_neighbours_have_changed(void **state)
{
    crowd *all = new_crowd("float", MOR_CPU_AUTO, 2, 500);
    uint64_t before[500] = {0};
    size_t changes = 0;
    for (int step = 0; step < 4; step++) {
        jiggle(all, 0.2);
        sum_with(all, &all->pairs, step == 0);
        for (size_t row = 0; row < all->count; row++) {
            uint64_t hash = 1;
            PC_FOR_NEIGHBOURS (other, &all->pairs, row)
                hash += all->ids[other] * all->ids[other];
            assert_int_equal(mor_pc_pairs_have_changed(&all->pairs, row), hash != before[row]);
            changes += step > 0 && hash != before[row];
            before[row] = hash;
        }
    }
    assert_in_range(changes, 10, 1000);
    free_crowd(all);
}

static void the_skin_follows_the_speed(void **state)
{
    crowd *all = new_crowd("float", MOR_CPU_AUTO, 2, 300);
    for (int step = 0; step < 20; step++) {
        jiggle(all, 1);
        sum_with(all, &all->pairs, step == 0);
    }
    const double while_fast = all->pairs.list.skin;
    for (int step = 0; step < 1000; step++)
        sum_with(all, &all->pairs, false);
    assert_true(while_fast > 6 && all->pairs.list.skin < while_fast / 3);
    free_crowd(all);
}

static void a_position_that_is_no_number_is_refused(void **state)
{
    crowd *all = new_crowd("float", MOR_CPU_AUTO, 3, 50);
    sum_with(all, &all->pairs, true);
    all->at[1][17] = NAN;
    const mor_pc_pair_source source = {.at = {all->at[0], all->at[1], all->at[2]}, .ids = all->ids};
    assert_fails(all->sim, mor_pc_pairs_update(&all->pairs, &source), MOR_ERR_NUMERIC,
                 "not a finite number");
    free_crowd(all);
}

/* Every pattern of successes must be as frequent as for independent trials. */
static void trials_that_share_a_number_are_independent(void **state)
{
    enum { RUNS = 200000, TRIALS = 5 };
    const double chances[TRIALS] = {0.02, 0, 0.3, 0.1, 0.25};
    double counts[1 << TRIALS] = {0}, skipped = 0;
    uint64_t seed = 1;
    for (uint64_t run = 0; run < RUNS; run++) {
        const double number = draw(&seed, 0, 1);
        mor_pc_trials trials = mor_pc_trials_of(number);
        mor_random random = {.seed = 3, .subject = run};
        unsigned pattern = 0;
        for (int k = 0; k < TRIALS; k++)
            pattern |= (unsigned)mor_pc_try(&trials, &random, chances[k]) << k;
        counts[pattern]++;
        skipped += !mor_pc_may_succeed(number, 0.67);
        assert_true(pattern == 0 || mor_pc_may_succeed(number, 0.67));
        assert_true(mor_pc_try(&trials, &random, 7));
    }
    for (unsigned pattern = 0; pattern < 1 << TRIALS; pattern++) {
        double expected = RUNS;
        for (int k = 0; k < TRIALS; k++)
            expected *= pattern >> k & 1 ? chances[k] : 1 - chances[k];
        assert_near(counts[pattern], expected, 4 * sqrt(expected));
    }
    assert_near(skipped, 0.33 * RUNS, 4 * sqrt(0.33 * RUNS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_kept_list_gives_the_sums_of_all_pairs),
        cmocka_unit_test(clumps_and_strays_are_listed),
        cmocka_unit_test(only_cells_with_other_neighbours_have_changed),
        cmocka_unit_test(the_skin_follows_the_speed),
        cmocka_unit_test(a_position_that_is_no_number_is_refused),
        cmocka_unit_test(trials_that_share_a_number_are_independent)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
