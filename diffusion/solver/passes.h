/* The loops over the vectors of a level, which run on all threads or on the level's device. No
 * result depends on how the rows are shared among threads or ranks. The passes that read a voxel's
 * neighbours first renew the ghosts. */
#ifndef MOR_DIFFUSION_SOLVER_PASSES_H
#define MOR_DIFFUSION_SOLVER_PASSES_H

#include "diffusion/solver/level.h"

/* A blend sets to = keep * to + self * from + product * (A from) + add * other. `to` must differ
 * from the other two vectors. */
typedef struct mor_blending {
    mor_vector to, from, other;
    double keep, self, product, add;
} mor_blending;

mor_status mor_level_blend(mor_level *level, mor_blending blend);

/* Sets to = keep * to + self * from + constant. The two vectors may be the same. */
void mor_level_mix(mor_level *level, mor_vector to, double keep, mor_vector from, double self,
                   double constant);
void mor_level_fill(mor_level *level, mor_vector to, double value);

/* These do one sweep of weighted Jacobi on A u = MOR_RIGHT. The first starts from u = 0, and the
 * second from u = `from`, which must differ from `to`. */
void mor_level_relax_zero(mor_level *level, mor_vector to, double weight);
mor_status mor_level_relax(mor_level *level, mor_vector to, mor_vector from, double weight);

/* Takes step k of the rational series' recurrence, from MOR_TERM, the solution for it and MOR_BASE.
 * The new term overwrites MOR_LAST_TERM. */
void mor_level_recur(mor_level *level, int k, double scale, double coefficient);

/* Sets to = spread * (the Laplacian of `from`) - diagonal * from. Call it while the diagonal holds
 * only the losses. It takes differences between voxels first, so that the round-off of fast
 * diffusion does not drown a slow uptake. */
mor_status mor_level_rate(mor_level *level, mor_vector to, mor_vector from, double spread);

/* Both find the least and the greatest entry of `vector`. The first also finds its sum, and the
 * second its dot product with `other`. */
mor_status mor_level_measure(mor_level *level, mor_vector vector, mor_extremes *found);
mor_status mor_level_dot(mor_level *level, mor_vector vector, mor_vector other,
                         mor_extremes *found);

static inline double mor_magnitude(mor_extremes found)
{
    return found.max > -found.min ? found.max : -found.min;
}

/* These are multigrid's transfers. Restriction sums each block of fine voxels into the coarse voxel
 * that covers it. Prolongation adds a coarse voxel to each fine voxel of its block. */
mor_status mor_level_restrict(mor_level *coarse, mor_vector to, mor_level *fine, mor_vector from);
void mor_level_prolong(mor_level *fine, mor_vector to, mor_level *coarse, mor_vector from);

/* These copy between the finest level and a field's values. Loading sets the vector to `keep` times
 * itself plus the values. For a level on a device, `values` is their mor_device_memory. */
void mor_level_load(mor_level *level, mor_vector to, double keep, const void *values);
void mor_level_store(mor_level *level, mor_vector from, double scale, void *values);

/* Adds diffusion to a diagonal that holds the losses of each voxel. `spread` is D * dt / h^2. */
void mor_level_add_diffusion(mor_level *level, double spread);

/* The first adds each term to its voxel, capped at `most`. The second sets the terms' voxels to
 * `value`. Both apply only to the finest level. On the host the voxels must be in rising order. */
void mor_level_add_terms(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                         double most);
void mor_level_set_at(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                      double value);

/* Raises every entry that is below `least` to that value. */
void mor_level_clamp(mor_level *level, mor_vector vector, double least);

#endif
