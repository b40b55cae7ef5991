/* Traces the edges of the space: its box, or a wall of another shape. */
#include "host/view/picture/raster.h"

#include "core/space/wall.h"

enum { CIRCLE_SIDES = 120, OUTLINE_DOTS = 500 };

static mor_vec3 middle_of(const mor_space *space)
{
    return mor_vec3_scale(
        mor_vec3_add(mor_box_corner(&space->box, 0), mor_box_corner(&space->box, 7)), 0.5);
}

static double width_of(const mor_space *space, int axis)
{
    return space->box.max[axis] - space->box.min[axis];
}

/* The circle lies across `axis`, at a distance along it from the middle of the space. */
static void visit_circle(const mor_space *space, int axis, double along, double radius,
                         mor_edge_visitor visit, void *context)
{
    mor_vec3 last = {0};
    for (int k = 0; k <= CIRCLE_SIDES; k++) {
        double at[3];
        at[axis] = along;
        at[(axis + 1) % 3] = radius * cos(2 * MOR_PI * k / CIRCLE_SIDES);
        at[(axis + 2) % 3] = radius * sin(2 * MOR_PI * k / CIRCLE_SIDES);
        const mor_vec3 next = mor_vec3_add(middle_of(space), (mor_vec3){at[0], at[1], at[2]});
        visit(context, k ? last : next, next);
        last = next;
    }
}

/* A plane across x or y cuts from a cylinder a rectangle of the space's height. */
static void visit_rectangle(const mor_space *space, int axis, double along, double half_width,
                            mor_edge_visitor visit, void *context)
{
    static const double signs[4][2] = {{-1, -1}, {1, -1}, {1, 1}, {-1, 1}};
    mor_vec3 corners[4];
    for (int k = 0; k < 4; k++) {
        double at[3] = {[2] = signs[k][1] * width_of(space, 2) / 2};
        at[axis] = along;
        at[1 - axis] = signs[k][0] * half_width;
        corners[k] = mor_vec3_add(middle_of(space), (mor_vec3){at[0], at[1], at[2]});
    }
    for (int k = 0; k < 4; k++)
        visit(context, corners[k], corners[(k + 1) % 4]);
}

/* Marks where a plane of a mask changes between open and closed. */
static void visit_mask(const mor_space *space, int axis, double share, mor_edge_visitor visit,
                       void *context)
{
    const mor_vec3 min = mor_box_corner(&space->box, 0);
    const mor_vec3 step =
        mor_vec3_scale(mor_vec3_subtract(mor_box_corner(&space->box, 7), min), 1.0 / OUTLINE_DOTS);
    const int across = (axis + 1) % 3, up = (axis + 2) % 3;
    const mor_vec3 right = mor_vec3_with(mor_vec3_zero(), across, mor_vec3_part(step, across)),
                   above = mor_vec3_with(mor_vec3_zero(), up, mor_vec3_part(step, up));
    for (int line = 0; line < OUTLINE_DOTS; line++)
        for (int dot = 0; dot < OUTLINE_DOTS; dot++) {
            double dots[3];
            dots[axis] = share * OUTLINE_DOTS;
            dots[across] = dot;
            dots[up] = line;
            const mor_vec3 at =
                mor_vec3_add(min, (mor_vec3){dots[0] * step.x, dots[1] * step.y, dots[2] * step.z});
            const mor_vec3 beside = mor_vec3_add(at, right), over = mor_vec3_add(at, above),
                           beyond = mor_vec3_add(beside, above);
            const bool open = mor_wall_admits(space, at);
            if (open != mor_wall_admits(space, beside))
                visit(context, beside, beyond);
            if (open != mor_wall_admits(space, over))
                visit(context, over, beyond);
        }
}

static void visit_box(const mor_scene *scene, mor_edge_visitor visit, void *context)
{
    const mor_space *space = &scene->sim->world.space;
    const mor_box *box = &space->box;
    const mor_shape_kind shape = space->wall.shape;
    const bool boxed = scene->framed && (shape == MOR_SHAPE_BOX || shape == MOR_SHAPE_MASK);
    /* From above, the four upper corners of a flat box hide the others. */
    for (int corner = space->dimensions == 2 ? 4 : 0; boxed && corner < 8; corner++)
        for (int bit = 1; bit < 8; bit *= 2)
            if (!(corner & bit))
                visit(context, mor_box_corner(box, corner), mor_box_corner(box, corner | bit));
}

void mor_outline_visit(const mor_scene *scene, mor_edge_visitor visit, void *context)
{
    const mor_space *space = &scene->sim->world.space;
    const mor_shape_kind shape = space->wall.shape;
    for (int axis = space->dimensions == 3 ? 0 : 2; shape == MOR_SHAPE_BALL && axis < 3; axis++)
        visit_circle(space, axis, 0, mor_wall_radius(space), visit, context);
    for (int side = -1; shape == MOR_SHAPE_CYLINDER && side < 2; side += 2)
        visit_circle(space, 2, side * width_of(space, 2) / 2, mor_wall_radius(space), visit,
                     context);
    if (shape == MOR_SHAPE_MASK)
        visit_mask(space, 2, 0.5, visit, context);
    visit_box(scene, visit, context);
}

void mor_outline_visit_cut(const mor_scene *scene, int axis, double share, mor_edge_visitor visit,
                           void *context)
{
    const mor_space *space = &scene->sim->world.space;
    const mor_shape_kind shape = space->wall.shape;
    const double along = (share - 0.5) * width_of(space, axis), radius = mor_wall_radius(space);
    const double half_chord = sqrt(fmax(radius * radius - along * along, 0));
    if (shape == MOR_SHAPE_BALL && half_chord > 0)
        visit_circle(space, axis, along, half_chord, visit, context);
    else if (shape == MOR_SHAPE_CYLINDER && axis == 2)
        visit_circle(space, axis, along, radius, visit, context);
    else if (shape == MOR_SHAPE_CYLINDER && half_chord > 0)
        visit_rectangle(space, axis, along, half_chord, visit, context);
    else if (shape == MOR_SHAPE_MASK)
        visit_mask(space, axis, share, visit, context);
    visit_box(scene, visit, context);
}
