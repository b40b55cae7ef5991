#include "device/backend/forces.h"

#include "core/base/clock.h"
#include "device/store/store.h"
/* The host works out the law in double, and narrows it for a device that computes in float. */
#define MOR_SINGLE 0
#include "kernels_common/forces/law.h"

#include <inttypes.h>

enum { GRAIN = 8192 };

/* TRAVEL sums each cell's moves over the substeps, if those are taken in the grid's coordinates.
 * OUTLIERS is a count, and then the cells that are too large for the grid's boxes. Only MOVES and
 * NOTES cross the bus. */
enum { MOVES, NOTES, TRAVEL, OUTLIERS, ARRAY_COUNT };
_Static_assert(ARRAY_COUNT == MOR_COUNT_OF(((mor_device_forces *)0)->arrays), "see forces.h");

/* A query shares the forces' grid if its radius is at most this many boxes. */
#define WIDEST_SHARED 2.0

/* The grid must hold the cells wherever the substeps may take them. */
static mor_status plan_grid(mor_device_forces *self)
{
    const mor_force_plan *plan = self->plan;
    const mor_space *space = &plan->cells->world->space;
    const mor_box bounds = mor_substep_bounds(plan);
    if (plan->device_substeps > 1)
        MOR_TRY(mor_space_check_range(
            space, &bounds, plan->range,
            "the range of the forces, counting mechanics.max_step for each substep",
            self->backend->device->error));
    if (plan->moves_exactly) {
        self->points = (mor_points){.count = plan->cells->count};
        self->grid.columns = mor_cell_buffers_columns(&self->substeps.cells);
    } else {
        self->points = mor_population_points(plan->cells);
        MOR_TRY(mor_device_grid_borrow(&self->grid, plan->cells, true));
    }
    self->points.bounds = bounds;
    mor_kept_pairs_plan(&self->kept, plan);
    MOR_TRY(mor_device_grid_plan(&self->grid, space, &self->points,
                                 plan->common_range + self->kept.skin, plan->length_unit));
    self->grid.shape.has_outliers = plan->outlier_count > 0;
    self->grid.shape.has_ids = self->centres_coincide || plan->cells->store;
    self->grid.shape.has_awake = plan->awake != NULL;
    return MOR_OK;
}

static void pack(void *context, size_t begin, size_t end, int thread)
{
    mor_device_forces *self = context;
    mor_device_grid_pack(&self->grid, &self->points, NULL, begin, end);
}

/* Borrows an array of the plan that has `count` items of `width` bytes. */
static mor_status read_array(mor_device_forces *self, mor_array *array, size_t count, size_t width,
                             const mor_device_memory **out)
{
    mor_device_copy *copy;
    const mor_array_view view = {{array}, .count = count, .width = width};
    MOR_TRY(mor_device_borrow(self->backend->device, self->team, view, MOR_TO_READ, &copy));
    *out = &copy->memory.on;
    return MOR_OK;
}

static mor_status borrow_inputs(mor_device_forces *self)
{
    const mor_force_plan *plan = self->plan;
    const size_t real_size = mor_real_size(self->backend->device->precision);
    /* A kernel needs some buffer for each argument, even for one that it will not read. */
    self->ids = self->awake = self->traits = &self->arrays[NOTES].on;
    if (self->grid.shape.has_ids)
        MOR_TRY(
            mor_device_read_column(self->backend->device, plan->cells, MOR_ID, false, &self->ids));
    if (plan->awake)
        MOR_TRY(read_array(self, plan->awake_array, plan->cells->count, 1, &self->awake));
    if (plan->trait_count)
        MOR_TRY(
            read_array(self, plan->trait_array, mor_trait_reals(plan), real_size, &self->traits));
    return MOR_OK;
}

static mor_status reserve_arrays(mor_device_forces *self, size_t outliers)
{
    const mor_force_plan *plan = self->plan;
    const size_t reals = plan->cells->count * mor_real_size(self->backend->device->precision);
    const bool sums_travel =
        !plan->cells->store && !plan->moves_exactly && plan->device_substeps > 1;
    const size_t notes = self->kept.room ? MOR_NOTES_WITH_LISTS : MOR_FORCE_NOTES;
    const size_t bytes[ARRAY_COUNT] = {[MOVES] = 3 * reals,
                                       [NOTES] = notes * sizeof(uint32_t),
                                       [TRAVEL] = sums_travel ? 3 * reals : 0,
                                       [OUTLIERS] = (1 + outliers) * sizeof(uint32_t)};
    for (int i = 0; i < ARRAY_COUNT; i++)
        MOR_TRY(mor_device_array_reserve(self->backend->device, &self->arrays[i], bytes[i],
                                         i == NOTES || (i == MOVES && !plan->cells->store)));
    return MOR_OK;
}

/* The lists serve a thread for each cell, so a run that asks for another kernel has none. */
static mor_status reserve_lists(mor_device_forces *self, uint32_t substeps)
{
    return mor_kept_pairs_reserve(&self->kept, self->backend->device, self->plan,
                                  self->kernel == MOR_KERNEL_forces_by_agent ? substeps : 1);
}

mor_status mor_device_forces_prepare(mor_device_forces *self, const mor_force_plan *plan)
{
    self->plan = plan;
    if (plan->moves_exactly)
        MOR_TRY(mor_device_substeps_prepare(&self->substeps, plan));
    MOR_TRY(reserve_lists(self, plan->device_substeps));
    MOR_TRY(plan_grid(self));
    MOR_TRY(borrow_inputs(self));
    MOR_TRY(reserve_arrays(self, plan->outlier_count));
    self->is_prepared = true;
    if (!plan->moves_exactly)
        mor_team_for(self->team, plan->cells->count, GRAIN, pack, self);
    return MOR_OK;
}

#define ARRAY(name) MOR_MEMORY(self->arrays[name].on)

/* Gives the time at which the device has finished, if the backend is timed, and else 0. */
static double time_now(mor_device_forces *self)
{
    if (!self->backend->timed)
        return 0;
    mor_device_wait(self->backend->device);
    return mor_seconds();
}

/* Queues one substep: the sort into the grid, and the sums of the forces. */
static void find_moves(mor_device_forces *self, mor_argument law, mor_argument integrator,
                       bool is_first)
{
    mor_device_grid *grid = &self->grid;
    mor_device *device = self->backend->device;
    const size_t agents = grid->shape.agents, outliers = self->plan->outlier_count;
    double common_diameter = outliers ? self->plan->common_diameter : INFINITY;
    const mor_argument common = mor_device_reals(device, &common_diameter, sizeof common_diameter);
    const double start = time_now(self);
    if (is_first)
        mor_device_grid_make(grid);
    else
        mor_device_grid_sort(grid);
    if (outliers) {
        mor_device_zero(device, &self->arrays[OUTLIERS].on, sizeof(uint32_t));
        MOR_LAUNCH(device, MOR_KERNEL_list_outliers, agents,
                   MOR_MEMORY(grid->arrays[MOR_SORTED].on), ARRAY(OUTLIERS), MOR_VALUE(grid->shape),
                   common);
    }
    const double built = time_now(self);
    const mor_argument arguments[] = {MOR_GRID_ARGUMENTS(*grid),
                                      MOR_MEMORY(*self->ids),
                                      MOR_MEMORY(*self->awake),
                                      MOR_MEMORY(*self->traits),
                                      ARRAY(OUTLIERS),
                                      ARRAY(MOVES),
                                      ARRAY(NOTES),
                                      MOR_VALUE(grid->shape),
                                      grid->frame_argument,
                                      law,
                                      integrator,
                                      common};
    /* Many devices count a launch's threads in 32 bits. If teams would need more, each cell gets
     * one thread. */
    const size_t team = self->kernel == MOR_KERNEL_forces_by_team ? MOR_TEAM_SIZE : 1;
    if (agents * team <= INT32_MAX)
        mor_device_launch(device, self->kernel, agents * team, arguments, MOR_COUNT_OF(arguments));
    else
        mor_device_launch(device, MOR_KERNEL_forces_by_agent, agents, arguments,
                          MOR_COUNT_OF(arguments));
    mor_device_launch(device, MOR_KERNEL_forces_on_outliers, outliers * MOR_GROUP_SIZE, arguments,
                      MOR_COUNT_OF(arguments));
    self->backend->work.grid_seconds += built - start;
    self->backend->work.force_seconds += time_now(self) - built;
}

/* The same for a step that keeps its pairs. Its substeps are counted from 0. */
static void find_moves_by_list(mor_device_forces *self, mor_argument law, mor_argument integrator,
                               uint32_t substep)
{
    mor_device_grid *grid = &self->grid;
    const double start = time_now(self);
    if (substep == 0)
        mor_device_grid_make(grid);
    else
        mor_kept_pairs_renew(&self->kept, grid, &self->arrays[NOTES].on, substep);
    const double built = time_now(self);
    const mor_kept_shape shape = mor_kept_pairs_shape(&self->kept, substep);
    double reach[] = {self->kept.skin, self->plan->common_range + self->kept.skin};
    MOR_LAUNCH(grid->device, MOR_KERNEL_forces_by_list, grid->shape.agents,
               MOR_GRID_ARGUMENTS(*grid), MOR_MEMORY(*self->ids), MOR_MEMORY(*self->traits),
               MOR_MEMORY(self->kept.lists.on), ARRAY(MOVES), ARRAY(NOTES), MOR_VALUE(grid->shape),
               grid->frame_argument, law, integrator,
               mor_device_reals(grid->device, reach, sizeof reach), MOR_VALUE(shape));
    self->backend->work.grid_seconds += built - start;
    self->backend->work.force_seconds += time_now(self) - built;
}

/* Queues the moves that follow the sums of a substep. The host finishes the last substep of cells
 * that move exactly, unless they are resident. */
static void move_cells(mor_device_forces *self, uint32_t is_last)
{
    const mor_force_plan *plan = self->plan;
    mor_device_grid *grid = &self->grid;
    if (plan->moves_exactly && (!is_last || plan->cells->store)) {
        mor_device_substeps_move(&self->substeps, &self->arrays[MOVES].on, &self->arrays[NOTES].on,
                                 &self->points.bounds, is_last);
        grid->columns = mor_cell_buffers_columns(&self->substeps.cells);
    } else if (!plan->moves_exactly && plan->device_substeps > 1) {
        MOR_LAUNCH(grid->device, MOR_KERNEL_advance_agents, grid->shape.agents,
                   MOR_MEMORY(grid->arrays[MOR_SPHERES].on),
                   MOR_MEMORY(grid->arrays[MOR_HIGH_WORDS].on), ARRAY(MOVES), ARRAY(TRAVEL),
                   MOR_VALUE(grid->shape), grid->frame_argument, MOR_VALUE(is_last));
    }
}

/* Queues all substeps, and the download of the notes. */
static void take_substeps(mor_device_forces *self)
{
    const mor_force_plan *plan = self->plan;
    mor_device *device = self->backend->device;
    mor_law law = mor_law_of(plan);
    /* The members of the law before `plan` are all reals, and the kernels get only those. */
    const mor_argument law_argument = mor_device_reals(device, &law, offsetof(mor_law, plan));
    mor_integrator integrator = mor_plan_integrator(plan);
    const mor_argument integrator_argument =
        mor_device_reals(device, &integrator, sizeof integrator);
    for (int i = NOTES; i <= TRAVEL; i++)
        mor_device_zero(device, &self->arrays[i].on, self->arrays[i].bytes);
    for (uint32_t substep = 1; substep <= plan->device_substeps; substep++) {
        if (self->kept.skin > 0)
            find_moves_by_list(self, law_argument, integrator_argument, substep - 1);
        else
            find_moves(self, law_argument, integrator_argument, substep == 1);
        move_cells(self, substep == plan->device_substeps);
    }
    mor_device_array_download(device, &self->arrays[NOTES]);
    self->awaits_check = true;
    self->substeps_queued = plan->device_substeps;
    device->has_done[MOR_JOB_FORCES] = true;
}

mor_status mor_device_forces_feed(mor_device_forces *self)
{
    assert(self->is_prepared);
    mor_device *device = self->backend->device;
    self->is_prepared = false;
    mor_device_copies_send(device, MOR_AGENT_QUEUE);
    take_substeps(self);
    mor_device_array_download(device, &self->arrays[MOVES]);
    if (self->plan->moves_exactly)
        mor_device_substeps_download(&self->substeps);
    return mor_error_status(device->error);
}

mor_status mor_device_forces_reserve(mor_device_forces *self, const mor_force_plan *plan)
{
    self->plan = plan;
    self->is_prepared = false;
    MOR_TRY(mor_device_substeps_prepare(&self->substeps, plan));
    self->grid.columns = mor_cell_buffers_columns(&self->substeps.cells);
    if (!plan->idle) {
        MOR_TRY(mor_device_grid_reserve(&self->grid, plan->cells->count));
        MOR_TRY(reserve_lists(self, plan->mechanics->awaits_survey ? self->substeps_queued
                                                                   : plan->device_substeps));
    }
    return reserve_arrays(self, MOR_MAX_OUTLIERS);
}

mor_status mor_device_forces_launch(mor_device_forces *self)
{
    const mor_force_plan *plan = self->plan;
    mor_cell_buffers_locate(&self->substeps.cells, plan->mechanics, plan->cells);
    if (plan->idle) {
        const uint32_t substeps = (uint32_t)plan->mechanics->rules.substeps;
        for (uint32_t substep = 1; substep <= substeps; substep++)
            mor_device_substeps_move(&self->substeps, &self->arrays[MOVES].on,
                                     &self->arrays[NOTES].on, NULL, substep == substeps);
        return mor_error_status(self->backend->device->error);
    }
    MOR_TRY(plan_grid(self));
    /* The ids are the store's first plane. */
    self->ids = self->awake = &plan->cells->store->planes;
    self->traits = &self->substeps.traits.on;
    if (plan->classes)
        mor_device_substeps_pack_traits(&self->substeps);
    take_substeps(self);
    self->backend->work.agents += plan->cells->count;
    return mor_error_status(self->backend->device->error);
}

mor_status mor_device_forces_check(mor_device_forces *self)
{
    const uint32_t *notes = self->arrays[NOTES].pinned.host;
    mor_error *error = self->backend->device->error;
    if (!self->awaits_check)
        return mor_error_status(error);
    self->awaits_check = false;
    if (self->kept.skin > 0) {
        mor_kept_pairs_review(&self->kept, notes[MOR_SEARCHES], self->substeps_queued);
        self->backend->work.searches_saved += self->substeps_queued - notes[MOR_SEARCHES];
    }
    if (notes[MOR_LAW_FAULTS])
        mor_law_report(self->plan);
    if (notes[MOR_STRAYS])
        mor_report(
            error, MOR_ERR_NUMERIC,
            "step %" PRIu64 ": a cell has moved farther in the substeps than its speed and "
            "mechanics.max_step allow, which the device cannot follow; set run.backend = cpu",
            self->plan->cells->world->step);
    return mor_error_status(error);
}

static inline void add_moves(double *restrict x, double *restrict y, double *restrict z,
                             const void *restrict force_moves, mor_precision precision,
                             size_t begin, size_t end)
{
    for (size_t row = begin; row < end; row++) {
        mor_add_push(&x[row], mor_real_load(force_moves, precision, 3 * row));
        mor_add_push(&y[row], mor_real_load(force_moves, precision, 3 * row + 1));
        mor_add_push(&z[row], mor_real_load(force_moves, precision, 3 * row + 2));
    }
}

MOR_WIDE static void unpack(void *context, size_t begin, size_t end, int thread)
{
    const mor_device_forces *self = context;
    const void *force_moves = self->arrays[MOVES].pinned.host;
    mor_population *cells = self->plan->cells;
    double *x = mor_moves_along(cells, 0), *y = mor_moves_along(cells, 1),
           *z = mor_moves_along(cells, 2);
    /* With a constant precision, the loop is vectorised. */
    if (self->backend->device->precision == MOR_FLOAT)
        add_moves(x, y, z, force_moves, MOR_FLOAT, begin, end);
    else
        add_moves(x, y, z, force_moves, MOR_DOUBLE, begin, end);
}

mor_status mor_device_forces_finish(mor_device_forces *self)
{
    const mor_force_plan *plan = self->plan;
    const uint32_t *notes = self->arrays[NOTES].pinned.host;
    MOR_TRY(mor_device_wait(self->backend->device));
    self->centres_coincide = notes[MOR_SHARED_CENTRES] != 0;
    /* Cells with one centre are parted by their ids, which are uploaded only while there are such
     * cells. So the step in which the first ones appear is computed again. */
    if (self->centres_coincide && !self->grid.shape.has_ids) {
        MOR_TRY(mor_device_forces_prepare(self, plan));
        mor_device_forces_feed(self);
        MOR_TRY(mor_device_wait(self->backend->device));
    }
    MOR_TRY(mor_device_forces_check(self));
    if (plan->moves_exactly)
        MOR_TRY(mor_device_substeps_accept(&self->substeps));
    mor_team_for(&plan->cells->world->team, plan->cells->count, GRAIN, unpack, self);
    self->backend->work.agents += plan->cells->count;
    return mor_error_status(self->backend->device->error);
}

mor_device_grid *mor_device_forces_grid_for(mor_device_forces *self, const mor_population *members,
                                            double radius)
{
    /* The forces' grid has only this rank's own cells, but a query must see the ghosts too. */
    if (!self->is_prepared || self->plan->cells != members || members->ghosts.count > 0)
        return NULL;
    return radius <= WIDEST_SHARED * self->plan->common_range ? &self->grid : NULL;
}

void mor_device_forces_release(mor_device_forces *self)
{
    mor_device_arrays_release(self->backend->device, self->arrays, ARRAY_COUNT);
    mor_device_arrays_release(self->backend->device, self->grid.arrays, MOR_GRID_ARRAYS);
    mor_device_substeps_release(&self->substeps);
    mor_device_arrays_release(self->backend->device, &self->kept.lists, 1);
    self->is_prepared = self->awaits_check = false;
}
