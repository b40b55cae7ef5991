/* Only the four operations and square roots are used here, so every machine gives the same bits. */
#include "diffusion/field/footprint.h"

#include "core/base/numbers.h"

#include <inttypes.h>

/* A smaller agent is taken to have this radius, in voxels. */
#define LEAST_RADIUS 1e-6

/* A surface is kept this many voxels from the centre of an outer voxel, since the solver's work
 * grows with the conductance. */
#define LEAST_GAP 0.05

/* An agent in units of voxels, counted from the lower corner of the space. */
typedef struct ball {
    double centre[3], radius;
} ball;

static bool wraps(const mor_voxel_grid *grid, int axis)
{
    return grid->signs[axis][0] == 0;
}

/* A centre outside the space is moved to the nearest point in it. */
static bool find_ball(const mor_field *field, const mor_batch *batch, size_t i, ball *found)
{
    const double at[3] = {batch->x[i], batch->y[i], batch->z[i]}, spacing = field->def.spacing;
    *found = (ball){.radius = MOR_MAX(batch->diameter[i] / 2 / spacing, LEAST_RADIUS)};
    const int dimensions = field->grid.dimensions == 2 ? 2 : 3;
    for (int axis = 0; axis < dimensions; axis++)
        found->centre[axis] = mor_cube_place(at[axis], field->world->space.box.min[axis], spacing,
                                             (double)field->grid.size[axis]);
    if (2 * found->radius <= MOR_MOST_VOXELS_ACROSS)
        return true;
    mor_report(&field->world->error, MOR_ERR_ARGUMENT,
               "step %" PRIu64 ": agent %" PRIu64 " is %.4g voxels wide, and the limit under "
               "field.%s.exchange = volume is %d; raise field.%s.spacing",
               batch->step, batch->id[i], 2 * found->radius, field->def.name,
               MOR_MOST_VOXELS_ACROSS, field->def.name);
    return false;
}

/* Gives the place along an axis that `place` stands for, or -1 if it is beyond a face. */
static int64_t place_within(const mor_voxel_grid *grid, int axis, int64_t place)
{
    const int64_t size = (int64_t)grid->size[axis];
    if (place >= 0 && place < size)
        return place;
    return wraps(grid, axis) && size > 0 ? (place % size + size) % size : -1;
}

/* The part of a ball's diameter along an axis that lies in one layer of voxels. It is measured in
 * radii from the centre, and has the mean and the variance of the square of that coordinate. */
typedef struct slice {
    size_t place;
    double length, mean, variance;
} slice;

static int cut_slices(const mor_voxel_grid *grid, const ball *cell, int axis, slice *slices)
{
    if (axis == grid->dimensions) {
        slices[0] = (slice){.length = 1};
        return 1;
    }
    const double centre = cell->centre[axis], per_radius = 1 / cell->radius;
    const int64_t last = mor_floor(centre + cell->radius);
    int count = 0;
    for (int64_t layer = mor_floor(centre - cell->radius); layer <= last; layer++) {
        const double from = ((double)layer - centre) * per_radius;
        const double to = ((double)layer + 1 - centre) * per_radius;
        const double low = MOR_MAX(from, -1), high = MOR_MIN(to, 1);
        const double middle = (low + high) / 2, length = high - low;
        const double spread = length * length / 12;
        const int64_t place = place_within(grid, axis, layer);
        if (place >= 0 && length > 0)
            slices[count++] = (slice){(size_t)place, length, middle * middle + spread,
                                      spread * (4 * middle * middle + 0.8 * spread)};
    }
    return count;
}

/* Estimates the share of a box that lies in the unit ball, from the mean and the variance of the
 * squared distance over the box. That is taken to have Epanechnikov's parabolic distribution. */
static double share_inside(double mean, double variance)
{
    const double margin = 1 - mean, reach_squared = 5 * variance;
    if (margin * margin >= reach_squared)
        return margin > 0;
    const double u = margin / sqrt(reach_squared);
    return 0.5 + u * (0.75 - 0.25 * u * u);
}

double mor_footprint_visit(const mor_field *field, const mor_batch *batch, size_t i,
                           mor_voxel_visitor visit, void *context)
{
    const mor_voxel_grid *grid = &field->grid;
    ball cell;
    if (!find_ball(field, batch, i, &cell))
        return 0;
    slice slices[3][MOR_MOST_VOXELS_ACROSS + 2];
    int counts[3];
    for (int axis = 0; axis < 3; axis++)
        counts[axis] = cut_slices(grid, &cell, axis, slices[axis]);
    double total = 0;
    for (const slice *z = slices[2]; z < slices[2] + counts[2]; z++)
        for (const slice *y = slices[1]; y < slices[1] + counts[1]; y++)
            for (const slice *x = slices[0]; x < slices[0] + counts[0]; x++) {
                const double weight = x->length * y->length * z->length *
                                      share_inside(x->mean + y->mean + z->mean,
                                                   x->variance + y->variance + z->variance);
                if (!(weight > 0))
                    continue;
                visit(context, (z->place * grid->size[1] + y->place) * grid->size[0] + x->place,
                      weight);
                total += weight;
            }
    return total;
}

static void visit_place(const mor_voxel_grid *grid, const int64_t place[3], double weight,
                        mor_voxel_visitor visit, void *context)
{
    size_t voxel = 0;
    for (int axis = 2; axis >= 0; axis--) {
        const int64_t within = place_within(grid, axis, place[axis]);
        if (within < 0)
            return;
        voxel = voxel * grid->size[axis] + (size_t)within;
    }
    visit(context, voxel, weight);
}

/* A surface that lies `gap` voxels from an outer voxel's centre conducts 1 / gap times as well as
 * the link to a held voxel does (Gibou, Fedkiw, Cheng and Kang, 2002). */
static void visit_outer(const mor_voxel_grid *grid, const int64_t inner[3], int axis, int way,
                        double gap, mor_voxel_visitor visit, void *context)
{
    int64_t place[3] = {inner[0], inner[1], inner[2]};
    place[axis] += way;
    if (gap < 1)
        visit_place(grid, place, 1 / MOR_MAX(gap, LEAST_GAP) - 1, visit, context);
}

/* Gives the gap on every side with which one held voxel supplies what a ball of this radius does.
 * The logarithm of 2D is Borchardt's approximation. */
static double gap_of_one_voxel(int dimensions, double radius)
{
    const double ratio = radius / mor_voxel_radius(dimensions);
    if (dimensions == 2)
        return 1 - 2 / MOR_PI * 6 * (ratio - 1) / (ratio + 1 + 4 * sqrt(ratio));
    return 1 - 6 * (ratio - 1) / (4 * MOR_PI * radius);
}

/* Holds a voxel if its centre is in the ball, and finds where its links leave the ball. */
static void visit_if_inside(const mor_voxel_grid *grid, const ball *cell, const int64_t place[3],
                            mor_voxel_visitor inner, mor_voxel_visitor outer, void *context)
{
    double offset[3] = {0}, room = cell->radius * cell->radius;
    for (int axis = 0; axis < grid->dimensions; axis++) {
        offset[axis] = (double)place[axis] + 0.5 - cell->centre[axis];
        room -= offset[axis] * offset[axis];
        if (room < 0 || place_within(grid, axis, place[axis]) < 0)
            return;
    }
    visit_place(grid, place, 1, inner, context);
    for (int axis = 0; axis < grid->dimensions; axis++) {
        const double half_chord = sqrt(room + offset[axis] * offset[axis]);
        for (int way = -1; way <= 1; way += 2) {
            const double gap = way * offset[axis] + 1 - half_chord;
            if (gap >= 0)
                visit_outer(grid, place, axis, way, gap, outer, context);
        }
    }
}

void mor_surface_visit(const mor_field *field, const mor_batch *batch, size_t i,
                       mor_voxel_visitor inner, mor_voxel_visitor outer, void *context)
{
    const mor_voxel_grid *grid = &field->grid;
    ball cell;
    if (!find_ball(field, batch, i, &cell))
        return;
    int64_t first[3] = {0}, last[3] = {0}, place[3] = {0};
    for (int axis = 0; axis < grid->dimensions; axis++) {
        first[axis] = mor_floor(cell.centre[axis] - cell.radius);
        last[axis] = mor_floor(cell.centre[axis] + cell.radius);
        place[axis] = MOR_MIN(mor_floor(cell.centre[axis]), (int64_t)grid->size[axis] - 1);
    }
    /* A ball that could miss the centres of all voxels is put at the centre of its own. */
    if (4 * cell.radius * cell.radius <= grid->dimensions + 1e-9) {
        const double gap = gap_of_one_voxel(grid->dimensions, cell.radius);
        visit_place(grid, place, 1, inner, context);
        for (int side = 0; side < 2 * grid->dimensions; side++)
            visit_outer(grid, place, side / 2, side % 2 ? 1 : -1, gap, outer, context);
        return;
    }
    for (place[2] = first[2]; place[2] <= last[2]; place[2]++)
        for (place[1] = first[1]; place[1] <= last[1]; place[1]++)
            for (place[0] = first[0]; place[0] <= last[0]; place[0]++)
                visit_if_inside(grid, &cell, place, inner, outer, context);
}
