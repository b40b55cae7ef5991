/* BioFVM's scheme (Ghaffarizadeh et al., 2016), which is a locally one-dimensional splitting. A
 * step takes a backward Euler step along each axis in turn, by the Thomas algorithm, and then
 * applies each cell's secretion and uptake. The scheme is first order in time, and its held voxels
 * are only reset between sweeps. It is here because models have been calibrated against its errors.
 *
 * This file steps plain arrays, and knows neither fields nor cells. Each line is solved by itself,
 * so no result depends on the threads. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_SPLITTING_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_SPLITTING_H

#include "core/world/world.h"
#include "kernels_common/splitting/exchange.h"
#include "kernels_cpu/cpu.h"
#include "kernels_cpu/fields/split_kernel.h"

/* Threads share each sweep of a substrate with this many places. A smaller one goes to one thread,
 * and stays in its cache for all steps. */
enum { MOR_LEAST_SHARED_PLACES = 32768 };

/* One substrate. It starts as zeros. */
typedef struct mor_splitting {
    mor_world *world;
    const mor_split_kernel *kernel;
    mor_precision precision;
    int dimensions;
    double spacing;
    double dt, diffusion, decay; /* The matrices were factored for these values. */
    /* The padded sizes along x and y are multiples of MOR_SPLIT_BLOCK. `places` is the product of
     * all three. kernels_common/splitting/steps.h says what a slab is. */
    size_t size[3], padded[3], places, slabs;
    mor_tridiagonal matrices[3];
    mor_buffer factors[3];
    /* This has a real for each place, which the owner may read and write between steps. The values
     * in the padding have no meaning. */
    mor_buffer values;
    mor_list held_places, held_values;
    mor_buffer sums; /* Each slab has a double. */

    /* The owner may set the members below at any time. */
    mor_split_terms terms; /* There are no cells if its `occupied` is NULL. */
    void *copy;            /* Unless this is NULL, it gets the new values, without padding. */
    bool is_idle;          /* Its steps are skipped, as they may be if it is empty and unfed. */
} mor_splitting;

/* A rounding error lasts until the field has decayed, which takes about 1 / (decay * dt) steps.
 * Beyond 5,000 steps the errors of float add up to too much. */
static inline bool mor_split_needs_double(double decay, double dt)
{
    return decay * dt < 2e-4;
}

/* The size along an axis beyond the dimensions is 1. Call mor_splitting_free() even after a
 * failure. */
mor_status mor_splitting_open(mor_splitting *self, mor_world *world, mor_cpu_kernel kernel,
                              mor_precision precision, const size_t size[3], int dimensions,
                              double spacing);
void mor_splitting_free(mor_splitting *self);

/* Sets the length of the following steps and the substrate's constants, and tells whether any of
 * them has changed. Call it before the first step. */
bool mor_splitting_set(mor_splitting *self, double dt, double diffusion, double decay);

/* Returns a voxel's index in the padded array. */
static inline size_t mor_split_place(const mor_splitting *self, size_t x, size_t y, size_t z)
{
    return (z * self->padded[1] + y) * self->padded[0] + x;
}

/* Holds a voxel at a value in all later steps. The places must be given in rising order. */
mor_status mor_splitting_hold(mor_splitting *self, size_t place, double value);

static inline void mor_splitting_forget_holds(mor_splitting *self)
{
    self->held_places.count = self->held_values.count = 0;
}

/* Takes the values from an array without padding, and tells whether they are all 0. */
bool mor_splitting_load(mor_splitting *self, const void *values);

/* Copies them to such an array, on the calling thread. */
void mor_splitting_unload(const mor_splitting *self, void *values);

/* Takes one or more steps of substrates that have the same sizes, on all threads if that pays. If
 * it `measures`, mor_split_total() of their `sums` then gives their totals. */
void mor_splittings_advance(mor_splitting *all, size_t count, size_t steps, bool measures);

static inline double mor_split_total(const double *sums, size_t slabs)
{
    double total = 0;
    for (size_t slab = 0; slab < slabs; slab++)
        total += sums[slab];
    return total;
}

#endif
