/** Fields: substances that diffuse and decay on a lattice of voxels that tiles the space.
 *
 *  A field holds amount per um^3; in 2D a voxel is `space.depth` deep. A step solves
 *  dc/dt = D * Laplacian(c) - (decay + uptake) * c + secretion on that lattice, at any time step.
 */
#ifndef MORULA_FIELDS_H
#define MORULA_FIELDS_H

#include <morula/behaviour.h>

/** One substance, from mor_field_add(). */
typedef struct mor_field mor_field;

/** How a field's diffusion is computed, as the key `field.NAME.method` says. */
typedef enum mor_method {
    MOR_METHOD_AUTO,   /**< the cheaper of the next two */
    MOR_METHOD_FFT,    /**< the exact solution, by fast Fourier transforms */
    MOR_METHOD_DIRECT, /**< the exact solution, by a convolution along each axis */
    MOR_METHOD_STENCIL /**< explicit, and so not exact: a baseline */
} mor_method;

/** When a step's secretion arrives. */
typedef enum mor_deposit {
    MOR_DEPOSIT_END,   /**< after this step's diffusion */
    MOR_DEPOSIT_NEXT,  /**< before the next one's, so that nobody senses it undiluted */
    MOR_DEPOSIT_DURING /**< evenly over the step, so that the field does not depend on its length */
} mor_deposit;

/** Called for each voxel's centre, on many threads at once. */
typedef double (*mor_field_function)(mor_vec3 at, const void *context);

/** A field, for mor_field_add(). Start from mor_field_def_default(). Each member is the default of
 *  the key `field.NAME.member`. Where `diffusion` or `spacing` is left as it comes, the user must
 *  set it. */
typedef struct mor_field_def {
    const char *name;                    /**< the NAME of its keys and of its file */
    double diffusion;                    /**< um^2/min */
    double decay;                        /**< 1/min */
    double spacing;                      /**< um */
    double initial;                      /**< the value in every voxel at the start */
    mor_field_function initial_function; /**< if given, it takes the place of `initial` */
    const void *initial_context;         /**< it must last until the simulation has started */
    /** "no-flux" (the default), "periodic" or "fixed:V"; or six of them with commas, for the faces
     *  x-, x+, y-, y+, z- and z+. */
    const char *boundary;
    mor_method method;   /**< how diffusion is computed */
    int64_t substeps;    /**< of the method, in a step without uptake; default 1 */
    mor_deposit deposit; /**< when secretion arrives */
} mor_field_def;

/** A def without a name, a diffusion or a spacing, and with the default of each other member. */
MOR_API mor_field_def mor_field_def_default(void);

/** Adds a field and declares its keys. It ends in NAME.npy. Call this in `define`. */
MOR_API mor_field *mor_field_add(mor_sim *sim, const mor_field_def *def);

/** The fields in the order added. */
MOR_API size_t mor_field_count(const mor_sim *sim);
MOR_API mor_field *mor_field_get(const mor_sim *sim, size_t index);
MOR_API const char *mor_field_name(const mor_field *field);

/** The number of voxels, and the volume of one. These and the calls below are for after `define`.
 *  Voxels are numbered with x fastest, then y, then z. */
MOR_API size_t mor_field_voxels(const mor_field *field);
MOR_API double mor_field_voxel_volume(const mor_field *field);

/** The voxel that holds a point; outside the space, the nearest one. */
MOR_API size_t mor_field_voxel_at(const mor_field *field, mor_vec3 at);

/** The value in that voxel. Behaviours see what the previous step left. */
MOR_API double mor_field_value(const mor_field *field, mor_vec3 at);
MOR_API double mor_field_voxel_value(const mor_field *field, size_t voxel);

/** Copies the values of `count` voxels from `first` on. Those past the end are 0. */
MOR_API void mor_field_read(const mor_field *field, size_t first, size_t count, double *values);

/** Adds the value of each listed voxel to its entry of `sums`. For many voxels this is several
 *  times faster than a call for each, since the reads overlap. */
MOR_API void mor_field_add_values(const mor_field *field, const size_t *voxels, size_t count,
                                  double *sums);

/** The central difference at that voxel, per um; one-sided at a face that is not periodic.
 *  A difference that could be round-off counts as none. */
MOR_API mor_vec3 mor_field_gradient(const mor_field *field, mor_vec3 at);

/** The value and the gradient that entry `i` senses. They are those of its voxel, or under
 *  `field.NAME.exchange = volume` the means over the voxels that it covers. That key also makes
 *  secretion, uptake and holds act on all those voxels. */
MOR_API double mor_batch_sense(const mor_batch *batch, size_t i, const mor_field *field);
MOR_API mor_vec3 mor_batch_sense_gradient(const mor_batch *batch, size_t i, const mor_field *field);

/** Sets every voxel, to the initial number if `function` is NULL. Call this in `populate` or
 * between steps. */
MOR_API mor_status mor_field_fill(mor_field *field, mor_field_function function,
                                  const void *context);

/** Adds an amount, 0 or more, to the voxel in which entry `i` began the step. */
MOR_API void mor_batch_secrete(mor_batch *batch, size_t i, mor_field *field, double amount);

/** Makes entry `i` a sink throughout this step, at `rate` per min over its volume. Between steps,
 *  this and secretion count for the next one. */
MOR_API void mor_batch_take_up(mor_batch *batch, size_t i, mor_field *field, double rate);

/** Holds the agent's voxel at `value`, 0 or more, throughout this step, as a blood vessel does. The
 *  rest of the field is solved around it. Of several values for one voxel, the highest holds. */
MOR_API void mor_batch_hold(mor_batch *batch, size_t i, mor_field *field, double value);

/** Measures for mor_series_add(), whose context is a field: the sum over its voxels, and that
 *  times their volume. Deposits that are held for the next step do not count yet. */
MOR_API double mor_measure_field_sum(mor_sim *sim, void *field);
MOR_API double mor_measure_amount(mor_sim *sim, void *field);

#endif
