/* Neighbour queries against all pairs. */
#include "tests/support/scenes.h"

#include "core/neighbours/neighbourhood.h"

#include <stdlib.h>

typedef struct statistics {
    const scene *world;
    double radius;
    mor_neighbourhood *near;
    mor_column mark;
} statistics;

enum { FEW = 60 };

static void define(mor_sim *sim, void *state)
{
    statistics *model = state;
    model->near = mor_neighbourhood_add(mor_sim_cells(sim), model->radius);
}

/* The list must be exactly the cells in range, in order of id. */
static bool is_right(const statistics *model, const cell *centre, mor_neighbours found)
{
    size_t next = 0;
    for (const cell *other = model->world->cells; other < model->world->cells + model->world->count;
         other++) {
        const double distance = scene_distance(model->world, other, centre);
        if (other == centre || distance >= model->radius)
            continue;
        if (next == found.count || found.at[next].id != other->id ||
            fabs(found.at[next].distance - distance) > 1e-9 ||
            fabs(found.at[next].offset.y - scene_offset(model->world, other, centre, 1)) > 1e-9)
            return false;
        next++;
    }
    return next == found.count;
}

static void mistakes(mor_batch *batch, double *values, const void *context)
{
    const statistics *model = context;
    bool asks[MOR_BATCH_ROWS] = {false};
    double counted[MOR_BATCH_ROWS] = {0};
    for (size_t i = 0; i < batch->count; i++)
        asks[i] = batch->id[i] % 5;
    mor_batch_count_neighbours(batch, model->near, asks, counted);
    for (size_t i = 0; i < batch->count; i++) {
        values[i] = !is_right(model, &model->world->cells[batch->id[i]],
                              mor_batch_neighbours(batch, i, model->near));
        const mor_neighbours all = mor_batch_neighbours(batch, i, model->near);
        mor_neighbour nearest = {.row = MOR_NONE, .distance = INFINITY};
        for (size_t k = 0; k < all.count; k++)
            nearest = all.at[k].distance < nearest.distance ? all.at[k] : nearest;
        values[i] += counted[i] != (asks[i] ? (double)all.count : 0) ||
                     mor_batch_nearest(batch, i, model->near).row != nearest.row;
        const cell point = {.at = {batch->x[i] - 9, batch->y[i] + 4, batch->z[i]}};
        values[i] +=
            !is_right(model, &point,
                      mor_batch_around(batch, (mor_vec3){point.at[0], point.at[1], point.at[2]},
                                       model->near));
    }
}

static void counts(mor_batch *batch, double *values, const void *context)
{
    for (size_t i = 0; i < batch->count; i++)
        values[i] =
            (double)mor_batch_neighbours(batch, i, ((const statistics *)context)->near).count;
}

/* Returns the number of neighbours found. */
static double check_scene(const scene *world, double radius)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(statistics), .define = define},
                           "%s run.threads=3", world->keys);
    statistics *model = mor_sim_state(sim);
    *model = (statistics){.world = world, .radius = radius};
    add_cells(sim, world->cells, world->count);
    assert_near(mor_population_reduce(mor_sim_cells(sim), mistakes, model).sum, 0, 0);
    const double found = mor_population_reduce(mor_sim_cells(sim), counts, model).sum;
    assert_string_equal(mor_sim_error(sim), "");
    mor_sim_destroy(sim);
    return found;
}

static void queries_equal_all_pairs(void **state)
{
    double found = 0;
    for (uint64_t seed = 0; seed < 60; seed++) {
        scene world = scene_make(seed, seed % 10 ? 400 : 1500);
        found += check_scene(&world, seed % 2 ? 7.5 : 3.1);
        free(world.cells);
    }
    assert_true(found > 10000);
}

/* Two stray cells make the grid a hashed one, whose rows of boxes may go round its last slot. */
static void no_neighbour_is_lost_in_a_hashed_grid(void **state)
{
    enum { SIDE = 10, COUNT = SIDE * SIDE * SIDE };
    static cell cells[COUNT];
    for (int stray = 0; stray < 12; stray++) {
        for (size_t i = 0; i < COUNT; i++) {
            const size_t x = i % SIDE, y = i / SIDE % SIDE, z = i / SIDE / SIDE;
            cells[i] = (cell){i, {6.0 * (double)x, 6.0 * (double)y, 6.0 * (double)z}, 1};
        }
        cells[0] = (cell){0, {-1e4 - 50 * stray, -1e4, -1e4 + 130 * stray}, 1};
        cells[1] = (cell){1, {1e4, 1e4, 1e4}, 1};
        const scene world = {.cells = cells, .count = COUNT, .dimensions = 3};
        assert_true(check_scene(&world, 7.5) > 5000);
    }
}

/* Counts test distances in float, which cannot tell these pairs from the radius. Every other pair
 * is inside it. */
static void counts_are_exact_a_hair_from_the_radius(void **state)
{
    enum { PAIRS = 400, COUNT = 2 * PAIRS };
    static cell cells[COUNT];
    const double radius = 7.5, gaps[] = {20, 333.3, 1e5};
    for (size_t k = 0; k < MOR_COUNT_OF(gaps); k++) {
        for (size_t pair = 0; pair < PAIRS; pair++) {
            const size_t power = 6 + pair / 2 % 20;
            const double apart = radius * (1 + ldexp(pair % 2 ? 1 : -1, -(int)power));
            const double x = gaps[k] * (double)pair, turn = (double)pair;
            cells[2 * pair] = (cell){2 * pair, {x, 0, 0}, 1};
            cells[2 * pair + 1] =
                (cell){2 * pair + 1,
                       {x + apart * 0.6, apart * 0.8 * cos(turn), apart * 0.8 * sin(turn)},
                       1};
        }
        const scene world = {.cells = cells, .count = COUNT, .dimensions = 3};
        assert_near(check_scene(&world, radius), PAIRS, 0);
    }
}

static void define_few(mor_sim *sim, void *state)
{
    statistics *model = state;
    mor_population *cells = mor_sim_cells(sim);
    model->mark = mor_column_add(cells, &(mor_column_def){.name = "mark", .kind = MOR_INT});
    model->near = mor_neighbourhood_add_where(cells, model->radius, model->mark, 1);
}

static void mark_few(mor_batch *batch, const void *context)
{
    for (size_t i = 0; i < batch->count; i++)
        mor_batch_edit_int(batch, ((const statistics *)context)->mark)[i] = batch->id[i] % FEW == 0;
}

static void miscounts(mor_batch *batch, double *values, const void *context)
{
    const statistics *model = context;
    const cell *cells = model->world->cells;
    mor_batch_count_neighbours(batch, model->near, NULL, values);
    for (size_t i = 0; i < batch->count; i++) {
        for (size_t other = 0; other < model->world->count; other += FEW)
            values[i] -=
                other != batch->id[i] &&
                scene_distance(model->world, &cells[other], &cells[batch->id[i]]) < model->radius;
        values[i] = fabs(values[i]);
    }
}

/* Where few are chosen, a cell first asks whether its box is in reach of any. */
static void a_chosen_few_are_counted_as_by_all_pairs(void **state)
{
    int screened = 0;
    for (uint64_t seed = 0; seed < 60; seed++) {
        scene world = scene_make(seed, 1500);
        mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(statistics), .define = define_few},
                               "%s run.threads=3", world.keys);
        statistics *model = mor_sim_state(sim);
        *model = (statistics){.world = &world, .radius = 7.5};
        add_cells(sim, world.cells, world.count);
        assert_ok(sim, mor_population_apply(mor_sim_cells(sim), mark_few, model));
        assert_near(mor_population_reduce(mor_sim_cells(sim), miscounts, model).sum, 0, 0);
        screened += model->near->has_reach;
        mor_sim_destroy(sim);
        free(world.cells);
    }
    assert_true(screened > 10);
}

static scene periodic_pair(double width, double first, double second, cell cells[2])
{
    cells[0] = (cell){0, {first, 0, 0}, 1};
    cells[1] = (cell){1, {second, 0, 0}, 1};
    scene world = {cells, 2, 3, .max = {width, width, width},
                   .boundary = {MOR_PERIODIC, MOR_PERIODIC, MOR_PERIODIC}};
    snprintf(world.keys, sizeof world.keys,
             "space.boundary=periodic space.min=0,0,0 space.max=%g,%g,%g", width, width, width);
    return world;
}

/* No pair may be lost where the last box of a periodic axis is a narrow one. */
static void a_radius_need_not_divide_the_width(void **state)
{
    cell cells[2];
    scene world = periodic_pair(105, 1, 98, cells);
    assert_near(check_scene(&world, 10), 2, 0);
    assert_near(check_scene(&world, 8), 0, 0);
    world = periodic_pair(1, 0.01, 0.98, cells);
    assert_near(check_scene(&world, 0.05), 2, 0);
}

/* Otherwise a query would meet one agent twice. */
static void the_boxes_around_any_box_have_their_own_slots(void **state)
{
    const mor_box sparse = {{0, 0, 0}, {1e9, 1e9, 1e9}};
    for (size_t agents = 1; agents < 2000000000; agents += 1 + agents / 3) {
        const mor_boxes boxes = mor_boxes_plan(&sparse, 10, agents);
        assert_true(boxes.hashed && boxes.slots < 2 * agents + 2048);
        for (int a = 0; a < 27; a++)
            for (int b = 0; b < a; b++)
                assert_int_not_equal(mor_boxes_slot(&boxes, a % 3, a / 3 % 3, a / 9),
                                     mor_boxes_slot(&boxes, b % 3, b / 3 % 3, b / 9));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(queries_equal_all_pairs),
        cmocka_unit_test(no_neighbour_is_lost_in_a_hashed_grid),
        cmocka_unit_test(counts_are_exact_a_hair_from_the_radius),
        cmocka_unit_test(a_chosen_few_are_counted_as_by_all_pairs),
        cmocka_unit_test(a_radius_need_not_divide_the_width),
        cmocka_unit_test(the_boxes_around_any_box_have_their_own_slots)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
