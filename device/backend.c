#include "device/backend.h"

#include "core/base/clock.h"
#include "device/contacts.h"
#include "device/listed_forces.h"
#include "device/matching.h"
#include "device/queries.h"
#define MOR_SINGLE 0 /* the host works out the law in double, and narrows it for a float device */
#include "kernels_common/forces/law.h"

#include <stdio.h>

enum { GRAIN = 8192 };
enum { MOVES, NOTES, TRAVEL, OUTLIERS, ARRAY_COUNT };

/* A query shares the forces' grid if its radius is no more than so many of the boxes. */
#define WIDEST_SHARED 2.0

typedef struct device_backend {
    mor_backend base; /* first, so that the two convert */
    mor_device device;
    mor_kernel_id kernel;
    mor_team *team;
    mor_backend *fallback; /* the CPU's backend, or NULL */
    mor_searcher searcher;
    mor_device_queries queries;
    mor_device_matching matching;
    bool has_asked;        /* since the searcher last waited */
    uint64_t waits_before; /* the pass under way */
    mor_device_grid grid;
    bool is_prepared; /* the grid is planned for the cells as they are, and not yet moved */
    const mor_device_memory *ids, *awake, *traits; /* borrowed for the step */
    mor_device_contacts contacts;
    mor_device_array arrays[ARRAY_COUNT];
    const mor_force_plan *plan;
    mor_points points;
    bool centres_coincide; /* some centres were equal in the last step */
} device_backend;

/* The grid must hold the cells wherever the substeps may take them. */
static mor_status plan_grid(device_backend *self)
{
    const mor_force_plan *plan = self->plan;
    const mor_space *space = &plan->cells->world->space;

    const double travel = (plan->device_substeps - 1) * plan->rules.max_step * 1.001;
    self->points = mor_population_points(plan->cells);
    mor_box *bounds = &self->points.bounds;
    for (int axis = 0; axis < space->dimensions; axis++) {
        const bool open = space->boundary[axis] == MOR_OPEN;
        bounds->min[axis] =
            fmax(bounds->min[axis] - travel, open ? -INFINITY : space->box.min[axis]);
        bounds->max[axis] =
            fmin(bounds->max[axis] + travel, open ? INFINITY : space->box.max[axis]);
    }
    if (travel > 0)
        MOR_TRY(mor_space_check_range(
            space, bounds, plan->range,
            "the range of the forces, counting mechanics.max_step for each substep",
            self->device.error));
    MOR_TRY(mor_device_grid_borrow(&self->grid, plan->cells, true));
    MOR_TRY(mor_device_grid_plan(&self->grid, space, &self->points, plan->common_range,
                                 plan->length_unit));
    self->grid.shape.has_outliers = plan->outlier_count > 0;
    self->grid.shape.has_ids = self->centres_coincide;
    self->grid.shape.has_awake = plan->awake != NULL;
    return MOR_OK;
}

static void pack(void *context, size_t begin, size_t end, int thread)
{
    device_backend *self = context;
    mor_device_grid_pack(&self->grid, &self->points, NULL, begin, end);
}

/* Borrows an array of the plan that has `width` bytes for each cell. */
static mor_status read_per_cell(device_backend *self, mor_array *array, size_t width,
                                const mor_device_memory **out)
{
    mor_device_copy *copy;
    const mor_array_view view = {{array}, .count = self->plan->cells->count, .width = width};
    MOR_TRY(mor_device_borrow(&self->device, self->team, view, MOR_TO_READ, &copy));
    *out = &copy->memory.on;
    return MOR_OK;
}

static mor_status borrow_inputs(device_backend *self)
{
    const mor_force_plan *plan = self->plan;
    const size_t trait_bytes = plan->trait_count * mor_real_size(self->device.precision);
    /* A kernel needs some buffer for each argument, even for one that it will not read. */
    self->ids = self->awake = self->traits = &self->arrays[NOTES].on;
    if (self->grid.shape.has_ids)
        MOR_TRY(mor_device_read_column(&self->device, plan->cells, MOR_ID, false, &self->ids));
    if (plan->awake)
        MOR_TRY(read_per_cell(self, plan->awake_array, 1, &self->awake));
    if (trait_bytes)
        MOR_TRY(read_per_cell(self, plan->trait_array, trait_bytes, &self->traits));
    return MOR_OK;
}

static mor_status prepare(mor_backend *backend, const mor_force_plan *plan)
{
    device_backend *self = (device_backend *)backend;
    self->plan = plan;
    MOR_TRY(plan_grid(self));
    MOR_TRY(borrow_inputs(self));
    const size_t agents = plan->cells->count,
                 reals = agents * mor_real_size(self->device.precision);
    const size_t bytes[ARRAY_COUNT] = {[MOVES] = 3 * reals,
                                       [NOTES] = 2 * sizeof(uint32_t),
                                       [TRAVEL] = plan->device_substeps > 1 ? 3 * reals : 0,
                                       [OUTLIERS] = (1 + plan->outlier_count) * sizeof(uint32_t)};
    for (int i = 0; i < ARRAY_COUNT; i++)
        MOR_TRY(mor_device_array_reserve(&self->device, &self->arrays[i], bytes[i], i < TRAVEL));
    self->is_prepared = true;
    mor_team_for(self->team, agents, GRAIN, pack, self);
    return MOR_OK;
}

#define ARRAY(name) MOR_MEMORY(self->arrays[name].on)

static double time_now(device_backend *self)
{
    if (self->base.timed)
        mor_device_wait(&self->device);
    return self->base.timed ? mor_seconds() : 0;
}

static void find_moves(device_backend *self, mor_argument law, mor_argument integrator,
                       bool is_first)
{
    mor_device_grid *grid = &self->grid;
    mor_device *device = &self->device;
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
    /* Many devices count a launch's threads in 32 bits. */
    const size_t team = self->kernel == MOR_KERNEL_forces_by_team ? MOR_TEAM_SIZE : 1;
    const bool fits = agents * team <= INT32_MAX;
    mor_device_launch(device, fits ? self->kernel : MOR_KERNEL_forces_by_agent,
                      fits ? agents * team : agents, arguments, MOR_COUNT_OF(arguments));
    mor_device_launch(device, MOR_KERNEL_forces_on_outliers, outliers * MOR_GROUP_SIZE, arguments,
                      MOR_COUNT_OF(arguments));
    self->base.work.grid_seconds += built - start;
    self->base.work.force_seconds += time_now(self) - built;
}

static mor_status feed(mor_backend *backend, const mor_force_plan *plan)
{
    device_backend *self = (device_backend *)backend;
    mor_device *device = &self->device;
    const mor_device_grid *grid = &self->grid;
    mor_law law = mor_law_of(plan);
    const mor_argument law_argument = mor_device_reals(device, &law, offsetof(mor_law, plan));
    mor_integrator integrator = mor_plan_integrator(plan);
    const mor_argument integrator_argument =
        mor_device_reals(device, &integrator, sizeof integrator);
    self->is_prepared = false;
    mor_device_copies_send(device, MOR_AGENT_QUEUE);
    for (int i = NOTES; i <= TRAVEL; i++)
        mor_device_zero(device, &self->arrays[i].on, self->arrays[i].bytes);
    const uint32_t substeps = plan->device_substeps;
    for (uint32_t substep = 1; substep <= substeps; substep++) {
        find_moves(self, law_argument, integrator_argument, substep == 1);
        const uint32_t last = substep == substeps;
        if (substeps > 1)
            MOR_LAUNCH(device, MOR_KERNEL_advance_agents, grid->shape.agents,
                       MOR_MEMORY(grid->arrays[MOR_SPHERES].on),
                       MOR_MEMORY(grid->arrays[MOR_HIGH_WORDS].on), ARRAY(MOVES), ARRAY(TRAVEL),
                       MOR_VALUE(grid->shape), grid->frame_argument, MOR_VALUE(last));
    }
    for (int i = MOVES; i <= NOTES; i++)
        mor_device_array_download(device, &self->arrays[i]);
    device->has_done[MOR_JOB_FORCES] = true;
    return mor_error_status(device->error);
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
    const device_backend *self = context;
    const void *force_moves = self->arrays[MOVES].pinned.host;
    mor_population *cells = self->plan->cells;
    double *x = mor_moves_along(cells, 0), *y = mor_moves_along(cells, 1),
           *z = mor_moves_along(cells, 2);
    /* With a constant precision, the loop is vectorised. */
    if (self->device.precision == MOR_FLOAT)
        add_moves(x, y, z, force_moves, MOR_FLOAT, begin, end);
    else
        add_moves(x, y, z, force_moves, MOR_DOUBLE, begin, end);
}

static mor_status finish(mor_backend *backend, const mor_force_plan *plan)
{
    device_backend *self = (device_backend *)backend;
    const uint32_t *notes = self->arrays[NOTES].pinned.host;
    MOR_TRY(mor_device_wait(&self->device));
    self->centres_coincide = notes[0] != 0;
    if (self->centres_coincide && !self->grid.shape.has_ids) {
        MOR_TRY(prepare(backend, plan));
        feed(backend, plan);
        MOR_TRY(mor_device_wait(&self->device));
    }
    if (notes[1])
        mor_law_report(plan);
    mor_team_for(&plan->cells->world->team, plan->cells->count, GRAIN, unpack, self);
    backend->work.agents += plan->cells->count;
    return mor_error_status(self->device.error);
}

/* Takes the status of a job. If it was refused memory and the run may go on, this gives MOR_OK, and
 * the device declines that job and all later ones on agents. */
static mor_status unless_refused(device_backend *self, mor_status status)
{
    return status != MOR_OK && mor_device_recover(&self->device, &self->device.agents_refused)
               ? MOR_OK
               : status;
}

static bool declines(const device_backend *self)
{
    return mor_error_status(&self->device.agents_refused) != MOR_OK;
}

static mor_status begin_contacts(mor_backend *backend, const mor_contact_search *search)
{
    device_backend *self = (device_backend *)backend;
    if (declines(self))
        return MOR_OK;
    return unless_refused(self, mor_device_begin_contacts(&self->contacts, search));
}

static mor_status find_contacts(mor_backend *backend, const mor_contact_search *search)
{
    device_backend *self = (device_backend *)backend;
    if (!declines(self))
        MOR_TRY(unless_refused(self, mor_device_find_contacts(&self->contacts, search)));
    if (declines(self))
        return self->fallback->find_contacts(self->fallback, search);
    self->device.has_done[MOR_JOB_CONTACTS] = true;
    return MOR_OK;
}

static device_backend *owner_of(mor_searcher *searcher)
{
    return (device_backend *)(void *)((char *)searcher - offsetof(device_backend, searcher));
}

static mor_status ask(mor_searcher *searcher, mor_population *members, double radius,
                      const mor_neighbour_query *query, const void **answers)
{
    device_backend *self = owner_of(searcher);
    const bool shares = self->is_prepared && self->plan->cells == members &&
                        members->ghosts.count == 0 &&
                        radius <= WIDEST_SHARED * self->plan->common_range;
    const uint64_t launches = self->device.traffic.launches;
    if (!declines(self))
        MOR_TRY(unless_refused(self, mor_device_ask(&self->queries, shares ? &self->grid : NULL,
                                                    members, radius, query, answers)));
    self->has_asked |= self->device.traffic.launches != launches;
    return MOR_OK;
}

static mor_status shuffle(mor_searcher *searcher, mor_population *population, uint64_t salt,
                          int side, const uint64_t **order)
{
    device_backend *self = owner_of(searcher);
    *order = NULL;
    if (declines(self))
        return MOR_OK;
    self->has_asked = true;
    return unless_refused(self, mor_device_shuffle(&self->matching, population, salt, side, order));
}

static mor_status wait_for_answers(mor_searcher *searcher)
{
    device_backend *self = owner_of(searcher);
    const bool has_asked = self->has_asked;
    self->has_asked = false;
    self->waits_before = self->device.traffic.waits;
    return has_asked ? mor_device_wait(&self->device) : MOR_OK;
}

static mor_status contest(mor_searcher *searcher, size_t suitors, size_t targets,
                          mor_offer_maker make, const void *context, const uint32_t **best)
{
    device_backend *self = owner_of(searcher);
    if (declines(self) || self->device.traffic.waits - self->waits_before >= 2)
        return MOR_OK;
    return unless_refused(self, mor_device_contest(&self->matching, self->team, suitors, targets,
                                                   make, context, best));
}

static mor_status sum_listed(mor_backend *backend, const mor_list_plan *plan, bool *is_done)
{
    device_backend *self = (device_backend *)backend;
    if (!declines(self))
        MOR_TRY(unless_refused(self, mor_device_sum_listed(&self->device, self->team, plan)));
    *is_done = !declines(self);
    return MOR_OK;
}

void mor_device_backend_release(mor_backend *backend)
{
    device_backend *self = (device_backend *)backend;
    mor_device_arrays_release(&self->device, self->arrays, ARRAY_COUNT);
    mor_device_arrays_release(&self->device, self->grid.arrays, MOR_GRID_ARRAYS);
    mor_device_arrays_release(&self->device, self->contacts.arrays,
                              MOR_COUNT_OF(self->contacts.arrays));
    mor_device_arrays_release(&self->device, self->contacts.grid.arrays, MOR_GRID_ARRAYS);
    mor_device_arrays_release(&self->device, self->matching.arrays,
                              MOR_COUNT_OF(self->matching.arrays));
    mor_device_queries_free(&self->queries);
    mor_device_copies_release(&self->device, MOR_AGENT_QUEUE);
}

static void destroy(mor_backend *backend)
{
    mor_device_backend_release(backend);
    mor_device_close(backend->device);
}

/* An agent's largest array has four reals, and all of them come to about 24. Searches add about 100
 * bytes. Half as much again leaves room to grow. */
bool mor_device_holds_agents(const mor_device *device, size_t agents, bool searches)
{
    const double room = 1.5 * (double)agents, width = (double)mor_real_size(device->precision);
    return room * (searches ? fmax(4 * width, 24) : 4 * width) <=
               (double)device->info.largest_buffer &&
           room * (24 * width + 100 * searches) + device->field_bytes <= device->budget;
}

static const char *macros_of(mor_world *world, const mor_force_plan *plan)
{
    const size_t size = strlen(plan->own_law->text) + 100;
    char *text = mor_arena_alloc(&world->arena, size, &world->error);
    if (text)
        snprintf(text, size,
                 "#define MOR_SINGLE %d\n#define MOR_OWN_LAW %zu\n#define MOR_OWN_TEXT %s\n",
                 world->precision == MOR_FLOAT, plan->trait_count, plan->own_law->text);
    return text;
}

mor_status mor_device_backend_open(mor_world *world, const char *name, int index, int kernel,
                                   const mor_force_plan *plan, mor_backend *fallback,
                                   mor_backend **out)
{
    device_backend *self = mor_arena_alloc(&world->arena, sizeof *self, &world->error);
    const char *law = plan->own_law ? macros_of(world, plan) : NULL;
    if (!self || (plan->own_law && !law))
        return MOR_ERR_MEMORY;
    self->base = (mor_backend){.name = name,
                               .device_name = self->device.info.name,
                               .device = &self->device,
                               .prepare = prepare,
                               .feed = feed,
                               .finish = finish,
                               .searcher = &self->searcher,
                               .begin_contacts = begin_contacts,
                               .find_contacts = find_contacts,
                               .sum_listed = sum_listed,
                               .destroy = destroy};
    self->kernel = (mor_kernel_id)(MOR_KERNEL_forces_by_agent + kernel);
    self->team = &world->team;
    self->grid.device = self->contacts.grid.device = &self->device;
    self->queries.device = self->matching.device = &self->device;
    *out = &self->base;
    MOR_TRY(mor_device_open(&self->device, name, index, world->precision, law, &world->error));
    self->fallback = fallback;
    self->device.may_fall_back = fallback != NULL;
    self->searcher =
        (mor_searcher){self->device.info.doubles ? ask : NULL, shuffle, wait_for_answers, contest};
    return MOR_OK;
}
