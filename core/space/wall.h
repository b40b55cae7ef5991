/* A wall of another shape than the box, within it, that holds the centres of agents. The commit
 * and the placing of agents call it. The box's own faces are then closed, and come first. */
#ifndef MOR_CORE_SPACE_WALL_H
#define MOR_CORE_SPACE_WALL_H

#include "core/space/space.h"

#include <morula/random.h>

/* The pixel that holds a point, or the nearest one. */
size_t mor_mask_pixel_at(const mor_mask *mask, const mor_space *space, mor_vec3 at);

/* The radius of a ball or a cylinder. */
double mor_wall_radius(const mor_space *space);

/* Whether a point is inside, or beyond a round wall by no more than a table's rounding. */
bool mor_wall_admits(const mor_space *space, mor_vec3 at);

/* The point itself if it is inside, and else a near one that is. */
mor_vec3 mor_wall_confine(const mor_space *space, mor_vec3 at);

/* Where a move from inside ends. It slides along a mask's walls, however thin they are. */
mor_vec3 mor_wall_slide(const mor_space *space, mor_vec3 from, mor_vec3 to);

/* A point inside, all being equally likely. */
mor_vec3 mor_wall_draw(const mor_space *space, mor_random *random);

#endif
