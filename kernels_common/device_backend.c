#include "kernels_common/device_backend.h"

#include "core/boxes.h"
#include "core/clock.h"
#include "core/commit.h"
#define MOR_SINGLE 0 /* the host works out the law in double, and narrows it for a float device */
#include "kernels_common/law.h"
#include "kernels_common/queue.h"

enum { GRAIN = 8192, MOST_AGENTS = 1 << 30 };

/* What crosses the bus has a pinned twin on the host. */
enum {
    SPHERES,
    HIGH_WORDS,
    IDS,
    AWAKE,
    MOVES,
    COINCIDENCES,
    PINNED_COUNT,
    STARTS = PINNED_COUNT,
    TOTALS,
    TICKETS,
    SORTED,
    ROWS,
    BUFFER_COUNT
};

typedef struct device_backend {
    mor_backend base; /* first, so that the two convert */
    mor_device device;
    mor_kernel_id kernel;
    mor_device_memory buffers[BUFFER_COUNT], pinned[PINNED_COUNT];
    size_t bytes[BUFFER_COUNT]; /* in use this step */
    const mor_force_plan *plan;
    mor_grid_shape grid;
    mor_box bounds;
    bool centres_coincide; /* in the last step */
} device_backend;

static void plan_grid(device_backend *self)
{
    const mor_force_plan *plan = self->plan;
    const mor_space *space = &plan->cells->world->space;
    const double largest = plan->cells->survey.largest;
    const double reach = mor_force_reach(plan, largest, largest);
    mor_grid_shape *grid = &self->grid;
    *grid = (mor_grid_shape){.agents = (uint32_t)plan->cells->count,
                             .reach = (int64_t)mor_in_units(plan, reach),
                             .has_ids = self->centres_coincide,
                             .has_awake = plan->awake != NULL};
    self->bounds = plan->cells->survey.bounds;
    for (int axis = 0; axis < 3; axis++) {
        grid->period[axis] = (int64_t)mor_in_units(plan, mor_space_period(space, axis));
        if (grid->period[axis]) {
            self->bounds.min[axis] = space->box.min[axis];
            self->bounds.max[axis] = space->box.max[axis];
        }
        self->bounds.max[axis] += 2 * plan->length_unit; /* for rounding */
        grid->wide |= mor_in_units(plan, self->bounds.max[axis] - self->bounds.min[axis]) >= 0x1p31;
    }
    const mor_boxes boxes = mor_boxes_plan(&self->bounds, reach, plan->cells->count);
    grid->wide &= self->device.precision == MOR_FLOAT;
    memcpy(grid->count, boxes.count, sizeof grid->count);
    grid->stride_y = boxes.stride_y;
    grid->stride_z = boxes.stride_z;
    grid->slots = (uint32_t)boxes.slots;
    grid->hashed = boxes.hashed;
    grid->edge = (uint64_t)ceil(boxes.edge / plan->length_unit);
    grid->per_edge = (UINT64_C(1) << 56) / grid->edge;
}

static mor_status reserve(device_backend *self)
{
    const size_t agents = self->grid.agents;
    const size_t real_size = mor_real_size(self->device.precision);
    const size_t blocks = self->grid.slots / MOR_SCAN_BLOCK + 1;
    const size_t bytes[BUFFER_COUNT] = {[SPHERES] = agents * 4 * real_size,
                                        [HIGH_WORDS] =
                                            self->grid.wide ? agents * 3 * sizeof(uint32_t) : 0,
                                        [IDS] = self->grid.has_ids ? agents * sizeof(uint64_t) : 0,
                                        [AWAKE] = self->grid.has_awake ? agents : 0,
                                        [MOVES] = agents * 3 * real_size,
                                        [COINCIDENCES] = sizeof(uint32_t),
                                        [STARTS] = blocks * MOR_SCAN_BLOCK * sizeof(uint32_t),
                                        [TOTALS] = blocks * sizeof(uint32_t),
                                        [TICKETS] = agents * 2 * sizeof(uint32_t),
                                        [SORTED] = agents * 4 * real_size,
                                        [ROWS] = agents * sizeof(uint32_t)};
    for (int i = 0; i < BUFFER_COUNT; i++) {
        self->bytes[i] = bytes[i];
        MOR_TRY(mor_device_reserve(&self->device, &self->buffers[i], bytes[i], false));
        if (i < PINNED_COUNT)
            MOR_TRY(mor_device_reserve(&self->device, &self->pinned[i], bytes[i], true));
    }
    return MOR_OK;
}

static void pack_floats(const device_backend *self, size_t begin, size_t end)
{
    const mor_force_plan *plan = self->plan;
    uint32_t *words = self->pinned[SPHERES].host;
    uint32_t *high_words = self->pinned[HIGH_WORDS].host;
    for (int axis = 0; axis < 3; axis++) {
        const double *at = mor_positions(plan->cells, axis);
        const int64_t corner = (int64_t)mor_in_units(plan, self->bounds.min[axis]);
        for (size_t row = begin; row < end; row++) {
            const int64_t units = (int64_t)mor_in_units(plan, at[row]) - corner;
            words[4 * row + (size_t)axis] = (uint32_t)units;
            if (self->grid.wide)
                high_words[3 * row + (size_t)axis] = (uint32_t)(units >> 32);
        }
    }
    for (size_t row = begin; row < end; row++)
        memcpy(&words[4 * row + 3], &(float){(float)mor_diameters(plan->cells)[row]},
               sizeof(float));
}

static void pack(void *context, size_t begin, size_t end, int thread)
{
    const device_backend *self = context;
    const mor_population *cells = self->plan->cells;
    if (self->device.precision == MOR_FLOAT) {
        pack_floats(self, begin, end);
    } else {
        double *spheres = self->pinned[SPHERES].host;
        for (size_t row = begin; row < end; row++)
            for (size_t part = 0; part < 4; part++)
                spheres[4 * row + part] =
                    ((const double *)cells->columns[MOR_X + part].now.data)[row];
    }
    if (self->grid.has_ids)
        memcpy((uint64_t *)self->pinned[IDS].host + begin, mor_ids(cells) + begin,
               (end - begin) * sizeof(uint64_t));
    if (self->grid.has_awake)
        memcpy((uint8_t *)self->pinned[AWAKE].host + begin, self->plan->awake + begin, end - begin);
}

static mor_status prepare(mor_backend *backend, const mor_force_plan *plan)
{
    device_backend *self = (device_backend *)backend;
    if (plan->cells->count > MOST_AGENTS)
        return MOR_FAIL(self->device.error, MOR_ERR_MEMORY,
                        "%zu cells are too many for a device: the limit is 2^30",
                        plan->cells->count);
    self->plan = plan;
    plan_grid(self);
    MOR_TRY(reserve(self));
    mor_team_for(&plan->cells->world->team, plan->cells->count, GRAIN, pack, self);
    return MOR_OK;
}

static mor_status feed(mor_backend *backend, const mor_force_plan *plan)
{
    device_backend *self = (device_backend *)backend;
    mor_device *device = &self->device;
    const mor_device_memory *on = self->buffers;
    const mor_space *space = &plan->cells->world->space;
    const size_t agents = self->grid.agents;
    mor_law law = mor_law_of(plan);
    double frame[] = {self->bounds.min[0],        self->bounds.min[1],
                      self->bounds.min[2],        mor_space_period(space, 0),
                      mor_space_period(space, 1), mor_space_period(space, 2),
                      1 / plan->length_unit};
    const mor_argument law_argument = mor_device_reals(device, &law, sizeof law);
    const mor_argument frame_argument = mor_device_reals(device, frame, sizeof frame);

    for (int i = SPHERES; i <= AWAKE; i++)
        mor_device_upload(device, &on[i], 0, self->pinned[i].host, self->bytes[i]);
    if (backend->timed)
        mor_device_wait(device);
    const double start = mor_seconds();
    mor_device_zero(device, &on[STARTS], self->bytes[STARTS]);
    mor_device_zero(device, &on[COINCIDENCES], self->bytes[COINCIDENCES]);
    MOR_LAUNCH(device, MOR_KERNEL_count_slots, agents, MOR_MEMORY(on[SPHERES]),
               MOR_MEMORY(on[HIGH_WORDS]), MOR_MEMORY(on[STARTS]), MOR_MEMORY(on[TICKETS]),
               MOR_VALUE(self->grid), frame_argument);
    MOR_LAUNCH(device, MOR_KERNEL_scan_blocks,
               self->bytes[STARTS] / sizeof(uint32_t) / MOR_SCAN_ITEMS, MOR_MEMORY(on[STARTS]),
               MOR_MEMORY(on[TOTALS]));
    MOR_LAUNCH(device, MOR_KERNEL_scan_totals, MOR_GROUP_SIZE, MOR_MEMORY(on[TOTALS]),
               MOR_VALUE(self->grid));
    MOR_LAUNCH(device, MOR_KERNEL_place_agents, agents, MOR_MEMORY(on[SPHERES]),
               MOR_MEMORY(on[TICKETS]), MOR_MEMORY(on[STARTS]), MOR_MEMORY(on[TOTALS]),
               MOR_MEMORY(on[SORTED]), MOR_MEMORY(on[ROWS]), MOR_VALUE(self->grid));
    if (backend->timed)
        mor_device_wait(device);
    const double built = mor_seconds();
    MOR_LAUNCH(device, self->kernel,
               agents * (self->kernel == MOR_KERNEL_forces_by_team ? MOR_TEAM_SIZE : 1),
               MOR_MEMORY(on[SORTED]), MOR_MEMORY(on[ROWS]), MOR_MEMORY(on[STARTS]),
               MOR_MEMORY(on[TOTALS]), MOR_MEMORY(on[HIGH_WORDS]), MOR_MEMORY(on[IDS]),
               MOR_MEMORY(on[AWAKE]), MOR_MEMORY(on[MOVES]), MOR_MEMORY(on[COINCIDENCES]),
               MOR_VALUE(self->grid), frame_argument, law_argument);
    if (backend->timed) {
        mor_device_wait(device);
        backend->work.grid_seconds += built - start;
        backend->work.force_seconds += mor_seconds() - built;
    }
    for (int i = MOVES; i <= COINCIDENCES; i++)
        mor_device_download(device, self->pinned[i].host, &on[i], 0, self->bytes[i]);
    return mor_device_wait(device);
}

static void unpack(void *context, size_t begin, size_t end, int thread)
{
    const device_backend *self = context;
    const void *pushes = self->pinned[MOVES].host;
    for (size_t axis = 0; axis < 3; axis++) {
        double *moves = self->plan->cells->move[axis].data;
        for (size_t row = begin; row < end; row++)
            mor_add_push(&moves[row], self->device.precision == MOR_FLOAT
                                          ? ((const float *)pushes)[3 * row + axis]
                                          : ((const double *)pushes)[3 * row + axis]);
    }
}

static mor_status finish(mor_backend *backend, const mor_force_plan *plan)
{
    device_backend *self = (device_backend *)backend;
    self->centres_coincide = *(const uint32_t *)self->pinned[COINCIDENCES].host != 0;
    if (self->centres_coincide && !self->grid.has_ids) {
        MOR_TRY(prepare(backend, plan));
        MOR_TRY(feed(backend, plan));
    }
    mor_team_for(&plan->cells->world->team, plan->cells->count, GRAIN, unpack, self);
    backend->work.agents += plan->cells->count;
    return MOR_OK;
}

static void destroy(mor_backend *backend)
{
    device_backend *self = (device_backend *)backend;
    for (int i = 0; i < BUFFER_COUNT; i++)
        mor_device_release(&self->device, &self->buffers[i]);
    for (int i = 0; i < PINNED_COUNT; i++)
        mor_device_release(&self->device, &self->pinned[i]);
    mor_device_close(&self->device);
}

mor_status mor_device_backend_open(mor_world *world, const char *name, int index, int kernel,
                                   mor_backend **out)
{
    device_backend *self = mor_arena_alloc(&world->arena, sizeof *self, &world->error);
    if (!self)
        return MOR_ERR_MEMORY;
    self->base = (mor_backend){.name = name,
                               .device_name = self->device.info.name,
                               .device = &self->device,
                               .prepare = prepare,
                               .feed = feed,
                               .finish = finish,
                               .destroy = destroy};
    self->kernel = (mor_kernel_id)(MOR_KERNEL_forces_by_agent + kernel);
    *out = &self->base;
    return mor_device_open(&self->device, name, index, world->precision, &world->error);
}
