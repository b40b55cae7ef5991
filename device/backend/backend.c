/* The table of a device's backend, and its searcher. Each entry hands its job to the file that
 * drives the kernels, and turns to the CPU once the device has been refused memory. */
#include "device/backend/backend.h"

#include "core/mechanics/formula_law.h"
#include "device/backend/forces.h"
#include "device/backend/survey.h"
#include "device/contacts.h"
#include "device/matching.h"
#include "device/queries.h"

#include <stdio.h>

/* A contest needs a wait of its own, so the CPU takes it in a pass that has waited this often. */
enum { MOST_WAITS_IN_PASS = 2 };

typedef struct device_backend {
    mor_backend base; /* This comes first, so that pointers to the two convert. */
    mor_device device;
    mor_team *team;
    mor_backend *fallback; /* This is the CPU's backend, or NULL. */
    mor_device_forces forces;
    mor_device_survey survey;
    bool lacks_substeps; /* It has failed to compile their program. */
    mor_device_contacts contacts;
    mor_searcher searcher;
    mor_device_queries queries;
    mor_device_matching matching;
    bool has_asked;        /* The searcher has queued work since it last waited. */
    uint64_t waits_before; /* This is the device's count of waits when the present pass began. */
} device_backend;

static mor_status prepare(mor_backend *backend, const mor_force_plan *plan)
{
    return mor_device_forces_prepare(&((device_backend *)backend)->forces, plan);
}

static mor_status feed(mor_backend *backend, const mor_force_plan *plan)
{
    mor_device_forces *forces = &((device_backend *)backend)->forces;
    assert(plan == forces->plan);
    return mor_device_forces_feed(forces);
}

static mor_status finish(mor_backend *backend, const mor_force_plan *plan)
{
    mor_device_forces *forces = &((device_backend *)backend)->forces;
    assert(plan == forces->plan);
    return mor_device_forces_finish(forces);
}

/* Takes the status of a job. If it was refused memory and the run may go on, this gives MOR_OK, and
 * the device declines that job and all later ones on agents. */
static mor_status unless_refused(device_backend *self, mor_status status)
{
    if (status != MOR_OK && mor_device_recover(&self->device, &self->device.agents_refused))
        return MOR_OK;
    return status;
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
    if (declines(self)) {
        assert(self->fallback);
        return self->fallback->find_contacts(self->fallback, search);
    }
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
    mor_device_grid *shared = mor_device_forces_grid_for(&self->forces, members, radius);
    const uint64_t launches = self->device.traffic.launches;
    if (!declines(self))
        MOR_TRY(unless_refused(
            self, mor_device_ask(&self->queries, shared, members, radius, query, answers)));
    /* Answers that were kept from an earlier pass need no launch, and so no wait. */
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
    if (declines(self) || self->device.traffic.waits - self->waits_before >= MOST_WAITS_IN_PASS)
        return MOR_OK;
    return unless_refused(self, mor_device_contest(&self->matching, self->team, suitors, targets,
                                                   make, context, best));
}

mor_device_forces *mor_device_backend_forces(mor_backend *backend)
{
    return &((device_backend *)backend)->forces;
}

mor_device_survey *mor_device_backend_survey(mor_backend *backend)
{
    return &((device_backend *)backend)->survey;
}

bool mor_device_backend_load_substeps(mor_backend *backend, mor_error *fault)
{
    device_backend *self = (device_backend *)backend;
    if (self->lacks_substeps || mor_error_status(self->device.error) != MOR_OK)
        return false;
    self->lacks_substeps = mor_device_load(&self->device, MOR_PROGRAM_substeps) != MOR_OK;
    if (self->lacks_substeps)
        mor_device_forget_failure(&self->device, fault);
    return !self->lacks_substeps;
}

void mor_device_backend_release(mor_backend *backend)
{
    device_backend *self = (device_backend *)backend;
    mor_device_forces_release(&self->forces);
    mor_device_survey_release(&self->survey);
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

/* The forces need about 24 reals for an agent, of which their largest array has 4. Searches add
 * about 100 bytes, and their largest array is the 24 bytes of a position in double. The factor
 * of 1.5 leaves room to grow. */
bool mor_device_holds_agents(const mor_device *device, size_t agents, bool searches)
{
    const double room = 1.5 * (double)agents, width = (double)mor_real_size(device->precision);
    const double largest = room * (searches ? fmax(4 * width, 24) : 4 * width);
    const double total = room * (24 * width + (searches ? 100 : 0));
    return largest <= (double)device->info.largest_buffer &&
           total + device->field_bytes <= device->budget;
}

/* Writes the macros by which the kernel text takes in a model's own force law. */
static const char *macros_of(mor_world *world, const mor_force_plan *plan)
{
    const size_t size = strlen(plan->own_law->text) + 200;
    char *text = mor_arena_alloc(&world->arena, size, &world->error);
    if (text)
        snprintf(text, size,
                 "#define MOR_SINGLE %d\n#define MOR_OWN_LAW %zu\n"
                 "#define MOR_OWN_IS_FORMULA %d\n#define MOR_OWN_TEXT %s\n",
                 world->precision == MOR_FLOAT, plan->trait_count,
                 mor_formula_law_of(plan->own_law) != NULL, plan->own_law->text);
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
                               .destroy = destroy};
    self->forces =
        (mor_device_forces){.backend = &self->base,
                            .team = &world->team,
                            .kernel = (mor_kernel_id)(MOR_KERNEL_forces_by_agent + kernel)};
    self->team = &world->team;
    self->forces.grid.device = self->contacts.grid.device = &self->device;
    self->forces.substeps.device = self->survey.grid.device = &self->device;
    self->queries.device = self->matching.device = &self->device;
    *out = &self->base;
    MOR_TRY(mor_device_open(&self->device, name, index, world->precision, law, &world->error));
    self->fallback = fallback;
    self->device.may_fall_back = fallback != NULL;
    self->searcher =
        (mor_searcher){self->device.info.doubles ? ask : NULL, shuffle, wait_for_answers, contest};
    return MOR_OK;
}
