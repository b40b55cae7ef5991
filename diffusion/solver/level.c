#include "diffusion/solver/level.h"

#include "core/base/numbers.h"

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
    }
}

static size_t place_at(const mor_level *level, size_t x, size_t y, size_t z)
{
    return x + 1 + (y + 1) * level->stride[1] + (z + 1) * level->stride[2];
}

mor_status mor_level_open(mor_level *level, mor_world *world, const mor_voxel_grid *grid, int depth)
{
    const mor_level before = *level;
    level->world = world;
    level->grid = grid;
    level->depth = depth;
    lay_out(level);
    if (memcmp(before.size, level->size, sizeof level->size) == 0 &&
        memcmp(before.extent, level->extent, sizeof level->extent) == 0 &&
        memcmp(before.wraps, level->wraps, sizeof level->wraps) == 0 &&
        before.planes.first == level->planes.first)
        return MOR_OK;
    /* What another field left would now lie in the ghosts. */
    for (const mor_buffer *vector = level->vectors; vector < level->vectors + MOR_VECTORS; vector++)
        if (vector->data)
            mor_team_zero(&world->team, vector->data, vector->bytes);
    MOR_TRY(mor_buffer_reserve(&level->starts, level->rows, sizeof(size_t), &world->error));
    size_t *starts = level->starts.data;
    for (size_t row = 0; row < level->rows; row++)
        starts[row] = place_at(level, 0, row % level->extent[1], row / level->extent[1]);
    return mor_buffer_reserve(&level->pieces, level->rows, sizeof(mor_extremes), &world->error);
}

void mor_level_free(mor_level *level)
{
    for (int vector = 0; vector < MOR_VECTORS; vector++)
        mor_buffer_free(&level->vectors[vector]);
    mor_buffer_free(&level->starts);
    mor_buffer_free(&level->pieces);
}

mor_status mor_level_reserve(mor_level *level, mor_vector first, mor_vector last)
{
    for (mor_vector vector = first; vector <= last; vector++)
        MOR_TRY(mor_buffer_reserve(&level->vectors[vector], level->room, sizeof(double),
                                   &level->world->error));
    return MOR_OK;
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

static void map_layer(const mor_level *level, mor_vector vector, layer_map map)
{
    const int inner = map.axis == 0 ? 1 : 0, outer = map.axis == 2 ? 1 : 2;
    const size_t *stride = level->stride;
    double *corner = mor_level_vector(level, vector) + stride[inner] + stride[outer];
    double *to = corner + map.to * stride[map.axis];
    const double *from = corner + map.from * stride[map.axis];
    for (size_t j = 0; j < level->extent[outer]; j++)
        for (size_t i = 0; i < level->extent[inner]; i++) {
            const size_t place = i * stride[inner] + j * stride[outer];
            to[place] = map.factor * from[place] + map.constant;
        }
}

/* Whether this rank's voxels reach a face of the field that does not wrap. */
static bool has_wall(const mor_level *level, int axis, int side)
{
    if (level->wraps[axis] || level->rows == 0)
        return false;
    return axis != slab_axis(level) ||
           (side ? level->planes.end == level->size[axis] : level->planes.first == 0);
}

/* From the centres of the outermost voxels to a face, in the field's voxels. On a coarse level the
 * last voxel may jut out past the upper face. */
static double face_distance(const mor_level *level, int axis, int side)
{
    const double width = (double)level->width[axis], length = (double)level->grid->size[axis];
    if (level->size[axis] == 1)
        return length / 2;
    return side ? fmax(length - ((double)level->size[axis] - 0.5) * width, width / 8) : width / 2;
}

void mor_level_add_diffusion(mor_level *level, double spread)
{
    const size_t *width = level->width;
    const int dimensions = level->grid->dimensions;
    const double volume = (double)width[0] * (double)width[1] * (double)width[2];
    const double widest = (double)MOR_MAX(width[0], MOR_MAX(width[1], width[2]));
    /* The axes that still have neighbours are the widest ones. */
    level->link = spread * volume / (widest * widest);
    int neighbours = 0;
    for (int axis = 0; axis < dimensions; axis++)
        neighbours += level->size[axis] > 1 ? 2 : 0;
    double *diagonal = mor_level_vector(level, MOR_DIAGONAL);
    const size_t *starts = level->starts.data;
    for (size_t row = 0; row < level->rows; row++)
        for (size_t x = 0; x < level->size[0]; x++)
            diagonal[starts[row] + x] += neighbours * level->link;
    for (int face = 0; face < 2 * dimensions; face++) {
        const int axis = face / 2, side = face % 2;
        if (!has_wall(level, axis, side))
            continue;
        const double area = volume / (double)width[axis];
        const double leak = level->grid->signs[axis][side] < 0
                                ? spread * area / face_distance(level, axis, side)
                                : 0;
        const size_t layer = side ? level->extent[axis] : 1;
        map_layer(
            level, MOR_DIAGONAL,
            (layer_map){axis, layer, layer, 1, leak - (level->size[axis] > 1 ? level->link : 0)});
    }
}

void mor_level_reflect(mor_level *level, mor_vector vector)
{
    for (int face = 0; face < 2 * level->grid->dimensions; face++) {
        const int axis = face / 2, side = face % 2;
        const size_t last = level->extent[axis];
        const bool fixed = level->grid->signs[axis][side] < 0;
        if (has_wall(level, axis, side))
            map_layer(level, vector,
                      (layer_map){axis, side ? last + 1 : 0, side ? last : 1, fixed ? -1 : 1,
                                  fixed ? 2 * level->grid->values[axis][side] : 0});
    }
}

/* The rank that has the plane beyond one side of this rank's, or -1. */
static int rank_beside(const mor_level *level, int side)
{
    const int axis = slab_axis(level);
    const size_t planes = level->size[axis];
    if (level->rows == 0 || has_wall(level, axis, side))
        return -1;
    const size_t plane = (side ? level->planes.end : level->planes.first + planes - 1) % planes;
    return mor_plane_owner(level->world, level->grid->size[axis], plane * level->width[axis]);
}

/* A rank sends its lowest plane and then its highest. So one that is on both sides of another
 * gives that its upper ghosts first. */
static mor_status exchange_planes(mor_level *level, mor_vector vector)
{
    mor_world *world = level->world;
    const size_t pitch = level->stride[slab_axis(level)], last = level->extent[slab_axis(level)];
    const size_t bytes = pitch * sizeof(double);
    double *values = mor_level_vector(level, vector);
    const int beside[2] = {rank_beside(level, 0), rank_beside(level, 1)};
    for (int side = 0; side < 2; side++)
        if (beside[side] >= 0)
            mor_exchange_pack(world, beside[side], values + (side ? last : 1) * pitch, bytes);
    MOR_TRY(mor_exchange_run(world, "the planes of a field's solver"));
    for (int side = 0; side < 2; side++)
        if (beside[side] >= 0)
            memcpy(values + (side ? last + 1 : 0) * pitch,
                   (const char *)world->cluster->peers[beside[side]].in.items.data +
                       (!side && beside[0] == beside[1] ? bytes : 0),
                   bytes);
    return MOR_OK;
}

mor_status mor_level_share(mor_level *level, mor_vector vector)
{
    for (int axis = 0; axis < level->grid->dimensions - is_split(level); axis++) {
        const size_t last = level->extent[axis];
        for (int side = 0; level->wraps[axis] && side < 2; side++)
            map_layer(level, vector, (layer_map){axis, side ? last + 1 : 0, side ? 1 : last, 1, 0});
    }
    return is_split(level) ? exchange_planes(level, vector) : MOR_OK;
}

mor_status mor_level_gather(mor_level *level, mor_vector vector)
{
    mor_world *world = level->world;
    if (!world->cluster || level->depth != MOR_SPLIT_LEVELS)
        return MOR_OK;
    const size_t pitch = level->stride[slab_axis(level)];
    const mor_range own = mor_level_slab(level, mor_rank(world));
    double *planes = mor_level_vector(level, vector) + pitch;
    for (int rank = 0; own.first < own.end && rank < mor_ranks(world); rank++)
        mor_exchange_pack(world, rank, planes + own.first * pitch,
                          (own.end - own.first) * pitch * sizeof(double));
    MOR_TRY(mor_exchange_run(world, "a coarse level of a field's solver"));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        if (in->count)
            memcpy(planes + mor_level_slab(level, rank).first * pitch, in->items.data, in->count);
    }
    return MOR_OK;
}
