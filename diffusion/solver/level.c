#include "diffusion/solver/level.h"

#include "core/base/numbers.h"
#include "kernels_common/lists/solver.h"

#define MOR_SINGLE 0
#include "diffusion/solver/chain.h"
#include "kernels_common/solver/conjugate.h"

enum { EVERY_RANK = -1, LAYER_GRAIN = 4096 };

static int slab_axis(const mor_level *level)
{
    return level->grid->dimensions - 1;
}

static bool is_split(const mor_level *level)
{
    return level->world->cluster && level->depth < MOR_SPLIT_LEVELS;
}

mor_range mor_level_slab(const mor_level *level, int rank)
{
    const int axis = slab_axis(level);
    const mor_range fine = mor_slab_of(level->world, level->grid->size[axis], rank);
    return (mor_range){fine.first / level->width[axis],
                       mor_divide_up(fine.end, level->width[axis])};
}

static void lay_out(mor_level *level)
{
    const mor_voxel_grid *grid = level->grid;
    const int last = slab_axis(level);
    for (int axis = 0; axis < 3; axis++) {
        level->width[axis] = 1;
        for (int i = 0; i < level->depth && level->width[axis] < grid->size[axis]; i++)
            level->width[axis] *= 2;
        level->size[axis] = level->extent[axis] =
            mor_divide_up(grid->size[axis], level->width[axis]);
        level->wraps[axis] = level->size[axis] > 1 && grid->signs[axis][0] == 0;
    }
    level->planes = is_split(level) ? mor_level_slab(level, mor_rank(level->world))
                                    : (mor_range){0, level->size[last]};
    level->extent[last] = level->planes.end - level->planes.first;
    level->rows = level->extent[1] * level->extent[2];
    level->room = 1;
    for (int axis = 0; axis < 3; axis++) {
        level->stride[axis] = axis <= last ? level->room : 0;
        level->room *= axis <= last ? level->extent[axis] + 2 : 1;
        if (axis == 0)
            level->room = mor_divide_up(level->room, MOR_ROW_ALIGNMENT) * MOR_ROW_ALIGNMENT;
    }
}

static size_t place_at(const mor_level *level, size_t x, size_t y, size_t z)
{
    return x + 1 + (y + 1) * level->stride[1] + (z + 1) * level->stride[2];
}

void mor_level_catch_up(const mor_level *level)
{
    mor_chain *chain = (level - level->depth)->chain.data;
    if (chain)
        mor_chain_run(chain, &level->world->team);
}

mor_status mor_level_open(mor_level *level, mor_world *world, const mor_voxel_grid *grid, int depth)
{
    const mor_level before = *level;
    level->world = world;
    level->grid = grid;
    level->depth = depth;
    level->precision = world->precision;
    lay_out(level);
    if (depth == 0 && !level->device) {
        MOR_TRY(mor_buffer_reserve(&level->chain, 1, sizeof(mor_chain), &world->error));
        /* A step that has failed may have left passes behind. */
        ((mor_chain *)level->chain.data)->stages = 0;
    }
    level->offset = level->device && depth > 1 ? level[-1].offset + level[-1].room : 0;
    if (memcmp(before.size, level->size, sizeof level->size) == 0 &&
        memcmp(before.extent, level->extent, sizeof level->extent) == 0 &&
        memcmp(before.wraps, level->wraps, sizeof level->wraps) == 0 &&
        before.planes.first == level->planes.first)
        return MOR_OK;
    /* The layout has changed, so another field's values would now lie in the ghosts, which must be
     * 0. */
    for (const mor_buffer *vector = level->vectors; vector < level->vectors + MOR_VECTORS; vector++)
        if (vector->data)
            mor_team_zero(&world->team, vector->data, vector->bytes);
    for (const mor_device_memory *on = level->on; on < level->on + MOR_VECTORS; on++)
        mor_device_zero(level->device, on, on->bytes / sizeof(double) * sizeof(double));
    MOR_TRY(mor_buffer_reserve(&level->starts, level->rows, sizeof(size_t), &world->error));
    size_t *starts = level->starts.data;
    for (size_t row = 0; row < level->rows; row++)
        starts[row] = place_at(level, 0, row % level->extent[1], row / level->extent[1]);
    return mor_buffer_reserve(&level->pieces, level->rows, sizeof(mor_extremes), &world->error);
}

void mor_level_free(mor_level *level)
{
    for (int vector = 0; vector < MOR_VECTORS; vector++) {
        mor_buffer_free(&level->vectors[vector]);
        mor_device_release(level->device, &level->on[vector]);
    }
    for (size_t i = 0; i < MOR_COUNT_OF(level->totals); i++)
        mor_device_release(level->device, &level->totals[i]);
    mor_device_arrays_release(level->device, &level->total, 1);
    mor_device_arrays_release(level->device, &level->iterations, 1);
    mor_buffer_free(&level->starts);
    mor_buffer_free(&level->chain);
    mor_buffer_free(&level->pieces);
}

/* Gives the size of the device's memory that a level owns for each vector. */
static size_t bytes_on_device(const mor_level *level)
{
    if (level->depth != 1)
        return level->depth == 0 ? level->room * sizeof(double) : 0;
    size_t room = level->room;
    for (mor_level next = *level; !mor_level_is_coarsest(&next); room += next.room) {
        next.depth++;
        lay_out(&next);
    }
    return room * sizeof(double);
}

mor_status mor_level_reserve(mor_level *level, mor_vector first, mor_vector last)
{
    const size_t bytes = level->device ? bytes_on_device(level) : 0;
    for (mor_vector vector = first; vector <= last; vector++) {
        mor_device_memory *on = &level->on[vector];
        if (!level->device) {
            const size_t room = level->room + MOR_ROW_ALIGNMENT;
            if (level->vectors[vector].bytes < room * sizeof(double))
                mor_level_catch_up(level);
            MOR_TRY(mor_buffer_reserve(&level->vectors[vector], room, sizeof(double),
                                       &level->world->error));
        } else if (on->bytes < bytes) {
            MOR_TRY(mor_device_reserve(level->device, on, bytes, false));
            mor_device_zero(level->device, on, on->bytes / sizeof(double) * sizeof(double));
        }
    }
    return MOR_OK;
}

mor_status mor_level_reserve_totals(mor_level *level)
{
    const size_t bytes = MOR_TOTAL_WORDS * sizeof(int64_t);
    for (size_t i = 0; i < MOR_COUNT_OF(level->totals); i++)
        MOR_TRY(
            mor_device_reserve(level->device, &level->totals[i], MOR_MOST_TOTALS * bytes, false));
    MOR_TRY(mor_device_array_reserve(level->device, &level->total, bytes, true));
    return mor_device_array_reserve(level->device, &level->iterations,
                                    MOR_POINTS_OF_ROUND * sizeof(mor_iteration), true);
}

mor_status mor_levels_reserve_on_device(mor_level *finest, mor_world *world,
                                        const mor_voxel_grid *grid)
{
    mor_device *device = finest->device;
    for (mor_level *level = finest;; level++) {
        level->device = device;
        MOR_TRY(mor_level_open(level, world, grid, (int)(level - finest)));
        MOR_TRY(
            mor_level_reserve(level, MOR_DIAGONAL, level == finest ? MOR_LAST_TERM : MOR_SPARE));
        /* Ranks exchange single planes of a level that is split, and gather the others whole. */
        const size_t crossing = is_split(level) ? level->stride[slab_axis(level)] : level->room;
        if (world->cluster)
            MOR_TRY(mor_device_reserve(device, &device->staging, crossing * sizeof(double), true));
        if (mor_level_is_coarsest(level))
            return mor_level_reserve_totals(finest);
    }
}

double *mor_level_vector(const mor_level *level, mor_vector vector)
{
    double *data = level->vectors[vector].data;
    return data ? data + MOR_ROW_ALIGNMENT - 1 : NULL;
}

void mor_level_swap(mor_level *level, mor_vector one, mor_vector other)
{
    mor_buffer_swap(&level->vectors[one], &level->vectors[other]);
    mor_device_swap(&level->on[one], &level->on[other]);
}

size_t mor_level_place(const mor_level *level, size_t voxel)
{
    const size_t own = voxel - level->planes.first * mor_grid_slabs(level->grid).pitch;
    return ((const size_t *)level->starts.data)[own / level->size[0]] + own % level->size[0];
}

/* One layer across an axis is made from another: to = factor * from + constant. Layer 0 holds the
 * lower ghosts. */
typedef struct layer_map {
    int axis;
    size_t to, from;
    double factor, constant;
} layer_map;

/* A layer is cut into lines of `length` voxels. Those are `step` apart, and the lines `pitch`. */
typedef struct layer_job {
    double *to;
    const double *from;
    layer_map map;
    size_t length, step, pitch;
} layer_job;

static void map_lines(void *context, size_t begin, size_t end, int thread)
{
    const layer_job job = *(const layer_job *)context;
    for (size_t line = begin; line < end; line++)
        for (size_t i = 0; i < job.length; i++) {
            const size_t place = i * job.step + line * job.pitch;
            job.to[place] = job.map.factor * job.from[place] + job.map.constant;
        }
}

/* The host applies a map at once. A device's maps are collected, and launched together. */
static void map_layer(const mor_level *level, mor_vector vector, layer_map map,
                      mor_layer_maps *collected)
{
    const int inner = map.axis == 0 ? 1 : 0, outer = map.axis == 2 ? 1 : 2;
    const size_t *stride = level->stride;
    const size_t corner = level->offset + stride[inner] + stride[outer];
    const size_t layers[2] = {corner + map.to * stride[map.axis],
                              corner + map.from * stride[map.axis]};
    if (level->device) {
        collected->maps[collected->count++] =
            (mor_layer_map){map.factor,
                            map.constant,
                            (uint32_t)layers[0],
                            (uint32_t)layers[1],
                            {(uint32_t)level->extent[inner], (uint32_t)level->extent[outer]},
                            {(uint32_t)stride[inner], (uint32_t)stride[outer]}};
        return;
    }
    mor_level_catch_up(level);
    double *values = mor_level_vector(level, vector);
    layer_job job = {values + layers[0],   values + layers[1], map,
                     level->extent[inner], stride[inner],      stride[outer]};
    mor_team_for(&level->world->team, level->extent[outer],
                 mor_divide_up(LAYER_GRAIN, MOR_MAX(job.length, 1)), map_lines, &job);
}

/* No map may read or write what another writes. */
static void launch_maps(const mor_level *level, mor_vector vector, mor_layer_maps *maps)
{
    size_t most = 0;
    for (const mor_layer_map *map = maps->maps; map < maps->maps + maps->count; map++)
        most = MOR_MAX(most, (size_t)map->count[0] * map->count[1]);
    maps->groups = (uint32_t)mor_divide_up(most, MOR_GROUP_SIZE);
    MOR_LAUNCH(level->device, MOR_KERNEL_map_layers,
               (size_t)maps->count * maps->groups * MOR_GROUP_SIZE,
               MOR_MEMORY(*mor_level_memory(level, vector)), MOR_VALUE(*maps));
}

/* Says whether this rank's voxels reach a face of the field that does not wrap. */
static bool has_wall(const mor_level *level, int axis, int side)
{
    if (level->wraps[axis] || level->rows == 0)
        return false;
    return axis != slab_axis(level) ||
           (side ? level->planes.end == level->size[axis] : level->planes.first == 0);
}

/* Gives the distance from the centres of the outermost voxels to a face, in the field's voxels. On
 * a coarse level the last voxel may jut out past the upper face, so the distance is kept to at
 * least an eighth of a voxel. */
static double face_distance(const mor_level *level, int axis, int side)
{
    const double width = (double)level->width[axis], length = (double)level->grid->size[axis];
    if (level->size[axis] == 1)
        return length / 2;
    return side ? fmax(length - ((double)level->size[axis] - 0.5) * width, width / 8) : width / 2;
}

static double volume_of(const mor_level *level)
{
    return (double)level->width[0] * (double)level->width[1] * (double)level->width[2];
}

double mor_level_link(mor_level *level, double spread)
{
    const size_t *width = level->width;
    const double widest = (double)MOR_MAX(width[0], MOR_MAX(width[1], width[2]));
    /* The axes that still have neighbours are the widest ones. */
    level->link = spread * volume_of(level) / (widest * widest);
    int neighbours = 0;
    for (int axis = 0; axis < level->grid->dimensions; axis++)
        neighbours += level->size[axis] > 1 ? 2 : 0;
    return neighbours * level->link;
}

void mor_level_face_terms(const mor_level *level, double spread, double terms[3][2])
{
    for (int face = 0; face < 6; face++) {
        const int axis = face / 2, side = face % 2;
        terms[axis][side] = 0;
        if (axis >= level->grid->dimensions || !has_wall(level, axis, side))
            continue;
        const double area = volume_of(level) / (double)level->width[axis];
        /* A voxel at a face lacks the link to one neighbour, and leaks through the face if that is
         * fixed. */
        const bool is_fixed = level->grid->signs[axis][side] < 0;
        const double leak = is_fixed ? spread * area / face_distance(level, axis, side) : 0;
        const double lost_link = level->size[axis] > 1 ? level->link : 0;
        terms[axis][side] = leak - lost_link;
    }
}

void mor_level_reflect(mor_level *level, mor_vector vector)
{
    mor_layer_maps maps = {0};
    for (int face = 0; face < 2 * level->grid->dimensions; face++) {
        const int axis = face / 2, side = face % 2;
        const size_t last = level->extent[axis];
        const bool fixed = level->grid->signs[axis][side] < 0;
        if (!has_wall(level, axis, side))
            continue;
        /* By the method of images, a ghost equals its voxel beyond a closed face. Beyond a fixed
         * face, the mean of the two is the face's value. */
        layer_map image = {axis, .to = side ? last + 1 : 0, .from = side ? last : 1, .factor = 1};
        if (fixed) {
            image.factor = -1;
            image.constant = 2 * level->grid->values[axis][side];
        }
        map_layer(level, vector, image, &maps);
    }
    if (maps.count > 0)
        launch_maps(level, vector, &maps);
}

/* Gives the rank that has the plane beyond one side of this rank's, or -1. */
static int rank_beside(const mor_level *level, int side)
{
    const int axis = slab_axis(level);
    const size_t planes = level->size[axis];
    if (level->rows == 0 || has_wall(level, axis, side))
        return -1;
    const size_t plane = (side ? level->planes.end : level->planes.first + planes - 1) % planes;
    return mor_plane_owner(level->world, level->grid->size[axis], plane * level->width[axis]);
}

/* Packs some planes of a vector for a rank, or for EVERY_RANK. They are counted from its lower
 * ghosts. */
static mor_status send_planes(mor_level *level, mor_vector vector, mor_range planes, int rank)
{
    mor_world *world = level->world;
    const size_t plane = level->stride[slab_axis(level)] * sizeof(double);
    const size_t bytes = (planes.end - planes.first) * plane;
    const char *from =
        level->device ? NULL : (const char *)mor_level_vector(level, vector) + planes.first * plane;
    if (level->device) {
        MOR_TRY(mor_buffer_reserve(&level->pieces, bytes, 1, &world->error));
        MOR_TRY(mor_device_fetch(level->device, level->pieces.data, mor_level_memory(level, vector),
                                 level->offset * sizeof(double) + planes.first * plane, bytes));
        from = level->pieces.data;
    }
    for (int to = 0; to < mor_ranks(world); to++)
        if (to == rank || rank == EVERY_RANK)
            mor_exchange_pack(world, to, from, bytes);
    return MOR_OK;
}

static mor_status take_planes(mor_level *level, mor_vector vector, size_t first, const void *from,
                              size_t bytes)
{
    const size_t offset =
        (level->offset + first * level->stride[slab_axis(level)]) * sizeof(double);
    if (level->device)
        return mor_device_send(level->device, mor_level_memory(level, vector), offset, from, bytes);
    memcpy((char *)mor_level_vector(level, vector) + offset, from, bytes);
    return MOR_OK;
}

/* A rank sends its lowest plane and then its highest. So one that is on both sides of another
 * gives that its upper ghosts first. */
static mor_status exchange_planes(mor_level *level, mor_vector vector)
{
    mor_world *world = level->world;
    const size_t pitch = level->stride[slab_axis(level)], last = level->extent[slab_axis(level)];
    const size_t bytes = pitch * sizeof(double);
    mor_level_catch_up(level);
    const int beside[2] = {rank_beside(level, 0), rank_beside(level, 1)};
    for (int side = 0; side < 2; side++)
        if (beside[side] >= 0)
            MOR_TRY(send_planes(level, vector,
                                side ? (mor_range){last, last + 1} : (mor_range){1, 2},
                                beside[side]));
    MOR_TRY(mor_exchange_run(world, "the planes of a field's solver"));
    for (int side = 0; side < 2; side++)
        if (beside[side] >= 0)
            MOR_TRY(take_planes(level, vector, side ? last + 1 : 0,
                                (const char *)world->cluster->peers[beside[side]].in.items.data +
                                    (!side && beside[0] == beside[1] ? bytes : 0),
                                bytes));
    return MOR_OK;
}

mor_status mor_level_share(mor_level *level, mor_vector vector)
{
    mor_layer_maps maps = {0};
    for (int axis = 0; axis < level->grid->dimensions - is_split(level); axis++) {
        const size_t last = level->extent[axis];
        for (int side = 0; level->wraps[axis] && side < 2; side++)
            map_layer(level, vector, (layer_map){axis, side ? last + 1 : 0, side ? 1 : last, 1, 0},
                      &maps);
    }
    if (maps.count > 0)
        launch_maps(level, vector, &maps);
    return is_split(level) ? exchange_planes(level, vector) : MOR_OK;
}

mor_status mor_level_gather(mor_level *level, mor_vector vector)
{
    mor_world *world = level->world;
    if (!world->cluster || level->depth != MOR_SPLIT_LEVELS)
        return MOR_OK;
    mor_level_catch_up(level);
    const mor_range own = mor_level_slab(level, mor_rank(world));
    if (own.first < own.end)
        MOR_TRY(send_planes(level, vector, (mor_range){own.first + 1, own.end + 1}, EVERY_RANK));
    MOR_TRY(mor_exchange_run(world, "a coarse level of a field's solver"));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        if (in->count)
            MOR_TRY(take_planes(level, vector, mor_level_slab(level, rank).first + 1,
                                in->items.data, in->count));
    }
    return MOR_OK;
}
