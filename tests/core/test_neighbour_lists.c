/* A device's lists of the neighbours of resident cells, against all pairs and against the host's
 * lists, and their links to each other. The backend is named as the argument. */
#include "tests/support/scenes.h"

#include "core/agents/zorder.h"
#include "core/neighbours/neighbourhood.h"
#include "core/step/commit.h"
#include "device/store/commit.h"
#include "device/store/neighbour_lists.h"
#define MOR_SINGLE 0
#include "kernels_common/search/neighbours.h"

#include <morula/morula.h>
#include <stdlib.h>

typedef struct survey {
    const scene *world;
    mor_list_request request;
    mor_column mark;
    mor_neighbourhood *near;
    uint32_t *lists; /* as they came from the device */
    size_t entries;
} survey;

/* What happened on the way to whole lists. */
typedef struct course {
    int attempts;
    size_t entries, large_members;
} course;

static void define(mor_sim *sim, void *state)
{
    survey *model = state;
    mor_population *cells = mor_sim_cells(sim);
    model->mark = mor_column_add(cells, &(mor_column_def){.name = "mark", .kind = MOR_INT});
    model->near = mor_neighbourhood_add(cells, model->request.radius);
}

static void set_marks(mor_batch *cells, const void *model)
{
    int32_t *marks = mor_batch_edit_int(cells, ((const survey *)model)->mark);
    for (size_t i = 0; i < cells->count; i++)
        marks[i] = (int32_t)(cells->id[i] % 3);
}

static bool is_wanted(const survey *model, const cell *me, const cell *other, double distance)
{
    const mor_list_request *request = &model->request;
    return distance < request->radius && (!request->filter || other->id % 3 == 1) &&
           (!request->only_contacts ||
            distance < (me->diameter + other->diameter) / 2 + request->gap);
}

static size_t count_all_pairs(const survey *model, const cell *me)
{
    const scene *world = model->world;
    size_t count = 0;
    for (const cell *other = world->cells; other < world->cells + world->count; other++)
        count += other != me && is_wanted(model, me, other, scene_distance(world, other, me));
    return count;
}

static void compare(mor_batch *cells, const void *context)
{
    survey *model = (survey *)context;
    const mor_population *all = model->near->population;
    for (size_t i = 0; i < cells->count; i++) {
        const cell *me = &model->world->cells[cells->id[i]];
        const mor_listed listed = mor_listed_for(model->lists, (uint32_t)(cells->first + i));
        assert_int_equal(listed.count, count_all_pairs(model, me));
        const mor_neighbours near = mor_batch_neighbours(cells, i, model->near);
        uint32_t k = 0;
        for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
            if (!is_wanted(model, me, &model->world->cells[other->id], other->distance))
                continue;
            assert_true(k < listed.count);
            assert_int_equal(mor_listed_row(listed, k), other->row);
            double offset[3];
            const double distance =
                mor_listed_offset(listed, k++, mor_positions(all, 0), mor_positions(all, 1),
                                  mor_positions(all, 2), offset);
            assert_memory_equal(offset, &other->offset, sizeof offset);
            assert_true(distance == other->distance);
        }
        model->entries += k;
    }
}

/* Makes the lists as a step does, again and again until the report is content. */
static int make_lists(mor_sim *sim, mor_store *store, mor_device_lists *lists)
{
    const survey *model = mor_sim_state(sim);
    int attempts = 0;
    for (bool again = true; again; attempts++) {
        assert_true(attempts < 16);
        assert_ok(sim, mor_store_begin(store, attempts));
        assert_ok(sim, mor_device_lists_make(lists, store, &model->request));
        assert_ok(sim, mor_store_count_requests(store, &again));
    }
    return attempts;
}

static course check_scene(const scene *world, mor_list_request request, const char *precision)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(survey), .define = define},
                           "%s run.threads=1 run.precision=%s", world->keys, precision);
    survey *model = mor_sim_state(sim);
    *model = (survey){.world = world, .request = request};
    add_cells(sim, world->cells, world->count);
    assert_ok(sim, mor_world_synchronise(&sim->world));
    assert_ok(sim, mor_zorder_maintain(sim->cells, 1, true));
    assert_ok(sim, mor_population_apply(sim->cells, set_marks, model));
    model->request.filter = request.filter ? model->mark : 0;
    model->request.wanted = 1;

    mor_device *device = sim->backend->device;
    mor_store *store = allocate(1, sizeof *store);
    mor_device_lists lists = {0};
    store->device = device;
    store->cells = sim->cells;
    assert_ok(sim, mor_store_open(store));
    course seen = {.attempts = make_lists(sim, store, &lists)};
    assert_int_equal(make_lists(sim, store, &lists), 1);
    model->lists = allocate(lists.memory.on.bytes, 1);
    assert_ok(sim,
              mor_device_fetch(device, model->lists, &lists.memory.on, 0, lists.memory.on.bytes));
    mor_device_lists_release(&lists);
    mor_store_close(store, true);

    assert_ok(sim, mor_population_apply(sim->cells, compare, model));
    seen.entries = model->entries;
    seen.large_members = mor_listed_for(model->lists, 0).header->tally.large_members;
    free(model->lists);
    free(store);
    mor_sim_destroy(sim);
    return seen;
}

static double largest_of(const scene *world)
{
    double largest = 0;
    for (size_t i = 0; i < world->count; i++)
        largest = fmax(largest, world->cells[i].diameter);
    return largest;
}

static void lists_equal_all_pairs(void **state)
{
    size_t entries = 0, repeated = 0, large_members = 0;
    for (uint64_t seed = 0; seed < 16; seed++) {
        scene world = scene_make(seed, 200);
        /* A periodic scene is at least twice this wide. */
        const double radius = world.cutoff == 7.5 ? 7.5 : largest_of(&world);
        const mor_list_request request = {radius, .filter = seed % 4 == 2,
                                          .only_contacts = seed % 7 < 4, .gap = 0.25};
        const course seen = check_scene(&world, request, seed % 3 == 1 ? "double" : "float");
        entries += seen.entries;
        repeated += seen.attempts > 1;
        large_members += seen.large_members;
        free(world.cells);
    }
    assert_true(entries > 1000 && repeated > 0 && large_members > 0);
}

enum { SIDE = 8, COUNT = SIDE * SIDE * SIDE };

static scene lattice_of(cell cells[COUNT])
{
    for (size_t i = 0; i < COUNT; i++) {
        const size_t place = i * 33 % COUNT, y = place / SIDE % SIDE, z = place / SIDE / SIDE;
        cells[i] = (cell){i, {(double)(place % SIDE), (double)y, (double)z}, 1};
    }
    return (scene){.cells = cells, .count = COUNT, .dimensions = 3};
}

/* On the lattice many distances equal the radius, and lists have up to 92 entries. The stray cells
 * make the grid a hashed one, and in float a wide one. */
static void ties_crowds_and_strays_are_listed(void **state)
{
    cell cells[COUNT];
    const scene world = lattice_of(cells);
    assert_int_equal(check_scene(&world, (mor_list_request){.radius = 3}, "float").attempts, 2);
    cells[0] = (cell){0, {-3e6, -1e4, -1e4}, 1};
    cells[1] = (cell){1, {3e6, 1e4, 1e4}, 1};
    check_scene(&world, (mor_list_request){.radius = 3}, "float");
}

static void too_many_large_cells_widen_the_search(void **state)
{
    cell cells[COUNT];
    const scene world = lattice_of(cells);
    for (size_t i = 0; i < COUNT; i++)
        cells[i].diameter = i <= MOR_MOST_LARGE_MEMBERS ? 2 : 0.5;
    cells[0].diameter = 6;
    const course seen = check_scene(&world, (mor_list_request){6, .only_contacts = true}, "float");
    assert_true(seen.attempts >= 3 && seen.large_members == 1);
}

static void define_links(mor_sim *sim, void *state)
{
    mor_population *cells = mor_sim_cells(sim);
    *(mor_column *)state = mor_link_add(cells, "next", cells);
    mor_phenotypes_add(sim);
}

/* Each cell is linked to the one with the next id, and about half of them die. */
static void links_to_cells_that_are_gone_are_cleared(void **state)
{
    cell cells[COUNT];
    lattice_of(cells);
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(mor_column), .define = define_links},
                           "edition=2 mechanics.enabled=false time.step=1 type.cell.death=0.3");
    add_cells(sim, cells, COUNT);
    const mor_column link = *(mor_column *)mor_sim_state(sim);
    for (size_t row = 0; row < COUNT; row++)
        mor_column_edit_u64(sim->cells, link)[row] = (row + 1) % COUNT;
    assert_ok(sim, mor_sim_advance(sim, 2));
    assert_int_equal(sim->residence.steps, 2);

    const size_t count = mor_population_count(sim->cells);
    const uint64_t *ids = mor_column_u64(sim->cells, MOR_ID);
    assert_in_range(count, COUNT / 4, 3 * COUNT / 4);
    for (size_t row = 0; row < count; row++) {
        size_t wanted = MOR_NONE;
        for (size_t other = 0; other < count; other++)
            wanted = ids[other] == (ids[row] + 1) % COUNT ? other : wanted;
        assert_int_equal(mor_column_u64(sim->cells, link)[row],
                         wanted == MOR_NONE ? MOR_NOBODY : ids[wanted]);
        assert_int_equal(mor_link_row(sim->cells, link, row), wanted);
    }
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    if (strcmp(test_backend, "cpu") == 0) {
        printf("skipped: only a device lists the neighbours of resident cells\n");
        return 77;
    }
    const struct CMUnitTest tests[] = {cmocka_unit_test(lists_equal_all_pairs),
                                       cmocka_unit_test(ties_crowds_and_strays_are_listed),
                                       cmocka_unit_test(too_many_large_cells_widen_the_search),
                                       cmocka_unit_test(links_to_cells_that_are_gone_are_cleared)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
