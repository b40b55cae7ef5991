/* BioFVM's scheme on plain arrays, against Gaussian elimination in double and cells that act one by
 * one. The sizes fall on both sides of every vector, tile, slab and task. */
#include "features/physicell/substrates/occupants.h"
#include "tests/support/support.h"

#include <stdlib.h>

enum { CELLS = 9000, CROWD = 300, STEPS = 3, LONGEST = 200 };
#define DT 0.01
#define DIFFUSION 3e4
#define DECAY 2.0
#define SPACING 20.0

typedef struct exchanger {
    uint64_t id;
    size_t voxel; /* This is SIZE_MAX for a cell that is nowhere. */
    mor_exchange_rates rates;
    double store;
} exchanger;

typedef struct mesh {
    size_t size[3];
    int dimensions;
    size_t cells;
} mesh;

static bool is_held(size_t voxel)
{
    return voxel % 37 == 5;
}

static void solve_line(double *first, size_t size, size_t stride, int dimensions)
{
    const double spread = DIFFUSION * DT / (SPACING * SPACING);
    double diagonal[LONGEST];
    for (size_t i = 0; i < size; i++) {
        diagonal[i] = 1 + DECAY * DT / dimensions + spread * ((i > 0) + (i + 1 < size));
        if (i == 0)
            continue;
        diagonal[i] -= spread * spread / diagonal[i - 1];
        first[i * stride] += spread / diagonal[i - 1] * first[(i - 1) * stride];
    }
    for (size_t i = size; i-- > 0;) {
        const double next = i + 1 < size ? first[(i + 1) * stride] : 0;
        first[i * stride] = (first[i * stride] + spread * next) / diagonal[i];
    }
}

/* `by_id` lists the cells in order of id. */
static void step_plainly(const mesh *shape, double *values, exchanger *cells, const size_t *by_id)
{
    const size_t voxels = shape->size[0] * shape->size[1] * shape->size[2];
    size_t stride = 1;
    for (int axis = 0;; stride *= shape->size[axis++]) {
        for (size_t voxel = 0; voxel < voxels; voxel++)
            values[voxel] = is_held(voxel) ? 3 : values[voxel];
        if (axis == shape->dimensions)
            break;
        for (size_t voxel = 0; voxel < voxels; voxel++)
            if (voxel / stride % shape->size[axis] == 0)
                solve_line(values + voxel, shape->size[axis], stride, shape->dimensions);
    }
    for (size_t i = 0; i < shape->cells; i++) {
        exchanger *one = &cells[by_id[i]];
        if (one->voxel == SIZE_MAX)
            continue;
        const double change = one->rates.gain - one->rates.loss * values[one->voxel];
        values[one->voxel] += change;
        one->store -= 2 * change;
    }
}

static uint32_t place_of(const mor_splitting *splitting, size_t voxel)
{
    const size_t *size = splitting->size;
    if (voxel == SIZE_MAX)
        return MOR_NOWHERE;
    return (uint32_t)mor_split_place(splitting, voxel % size[0], voxel / size[0] % size[1],
                                     voxel / size[0] / size[1]);
}

/* At first all cells get a voxel, and later a third of them do. The first few crowd into one. */
static void move_cells(const mesh *shape, exchanger *cells, int round, uint64_t *random)
{
    const size_t voxels = shape->size[0] * shape->size[1] * shape->size[2];
    for (size_t i = 0; i < shape->cells; i++) {
        if (round > 0 && draw(random, 0, 1) > 0.33)
            continue;
        const size_t voxel = (size_t)(draw(random, 0, 1) * 1.1 * (double)voxels);
        cells[i].voxel = voxel >= voxels ? SIZE_MAX : voxel;
        if (i < CROWD && i % 3)
            cells[i].voxel = (size_t)round % voxels;
    }
}

static void compare(mor_world *world, const mesh *shape, mor_cpu_kernel kernel,
                    mor_precision precision)
{
    static exchanger cells[CELLS];
    static size_t by_id[CELLS];
    static uint32_t places[CELLS];
    static double stores[CELLS];
    const size_t voxels = shape->size[0] * shape->size[1] * shape->size[2];
    const double tolerance = precision == MOR_FLOAT ? 1e-5 : 1e-12;
    double *expected = allocate(voxels, sizeof *expected), *found = allocate(voxels, sizeof *found);
    mor_splitting splitting;
    mor_occupants occupants;
    assert_int_equal(mor_splitting_open(&splitting, world, kernel, precision, shape->size,
                                        shape->dimensions, SPACING),
                     MOR_OK);
    assert_int_equal(mor_occupants_open(&occupants, &splitting, 1, true), MOR_OK);
    assert_int_equal(mor_occupants_grow(&occupants, shape->cells), MOR_OK);
    mor_splitting_set(&splitting, DT, DIFFUSION, DECAY);
    assert_true(mor_splitting_load(&splitting, found));
    uint64_t random = 1;
    for (size_t voxel = 0; voxel < voxels; voxel++) {
        expected[voxel] = (float)draw(&random, 0, 1);
        mor_real_store(found, precision, voxel, expected[voxel]);
        if (is_held(voxel))
            assert_int_equal(mor_splitting_hold(&splitting, place_of(&splitting, voxel), 3),
                             MOR_OK);
    }
    assert_false(mor_splitting_load(&splitting, found));
    splitting.copy = found;
    for (size_t i = 0; i < shape->cells; i++) {
        /* The factor is a prime that divides no count of cells, so the ids are distinct. */
        cells[i] = (exchanger){.id = i * 7919 % shape->cells};
        cells[i].rates = (mor_exchange_rates){draw(&random, 0, 0.1), draw(&random, 0, 0.1)};
        by_id[cells[i].id] = i;
        stores[i] = 0;
        *mor_occupant_set(&occupants, i, cells[i].id) = cells[i].rates;
    }
    for (int round = 0; round < 3; round++) {
        move_cells(shape, cells, round, &random);
        for (size_t i = 0; i < shape->cells; i++)
            places[i] = place_of(&splitting, cells[i].voxel);
        mor_occupants_move(&occupants, 0, shape->cells, places);
        mor_occupants_compose(&occupants);
        mor_splittings_advance(&splitting, 1, STEPS, true);
        mor_occupants_fill_stores(&occupants, shape->cells, &(double *){stores}, STEPS, 2);
        for (int step = 0; step < STEPS; step++)
            step_plainly(shape, expected, cells, by_id);
    }
    double total = 0;
    for (size_t voxel = 0; voxel < voxels; voxel++) {
        assert_near(mor_real_load(found, precision, voxel), expected[voxel], tolerance);
        total += expected[voxel];
    }
    assert_true(fabs(mor_split_total(splitting.sums.data, splitting.slabs) - total) <
                tolerance * total);
    for (size_t i = 0; i < shape->cells; i++)
        assert_near(stores[i], cells[i].store, tolerance);
    mor_occupants_free(&occupants);
    mor_splitting_free(&splitting);
    free(expected);
    free(found);
}

static void define_nothing(mor_sim *sim, void *state)
{
}

static void sweeps_and_cells_do_what_plain_loops_do(void **state)
{
    const mesh meshes[] = {{{1, 1, 1}, 2, 5},   {{45, 1, 1}, 1, 40},    {{3, 21, 1}, 2, 400},
                           {{24, 17, 1}, 2, 0}, {{50, 135, 1}, 2, 700}, {{187, 199, 1}, 2, 500},
                           {{9, 5, 7}, 3, 100}, {{16, 32, 1}, 3, 100},  {{35, 18, 23}, 3, CELLS}};
    mor_sim *sim = new_sim(&(mor_model){.name = "none", .define = define_nothing}, "run.threads=2");
    assert_int_equal(mor_sim_start(sim), MOR_OK);
    for (mor_cpu_kernel kernel = MOR_CPU_AVX512; kernel <= MOR_CPU_PORTABLE; kernel++)
        for (size_t i = 0; mor_cpu_can_run(kernel) && i < MOR_COUNT_OF(meshes); i++) {
            compare(&sim->world, &meshes[i], kernel, MOR_FLOAT);
            compare(&sim->world, &meshes[i], kernel, MOR_DOUBLE);
        }
    mor_sim_destroy(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(sweeps_and_cells_do_what_plain_loops_do)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
