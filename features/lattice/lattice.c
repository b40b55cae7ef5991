#include "features/lattice/lattice.h"

#include "core/agents/rows.h"
#include "core/base/numbers.h"
#include "core/domains/halo.h"
#include "core/step/batch.h"

#include <inttypes.h>

enum { GRAIN = 8192 };

static void reset_patches(void *context, size_t begin, size_t end, int thread)
{
    mor_population *patches = context;
    for (int i = 0; i < patches->column_count; i++)
        mor_column_reset(patches, i, begin, end);
}

mor_status mor_lattice_open(void *state)
{
    mor_lattice *lattice = state;
    mor_world *world = lattice->world;
    mor_population *patches = lattice->patches;
    const mor_slabs shape = lattice->shape =
        mor_slabs_of(lattice->grid.size, world->space.dimensions);
    const mor_range own = mor_own_items(world, shape);
    patches->first_patch = own.first;
    for (int i = MOR_DIAMETER + 1; i < patches->column_count; i++)
        MOR_TRY(mor_column_span_grid(patches, i, shape.planes * shape.pitch));
    MOR_TRY(mor_population_reserve(patches, own.end - own.first));
    mor_rows_resize(patches, own.end - own.first, 0);
    patches->global.count = shape.planes * shape.pitch;
    mor_team_for(&world->team, patches->count, GRAIN, reset_patches, patches);
    MOR_TRY(mor_slabs_reserve(world, &lattice->occupants, shape, sizeof(atomic_uint)));
    return mor_slabs_reserve(world, &lattice->bids, shape,
                             lattice->residents ? sizeof(uint64_t) : 0);
}

mor_status mor_lattice_renew_halo(void *state)
{
    mor_lattice *lattice = state;
    mor_world *world = lattice->world;
    if (mor_patch_count(lattice) == 0)
        return MOR_OK;
    mor_layer layers[MOR_MAX_COLUMNS];
    size_t count = 0;
    for (int i = 0; i < lattice->patches->column_count; i++) {
        const mor_column_data *column = &lattice->patches->columns[i];
        if (column->width && !column->def.unseen)
            layers[count++] = (mor_layer){mor_patches_write(lattice->patches, i), column->width};
    }
    lattice->halo =
        mor_halo_of(world, lattice->shape, lattice->grid.spacing,
                    world->space.boundary[world->space.dimensions - 1] == MOR_PERIODIC, 0);
    return mor_halo_fetch(world, lattice->shape, lattice->halo, layers, count);
}

/* In a pass, a patch that this rank does not hold fails the run. */
static bool is_held(const mor_lattice *lattice, size_t patch)
{
    return !lattice->world->cluster || mor_patch_is_own(lattice, patch) ||
           lattice->world->stage != MOR_IN_PASS ||
           mor_halo_check(lattice->world, lattice->shape, lattice->halo, patch,
                          lattice->patches->name);
}

static void vacate(void *context, size_t begin, size_t end, int thread)
{
    const mor_lattice *lattice = context;
    atomic_uint *occupants = lattice->occupants.data;
    for (size_t row = begin; row < end; row++)
        atomic_store_explicit(&occupants[((const uint32_t *)lattice->homes.data)[row]], 0,
                              memory_order_relaxed);
}

static void occupy(void *context, size_t begin, size_t end, int thread)
{
    const mor_lattice *lattice = context;
    const mor_population *residents = lattice->residents;
    atomic_uint *occupants = lattice->occupants.data;
    const mor_vec3_columns at = mor_vec3_read(residents, MOR_X);
    uint32_t *homes = lattice->homes.data;
    for (size_t row = begin; row < end; row++)
        homes[row] = (uint32_t)mor_lattice_patch_at(lattice, at.x[row], at.y[row], at.z[row]);
    for (size_t row = begin; row < end; row++) {
        __builtin_prefetch(&occupants[homes[MOR_MIN(row + MOR_LOOK_AHEAD, end - 1)]], 1);
        atomic_store_explicit(&occupants[homes[row]], (unsigned)row + 1, memory_order_relaxed);
    }
}

/* Of two on one patch, only one is its occupant. This is cheaper than an exchange for each. */
static void find_crowding(void *context, size_t begin, size_t end, int thread)
{
    const mor_lattice *lattice = context;
    const uint64_t *ids = mor_ids(lattice->residents);
    for (size_t row = begin; row < end; row++) {
        const size_t patch = ((const uint32_t *)lattice->homes.data)[row];
        const size_t other =
            (size_t)atomic_load_explicit((atomic_uint *)lattice->occupants.data + patch,
                                         memory_order_relaxed) -
            1;
        if (other == row)
            continue;
        const mor_site site = mor_lattice_site(lattice, patch);
        mor_report(&lattice->world->error,
                   lattice->world->step ? MOR_ERR_NUMERIC : MOR_ERR_ARGUMENT,
                   "step %" PRIu64 ": agents %" PRIu64 " and %" PRIu64
                   " both stand on patch (%d, %d, %d) of '%s'",
                   lattice->world->step, MOR_MIN(ids[row], ids[other]),
                   MOR_MAX(ids[row], ids[other]), site.x, site.y, site.z, lattice->patches->name);
    }
}

mor_status mor_lattice_update(void *state)
{
    mor_lattice *lattice = state;
    mor_population *residents = lattice->residents;
    mor_world *world = lattice->world;
    if (!residents || lattice->version == mor_positions_version(residents))
        return MOR_OK;
    const size_t rows = mor_rows_seen(residents);
    MOR_TRY(mor_buffer_reserve(&lattice->homes, rows, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&lattice->claims, rows, sizeof(mor_claim), &world->error));
    MOR_TRY(
        mor_buffer_reserve(&lattice->daughters, rows, sizeof(mor_daughter_claim), &world->error));
    mor_team_for(&world->team, lattice->housed, GRAIN, vacate, lattice);
    mor_team_for(&world->team, rows, GRAIN, occupy, lattice);
    mor_team_for(&world->team, rows, GRAIN, find_crowding, lattice);
    lattice->housed = rows;
    lattice->version = mor_positions_version(residents);
    return mor_error_status(&world->error);
}

mor_population *mor_lattice_patches(const mor_lattice *lattice)
{
    return lattice ? lattice->patches : NULL;
}

mor_site mor_lattice_size(const mor_lattice *lattice)
{
    return (mor_site){(int32_t)lattice->grid.size[0], (int32_t)lattice->grid.size[1],
                      (int32_t)lattice->grid.size[2]};
}

size_t mor_lattice_patch(const mor_lattice *lattice, mor_site site)
{
    const int32_t along[3] = {site.x, site.y, site.z};
    size_t patch = 0;
    for (int axis = 2; axis >= 0; axis--) {
        const int32_t size = (int32_t)lattice->grid.size[axis];
        int32_t at = along[axis];
        if (at < 0 || at >= size) {
            if (lattice->world->space.boundary[axis] != MOR_PERIODIC)
                return MOR_NONE;
            at = (at % size + size) % size;
        }
        patch = patch * (size_t)size + (size_t)at;
    }
    return is_held(lattice, patch) ? patch : MOR_NONE;
}

mor_site mor_lattice_site(const mor_lattice *lattice, size_t patch)
{
    const uint32_t width = (uint32_t)lattice->grid.size[0], depth = (uint32_t)lattice->grid.size[1];
    const uint32_t line = (uint32_t)patch / width;
    const uint32_t z = line < depth ? 0 : line / depth;
    return (mor_site){(int32_t)((uint32_t)patch - line * width), (int32_t)(line - z * depth),
                      (int32_t)z};
}

mor_vec3 mor_lattice_centre(const mor_lattice *lattice, size_t patch)
{
    return mor_cube_centre(&lattice->world->space, lattice->grid.spacing, lattice->grid.size,
                           patch);
}

size_t mor_batch_patch(const mor_batch *batch, size_t i, const mor_lattice *lattice)
{
    if (((const mor_batch_data *)batch)->population == lattice->residents)
        return ((const uint32_t *)lattice->homes.data)[batch->first + i];
    if (!batch->x && !mor_batch_shows(batch, MOR_POSITION_BITS, __func__))
        return 0;
    return batch->x ? mor_lattice_patch_at(lattice, batch->x[i], batch->y[i], batch->z[i])
                    : batch->first + i;
}

size_t mor_lattice_resident(const mor_lattice *lattice, size_t patch)
{
    if (patch >= mor_patch_count(lattice) || !is_held(lattice, patch))
        return MOR_NONE;
    return (size_t)atomic_load_explicit(&((atomic_uint *)lattice->occupants.data)[patch],
                                        memory_order_relaxed) -
           1;
}

/* The distinct sites at and next to `at` along an axis, starting with `at`. */
static int sites_beside(const mor_lattice *lattice, int axis, size_t at, size_t sites[3])
{
    const size_t size = lattice->grid.size[axis];
    const bool wraps = size > 2 && lattice->world->space.boundary[axis] == MOR_PERIODIC;
    int count = 0;
    sites[count++] = at;
    if (at > 0 || wraps)
        sites[count++] = at > 0 ? at - 1 : size - 1;
    if (at + 1 < size || wraps)
        sites[count++] = at + 1 < size ? at + 1 : 0;
    return count;
}

void mor_lattice_block(const mor_lattice *lattice, size_t patch, mor_block *block)
{
    block->count = 0;
    if (patch >= mor_patch_count(lattice))
        return;
    const size_t *size = lattice->grid.size, column = (uint32_t)patch % (uint32_t)size[0];
    if (size[2] == 1 && !lattice->world->cluster && column > 0 && column + 1 < size[0] &&
        patch > size[0] && patch + size[0] < mor_patch_count(lattice)) {
        const size_t lines[3] = {patch, patch - size[0], patch + size[0]};
        for (size_t y = 0; y < 3; y++) {
            block->at[3 * y] = lines[y];
            block->at[3 * y + 1] = lines[y] - 1;
            block->at[3 * y + 2] = lines[y] + 1;
        }
        block->count = 9;
        return;
    }
    const mor_site site = mor_lattice_site(lattice, patch);
    size_t xs[3], ys[3], zs[3], count = 0;
    const int width = sites_beside(lattice, 0, (size_t)site.x, xs);
    const int depth = sites_beside(lattice, 1, (size_t)site.y, ys);
    const int height = sites_beside(lattice, 2, (size_t)site.z, zs);
    for (int z = 0; z < height; z++)
        for (int y = 0; y < depth; y++) {
            const size_t line = (zs[z] * lattice->grid.size[1] + ys[y]) * lattice->grid.size[0];
            for (int x = 0; x < width; x++)
                block->at[count++] = line + xs[x];
        }
    block->count = count;
    for (size_t k = 0; lattice->world->cluster && k < count; k++)
        is_held(lattice, block->at[k]);
}

void mor_lattice_find_free(const mor_lattice *lattice, const size_t *patches, size_t count,
                           bool *is_free)
{
    atomic_uint *occupants = lattice->occupants.data;
    const size_t end = lattice->world->cluster ? 0 : mor_patch_count(lattice);
    for (size_t i = 0; i < count; i++)
        is_free[i] = patches[i] < end
                         ? atomic_load_explicit(&occupants[patches[i]], memory_order_relaxed) == 0
                         : mor_lattice_resident(lattice, patches[i]) == MOR_NONE;
}
