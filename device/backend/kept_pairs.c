#include "device/backend/kept_pairs.h"

#include "core/mechanics/mechanics.h"
#include "kernels_common/lists/substeps.h"

/* With the skin, a search has about twice the candidates. So lists pay only if each serves more
 * than two substeps. */
#define SKIN_SHARE 0.25
enum { LEAST_SUBSTEPS = 4 };
enum { SHORTEST_PAUSE = 2, LONGEST_PAUSE = 128 };

/* A cell in a packed tissue has at most half this many others within the skin. */
enum { ROOM_IN_2D = 32, ROOM_IN_3D = 48 };

/* The lists are not needed, so they may take only this share of the device's budget. */
#define MEMORY_SHARE 0.125

mor_status mor_kept_pairs_reserve(mor_kept_pairs *self, mor_device *device,
                                  const mor_force_plan *plan, uint32_t substeps)
{
    const uint32_t room = plan->cells->world->space.dimensions == 2 ? ROOM_IN_2D : ROOM_IN_3D;
    const size_t bytes = (1 + (size_t)room) * plan->cells->count * sizeof(uint32_t);
    const bool is_paused = self->steps_to_wait > 0;
    self->steps_to_wait -= is_paused;
    self->room = 0;
    if (is_paused || !plan->moves_exactly || substeps < LEAST_SUBSTEPS ||
        bytes > device->info.largest_buffer || (double)bytes > MEMORY_SHARE * device->budget)
        return MOR_OK;
    MOR_TRY(mor_device_array_reserve(device, &self->lists, bytes, false));
    self->room = room;
    return MOR_OK;
}

void mor_kept_pairs_plan(mor_kept_pairs *self, const mor_force_plan *plan)
{
    const double skin = SKIN_SHARE * plan->common_range;
    /* An outlier searches the grid in every substep. In float a move is measured in 32 bits. */
    bool keeps = self->room > 0 && plan->device_substeps >= LEAST_SUBSTEPS &&
                 plan->outlier_count == 0 && mor_substep_travel(plan) < 0x1p30 * plan->length_unit;
    /* No list may hold two images of one cell, and a jump across the faces must fit those bits. */
    for (int axis = 0; axis < 3; axis++) {
        const double period = mor_space_period(&plan->cells->world->space, axis);
        keeps &= period == 0 || (period > 2.01 * (plan->common_range + skin) &&
                                 period < 0x1p31 * plan->length_unit);
    }
    self->skin = keeps ? skin : 0;
}

mor_kept_shape mor_kept_pairs_shape(const mor_kept_pairs *self, uint32_t substep)
{
    return (mor_kept_shape){.note = substep ? MOR_OUTGROWN + substep % 2 : MOR_ALWAYS_SORTS,
                            .next_note = MOR_OUTGROWN + (substep + 1) % 2,
                            .searches_note = MOR_SEARCHES,
                            .room = self->room};
}

#define ARRAY(name) MOR_MEMORY(grid->arrays[MOR_##name].on)

void mor_kept_pairs_renew(const mor_kept_pairs *self, const mor_device_grid *grid,
                          const mor_device_memory *notes, uint32_t substep)
{
    const mor_kept_shape shape = mor_kept_pairs_shape(self, substep);
    const mor_grid_column_frame columns = mor_device_grid_column_frame(grid);
    /* Two cells that each move by half the skin may just meet. The rest is for rounding. */
    double slack = 0.49 * self->skin;
    MOR_LAUNCH(grid->device, MOR_KERNEL_renew_sorted, grid->shape.agents,
               MOR_MEMORY(*grid->columns.positions), MOR_MEMORY(*grid->columns.diameters),
               ARRAY(SPHERES), ARRAY(ROWS), ARRAY(SORTED), ARRAY(HIGH_WORDS), MOR_MEMORY(*notes),
               MOR_VALUE(grid->shape), grid->frame_argument, MOR_VALUE(columns), MOR_VALUE(shape),
               mor_device_reals(grid->device, &slack, sizeof slack));
    mor_device_grid_sort_if(grid, notes, shape.note);
}

void mor_kept_pairs_review(mor_kept_pairs *self, uint32_t searches, uint32_t substeps)
{
    const uint32_t longer = MOR_MIN(MOR_MAX(2 * self->pause, SHORTEST_PAUSE), LONGEST_PAUSE);
    self->steps_to_wait = self->pause = 2 * (uint64_t)searches > substeps ? longer : 0;
}
