/* BioFVM's scheme (Ghaffarizadeh et al., 2016): an implicit sweep along each axis in turn, and then
 * each cell's secretion and uptake. It is first order in time, and its held voxels are only reset
 * between sweeps. It is here because models have been calibrated against its errors.
 *
 * A field with `is_split` is left alone by the engine's step, and advanced by its owner through
 * these calls. Every rank steps a whole copy. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_SPLITTING_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_SPLITTING_H

#include "diffusion/field/field.h"
#include "kernels_cpu/fields/split_kernel.h"

#define MOR_NOWHERE UINT32_MAX

/* One cell's part in a step: it takes the value u of its voxel to u - loss * u + gain. */
typedef struct mor_exchanger {
    uint64_t id;
    uint32_t row;   /* MOR_NOWHERE for a cell of another rank */
    uint32_t place; /* see mor_split_place(); MOR_NOWHERE if it does not act */
    double loss, gain;
} mor_exchanger;

typedef struct mor_splitting {
    mor_field *field;
    const mor_split_kernel *kernel;
    double dt, diffusion, decay; /* that the matrices were factored for */
    size_t padded[3], places;
    mor_tridiagonal matrices[3];
    mor_buffer factors[3], values, strips;
    mor_list held_places, held_values;
    mor_buffer losses, gains, exposures; /* of each place */
    mor_buffer blocks, marks;            /* those that have cells, as a list and as flags */
    size_t block_count;
    bool is_fed; /* so that a field of zeros would not stay one */
    bool has_gains;
    uint64_t version; /* that the field had when `values` was last the same, plus 1 */
} mor_splitting;

/* Float forgets a rounding error only as the field decays, so a slow decay needs double. */
static inline bool mor_split_needs_double(double decay, double dt)
{
    return decay * dt < 2e-4;
}

/* Call this once the field is open. mor_splitting_free() is due even after a failure. */
mor_status mor_splitting_open(mor_splitting *self, mor_field *field, double dt);
void mor_splitting_free(mor_splitting *self);

/* Rows and planes are padded to whole blocks. This is a voxel's place among them. */
static inline size_t mor_split_place(const mor_splitting *self, size_t x, size_t y, size_t z)
{
    return (z * self->padded[1] + y) * self->padded[0] + x;
}

mor_status mor_splitting_hold(mor_splitting *self, size_t place, double value);

/* Sets the cells that act, in this order, in the steps to come. */
void mor_splitting_compose(mor_splitting *self, const mor_exchanger *cells, size_t count);

/* Takes some steps, alone or `together` with all threads. If `stores` is given, what each of the
 * cells takes from the field is added to that of its row. */
void mor_splitting_advance(mor_splitting *self, size_t steps, bool together,
                           const mor_exchanger *cells, size_t count, double *stores);

/* Whether the field is so large that threads should share each of its sweeps. */
static inline bool mor_splitting_is_large(const mor_splitting *self)
{
    return self->places >= 32768;
}

/* Gives this rank all planes, or none if it does not want them. All ranks call it. */
mor_status mor_field_fetch_whole(mor_field *field, bool wanted);

/* Takes the field's total after some steps, and fails if that is not finite. */
mor_status mor_splitting_finish(mor_splitting *self);

#endif
