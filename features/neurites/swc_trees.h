/* Makes the trees of an SWC file into neurons: each is rooted at its soma, and has no segment
 * without length. swc_read.c calls it. */
#ifndef MOR_FEATURES_NEURITES_SWC_TREES_H
#define MOR_FEATURES_NEURITES_SWC_TREES_H

#include "features/neurites/swc_points.h"

/* Gives notice of what it changes. Points that are `left_out` are then nobody's parent. */
mor_status mor_swc_trees_mend(const mor_list *points, mor_sim *sim, const char *path);

#endif
