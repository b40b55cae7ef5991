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

/* A place on a wall, as seen from a point inside. The normal is a unit vector, and points out. */
typedef struct mor_wall_spot {
    double distance;
    mor_vec3 normal;
} mor_wall_spot;

/* The next three take a closed face of the box for a wall too. */
bool mor_space_has_walls(const mor_space *space);

/* The first wall along a unit vector. If there is none before `most`, that is the distance. */
mor_wall_spot mor_wall_ahead(const mor_space *space, mor_vec3 from, mor_vec3 direction,
                             double most);

/* Lists the walls that are nearer than `reach`, and returns their number. Those of a mask are
 * looked for along the axes. */
enum { MOR_MOST_WALL_SPOTS = 6 };
int mor_walls_near(const mor_space *space, mor_vec3 at, double reach,
                   mor_wall_spot spots[MOR_MOST_WALL_SPOTS]);

/* A point inside, all being equally likely. */
mor_vec3 mor_wall_draw(const mor_space *space, mor_random *random);

#endif
