/* Traces the edges of the space: its box, or a wall of another shape. */
#include "host/view/picture/raster.h"

#include "core/space/wall.h"

enum { CIRCLE_SIDES = 120, OUTLINE_DOTS = 500 };

/* The circle lies across `axis`, at a distance along it from the middle of the space. */
static void visit_circle(const mor_scene *scene, mor_edge_visitor visit, void *context, int axis,
                         double along)
{
    const mor_space *space = &scene->sim->world.space;
    const mor_vec3 middle = mor_vec3_scale(
        mor_vec3_add(mor_box_corner(&space->box, 0), mor_box_corner(&space->box, 7)), 0.5);
    mor_vec3 last = {0};
    for (int k = 0; k <= CIRCLE_SIDES; k++) {
        double at[3];
        at[axis] = along;
        at[(axis + 1) % 3] = mor_wall_radius(space) * cos(2 * MOR_PI * k / CIRCLE_SIDES);
        at[(axis + 2) % 3] = mor_wall_radius(space) * sin(2 * MOR_PI * k / CIRCLE_SIDES);
        const mor_vec3 next = mor_vec3_add(middle, (mor_vec3){at[0], at[1], at[2]});
        visit(context, k ? last : next, next);
        last = next;
    }
}

/* Marks where the middle plane of a mask changes between open and closed. */
static void visit_mask(const mor_scene *scene, mor_edge_visitor visit, void *context)
{
    const mor_space *space = &scene->sim->world.space;
    const mor_vec3 min = mor_box_corner(&space->box, 0);
    const mor_vec3 step =
        mor_vec3_scale(mor_vec3_subtract(mor_box_corner(&space->box, 7), min), 1.0 / OUTLINE_DOTS);
    for (int y = 0; y < OUTLINE_DOTS; y++)
        for (int x = 0; x < OUTLINE_DOTS; x++) {
            const mor_vec3 at =
                mor_vec3_add(min, (mor_vec3){x * step.x, y * step.y, OUTLINE_DOTS * step.z / 2});
            const mor_vec3 beyond = mor_vec3_add(at, (mor_vec3){step.x, step.y, 0});
            const bool open = mor_wall_admits(space, at);
            if (open != mor_wall_admits(space, (mor_vec3){beyond.x, at.y, at.z}))
                visit(context, (mor_vec3){beyond.x, at.y, at.z}, beyond);
            if (open != mor_wall_admits(space, (mor_vec3){at.x, beyond.y, at.z}))
                visit(context, (mor_vec3){at.x, beyond.y, at.z}, beyond);
        }
}

void mor_outline_visit(const mor_scene *scene, mor_edge_visitor visit, void *context)
{
    const mor_space *space = &scene->sim->world.space;
    const mor_box *box = &space->box;
    const mor_shape_kind shape = space->wall.shape;
    for (int axis = space->dimensions == 3 ? 0 : 2; shape == MOR_SHAPE_BALL && axis < 3; axis++)
        visit_circle(scene, visit, context, axis, 0);
    for (int side = -1; shape == MOR_SHAPE_CYLINDER && side < 2; side += 2)
        visit_circle(scene, visit, context, 2, side * (box->max[2] - box->min[2]) / 2);
    if (shape == MOR_SHAPE_MASK)
        visit_mask(scene, visit, context);
    const bool boxed = scene->framed && (shape == MOR_SHAPE_BOX || shape == MOR_SHAPE_MASK);
    /* From above, the four upper corners of a flat box hide the others. */
    for (int corner = space->dimensions == 2 ? 4 : 0; boxed && corner < 8; corner++)
        for (int bit = 1; bit < 8; bit *= 2)
            if (!(corner & bit))
                visit(context, mor_box_corner(box, corner), mor_box_corner(box, corner | bit));
}
