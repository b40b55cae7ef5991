/* The halo of a field or of patches: the planes beside a rank's own slab that its agents may read.
 * Fields and lattices fetch theirs whenever the ranks synchronise. */
#ifndef MOR_CORE_DOMAINS_HALO_H
#define MOR_CORE_DOMAINS_HALO_H

#include "core/cluster/slabs.h"

/* The number of planes that a rank holds beyond its farthest agent or patch. */
size_t mor_halo_width(const mor_world *world, double spacing);

/* The planes that this rank's agents and patches may read. Where space wraps, the range may run
 * past the last plane and go on from the first. Agents reach `radius` um from their centres. */
mor_range mor_halo_of(const mor_world *world, mor_slabs shape, double spacing, bool wraps,
                      double radius);
mor_status mor_halo_fetch(mor_world *world, mor_slabs shape, mor_range halo,
                          const mor_layer *layers, size_t layer_count);

/* Whether this rank holds an item. If it does not, the run fails with the name of the array. */
bool mor_halo_check(mor_world *world, mor_slabs shape, mor_range halo, size_t item,
                    const char *name);

#endif
