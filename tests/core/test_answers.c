/* Counts, contacts, pressure and the nearest against all pairs, on the backend that is named as the
 * argument. A pass runs twice, since a device answers only what it has been asked before. */
#include "tests/support/scenes.h"

#include "core/neighbours/neighbourhood.h"
#include "device/queue.h"

#include <stdlib.h>

#define GAP 0.25

enum { COUNTED, NEAREST, DISTANCE, CONTACTS, PRESSURE, ANSWERS };

typedef struct survey {
    const scene *world;
    double radius;
    mor_column mark;
    mor_neighbourhood *all, *marked;
    double (*answers)[ANSWERS]; /* by id */
    bool lists;
} survey;

static void define(mor_sim *sim, void *state)
{
    survey *model = state;
    mor_population *cells = mor_sim_cells(sim);
    model->mark = mor_column_add(cells, &(mor_column_def){.name = "mark", .kind = MOR_INT});
    model->all = mor_neighbourhood_add(cells, model->radius);
    model->marked = mor_neighbourhood_add_where(cells, model->radius, model->mark, 1);
}

static void set_marks(mor_batch *cells, const void *model)
{
    int32_t *marks = mor_batch_edit_int(cells, ((const survey *)model)->mark);
    for (size_t i = 0; i < cells->count; i++)
        marks[i] = (int32_t)(cells->id[i] % 3);
}

static void ask(mor_batch *cells, const void *context)
{
    const survey *model = context;
    double counts[MOR_BATCH_ROWS] = {0};
    mor_batch_count_neighbours(cells, model->marked, NULL, counts);
    for (size_t i = 0; i < cells->count; i++) {
        double *own = model->answers[cells->id[i]];
        const mor_neighbour nearest = mor_batch_nearest(cells, i, model->marked);
        own[COUNTED] =
            model->lists ? (double)mor_batch_neighbours(cells, i, model->marked).count : counts[i];
        own[NEAREST] = nearest.row == MOR_NONE ? -1 : (double)nearest.id;
        own[DISTANCE] = nearest.row == MOR_NONE ? 0 : nearest.distance;
        own[CONTACTS] = mor_batch_contacts(cells, i, model->all, GAP,
                                           (mor_test[2]){{0}, {model->mark, 2, true}});
        own[PRESSURE] = mor_batch_pressure(cells, i, model->all);
    }
}

static void check_cell(const survey *model, const cell *me)
{
    double wanted[ANSWERS] = {0};
    for (const cell *other = model->world->cells; other < model->world->cells + model->world->count;
         other++) {
        const double distance = scene_distance(model->world, other, me);
        const double touch = (me->diameter + other->diameter) / 2;
        if (other == me || distance >= model->radius)
            continue;
        if (other->id % 3 == 1 && (wanted[COUNTED]++ == 0 || distance < wanted[DISTANCE]))
            wanted[DISTANCE] = distance;
        wanted[CONTACTS] += other->id % 3 != 2 && distance < touch + GAP;
        wanted[PRESSURE] += pow(fmax(1 - distance / touch, 0), 2) / 0.027288820670331;
    }
    for (int k = 0; k < ANSWERS; k++)
        if (k != NEAREST)
            assert_near(model->answers[me->id][k], wanted[k], 1e-7);
}

/* Returns the greatest count. */
static double check_scene(const scene *world, double radius, const char *precision)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(survey), .define = define},
                           "%s run.threads=3 run.precision=%s", world->keys, precision);
    survey *model = mor_sim_state(sim);
    const size_t bytes = world->count * sizeof *model->answers;
    *model = (survey){.world = world, .radius = radius, .answers = allocate(bytes, 1)};
    void *first = allocate(bytes, 1);
    add_cells(sim, world->cells, world->count);
    for (int round = 0; round < 3; round++) {
        model->lists = round == 2;
        assert_ok(sim, mor_population_apply(sim->cells, set_marks, model));
        assert_ok(sim, mor_population_apply(sim->cells, ask, model));
        if (round == 0)
            memcpy(first, model->answers, bytes);
        assert_memory_equal(first, model->answers, bytes);
        const mor_device *device = sim->backend->device;
        if (device && round == 1)
            assert_true(device->has_done[MOR_JOB_NEIGHBOURS] && !model->marked->is_built);
    }
    double most = 0;
    for (size_t i = 0; i < world->count; i++) {
        check_cell(model, &world->cells[i]);
        most = fmax(most, model->answers[i][CONTACTS]);
    }
    free(first);
    free(model->answers);
    mor_sim_destroy(sim);
    return most;
}

static void answers_equal_all_pairs(void **state)
{
    double most = 0;
    for (uint64_t seed = 0; seed < 14; seed++) {
        scene world = scene_make(seed, 300);
        most = fmax(most, check_scene(&world, seed % 3 ? 7.5 : 3.1, seed % 2 ? "float" : "double"));
        free(world.cells);
    }
    assert_true(most > 5);
}

static void small_scenes_are_answered(void **state)
{
    scene world = scene_make(1, 140);
    check_scene(&world, 7.5, "float");
    free(world.cells);
}

/* On the lattice many distances tie, or equal the radius, and a pressure has over 64 terms. The
 * stray cells make the grid a hashed one, and in float a wide one. */
static void ties_crowds_and_strays_are_answered_too(void **state)
{
    enum { SIDE = 5, COUNT = SIDE * SIDE * SIDE };
    cell cells[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        const size_t place = i * 33 % COUNT, y = place / SIDE % SIDE, z = place / SIDE / SIDE;
        cells[i] = (cell){i, {(double)(place % SIDE), (double)y, (double)z}, 4};
    }
    const scene world = {.cells = cells, .count = COUNT, .dimensions = 3};
    assert_true(check_scene(&world, 3, "float") > 50);
    cells[0] = (cell){0, {-3e6, -1e4, -1e4}, 1};
    cells[1] = (cell){1, {3e6, 1e4, 1e4}, 1};
    check_scene(&world, 3, "float");
    check_scene(&world, 3, "double");
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {cmocka_unit_test(answers_equal_all_pairs),
                                       cmocka_unit_test(small_scenes_are_answered),
                                       cmocka_unit_test(ties_crowds_and_strays_are_answered_too)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
