#include "tests/support/scenes.h"

static void describe(scene *world)
{
    static const char *const words[] = {"open", "closed", "periodic"};
    char cutoff[32] = "largest";
    if (world->cutoff > 0)
        snprintf(cutoff, sizeof cutoff, isinf(world->cutoff) ? "contact" : "%g", world->cutoff);
    snprintf(world->keys, sizeof world->keys,
             "space.dimensions=%d space.boundary=%s,%s,%s space.min=%.17g,%.17g,%.17g "
             "space.max=%.17g,%.17g,%.17g mechanics.cutoff=%s",
             world->dimensions, words[world->boundary[0]], words[world->boundary[1]],
             words[world->boundary[2]], world->min[0], world->min[1], world->min[2], world->max[0],
             world->max[1], world->max[2], cutoff);
}

scene scene_make(uint64_t seed, size_t most_cells)
{
    static const double cutoffs[] = {0, INFINITY, 7.5};
    static const double origins[] = {0, -1000, 1e6, -37.3};
    uint64_t state = seed * 7919 + 1;
    scene world = {.dimensions = seed % 4 == 3 ? 2 : 3, .cutoff = cutoffs[seed % 3]};
    world.count =
        2 + (size_t)draw(&state, seed % 2 ? 0 : (double)most_cells / 2, (double)most_cells);
    world.cells = allocate(world.count, sizeof *world.cells);
    const bool one_size = seed % 5 == 0, giants = seed % 7 == 1, clumps = seed % 11 == 2;
    const double largest = giants ? 60 : one_size ? 10 : 14;
    const double range = world.cutoff > 0 ? fmin(world.cutoff, largest + 3) : largest;
    const double side =
        pow((double)world.count, 1.0 / world.dimensions) * exp(draw(&state, 1.5, 3.4));
    for (int axis = 0; axis < world.dimensions; axis++) {
        world.boundary[axis] = clumps ? MOR_OPEN : (mor_boundary)fmin(draw(&state, 0, 4), 2);
        /* Some boxes are exactly two ranges wide, the least that periodic space allows. */
        const double width = draw(&state, 0, 5) < 1 ? 0 : side * draw(&state, 0.6, 1.6);
        world.min[axis] = origins[(seed / 3 + (uint64_t)axis) % 4];
        world.max[axis] =
            world.min[axis] + fmax(width, 2 * range + (world.min[axis] == 0 ? 0 : 1e-6));
    }
    for (size_t i = 0; i < world.count; i++) {
        cell *one = &world.cells[i];
        one->id = i;
        one->diameter = one_size ? 10 : draw(&state, 6, 14);
        if (giants && i % 200 == 0)
            one->diameter = draw(&state, 40, 60);
        for (int axis = 0; axis < world.dimensions; axis++)
            one->at[axis] = draw(&state, world.min[axis], world.max[axis]) +
                            (clumps && (i >> axis) % 2 ? 0x1p30 : 0);
    }
    describe(&world);
    return world;
}

double scene_offset(const scene *world, const cell *a, const cell *b, int axis)
{
    const double apart = a->at[axis] - b->at[axis];
    return world->boundary[axis] == MOR_PERIODIC
               ? remainder(apart, world->max[axis] - world->min[axis])
               : apart;
}

double scene_distance(const scene *world, const cell *a, const cell *b)
{
    double squared = 0;
    for (int axis = 0; axis < 3; axis++) {
        const double offset = scene_offset(world, a, b, axis);
        squared += offset * offset;
    }
    return sqrt(squared);
}

void scene_force(const scene *world, size_t index, double force[3])
{
    double cutoff = world->cutoff;
    for (size_t i = 0; world->cutoff == 0 && i < world->count; i++)
        cutoff = fmax(cutoff, world->cells[i].diameter);
    const cell *a = &world->cells[index];
    long double sum[3] = {0};
    for (const cell *b = world->cells; b < world->cells + world->count; b++) {
        const long double distance = scene_distance(world, a, b);
        const long double ra = a->diameter / 2 + 1.5L, rb = b->diameter / 2 + 1.5L;
        const long double overlap = ra + rb - distance;
        for (int axis = 0; a != b && distance < cutoff && overlap > 0 && axis < 3; axis++)
            sum[axis] += (2 * overlap - sqrtl(ra * rb / (ra + rb) * overlap)) *
                         scene_offset(world, a, b, axis) / distance;
    }
    for (int axis = 0; axis < 3; axis++)
        force[axis] = (double)sum[axis];
}
