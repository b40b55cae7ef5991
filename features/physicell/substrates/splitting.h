/* BioFVM's scheme (Ghaffarizadeh et al., 2016), which is a locally one-dimensional splitting. A
 * step takes a backward Euler step along each axis in turn, by the Thomas algorithm, and then
 * applies each cell's secretion and uptake. The scheme is first order in time, and its held voxels
 * are only reset between sweeps. It is here because models have been calibrated against its errors.
 *
 * The engine's step skips a field whose own method is `mor_split_method`, and the field's owner
 * advances it through these calls. Every rank steps a whole copy of the field. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_SPLITTING_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_SPLITTING_H

#include "diffusion/field/field.h"
#include "kernels_cpu/fields/split_kernel.h"

#define MOR_NOWHERE UINT32_MAX

/* One cell's part in a step: it changes the value u of its voxel to u - loss * u + gain. */
extern const struct mor_diffusion_method mor_split_method;

typedef struct mor_exchanger {
    uint64_t id;
    uint32_t row;   /* This is MOR_NOWHERE for a cell of another rank. */
    uint32_t place; /* See mor_split_place(). It is MOR_NOWHERE if the cell does not act. */
    double loss, gain;
} mor_exchanger;

typedef struct mor_splitting {
    mor_field *field;
    const mor_split_kernel *kernel;
    double dt, diffusion, decay; /* The matrices were factored for these values. */
    size_t padded[3], places;    /* The padded size along each axis, and their product. */
    mor_tridiagonal matrices[3];
    mor_buffer factors[3], values, strips;
    mor_list held_places, held_values;
    mor_buffer losses, gains, exposures; /* Each has a real for every place. */
    mor_buffer blocks, marks;            /* The blocks that have cells, as a list and as flags. */
    size_t block_count;
    /* These tell whether a held voxel is not 0, and whether a cell secretes. */
    bool is_fed;
    bool has_gains;
    /* The field's version, plus 1, when `values` last held the same numbers as the field. 0 means
     * that they have never been copied. */
    uint64_t synced_version;
} mor_splitting;

/* A rounding error lasts until the field has decayed, which takes about 1 / (decay * dt) steps.
 * Beyond 5,000 steps the errors of float add up to too much. */
static inline bool mor_split_needs_double(double decay, double dt)
{
    return decay * dt < 2e-4;
}

/* Call this once the field is open. Call mor_splitting_free() even after a failure. */
mor_status mor_splitting_open(mor_splitting *self, mor_field *field, double dt);
void mor_splitting_free(mor_splitting *self);

/* Returns a voxel's index in the padded array, whose sizes along x and y are multiples of
 * MOR_SPLIT_BLOCK. */
static inline size_t mor_split_place(const mor_splitting *self, size_t x, size_t y, size_t z)
{
    return (z * self->padded[1] + y) * self->padded[0] + x;
}

/* Holds the voxel at `place` at a value, in all later steps. */
mor_status mor_splitting_hold(mor_splitting *self, size_t place, double value);

/* Sets the cells that secrete and take up in the following steps. They act in the order given. */
void mor_splitting_compose(mor_splitting *self, const mor_exchanger *cells, size_t count);

/* Takes some steps, on the calling thread alone or `together` with all threads. If `stores` is not
 * NULL, the amount that each cell takes from the field is added to the entry for its row. */
void mor_splitting_advance(mor_splitting *self, size_t steps, bool together,
                           const mor_exchanger *cells, size_t count, double *stores);

/* Tells whether the field is so large that threads should share each of its sweeps. */
static inline bool mor_splitting_is_large(const mor_splitting *self)
{
    return self->places >= 32768;
}

/* Fetches all planes of a field to this rank, if they are `wanted`. Every rank must call it. */
mor_status mor_field_fetch_whole(mor_field *field, bool wanted);

/* Takes the field's total after some steps, and fails if that is not finite. */
mor_status mor_splitting_finish(mor_splitting *self);

#endif
