#include "device/backend/survey.h"

#include "device/space.h"

/* The kernel's mor_survey_shape. */
typedef struct survey_shape {
    mor_grid_column_frame frame;
    double period[3];
    mor_survey_plan plan;
    uint64_t one_in;
} survey_shape;

bool mor_device_can_survey(const mor_population *cells, const mor_survey_plan *plan)
{
    mor_error too_wide = {0};
    return cells->count > 0 &&
           (plan->common_radius == 0 ||
            mor_space_check_range(&cells->world->space, &cells->statistics.bounds,
                                  plan->common_radius, "", &too_wide) == MOR_OK);
}

static mor_status plan_grid(mor_device_survey *self, const mor_population *cells, double radius)
{
    const mor_points points = {.count = cells->count, .bounds = cells->statistics.bounds};
    self->grid.columns = mor_cell_buffers_columns(&self->surveyed);
    return mor_device_grid_plan(&self->grid, &cells->world->space, &points, radius,
                                mor_length_unit_for(radius));
}

static mor_status begin(mor_device_survey *self, mor_kernel_id kernel,
                        const mor_mechanics *mechanics, mor_population *cells,
                        const mor_survey_plan *plan, uint64_t one_in)
{
    mor_device *device = self->grid.device;
    const bool searches = plan->common_radius > 0;
    const uint32_t groups = (uint32_t)mor_divide_up(cells->count, MOR_GROUP_SIZE);
    const size_t bytes = MOR_SURVEY_RESULTS * sizeof(double);
    MOR_TRY(mor_cell_buffers_borrow(&self->surveyed, device, mechanics, cells,
                                    MOR_READS_DEAD | MOR_READS_FACTORS));
    MOR_TRY(mor_device_array_reserve(device, &self->shares, groups * bytes, false));
    MOR_TRY(mor_device_array_reserve(device, &self->results, bytes, true));
    survey_shape shape = {.plan = *plan, .one_in = one_in};
    if (searches) {
        MOR_TRY(plan_grid(self, cells, plan->common_radius));
        shape.frame = mor_device_grid_column_frame(&self->grid);
    }
    for (int axis = 0; axis < 3; axis++)
        shape.period[axis] = mor_space_period(&cells->world->space, axis);

    mor_device_copies_send(device, MOR_AGENT_QUEUE);
    if (searches)
        mor_device_grid_make(&self->grid);
    /* Without a search the kernel reads no grid, but it needs some buffer for each argument. */
    const mor_device_array *arrays = self->grid.arrays, *unread = &self->results;
    MOR_LAUNCH(device, kernel, cells->count, MOR_CELL_ARGUMENTS(self->surveyed),
               MOR_MEMORY((searches ? &arrays[MOR_ROWS] : unread)->on),
               MOR_MEMORY((searches ? &arrays[MOR_STARTS] : unread)->on),
               MOR_MEMORY((searches ? &arrays[MOR_BLOCK_TOTALS] : unread)->on),
               MOR_MEMORY(self->shares.on), MOR_VALUE(self->surveyed.layout),
               MOR_VALUE(self->grid.shape), MOR_VALUE(shape));
    MOR_LAUNCH(device, MOR_KERNEL_join_surveys, MOR_GROUP_SIZE, MOR_MEMORY(self->shares.on),
               MOR_MEMORY(self->results.on), MOR_VALUE(groups));
    mor_device_array_download(device, &self->results);
    return mor_error_status(device->error);
}

mor_status mor_device_survey_begin(mor_device_survey *self, const mor_mechanics *mechanics,
                                   mor_population *cells, const mor_survey_plan *plan)
{
    return begin(self, MOR_KERNEL_survey_cells, mechanics, cells, plan, 1);
}

mor_status mor_device_estimate_begin(mor_device_survey *self, const mor_mechanics *mechanics,
                                     mor_population *cells, const mor_survey_plan *plan,
                                     uint64_t one_in)
{
    assert(cells->store && plan->common_radius > 0);
    return begin(self, MOR_KERNEL_estimate_cells, mechanics, cells, plan, one_in);
}

mor_status mor_device_count_begin(mor_device_survey *self, const mor_mechanics *mechanics,
                                  mor_population *cells, uint32_t kind, double limit,
                                  uint32_t limits)
{
    mor_device *device = self->grid.device;
    const mor_device_memory *space;
    MOR_TRY(mor_device_space(device, &cells->world->space, &space));
    MOR_TRY(mor_cell_buffers_borrow(&self->counted, device, mechanics, cells,
                                    MOR_READS_DEAD | MOR_READS_FACTORS | MOR_READS_FIXED));
    MOR_TRY(mor_device_array_reserve(device, &self->counts, limits * sizeof(uint32_t), true));
    mor_device_copies_send(device, MOR_AGENT_QUEUE);
    mor_device_zero(device, &self->counts.on, self->counts.bytes);
    MOR_LAUNCH(device, MOR_KERNEL_count_cells, cells->count, MOR_CELL_ARGUMENTS(self->counted),
               MOR_MEMORY(*space), MOR_MEMORY(self->counts.on), MOR_VALUE(self->counted.layout),
               MOR_VALUE(limit), MOR_VALUE(kind), MOR_VALUE(limits));
    mor_device_array_download(device, &self->counts);
    return mor_error_status(device->error);
}

void mor_device_survey_release(mor_device_survey *self)
{
    mor_device *device = self->grid.device;
    mor_device_arrays_release(device, self->grid.arrays, MOR_GRID_ARRAYS);
    mor_cell_buffers_release(&self->surveyed, device);
    mor_cell_buffers_release(&self->counted, device);
    mor_device_arrays_release(device, &self->shares, 1);
    mor_device_arrays_release(device, &self->results, 1);
    mor_device_arrays_release(device, &self->counts, 1);
}
