#include "device/backend/substeps.h"

#include "device/space.h"
#include "device/store/store.h"

mor_status mor_device_substeps_prepare(mor_device_substeps *self, const mor_force_plan *plan)
{
    mor_device *device = self->device;
    mor_population *cells = plan->cells;
    const bool needs_factors = cells->store || plan->mechanics->are_walls_pushing;
    self->plan = plan;
    MOR_TRY(mor_device_space(device, &cells->world->space, &self->space));
    MOR_TRY(mor_cell_buffers_borrow(&self->cells, device, plan->mechanics, cells,
                                    MOR_READS_FIXED | (needs_factors ? MOR_READS_FACTORS : 0)));
    if (cells->store)
        return mor_device_array_reserve(
            device, &self->traits, mor_trait_reals(plan) * mor_real_size(device->precision), false);
    return mor_device_array_reserve(device, &self->positions, 3 * cells->count * sizeof(double),
                                    true);
}

void mor_device_substeps_pack_traits(mor_device_substeps *self)
{
    const mor_cell_layout *layout = &self->cells.layout;
    MOR_LAUNCH(self->device, MOR_KERNEL_pack_factors,
               MOR_MAX(layout->count, layout->classes * layout->classes),
               MOR_CELL_ARGUMENTS(self->cells), MOR_MEMORY(self->traits.on), MOR_VALUE(*layout));
}

void mor_device_substeps_move(mor_device_substeps *self, const mor_device_memory *force_moves,
                              const mor_device_memory *notes, const mor_box *bounds, bool is_last)
{
    const mor_mechanics *mechanics = self->plan->mechanics;
    const mor_population *cells = self->plan->cells;
    const mor_store *store = cells->store;
    mor_substep_shape shape = {.time = cells->world->dt / mechanics->rules.substeps,
                               .wall_reach = mor_wall_reach(mechanics, cells),
                               .pitch = cells->count,
                               .has_forces = bounds != NULL,
                               .is_last = is_last};
    if (bounds)
        shape.bounds = *bounds;
    if (store) {
        shape.pitch = store->shape.capacity;
        shape.first =
            shape.pitch * (is_last ? 2 * store->shape.columns + MOR_AFTER_MOVES : MOR_PLANE_X);
    }
    const mor_device_memory *results = store ? &store->planes : &self->positions.on;
    const mor_argument arguments[] = {MOR_CELL_ARGUMENTS(self->cells),
                                      MOR_MEMORY(*force_moves),
                                      MOR_MEMORY(*results),
                                      MOR_MEMORY(*notes),
                                      MOR_MEMORY(*self->space),
                                      MOR_VALUE(self->cells.layout),
                                      MOR_VALUE(shape)};
    const mor_crawlers *crawlers = &mechanics->crawlers;
    if (crawlers->speed > 0)
        crawlers->launch(crawlers->state, arguments, MOR_COUNT_OF(arguments));
    else
        mor_device_launch(self->device, MOR_KERNEL_move_cells, cells->count, arguments,
                          MOR_COUNT_OF(arguments));
    self->cells.of[MOR_POSITION_BUFFER] = results;
    self->cells.layout.pitch = shape.pitch;
}

/* In 2D, z stays 0. */
void mor_device_substeps_download(mor_device_substeps *self)
{
    const mor_cell_layout *layout = &self->cells.layout;
    mor_device_download(self->device, self->positions.pinned.host, &self->positions.on, 0,
                        (size_t)layout->dimensions * layout->count * sizeof(double));
}

/* Returns the length of all moves along this axis. */
MOR_WIDE static double replace_positions(double *restrict old, const double *restrict now,
                                         size_t count)
{
    double travel = 0;
#pragma omp simd reduction(+ : travel)
    for (size_t i = 0; i < count; i++) {
        travel += fabs(now[i] - old[i]);
        old[i] = now[i];
    }
    return travel;
}

static void accept_rows(void *context, size_t first, size_t end, int thread)
{
    const mor_device_substeps *self = context;
    mor_population *cells = self->plan->cells;
    const double *positions = self->positions.pinned.host;
    for (size_t begin = first; begin < end; begin += MOR_BATCH_ROWS) {
        const size_t count = MOR_MIN(end - begin, MOR_BATCH_ROWS);
        mor_statistics *statistics = mor_batch_statistics(cells, begin);
        statistics->travel_sum = 0;
        for (int axis = 0; axis < cells->world->space.dimensions; axis++)
            statistics->travel_sum +=
                replace_positions(MOR_WRITE_AS(double, cells, MOR_X + axis) + begin,
                                  positions + (size_t)axis * cells->count + begin, count);
        mor_measure_positions(cells, begin, count, statistics);
    }
}

mor_status mor_device_substeps_accept(mor_device_substeps *self)
{
    mor_population *cells = self->plan->cells;
    mor_team_for(&cells->world->team, cells->count, (size_t)4 * MOR_BATCH_ROWS, accept_rows, self);
    return mor_statistics_merge(cells);
}

void mor_device_substeps_release(mor_device_substeps *self)
{
    mor_cell_buffers_release(&self->cells, self->device);
    mor_device_arrays_release(self->device, &self->positions, 1);
    mor_device_arrays_release(self->device, &self->traits, 1);
}
