#include "device/backend/known_answer.h"

#include "device/grid.h"
#define MOR_SINGLE 0
#include "kernels_common/forces/law.h"

/* The scene is a square of pairs of spheres, which lie too far apart to feel each other. The two of
 * a pair overlap along x. With a stiffness, mass and step of 1, each moves away by the overlap. */
enum { SIDE = 20, PAIRS = SIDE * SIDE, SPHERES = 2 * PAIRS, DIAMETER = 10, PITCH = 40 };
enum { UNUSED, MOVES, COUNTERS, ARRAYS };

static double overlap_of(size_t pair)
{
    return (double)(1 + pair % 7) / 2;
}

static void launch(mor_device_grid *grid, const mor_device_array arrays[ARRAYS])
{
    mor_device *device = grid->device;
    mor_law law = {.repulsion = 1,
                   .cutoff_squared = DIAMETER * DIAMETER,
                   .length_unit = grid->length_unit,
                   .per_force_unit = 0x1p20,
                   .depth = 1};
    mor_integrator integrator = {.force_unit = 0x1p-20, .max_step = DIAMETER, .dt = 1, .mass = 1};
    double common = DIAMETER;
    const mor_argument unused = MOR_MEMORY(arrays[UNUSED].on);

    mor_device_zero(device, &arrays[COUNTERS].on, arrays[COUNTERS].bytes);
    mor_device_grid_make(grid);
    MOR_LAUNCH(device, MOR_KERNEL_forces_by_agent, SPHERES, MOR_GRID_ARGUMENTS(*grid), unused,
               unused, unused, unused, MOR_MEMORY(arrays[MOVES].on),
               MOR_MEMORY(arrays[COUNTERS].on), MOR_VALUE(grid->shape), grid->frame_argument,
               mor_device_reals(device, &law, offsetof(mor_law, plan)),
               mor_device_reals(device, &integrator, sizeof integrator),
               mor_device_reals(device, &common, sizeof common));
    mor_device_array_download(device, &arrays[MOVES]);
}

static mor_status ask(mor_device_grid *grid, mor_device_array arrays[ARRAYS])
{
    mor_device *device = grid->device;
    double at[SPHERES][4];
    for (size_t row = 0; row < SPHERES; row++) {
        const size_t pair = row % PAIRS, line = pair / SIDE;
        at[row][0] =
            (double)(pair % SIDE * PITCH) + (row < PAIRS ? 0 : DIAMETER - overlap_of(pair));
        at[row][1] = at[row][2] = (double)(line * PITCH);
        at[row][3] = DIAMETER;
    }
    const mor_points points = {{at[0], at[0] + 1, at[0] + 2},
                               4,
                               SPHERES,
                               .bounds.max = {SIDE * PITCH, SIDE * PITCH, SIDE * PITCH}};
    const mor_space space = {.dimensions = 3, .boundary = {MOR_OPEN, MOR_OPEN, MOR_OPEN}};
    const size_t bytes[ARRAYS] = {[MOVES] = mor_real_size(device->precision) * 3 * SPHERES,
                                  [COUNTERS] = 2 * sizeof(uint32_t)};
    MOR_TRY(mor_device_grid_plan(grid, &space, &points, DIAMETER + 1, 0x1p-16));
    for (int i = 0; i < ARRAYS; i++)
        MOR_TRY(mor_device_array_reserve(device, &arrays[i], bytes[i], i == MOVES));
    mor_device_grid_pack(grid, &points, at[0] + 3, 0, SPHERES);
    launch(grid, arrays);
    MOR_TRY(mor_device_wait(device));
    /* The moves are whole numbers of force units. One unit allows for the rounding of the force,
     * and OpenCL lets a float root and a quotient be off by 3 and 2.5 units in their last place. */
    const bool rounds = device->precision == MOR_DOUBLE || device->info.rounds_floats;
    const double tolerance = rounds ? 0x1p-20 : 0x1p-16;
    for (size_t i = 0; i < (size_t)3 * SPHERES; i++) {
        const double got = mor_real_load(arrays[MOVES].pinned.host, device->precision, i);
        const size_t row = i / 3, axis = i % 3;
        const double direction = row < PAIRS ? -1 : 1;
        const double wanted = axis == 0 ? direction * overlap_of(row % PAIRS) : 0;
        if (!(fabs(got - wanted) <= tolerance))
            return MOR_FAIL(device->error, MOR_ERR_DEVICE,
                            "it gave a wrong answer in a test of its forces (%.9g for %g)", got,
                            wanted);
    }
    return MOR_OK;
}

mor_status mor_device_check_answer(const char *backend, int index, mor_precision precision,
                                   mor_error *error)
{
    mor_device device;
    mor_device_grid grid = {.device = &device};
    mor_device_array arrays[ARRAYS] = {0};
    if (mor_device_open(&device, backend, index, precision, NULL, error) == MOR_OK)
        ask(&grid, arrays);
    mor_device_arrays_release(&device, arrays, ARRAYS);
    mor_device_arrays_release(&device, grid.arrays, MOR_GRID_ARRAYS);
    mor_device_close(&device);
    return mor_error_status(error);
}
