#include "core/space/wall.h"

#include "core/space/space.h"

mor_vec3 mor_wall_draw(const mor_space *space, mor_random *random)
{
    const mor_wall *wall = &space->wall;
    mor_vec3 at = {0};
    if (wall->shape == MOR_SHAPE_MASK) {
        const size_t pixel =
            wall->room[mor_random_integer(random, 0, (int64_t)wall->room_count - 1)];
        for (int axis = 0; axis < space->dimensions; axis++)
            at = mor_vec3_with(at, axis,
                               mor_random_uniform(random, mor_pixel_end(space, pixel, axis, false),
                                                  mor_pixel_end(space, pixel, axis, true)));
        return at;
    }
    const double radius = mor_wall_radius(space);
    do {
        for (int axis = 0; axis < space->dimensions; axis++) {
            const double drawn =
                axis < mor_round_axes(space)
                    ? mor_space_middle(space, axis) + mor_random_uniform(random, -radius, radius)
                    : mor_random_uniform(random, space->box.min[axis], space->box.max[axis]);
            at = mor_vec3_with(at, axis, drawn);
        }
    } while (mor_distance_from_middle(space, at) > radius);
    return at;
}
