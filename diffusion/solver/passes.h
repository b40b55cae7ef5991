/* The loops over the vectors of a level, on all threads or on its device. No result depends on how
 * the rows are shared out among threads or ranks. Those that read neighbours first renew the
 * ghosts. */
#ifndef MOR_DIFFUSION_SOLVER_PASSES_H
#define MOR_DIFFUSION_SOLVER_PASSES_H

#include "diffusion/solver/level.h"

/* to = keep * to + self * from + product * (A from) + add * other. `to` is neither of the others.
 */
typedef struct mor_blending {
    mor_vector to, from, other;
    double keep, self, product, add;
} mor_blending;

mor_status mor_level_blend(mor_level *level, mor_blending blend);

/* to = keep * to + self * from + constant. The two may be the same. */
void mor_level_mix(mor_level *level, mor_vector to, double keep, mor_vector from, double self,
                   double constant);
void mor_level_fill(mor_level *level, mor_vector to, double value);

/* One sweep of weighted Jacobi on A u = MOR_RIGHT; the first form starts from u = 0. */
void mor_level_relax_zero(mor_level *level, mor_vector to, double weight);
mor_status mor_level_relax(mor_level *level, mor_vector to, mor_vector from, double weight);

/* to = spread * (the Laplacian of `from`) - diagonal * from, while the diagonal holds only losses.
 * It takes differences first, so fast diffusion does not drown slow uptake in round-off. */
mor_status mor_level_rate(mor_level *level, mor_vector to, mor_vector from, double spread);

/* The least and the greatest of `vector`, and its sum; or the sum of its product with `other`. */
mor_status mor_level_measure(mor_level *level, mor_vector vector, mor_extremes *found);
mor_status mor_level_dot(mor_level *level, mor_vector vector, mor_vector other,
                         mor_extremes *found);

static inline double mor_magnitude(mor_extremes found)
{
    return found.max > -found.min ? found.max : -found.min;
}

/* Sums each block of fine voxels into a coarse one; and adds a coarse voxel to each of its block.
 */
mor_status mor_level_restrict(mor_level *coarse, mor_vector to, mor_level *fine, mor_vector from);
void mor_level_prolong(mor_level *fine, mor_vector to, mor_level *coarse, mor_vector from);

/* Between the finest level and a field's values. Loading adds them to `keep` times the vector.
 * For a level on a device, `values` is their mor_device_memory. */
void mor_level_load(mor_level *level, mor_vector to, double keep, const void *values);
void mor_level_store(mor_level *level, mor_vector from, double scale, void *values);

/* Adds diffusion to a diagonal that holds the losses of each voxel. `spread` is D * dt / h^2. */
void mor_level_add_diffusion(mor_level *level, double spread);

/* On the finest level: adds each term, up to `most`, to its voxel; or sets the terms' voxels. */
void mor_level_add_terms(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                         double most);
void mor_level_set_at(const mor_level *level, mor_vector vector, mor_voxel_terms terms,
                      double value);

/* Raises whatever is below `least` to it. */
void mor_level_clamp(mor_level *level, mor_vector vector, double least);

#endif
