/* Neurites: springs and contacts against closed forms and a search of all pairs, and their growth.
 */
#include "tests/support/support.h"

#include "features/neurites/neurites.h"

#include <stdlib.h>

static void define(mor_sim *sim, void *state)
{
    mor_type_add(sim->cells, "cell");
    mor_neurites_add(sim);
}

static mor_sim *start(const char *keys)
{
    mor_sim *sim = new_sim(&(mor_model){.define = define},
                           "sort.every=0 run.threads=3 neurites.threshold=0 %s", keys);
    assert_ok(sim, mor_sim_start(sim));
    return sim;
}

static mor_population *cylinders_of(mor_sim *sim)
{
    return mor_neurites_add(sim);
}

/* With no mother it starts at a fixed point. Returns its id. */
static uint64_t add_cylinder(mor_sim *sim, mor_vec3 from, mor_vec3 to, double diameter,
                             uint64_t mother)
{
    mor_population *cylinders = cylinders_of(sim);
    assert_ok(sim, mor_agents_add(cylinders, MOR_AXON, 1));
    const size_t row = cylinders->count - 1;
    mor_cylinder_place(cylinders, row, from, to);
    MOR_WRITE_AS(double, cylinders, MOR_DIAMETER)[row] = diameter;
    mor_column_edit_u64(cylinders, MOR_MOTHER)[row] = mother;
    return mor_ids(cylinders)[row];
}

static void assert_at(const mor_population *population, size_t row, mor_vec3 expected,
                      double tolerance)
{
    assert_near(mor_vec3_length(mor_vec3_subtract(mor_vec3_at(population, MOR_X, row), expected)),
                0, tolerance);
}

static void small_cases_have_their_closed_forms(void **state)
{
    mor_sim *sim = start("mechanics.mass=1");
    mor_population *cylinders = cylinders_of(sim);
    add_cylinder(sim, (mor_vec3){-1, 0, 0}, (mor_vec3){1, 0, 0}, 1, MOR_NOBODY); /* crossing */
    add_cylinder(sim, (mor_vec3){0, -1, 0.6}, (mor_vec3){0, 1, 0.6}, 1, MOR_NOBODY);
    const uint64_t mother =
        add_cylinder(sim, (mor_vec3){20, 0, 0}, (mor_vec3){21, 0, 0}, 1, MOR_NOBODY);
    add_cylinder(sim, (mor_vec3){21, 0, 0}, (mor_vec3){21, 1.5, 0}, 1, mother); /* stretched */
    add_cylinder(sim, (mor_vec3){21, 0, 0}, (mor_vec3){21, 0, 0.5}, 1, mother); /* squeezed */
    mor_column_edit_real(cylinders, MOR_REST_LENGTH)[3] =
        mor_column_edit_real(cylinders, MOR_REST_LENGTH)[4] = 1;
    add_cylinder(sim, (mor_vec3){40, 0, 0}, (mor_vec3){42, 0, 0}, 1, MOR_NOBODY); /* side by side */
    add_cylinder(sim, (mor_vec3){41, 0.5, 0}, (mor_vec3){43, 0.5, 0}, 1, MOR_NOBODY);
    add_cylinder(sim, (mor_vec3){59, 5, 0}, (mor_vec3){63, 5, 0}, 1, MOR_NOBODY); /* on a cell */
    add_cells(sim, &(cell){0, {60, 0, 0}, 10}, 1);
    assert_ok(sim, mor_neurite_sprout(sim, mor_ids(mor_sim_cells(sim))[0],
                                      &(mor_root){MOR_AXON, {0, -2, 0}, 1, 1}));
    assert_ok(sim, mor_sim_advance(sim, 1));
    const mor_vec3 expected[] = {{1, 0, -0.02},   {0, 1, 0.62},   {21, 0.05, 0},
                                 {21, 1.45, 0},   {21, 0, 0.55},  {42, -0.0375, 0},
                                 {43, 0.5125, 0}, {63, 5.125, 0}, {60, -6, 0}};
    for (size_t row = 0; row < MOR_COUNT_OF(expected); row++)
        assert_at(cylinders, row, expected[row], 1e-9);
    assert_at(sim->cells, 0, (mor_vec3){60, -0.005, 0}, 1e-9);
    assert_near(mor_column_real(cylinders, MOR_START_Y)[8], -5.005, 1e-9);
    assert_near(mor_column_real(cylinders, MOR_START_Y)[3], 0.05, 1e-9);
    mor_sim_destroy(sim);
}

typedef struct rod {
    mor_vec3 from, axis;
    double diameter;
} rod;

/* From the nearest point of `b` to the point at `s` on `a`. */
static mor_vec3 gap_at(const rod *a, const rod *b, double s, double *t)
{
    const mor_vec3 point =
        mor_vec3_subtract(mor_vec3_add(a->from, mor_vec3_scale(a->axis, s)), b->from);
    *t = fmin(1, fmax(0, mor_vec3_dot(point, b->axis) / mor_vec3_dot(b->axis, b->axis)));
    return mor_vec3_subtract(point, mor_vec3_scale(b->axis, *t));
}

/* The distance is convex along `a`, so bisecting on its slope finds the closest point. */
static mor_vec3 push_on_end(const rod *a, const rod *b)
{
    double low = 0, t;
    for (int halving = 1; halving < 46; halving++)
        low += mor_vec3_dot(gap_at(a, b, low + ldexp(1, -halving), &t), a->axis) < 0
                   ? ldexp(1, -halving)
                   : 0;
    const mor_vec3 gap = gap_at(a, b, low, &t);
    return mor_vec3_scale(mor_vec3_unit(gap),
                          0.1 * low *
                              fmax(0, (a->diameter + b->diameter) / 2 - mor_vec3_length(gap)));
}

static void check_heap(uint64_t seed, size_t count, double apart, const char *keys,
                       double tolerance)
{
    mor_sim *sim = start(keys);
    rod *rods = allocate(count, sizeof *rods);
    for (size_t i = 0; i < count; i++) {
        const double clump = (double)(i % 2) * apart,
                     size = i == 7   ? 300
                            : i % 40 ? 1.5
                                     : 9,
                     side = 1.7 * cbrt((double)count);
        rods[i] = (rod){
            {clump + draw(&seed, 0, side), clump + draw(&seed, 0, side), draw(&seed, 0, side)},
            {draw(&seed, -size, size), draw(&seed, -size, size), draw(&seed, -size, size)},
            draw(&seed, 0.2, 2)};
        add_cylinder(sim, rods[i].from, mor_vec3_add(rods[i].from, rods[i].axis), rods[i].diameter,
                     MOR_NOBODY);
    }
    assert_ok(sim, mor_sim_advance(sim, 1));
    size_t touched = 0;
    for (size_t i = 0; i < count; i++) {
        mor_vec3 move = {0};
        for (size_t j = 0; j < count; j++)
            if (i != j && (i % 2 == j % 2 || apart == 0))
                move = mor_vec3_add(move, push_on_end(&rods[i], &rods[j]));
        touched += mor_vec3_length(move) > 1e-3;
        assert_at(cylinders_of(sim), i,
                  mor_vec3_add(mor_vec3_add(rods[i].from, rods[i].axis), move), tolerance);
    }
    assert_true(touched > count / 4);
    free(rods);
    mor_sim_destroy(sim);
}

static void contacts_equal_all_pairs(void **state)
{
    check_heap(1, 500, 0, "", 1e-8);
    check_heap(2, 500, 1e5, "", 1e-7);
    check_heap(3, 500, 0, "run.precision=float", 5e-4);
    check_heap(4, 500, 1e5, "run.precision=float", 5e-4);
}

static void small_heap(void **state)
{
    check_heap(1, 60, 0, "", 1e-8);
}

static const mor_offshoot offshoot = {
    .share = 0.25, .length = 2, .diameter = 0.5, .angle = MOR_PI / 3};

static void reshape(mor_batch *parts, const void *context)
{
    for (size_t i = 0; i < parts->count; i++) {
        if (parts->id[i] == 0)
            mor_neurite_branch(parts, i, &offshoot);
        if (parts->id[i] == 1)
            mor_neurite_bifurcate(parts, i, &offshoot);
    }
}

static void retract(mor_batch *parts, const void *context)
{
    for (size_t i = 0; i < parts->count; i++)
        mor_neurite_retract(parts, i, 1.5);
}

static void branches_have_their_shapes_and_retract(void **state)
{
    mor_sim *sim = start("");
    mor_population *cylinders = cylinders_of(sim);
    add_cylinder(sim, (mor_vec3){0}, (mor_vec3){4, 0, 0}, 1, MOR_NOBODY);
    add_cylinder(sim, (mor_vec3){4, 0, 0}, (mor_vec3){4, 3, 0}, 1, 0);
    assert_ok(sim, mor_population_apply(cylinders, reshape, NULL));
    /* Rows 2 to 5 are the near part, the side branch and the two of the fork. */
    static const size_t mothers[] = {2, 0, MOR_NONE, 2, 1, 1};
    static const double lengths[] = {3, 3, 1, 2, 2, 2}, daughters[] = {1, 2, 2, 0, 0, 0};
    for (size_t row = 0; row < 6; row++) {
        assert_int_equal(mor_link_row(cylinders, MOR_MOTHER, row), mothers[row]);
        assert_near(mor_vec3_length(mor_axis_at(cylinders, row)), lengths[row], 1e-12);
        assert_near(mor_column_real(cylinders, MOR_REST_LENGTH)[row], lengths[row], 1e-12);
        assert_near(mor_column_int(cylinders, MOR_DAUGHTERS)[row], daughters[row], 0);
        assert_near(mor_diameters(cylinders)[row], row < 3 ? 1 : 0.5, 0);
    }
    assert_near(mor_axis_at(cylinders, 3).x, 2 * 4 / sqrt(17), 1e-12);
    assert_near(mor_axis_at(cylinders, 4).y, 1, 1e-12);
    assert_near(mor_vec3_dot(mor_axis_at(cylinders, 4), mor_axis_at(cylinders, 5)), -2, 1e-12);
    static const size_t counts[] = {6, 3, 3, 2, 2, 1, 0};
    for (size_t round = 0; round < MOR_COUNT_OF(counts); round++) {
        assert_ok(sim, mor_population_apply(cylinders, retract, NULL));
        assert_int_equal(cylinders->count, counts[round]);
    }
    assert_ok(sim, mor_sim_advance(sim, 1));
    mor_sim_destroy(sim);
}

/* A few cylinders, picked by their ids, each do one of the things that disturb others. */
static void disturb(mor_batch *parts, const void *step)
{
    const uint64_t turn = *(const uint64_t *)step;
    for (size_t i = 0; i < parts->count; i++) {
        if (parts->id[i] % 3000 != turn * 131 % 3000)
            continue;
        if (turn % 5 == 0)
            mor_batch_move(parts, i, (mor_vec3){0.3, 1.2, -0.9});
        else if (turn % 5 == 1)
            mor_batch_edit_real(parts, MOR_REST_LENGTH)[i] = 0.5;
        else if (turn % 5 == 2)
            mor_neurite_branch(parts, i, &offshoot);
        else if (turn % 5 == 3)
            mor_batch_remove(parts, i);
        else
            mor_batch_edit_real(parts, MOR_DIAMETER)[i] = 2.6;
    }
}

static void skipping_still_regions_changes_no_bit(void **state)
{
    mor_sim *sims[2];
    for (int skip = 0; skip < 2; skip++) {
        sims[skip] = start(skip ? "neurites.threshold=0.03 mechanics.mass=0.02 sort.every=3"
                                : "neurites.threshold=0.03 mechanics.mass=0.02 "
                                  "mechanics.skip_static=false run.threads=1");
        for (int fibre = 0; fibre < 9; fibre++) {
            uint64_t mother = MOR_NOBODY;
            const double y = fibre % 3 * 1.4, z = floor(fibre / 3.0) * 1.4;
            for (int k = 0; k < 900; k++)
                mother = add_cylinder(sims[skip], (mor_vec3){k * 1.5, y, z},
                                      (mor_vec3){k * 1.5 + 1.5, y, z}, 1, mother);
        }
        add_cells(sims[skip], &(cell){0, {30, -4, 3}, 10}, 1);
    }
    for (uint64_t step = 1; step <= 25; step++) {
        uint64_t hashes[2];
        for (int skip = 0; skip < 2; skip++) {
            assert_ok(sims[skip], mor_population_apply(cylinders_of(sims[skip]), disturb, &step));
            if (step == 20)
                assert_ok(sims[skip], mor_sim_set(sims[skip], "neurites.threshold", "0.01"));
            assert_ok(sims[skip], mor_sim_advance(sims[skip], 1));
            hashes[skip] = population_hash(cylinders_of(sims[skip])) ^ state_hash(sims[skip]);
        }
        assert_int_equal(hashes[0], hashes[1]);
    }
    assert_true(cylinders_of(sims[1])->sleeping_steps > (uint64_t)8000 * 8);
    mor_sim_destroy(sims[0]);
    mor_sim_destroy(sims[1]);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {cmocka_unit_test(small_cases_have_their_closed_forms),
                                       cmocka_unit_test(contacts_equal_all_pairs),
                                       cmocka_unit_test(small_heap),
                                       cmocka_unit_test(branches_have_their_shapes_and_retract),
                                       cmocka_unit_test(skipping_still_regions_changes_no_bit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
