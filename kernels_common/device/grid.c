#include "kernels_common/device/grid.h"

enum { MOST_AGENTS = 1 << 30 };

mor_status mor_device_array_reserve(mor_device *device, mor_device_array *array, size_t bytes,
                                    bool crosses)
{
    array->bytes = bytes;
    MOR_TRY(mor_device_reserve(device, &array->on, bytes, false));
    return crosses ? mor_device_reserve(device, &array->pinned, bytes, true) : MOR_OK;
}

void mor_device_arrays_release(mor_device *device, mor_device_array *arrays, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        mor_device_release(device, &arrays[i].on);
        mor_device_release(device, &arrays[i].pinned);
    }
}

void mor_device_array_upload(mor_device *device, const mor_device_array *array)
{
    mor_device_upload(device, &array->on, 0, array->pinned.host, array->bytes);
}

void mor_device_array_download(mor_device *device, const mor_device_array *array)
{
    mor_device_download(device, array->pinned.host, &array->on, 0, array->bytes);
}

static int64_t in_units(const mor_device_grid *grid, double length)
{
    return (int64_t)rint(length / grid->length_unit);
}

static void plan_shape(mor_device_grid *grid, const mor_space *space, mor_box bounds, double edge)
{
    mor_grid_shape *shape = &grid->shape;
    for (int axis = 0; axis < 3; axis++) {
        shape->period[axis] = in_units(grid, mor_space_period(space, axis));
        if (shape->period[axis]) {
            bounds.min[axis] = space->box.min[axis];
            bounds.max[axis] = space->box.max[axis];
        }
        grid->frame[axis] = grid->corner[axis] = bounds.min[axis];
        grid->frame[3 + axis] = bounds.max[axis];
        grid->frame[6 + axis] = mor_space_period(space, axis);
        shape->extent[axis] = in_units(grid, bounds.max[axis]) - in_units(grid, bounds.min[axis]);
        bounds.max[axis] += 2 * grid->length_unit; /* for rounding */
        shape->wide |= in_units(grid, bounds.max[axis] - bounds.min[axis]) >= INT64_C(1) << 31;
    }
    grid->frame[9] = 1 / grid->length_unit;
    grid->frame_argument = mor_device_reals(grid->device, grid->frame, sizeof grid->frame);
    const mor_boxes boxes = mor_boxes_plan(&bounds, edge, shape->agents);
    shape->wide &= grid->device->precision == MOR_FLOAT;
    memcpy(shape->count, boxes.count, sizeof shape->count);
    shape->stride_y = boxes.stride_y;
    shape->stride_z = boxes.stride_z;
    shape->slots = (uint32_t)boxes.slots;
    shape->hashed = boxes.hashed;
    shape->edge = (uint64_t)ceil(boxes.edge / grid->length_unit);
    shape->per_edge = (UINT64_C(1) << 56) / shape->edge;
}

mor_status mor_device_grid_plan(mor_device_grid *grid, const mor_space *space,
                                const mor_points *points, double edge, double length_unit)
{
    const size_t count = points->count;
    if (count > MOST_AGENTS)
        return MOR_FAIL(grid->device->error, MOR_ERR_MEMORY,
                        "%zu agents are too many for a device: the limit is 2^30", count);
    grid->length_unit = length_unit;
    grid->shape = (mor_grid_shape){.agents = (uint32_t)count, .reach = in_units(grid, edge)};
    plan_shape(grid, space, points->bounds, edge);
    const size_t sphere = 4 * mor_real_size(grid->device->precision), word = sizeof(uint32_t);
    const size_t blocks = grid->shape.slots / MOR_SCAN_BLOCK + 1;
    const size_t bytes[MOR_GRID_ARRAYS] = {[MOR_SPHERES] = count * sphere,
                                           [MOR_HIGH_WORDS] =
                                               grid->shape.wide ? count * 3 * word : 0,
                                           [MOR_STARTS] = blocks * MOR_SCAN_BLOCK * word,
                                           [MOR_TOTALS] = blocks * word,
                                           [MOR_TICKETS] = count * 2 * word,
                                           [MOR_SORTED] = count * sphere,
                                           [MOR_ROWS] = count * word};
    for (int i = 0; i < MOR_GRID_ARRAYS; i++)
        MOR_TRY(mor_device_array_reserve(grid->device, &grid->arrays[i], bytes[i],
                                         i <= MOR_HIGH_WORDS));
    return MOR_OK;
}

void mor_device_grid_pack(const mor_device_grid *grid, const mor_points *points,
                          const double *sizes, size_t begin, size_t end)
{
    const mor_precision precision = grid->device->precision;
    void *spheres = grid->arrays[MOR_SPHERES].pinned.host;
    uint32_t *high_words = grid->arrays[MOR_HIGH_WORDS].pinned.host;
    for (size_t axis = 0; axis < 3; axis++) {
        const double *at = points->at[axis];
        const int64_t corner = in_units(grid, grid->corner[axis]);
        for (size_t row = begin; precision == MOR_DOUBLE && row < end; row++)
            ((double *)spheres)[4 * row + axis] = at[row * points->stride];
        for (size_t row = begin; precision == MOR_FLOAT && row < end; row++) {
            const int64_t units = in_units(grid, at[row * points->stride]) - corner;
            ((uint32_t *)spheres)[4 * row + axis] = (uint32_t)units;
            if (grid->shape.wide)
                high_words[3 * row + axis] = (uint32_t)(units >> 32);
        }
    }
    for (size_t row = begin; row < end; row++)
        mor_real_store(spheres, precision, 4 * row + 3, sizes[row * points->stride]);
}

void mor_device_grid_upload(const mor_device_grid *grid)
{
    mor_device_array_upload(grid->device, &grid->arrays[MOR_SPHERES]);
    mor_device_array_upload(grid->device, &grid->arrays[MOR_HIGH_WORDS]);
}

void mor_device_grid_build(const mor_device_grid *grid)
{
#define ARRAY(name) MOR_MEMORY(grid->arrays[MOR_##name].on)
    mor_device *device = grid->device;
    const mor_device_array *starts = &grid->arrays[MOR_STARTS];
    mor_device_zero(device, &starts->on, starts->bytes);
    MOR_LAUNCH(device, MOR_KERNEL_count_slots, grid->shape.agents, ARRAY(SPHERES),
               ARRAY(HIGH_WORDS), ARRAY(STARTS), ARRAY(TICKETS), MOR_VALUE(grid->shape),
               grid->frame_argument);
    MOR_LAUNCH(device, MOR_KERNEL_scan_blocks, starts->bytes / sizeof(uint32_t) / MOR_SCAN_ITEMS,
               ARRAY(STARTS), ARRAY(TOTALS));
    MOR_LAUNCH(device, MOR_KERNEL_scan_totals, MOR_GROUP_SIZE, ARRAY(TOTALS),
               MOR_VALUE(grid->shape));
    MOR_LAUNCH(device, MOR_KERNEL_place_agents, grid->shape.agents, ARRAY(SPHERES), ARRAY(TICKETS),
               ARRAY(STARTS), ARRAY(TOTALS), ARRAY(SORTED), ARRAY(ROWS), MOR_VALUE(grid->shape));
}
