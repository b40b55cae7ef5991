/* Reads the points of an SWC file, and checks that they form trees. swc_trees.c gives each its
 * soma, and swc_read.c makes neurons of them. */
#ifndef MOR_FEATURES_NEURITES_SWC_POINTS_H
#define MOR_FEATURES_NEURITES_SWC_POINTS_H

#include "host/sim/sim.h"

enum { MOR_MOST_SWC_TYPE = 999 };

typedef struct mor_swc_point {
    mor_vec3 at;
    double radius;
    uint64_t id, parent_id; /* as in the file, with UINT64_MAX for none */
    size_t line;
    size_t parent, root; /* indices; a root's own */
    size_t row;          /* for the caller */
    int32_t type;
    bool in_soma; /* it is a root, or joined to a soma's root by soma points alone */
    bool left_out;
    char visit;
    /* Of a root: its soma as one sphere, and the number of points in that. */
    mor_vec3 centre;
    double soma_radius, soma_points;
} mor_swc_point;

/* Fills `points`, which the caller frees. Their lengths are in um. */
mor_status mor_swc_points_read(mor_list *points, mor_sim *sim, const char *path);

/* Sets each point's `root` and `in_soma` from the parents. Returns a point on a cycle, or NULL. */
const mor_swc_point *mor_swc_find_roots(const mor_list *points);

#endif
