/** Lattices: square patches that tile the space, with agents standing on them, one to a patch.
 *
 *  The patches are a population whose rows never move: they take columns, behaviours and
 *  reductions like any other. Their batches have no id, type, position or diameter. A patch's
 *  number is its row, with x fastest, and is also its voxel in a field of the same spacing.
 *  Under MPI a behaviour can read patches and voxels up to three away, plus `cluster.reach`.
 */
#ifndef MORULA_LATTICE_H
#define MORULA_LATTICE_H

#include <morula/behaviour.h>

/** One lattice, from mor_lattice_add(). */
typedef struct mor_lattice mor_lattice;

/** The place of a patch in its lattice. */
typedef struct mor_site {
    int32_t x, y, z; /**< in patches from the lower corner, from 0 */
} mor_site;

/** Adds a lattice whose patches have the side `spacing`. `residents` (or NULL) are the agents that
 *  stand on it; two on one patch stop the run. If they are the cells, mechanics is off by default.
 *  Each column of the patches ends in NAME.COLUMN.npy. Call this in `define`. */
MOR_API mor_lattice *mor_lattice_add(mor_sim *sim, const char *name, double spacing,
                                     mor_population *residents);
/** The population of its patches. */
MOR_API mor_population *mor_lattice_patches(const mor_lattice *lattice);

/** The rest is for after `define`. This gives the number of patches along each axis. */
MOR_API mor_site mor_lattice_size(const mor_lattice *lattice);

/** The patch at a site, wrapped across periodic faces; MOR_NONE beyond the others. */
MOR_API size_t mor_lattice_patch(const mor_lattice *lattice, mor_site site);
/** The site of a patch, and its centre in um. */
MOR_API mor_site mor_lattice_site(const mor_lattice *lattice, size_t patch);
MOR_API mor_vec3 mor_lattice_centre(const mor_lattice *lattice, size_t patch);

/** The patch on which entry `i` began the step. */
MOR_API size_t mor_batch_patch(const mor_batch *batch, size_t i, const mor_lattice *lattice);

/** In a behaviour or a term: the row of the resident that the previous step left on a patch, or
 *  MOR_NONE. */
MOR_API size_t mor_lattice_resident(const mor_lattice *lattice, size_t patch);

/** Whether nobody stands on each of many patches. This is faster than asking for each. */
MOR_API void mor_lattice_find_free(const mor_lattice *lattice, const size_t *patches, size_t count,
                                   bool *is_free);

/** A patch, then its up to 8 neighbours (26 in 3D), each once. */
typedef struct mor_block {
    size_t count;  /**< how many of `at` are filled */
    size_t at[27]; /**< the numbers of the patches */
} mor_block;

/** Fills `block` with a patch and its neighbours. */
MOR_API void mor_lattice_block(const mor_lattice *lattice, size_t patch, mor_block *block);

/** Claims a patch, to move there when the step ends. Only a patch that was free can be won. Among
 *  rivals a random one wins, and the rest stay. A resident's first claim in a step is its only one.
 */
MOR_API void mor_batch_claim(mor_batch *batch, size_t i, mor_lattice *lattice, size_t patch);

/** The same, but the winner stays and has a daughter there, whom `rule` (or NULL) finishes. */
MOR_API void mor_batch_claim_for_daughter(mor_batch *batch, size_t i, mor_lattice *lattice,
                                          size_t patch, mor_birth_rule rule, const void *context);

/** Adds to an integer column of any patch when the step ends, after the patches' own behaviours. */
MOR_API void mor_batch_add_to_patch(mor_batch *batch, mor_lattice *lattice, size_t patch,
                                    mor_column column, int32_t amount);

/** Where new residents may go. Zero is the default of every member. */
typedef struct mor_placement {
    int32_t type; /**< of the new residents */
    size_t count; /**< how many to place */
    /** The sites from `min` up to `end`; along an axis where `end` is 0, to the last. */
    mor_site min, end;
    bool (*allows)(size_t patch, const void *context); /**< NULL allows all */
    const void *context;                               /**< for `allows` */
} mor_placement;

/** Adds residents on free patches, chosen at random, and returns how many found room. They are the
 *  last rows. Call this in `populate` or between steps. */
MOR_API size_t mor_lattice_place(mor_lattice *lattice, const mor_placement *placement);

#endif
