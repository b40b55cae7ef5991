#include "features/physicell/resident/springs.h"

#include "device/store/links.h"

enum { FIRST_ROOM = 2 };

static size_t bytes_of(mor_spring_shape shape)
{
    return (MOR_SPRING_ENDS_PLANE + (size_t)shape.room) * shape.pitch * sizeof(uint32_t);
}

static uint32_t most_of_one_cell(const mor_list *list)
{
    const mor_pc_spring *all = list->items.data;
    size_t most = 0;
    for (size_t first = 0, end = 0; first < list->count; first = end) {
        while (end < list->count && all[end].from == all[first].from)
            end++;
        most = MOR_MAX(most, end - first);
    }
    return (uint32_t)most;
}

static mor_status stage_list(mor_pc_device_springs *own, mor_pc_springs *springs)
{
    MOR_TRY(mor_pc_springs_list(springs));
    own->wanted_room = MOR_MAX(own->wanted_room, most_of_one_cell(&springs->list));
    own->may_have_any = springs->list.count > 0;
    if (!own->may_have_any)
        return MOR_OK;
    return mor_device_array_fill(own->store->device, &own->store->cells->world->team, &own->list,
                                 springs->list.items.data,
                                 springs->list.count * sizeof(mor_pc_spring));
}

/* The twin is given up only for a larger one, so that the table can always come down. */
static mor_status reserve_twin(mor_pc_device_springs *own, size_t bytes)
{
    if (bytes <= own->twin.bytes)
        return MOR_OK;
    mor_device_memory larger = {0};
    MOR_TRY(mor_device_reserve(own->store->device, &larger, bytes, true));
    mor_device_swap(&larger, &own->twin);
    mor_device_release(own->store->device, &larger);
    return MOR_OK;
}

/* Fills the spare table, from the other one or from the host's list. */
static void fill_spare(mor_pc_device_springs *own, mor_spring_shape shape)
{
    mor_store *store = own->store;
    MOR_LAUNCH(store->device, MOR_KERNEL_clear_springs, shape.rows, MOR_MEMORY(own->spare),
               MOR_STORE_ARGUMENTS(store), MOR_VALUE(shape));
    if (!own->may_have_any || shape.rows == 0)
        return;
    if (own->is_on_device) {
        MOR_LAUNCH(store->device, MOR_KERNEL_move_springs, own->shape.rows, MOR_MEMORY(own->spare),
                   MOR_MEMORY(own->table), MOR_MEMORY(own->index), MOR_STORE_ARGUMENTS(store),
                   MOR_VALUE(shape), MOR_VALUE(own->shape));
        return;
    }
    const uint32_t count = (uint32_t)(own->list.bytes / sizeof(mor_pc_spring));
    mor_device_array_upload(store->device, &own->list);
    MOR_LAUNCH(store->device, MOR_KERNEL_take_springs, count, MOR_MEMORY(own->spare),
               MOR_MEMORY(own->list.on), MOR_MEMORY(own->index), MOR_STORE_ARGUMENTS(store),
               MOR_VALUE(shape), MOR_VALUE(count));
}

mor_status mor_pc_device_springs_follow(mor_pc_device_springs *own, mor_pc_springs *springs,
                                        mor_store *store)
{
    mor_device *device = store->device;
    own->store = store;
    if (!own->is_on_device)
        MOR_TRY(stage_list(own, springs));
    const mor_spring_shape shape = {.rows = store->shape.count,
                                    .pitch = store->shape.capacity,
                                    .room = MOR_MAX(own->wanted_room, (uint32_t)FIRST_ROOM)};
    if (own->is_on_device && own->rows_version == store->cells->rows.version &&
        memcmp(&shape, &own->shape, sizeof shape) == 0)
        return MOR_OK;

    MOR_TRY(mor_device_reserve(device, &own->index, mor_store_index_bytes(shape.pitch), false));
    MOR_TRY(mor_device_reserve(device, &own->spare, bytes_of(shape), false));
    MOR_TRY(reserve_twin(own, bytes_of(shape)));
    mor_store_index_ids(store, &own->index);
    fill_spare(own, shape);
    MOR_TRY(mor_error_status(device->error));
    mor_device_swap(&own->table, &own->spare);
    own->shape = shape;
    own->rows_version = store->cells->rows.version;
    own->is_on_device = true;
    return mor_device_reserve(device, &own->spare, bytes_of(shape), false);
}

void mor_pc_device_springs_widen(mor_pc_device_springs *own)
{
    own->wanted_room = 2 * own->shape.room;
}

void mor_pc_device_springs_accept(mor_pc_device_springs *own)
{
    mor_device_swap(&own->table, &own->spare);
    own->may_have_any = own->is_newer = true;
}

void mor_pc_device_springs_release(mor_pc_device_springs *own)
{
    mor_store *store = own->store;
    const uint64_t asked = mor_store_word(store, MOR_REPORT_ASKED);
    if (!own->may_have_any || asked + mor_store_word(store, MOR_REPORT_DEATHS) == 0)
        return;
    assert(own->is_on_device && own->shape.rows == store->shape.count);
    MOR_LAUNCH(store->device, MOR_KERNEL_release_springs, MOR_MAX(own->shape.rows, asked),
               MOR_MEMORY(own->table), MOR_STORE_ARGUMENTS(store));
    own->is_newer = true;
}

/* Lists the springs of the fetched table in order, but for those of cells that were released. */
static mor_status list_fetched(mor_pc_device_springs *own, mor_list *list)
{
    mor_world *world = own->store->cells->world;
    const size_t pitch = own->shape.pitch, rows = own->shape.rows;
    const uint64_t *ids = own->twin.host;
    const uint32_t *counts = (const uint32_t *)own->twin.host + MOR_SPRING_COUNTS_PLANE * pitch;
    const uint32_t *ends = (const uint32_t *)own->twin.host + MOR_SPRING_ENDS_PLANE * pitch;
    list->count = 0;
    if (rows == 0)
        return MOR_OK;

    uint64_t *keys = mor_sorter_keys(&own->sorter, rows, &world->error);
    if (!keys)
        return MOR_ERR_MEMORY;
    size_t total = 0;
    for (size_t row = 0; row < rows; row++) {
        keys[row] = ids[row] == MOR_NOBODY ? 0 : ids[row];
        total += counts[row];
    }
    const uint64_t *order = mor_sorter_order(&own->sorter, world, rows);
    if (!order)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_buffer_reserve(&list->items, total, sizeof(mor_pc_spring), &world->error));
    for (const uint64_t *row = order; row < order + rows; row++)
        for (size_t k = 0; k < counts[*row]; k++) {
            const mor_pc_spring spring = {ids[*row], ids[ends[k * pitch + *row]]};
            if (spring.from != MOR_NOBODY && spring.to != MOR_NOBODY)
                ((mor_pc_spring *)list->items.data)[list->count++] = spring;
        }
    return MOR_OK;
}

mor_status mor_pc_device_springs_fetch(mor_pc_device_springs *own, mor_pc_springs *springs,
                                       bool to_change)
{
    if (own->is_newer) {
        mor_device *device = own->store->device;
        mor_device_download(device, own->twin.host, &own->table, 0, bytes_of(own->shape));
        MOR_TRY(mor_device_wait(device));
        MOR_TRY(list_fetched(own, &springs->list));
        MOR_TRY(mor_pc_springs_adopt(springs));
        own->is_newer = false;
    }
    own->is_on_device &= !to_change;
    return MOR_OK;
}

void mor_pc_device_springs_free(mor_pc_device_springs *own)
{
    if (!own->store)
        return;
    mor_device *device = own->store->device;
    mor_device_release(device, &own->table);
    mor_device_release(device, &own->spare);
    mor_device_release(device, &own->index);
    mor_device_arrays_release(device, &own->list, 1);
    mor_device_release(device, &own->twin);
    mor_sorter_free(&own->sorter);
    *own = (mor_pc_device_springs){0};
}
