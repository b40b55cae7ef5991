#include "diffusion/solver/transport.h"

#include "core/base/numbers.h"
#include "core/os/widest.h"

#include <string.h>

enum { TASK_VOXELS = 4096 };

/* A flow is not said to smear a field unless it adds more than this share to the diffusion. */
#define LEAST_SMEAR 0.02

typedef struct passage {
    double forward, backward, smear;
} passage;

static double diffusion_at(const mor_transport *transport, size_t voxel)
{
    const double *map = transport->diffusion_map.data;
    return map ? map[voxel] : transport->medium.diffusion;
}

static double velocity_at(const mor_transport *transport, const mor_voxel_grid *grid, size_t voxel,
                          int axis)
{
    const double *map = transport->flow_map.data;
    return map ? map[voxel * (size_t)grid->dimensions + (size_t)axis]
               : transport->medium.velocity[axis];
}

/* Two half voxels conduct in series, so their face has the harmonic mean of their diffusion. The
 * flow carries the mean of their values while no rate is then negative, and else the value
 * upstream. That is Spalding's hybrid scheme. */
static passage between(const mor_transport *transport, const mor_voxel_grid *grid, int axis,
                       size_t lower, size_t upper)
{
    const double spacing = transport->medium.spacing;
    const double below = diffusion_at(transport, lower), above = diffusion_at(transport, upper);
    const double diffusion = below == above ? below : 2 * below * (above / (below + above));
    const double velocity =
        (velocity_at(transport, grid, lower, axis) + velocity_at(transport, grid, upper, axis)) / 2;
    const double carried = velocity * spacing / 2, needed = fmax(diffusion, fabs(carried));
    return (passage){(needed + carried) / (spacing * spacing),
                     (needed - carried) / (spacing * spacing),
                     needed > (1 + LEAST_SMEAR) * diffusion ? needed - diffusion : 0};
}

/* A fixed face lies half a voxel away. The flow carries the face's value, unless it leaves so fast
 * that nothing diffuses back, and then it carries the voxel's. */
static passage at_fixed_face(const mor_transport *transport, const mor_voxel_grid *grid, int axis,
                             size_t voxel, int side)
{
    const double spacing = transport->medium.spacing;
    const double outflow = (side ? 1 : -1) * velocity_at(transport, grid, voxel, axis) / spacing;
    const double leaving = fmax(2 * diffusion_at(transport, voxel) / (spacing * spacing), outflow);
    return side ? (passage){leaving, leaving - outflow, 0}
                : (passage){leaving - outflow, leaving, 0};
}

static size_t stride_of(const mor_voxel_grid *grid, int axis)
{
    return (axis > 0 ? grid->size[0] : 1) * (axis > 1 ? grid->size[1] : 1);
}

static bool is_outermost(const mor_voxel_grid *grid, size_t voxel, int axis, int side)
{
    return voxel / stride_of(grid, axis) % grid->size[axis] == (side ? grid->size[axis] - 1 : 0);
}

static passage passage_of(const mor_transport *transport, const mor_voxel_grid *grid, size_t voxel,
                          int axis, int side)
{
    const size_t stride = stride_of(grid, axis), across = stride * (grid->size[axis] - 1);
    size_t other = side ? voxel + stride : voxel - stride;
    if (is_outermost(grid, voxel, axis, side)) {
        if (grid->signs[axis][side] < 0)
            return at_fixed_face(transport, grid, axis, voxel, side);
        if (grid->signs[axis][side] > 0 || across == 0)
            return (passage){0};
        other = side ? voxel - across : voxel + across;
    }
    return between(transport, grid, axis, side ? voxel : other, side ? other : voxel);
}

/* `highest` gets the greatest of the rates of leaving, of the drifts and of the smears. */
static void link_voxel(mor_transport *transport, const mor_level *level, size_t voxel,
                       double highest[3])
{
    const size_t place = mor_level_place(level, voxel);
    double leaving = 0, drift = 0;
    for (int face = 0; face < 2 * level->grid->dimensions; face++) {
        const int axis = face / 2, side = face % 2;
        const passage own = passage_of(transport, level->grid, voxel, axis, side);
        const size_t lower = side ? place : place - level->stride[axis];
        ((double *)transport->forward[axis].data)[lower] = own.forward;
        ((double *)transport->backward[axis].data)[lower] = own.backward;
        leaving += side ? own.forward : own.backward;
        const double net = own.forward - own.backward;
        if (net != 0)
            drift += net * (net / (own.forward + own.backward));
        highest[2] = fmax(highest[2], own.smear);
    }
    highest[0] = fmax(highest[0], leaving);
    highest[1] = fmax(highest[1], drift);
}

static bool is_same(const mor_medium *one, const mor_medium *other)
{
    bool same = one->spacing == other->spacing && one->diffusion == other->diffusion;
    for (int axis = 0; axis < 3; axis++)
        same &= one->velocity[axis] == other->velocity[axis];
    return same && memcmp(one->signs, other->signs, sizeof one->signs) == 0;
}

mor_status mor_transport_follow(mor_transport *transport, const mor_level *level, double spacing,
                                double diffusion)
{
    mor_world *world = level->world;
    const mor_voxel_grid *grid = level->grid;
    mor_medium now = {spacing, diffusion, .velocity = {0}};
    memcpy(now.velocity, transport->velocity, (size_t)grid->dimensions * sizeof(double));
    memcpy(now.signs, grid->signs, sizeof now.signs);
    if (is_same(&now, &transport->medium))
        return MOR_OK;
    for (int axis = 0; axis < grid->dimensions; axis++) {
        MOR_TRY(mor_buffer_reserve(&transport->forward[axis], level->room, sizeof(double),
                                   &world->error));
        MOR_TRY(mor_buffer_reserve(&transport->backward[axis], level->room, sizeof(double),
                                   &world->error));
    }
    transport->medium = now;
    transport->least_diffusion = INFINITY;
    for (size_t voxel = 0; voxel < grid->voxels; voxel++)
        transport->least_diffusion =
            fmin(transport->least_diffusion, diffusion_at(transport, voxel));
    mor_reduction all = {0};
    const mor_range own = mor_own_voxels(world, grid);
    for (size_t voxel = own.first; voxel < own.end; voxel++)
        link_voxel(transport, level, voxel, all.highest);
    MOR_TRY(mor_allreduce(world, &all, "the transport of a field"));
    transport->most_leaving = all.highest[0];
    transport->drift = all.highest[1];
    transport->smear = all.highest[2];
    return MOR_OK;
}

typedef struct sweep {
    const mor_transport *transport;
    const mor_level *level;
    double minutes;
    mor_blending blend;
} sweep;

/* Both voxels at a face compute its flux in the same way, so that they agree on it to the bit. */
static inline double net_outflow(const double *forward, const double *backward,
                                 const double *values, size_t at, size_t stride)
{
    const size_t below = at - stride;
    return (forward[at] * values[at] - backward[at] * values[at + stride]) -
           (forward[below] * values[below] - backward[below] * values[at]);
}

__attribute__((always_inline)) static inline void blend_row(const sweep *job, size_t start,
                                                            int dimensions)
{
    const mor_level *level = job->level;
    const mor_blending by = job->blend;
    const double minutes = job->minutes;
    double *to = mor_level_vector(level, by.to);
    const double *from = mor_level_vector(level, by.from),
                 *other = mor_level_vector(level, by.other);
    const double *losses = mor_level_vector(level, MOR_DIAGONAL);
    const double *forward[3], *backward[3];
    for (int axis = 0; axis < 3; axis++) {
        forward[axis] = job->transport->forward[axis].data;
        backward[axis] = job->transport->backward[axis].data;
    }
    const size_t end = start + level->extent[0], line = level->stride[1], plane = level->stride[2];
#pragma omp simd
    for (size_t at = start; at < end; at++) {
        double outflow = net_outflow(forward[0], backward[0], from, at, 1) +
                         net_outflow(forward[1], backward[1], from, at, line);
        if (dimensions == 3)
            outflow += net_outflow(forward[2], backward[2], from, at, plane);
        const double product = losses[at] * from[at] + minutes * outflow;
        to[at] = by.keep * to[at] + by.self * from[at] + by.product * product + by.add * other[at];
    }
}

MOR_WIDEST static void blend_rows(void *context, size_t begin, size_t end, int thread)
{
    const sweep *job = context;
    const size_t *starts = job->level->starts.data;
    for (size_t row = begin; row < end; row++)
        if (job->level->grid->dimensions == 3)
            blend_row(job, starts[row], 3);
        else
            blend_row(job, starts[row], 2);
}

mor_status mor_transport_blend(const mor_transport *transport, mor_level *level, double minutes,
                               mor_blending blend)
{
    MOR_TRY(mor_level_share(level, blend.from));
    mor_level_catch_up(level);
    mor_team_for(&level->world->team, level->rows, mor_divide_up(TASK_VOXELS, level->size[0]),
                 blend_rows, &(sweep){transport, level, minutes, blend});
    return MOR_OK;
}

/* Adds what comes in through the fixed faces. */
static void supply_rows(void *context, size_t begin, size_t end, int thread)
{
    const sweep *job = context;
    const mor_level *level = job->level;
    const mor_voxel_grid *grid = level->grid;
    const size_t first = mor_own_voxels(level->world, grid).first, length = grid->size[0];
    double *rates = mor_level_vector(level, MOR_BASE);
    for (size_t row = begin; row < end; row++)
        for (int face = 0; face < 2 * grid->dimensions; face++) {
            const int axis = face / 2, side = face % 2;
            const size_t x = face == 1 ? length - 1 : 0;
            if (grid->signs[axis][side] >= 0 ||
                !is_outermost(grid, first + row * length + x, axis, side))
                continue;
            const size_t start = ((const size_t *)level->starts.data)[row] + x;
            const double *entering =
                (side ? job->transport->backward : job->transport->forward)[axis].data;
            for (size_t at = start; at < start + (axis == 0 ? 1 : length); at++)
                rates[at] += job->minutes * (entering[side ? at : at - level->stride[axis]] *
                                             grid->values[axis][side]);
        }
}

/* The ghosts of MOR_RIGHT may hold anything, but those of MOR_TERM are 0 beyond a fixed face. */
mor_status mor_transport_rate(const mor_transport *transport, mor_level *level, double minutes)
{
    MOR_TRY(mor_level_reserve(level, MOR_TERM, MOR_TERM));
    mor_level_mix(level, MOR_TERM, 0, MOR_RIGHT, 1, 0);
    MOR_TRY(mor_transport_blend(transport, level, minutes,
                                (mor_blending){MOR_BASE, MOR_TERM, MOR_TERM, .product = -1}));
    mor_team_for(&level->world->team, level->rows, mor_divide_up(TASK_VOXELS, level->size[0]),
                 supply_rows, &(sweep){transport, level, .minutes = minutes});
    return MOR_OK;
}

void mor_transport_free(mor_transport *transport)
{
    mor_buffer_free(&transport->diffusion_map);
    mor_buffer_free(&transport->flow_map);
    for (int axis = 0; axis < 3; axis++) {
        mor_buffer_free(&transport->forward[axis]);
        mor_buffer_free(&transport->backward[axis]);
    }
}
