#include "device/grid.h"

enum { MOST_AGENTS = 1 << 30 };

static int64_t in_units(const mor_device_grid *grid, double length)
{
    return (int64_t)rint(length / grid->length_unit);
}

/* Lays out the boxes in whole units of length. Along a periodic axis they span the period. */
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
        bounds.max[axis] += 2 * grid->length_unit; /* Rounding may move a point outwards. */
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
    /* This fixed-point reciprocal lets the kernels multiply where they would divide. */
    shape->per_edge = (UINT64_C(1) << 32) / shape->edge;
}

mor_status mor_device_check_count(const mor_device *device, size_t agents)
{
    if (agents <= MOST_AGENTS)
        return MOR_OK;
    return MOR_FAIL(device->error, MOR_ERR_MEMORY,
                    "%zu agents are too many for a device: the limit is 2^30", agents);
}

mor_status mor_device_grid_borrow(mor_device_grid *grid, mor_population *population,
                                  bool with_sizes)
{
    grid->columns = (mor_grid_columns){0};
    grid->pitch = mor_rows_seen(population);
    grid->has_no_sizes = !with_sizes;
    /* In float the positions go up as integer units from the corner, so the column cannot serve. */
    if (grid->device->precision == MOR_DOUBLE)
        MOR_TRY(mor_device_read_column(grid->device, population, MOR_X, false, &grid->positions));
    if (!with_sizes)
        return MOR_OK;
    return mor_device_read_column(grid->device, population, MOR_DIAMETER, true, &grid->diameters);
}

mor_status mor_device_scan_reserve(mor_device *device, mor_device_array *tables, size_t slots)
{
    const size_t bytes = (slots / MOR_SCAN_BLOCK + 1) * sizeof(uint32_t);
    MOR_TRY(mor_device_array_reserve(device, &tables[0], bytes * MOR_SCAN_BLOCK, false));
    return mor_device_array_reserve(device, &tables[1], bytes, false);
}

void mor_device_scan(mor_device *device, const mor_device_array *tables)
{
    const uint32_t blocks = (uint32_t)(tables[1].bytes / sizeof(uint32_t));
    MOR_LAUNCH(device, MOR_KERNEL_scan_blocks, (size_t)blocks * MOR_GROUP_SIZE,
               MOR_MEMORY(tables[0].on), MOR_MEMORY(tables[1].on));
    MOR_LAUNCH(device, MOR_KERNEL_scan_totals, MOR_GROUP_SIZE, MOR_MEMORY(tables[1].on),
               MOR_VALUE(blocks));
}

static mor_status reserve(mor_device_grid *grid, size_t count, size_t slots, bool is_wide)
{
    const bool is_packed = !grid->columns.positions;
    const size_t reals = count * mor_real_size(grid->device->precision),
                 words = count * sizeof(uint32_t);
    const size_t bytes[MOR_GRID_ARRAYS] = {
        [MOR_COORDINATES] = is_packed && !grid->positions ? 3 * reals : 0,
        [MOR_SIZES] = is_packed && !grid->diameters && !grid->has_no_sizes ? reals : 0,
        [MOR_HIGH_WORDS] = is_wide ? 3 * words : 0,
        [MOR_SPHERES] = 4 * reals,
        [MOR_TICKETS] = 2 * words,
        [MOR_SORTED] = 4 * reals,
        [MOR_ROWS] = words};
    for (int i = 0; i < MOR_GRID_ARRAYS; i++)
        if (i != MOR_STARTS && i != MOR_BLOCK_TOTALS)
            MOR_TRY(mor_device_array_reserve(grid->device, &grid->arrays[i], bytes[i],
                                             is_packed && i <= MOR_HIGH_WORDS));
    return mor_device_scan_reserve(grid->device, &grid->arrays[MOR_STARTS], slots);
}

mor_status mor_device_grid_reserve(mor_device_grid *grid, size_t count)
{
    assert(grid->columns.positions);
    MOR_TRY(mor_device_check_count(grid->device, count));
    return reserve(grid, count, mor_boxes_most_slots(count), grid->device->precision == MOR_FLOAT);
}

mor_status mor_device_grid_plan(mor_device_grid *grid, const mor_space *space,
                                const mor_points *points, double edge, double length_unit)
{
    const size_t count = points->count;
    MOR_TRY(mor_device_check_count(grid->device, count));
    grid->is_made = false;
    grid->length_unit = length_unit;
    grid->shape = (mor_grid_shape){.agents = (uint32_t)count, .reach = in_units(grid, edge)};
    plan_shape(grid, space, points->bounds, edge);
    return reserve(grid, count, grid->shape.slots, grid->shape.wide);
}

mor_grid_column_frame mor_device_grid_column_frame(const mor_device_grid *grid)
{
    return (mor_grid_column_frame){{grid->corner[0], grid->corner[1], grid->corner[2]},
                                   1 / grid->length_unit,
                                   grid->columns.x,
                                   grid->columns.pitch,
                                   grid->columns.diameter};
}

/* Converts coordinates to whole units from the corner. A unit is a power of 2, so the product is
 * exact. Adding 1.5 * 2^52 leaves the whole number in the low bits of the double, which vectorises
 * where a conversion to a 64-bit integer does not. */
MOR_WIDE static void round_to_units(uint32_t *restrict units, const double *restrict at,
                                    size_t count, double per_unit, double corner)
{
    for (size_t i = 0; i < count; i++)
        units[i] = (uint32_t)mor_bits_of(rint(at[i] * per_unit) - corner + 0x1.8p52);
}

static void pack_axis(const mor_device_grid *grid, const mor_points *points, size_t axis,
                      size_t begin, size_t end)
{
    void *planes = grid->arrays[MOR_COORDINATES].pinned.host;
    const double *at = points->at[axis];
    const size_t first = axis * points->count;
    const int64_t corner = in_units(grid, grid->corner[axis]);
    if (grid->device->precision == MOR_DOUBLE) {
        for (size_t row = begin; row < end; row++)
            ((double *)planes)[first + row] = at[row * points->stride];
    } else if (points->stride == 1 && !grid->shape.wide) {
        round_to_units((uint32_t *)planes + first + begin, at + begin, end - begin,
                       1 / grid->length_unit, (double)corner);
    } else {
        uint32_t *high_words = grid->arrays[MOR_HIGH_WORDS].pinned.host;
        for (size_t row = begin; row < end; row++) {
            const int64_t units = in_units(grid, at[row * points->stride]) - corner;
            ((uint32_t *)planes)[first + row] = (uint32_t)units;
            if (grid->shape.wide)
                high_words[3 * row + axis] = (uint32_t)(units >> 32);
        }
    }
}

void mor_device_grid_pack(const mor_device_grid *grid, const mor_points *points,
                          const double *sizes, size_t begin, size_t end)
{
    for (size_t axis = 0; axis < 3 && !grid->positions; axis++)
        pack_axis(grid, points, axis, begin, end);
    for (size_t row = begin; sizes && row < end; row++)
        mor_real_store(grid->arrays[MOR_SIZES].pinned.host, grid->device->precision, row,
                       sizes[row * points->stride]);
}

#define ARRAY(name) MOR_MEMORY(grid->arrays[MOR_##name].on)

static void join_spheres(const mor_device_grid *grid)
{
    for (int i = MOR_COORDINATES; i <= MOR_HIGH_WORDS; i++)
        mor_device_array_upload(grid->device, &grid->arrays[i]);
    const uint32_t pitch = grid->positions ? (uint32_t)grid->pitch : grid->shape.agents;
    const uint32_t has_sizes = !grid->has_no_sizes;
    const mor_device_memory *positions =
        grid->positions ? grid->positions : &grid->arrays[MOR_COORDINATES].on;
    const mor_device_memory *sizes =
        grid->diameters ? grid->diameters : &grid->arrays[MOR_SIZES].on;
    MOR_LAUNCH(grid->device, MOR_KERNEL_join_spheres, grid->shape.agents, ARRAY(SPHERES),
               MOR_MEMORY(*positions), MOR_MEMORY(*sizes), MOR_VALUE(grid->shape.agents),
               MOR_VALUE(pitch), MOR_VALUE(has_sizes));
}

void mor_device_grid_make(mor_device_grid *grid)
{
    if (grid->is_made)
        return;
    grid->is_made = true;
    if (!grid->columns.positions)
        join_spheres(grid);
    mor_device_grid_sort(grid);
}

void mor_device_grid_sort(const mor_device_grid *grid)
{
    /* The kernels need some buffer for the notes, which they will not read. */
    mor_device_grid_sort_if(grid, &grid->arrays[MOR_TICKETS].on, MOR_ALWAYS_SORTS);
}

void mor_device_grid_sort_if(const mor_device_grid *grid, const mor_device_memory *notes,
                             uint32_t note)
{
    assert(grid->columns.positions || note == MOR_ALWAYS_SORTS);
    mor_device *device = grid->device;
    const mor_device_array *starts = &grid->arrays[MOR_STARTS];
    mor_device_zero(device, &starts->on, starts->bytes);
    const mor_grid_column_frame frame = mor_device_grid_column_frame(grid);
    if (grid->columns.positions)
        MOR_LAUNCH(device, MOR_KERNEL_count_from_columns, grid->shape.agents,
                   MOR_MEMORY(*grid->columns.positions), MOR_MEMORY(*grid->columns.diameters),
                   ARRAY(SPHERES), ARRAY(HIGH_WORDS), ARRAY(STARTS), ARRAY(TICKETS),
                   MOR_MEMORY(*notes), MOR_VALUE(grid->shape), MOR_VALUE(frame), MOR_VALUE(note));
    else
        MOR_LAUNCH(device, MOR_KERNEL_count_slots, grid->shape.agents, ARRAY(SPHERES),
                   ARRAY(HIGH_WORDS), ARRAY(STARTS), ARRAY(TICKETS), MOR_VALUE(grid->shape),
                   grid->frame_argument);
    mor_device_scan(device, starts);
    MOR_LAUNCH(device, MOR_KERNEL_place_agents, grid->shape.agents, ARRAY(SPHERES), ARRAY(TICKETS),
               ARRAY(STARTS), ARRAY(BLOCK_TOTALS), ARRAY(SORTED), ARRAY(ROWS), MOR_MEMORY(*notes),
               MOR_VALUE(grid->shape), MOR_VALUE(note));
}
