/** Neurites: trees of cylinders that grow from cells.
 *
 *  A cylinder is an agent at its far end. It starts at its mother's end or, if it is a root, at a
 *  fixed spot of its soma. Before each step's behaviours, springs and contacts move the ends (see
 *  the `neurites.*` keys). Each neuron ends in neuron_ID.swc, and `--agents` takes an .swc file.
 */
#ifndef MORULA_NEURITES_H
#define MORULA_NEURITES_H

#include <morula/behaviour.h>

/** The columns of neurites. The library keeps the start and the daughters up to date. */
enum {
    MOR_MOTHER = MOR_DIAMETER + 1, /**< a link; a cylinder that loses her keeps its start */
    MOR_SOMA,                      /**< a link to the cells */
    MOR_START_X,                   /**< the x of the cylinder's near end */
    MOR_START_Y,                   /**< its y */
    MOR_START_Z,                   /**< its z */
    MOR_REST_LENGTH,               /**< the length at which its spring is relaxed */
    MOR_DAUGHTERS                  /**< how many; 0 for a tip */
};

/** The types that neurites start with. A type's number is its code in SWC. */
enum { MOR_UNDEFINED_NEURITE, MOR_SOMA_NEURITE, MOR_AXON, MOR_BASAL_DENDRITE, MOR_APICAL_DENDRITE };

/** The population "neurites", made on first use. It takes further columns, types and behaviours.
 *  Space must not be periodic. Call this in `define`. */
MOR_API mor_population *mor_neurites_add(mor_sim *sim);

/** The first cylinder of a neurite, for mor_neurite_sprout(). */
typedef struct mor_root {
    int32_t type;            /**< such as MOR_AXON */
    mor_vec3 direction;      /**< outwards from the soma's centre; of any length above 0 */
    double length, diameter; /**< in um */
} mor_root;

/** Adds a root on the surface of the cell with the id `soma`. It is the last row of the neurites.
 * Call this in `populate` or between steps. */
MOR_API mor_status mor_neurite_sprout(mor_sim *sim, uint64_t soma, const mor_root *root);

/** The rest is for batches of neurites. This is the vector from the start to the end, with the
 * moves that behaviours have asked for so far. A term may call it too. */
MOR_API mor_vec3 mor_neurite_axis(mor_batch *batch, size_t i);

/** How a tip steers: by the sum of its axis (not normalised), a vector whose components are uniform
 *  from -1 to 1, and the direction of a cue, each times its weight. */
typedef struct mor_guidance {
    double axis, noise, cue; /**< the three weights */
} mor_guidance;

/** Moves the end by `length` that way, unless that is backwards, and relaxes the spring. `cue` is
 *  any vector, such as mor_field_gradient() gives. */
MOR_API void mor_neurite_steer(mor_batch *batch, size_t i, const mor_guidance *guidance,
                               mor_vec3 cue, double length, mor_random *random);

/** Moves the end, and relaxes the spring. */
MOR_API void mor_neurite_elongate(mor_batch *batch, size_t i, mor_vec3 move);

/** Shortens a tip along its axis, and removes it if nothing is left, so that its mother may become
 * a tip. A cylinder with daughters stays as it is. */
MOR_API void mor_neurite_retract(mor_batch *batch, size_t i, double length);

/** How new cylinders are made. They copy the other columns of the one that asks, and are there when
 *  the step ends, until when this must last. */
typedef struct mor_offshoot {
    double share;        /**< of the length that a split gives to the new, nearer cylinder */
    double length;       /**< of a branch */
    double diameter;     /**< of a branch; 0 for that of the one that asks */
    double angle;        /**< in radians, between the axis and each branch of a bifurcation */
    mor_birth_rule rule; /**< finishes each branch; or NULL */
    const void *context; /**< for `rule` */
} mor_offshoot;

/** Inserts a cylinder between this one and its mother. The two share the rest length. */
MOR_API void mor_neurite_split(mor_batch *batch, size_t i, const mor_offshoot *how);

/** Splits, and grows a branch from the joint, along the axis plus a random unit vector across it.
 */
MOR_API void mor_neurite_branch(mor_batch *batch, size_t i, const mor_offshoot *how);

/** Grows two branches from the end, in a random plane through the axis. */
MOR_API void mor_neurite_bifurcate(mor_batch *batch, size_t i, const mor_offshoot *how);

#endif
