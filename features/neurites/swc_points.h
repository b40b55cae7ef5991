/* Reads the points of an SWC file, and checks that they form trees. swc_read.c makes neurons of
 * them. */
#ifndef MOR_FEATURES_NEURITES_SWC_POINTS_H
#define MOR_FEATURES_NEURITES_SWC_POINTS_H

#include "core/world/order.h"
#include "host/text/text.h"

enum { MOR_MOST_SWC_TYPE = 999 };

typedef struct mor_swc_point {
    mor_vec3 at;
    double radius;
    uint64_t id, parent_id; /* the second is UINT64_MAX for a root */
    size_t line;
    size_t parent, root; /* indices; a root's own */
    size_t row;          /* for the caller */
    int32_t type;
    bool in_soma; /* it is a root, or joined to a soma's root by soma points alone */
    char visit;
} mor_swc_point;

/* Fills `points`, which the caller frees. Lengths are multiplied by `scale`. */
mor_status mor_swc_points_read(mor_list *points, mor_world *world, const char *path, double scale);

#endif
