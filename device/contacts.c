#include "device/contacts.h"

enum { RODS, TOUCHES, FOUND };
enum { GRAIN = 8192, LEAST_ROOM = 256, MOST_CONTACTS = 1 << 30 };

/* The kernels' structs for a rod and for a contact each have two integers, and then this many
 * reals. A rod has its axis and radius. A contact has its force, and its place along each rod. */
enum { ROD_REALS = 4, TOUCH_REALS = 5 };

typedef struct contact_job {
    const mor_device_contacts *contacts;
    const mor_device_grid *grid;
    const mor_contact_search *search;
    mor_precision precision;
    size_t rod_bytes, touch_bytes;
} contact_job;

static void pack(void *context, size_t begin, size_t end, int thread)
{
    const contact_job *job = context;
    const mor_capsule *capsules = job->search->capsules;
    mor_device_grid_pack(job->grid, &job->search->middles, &capsules->extent, begin, end);
    for (size_t i = begin; i < end; i++) {
        uint64_t *rod =
            (void *)((char *)job->contacts->arrays[RODS].pinned.host + i * job->rod_bytes);
        rod[0] = capsules[i].id;
        rod[1] = capsules[i].mother;
        for (size_t axis = 0; axis < 3; axis++)
            mor_real_store(rod + 2, job->precision, axis, capsules[i].axis[axis]);
        mor_real_store(rod + 2, job->precision, 3, capsules[i].radius);
    }
}

static void unpack(void *context, size_t begin, size_t end, int thread)
{
    const contact_job *job = context;
    for (size_t i = begin; i < end; i++) {
        const uint32_t *touch =
            (void *)((char *)job->contacts->arrays[TOUCHES].pinned.host + i * job->touch_bytes);
        mor_contact contact = {.bodies = {touch[0], touch[1]}};
        for (size_t axis = 0; axis < 3; axis++)
            contact.force[axis] = mor_real_load(touch + 2, job->precision, axis);
        for (size_t side = 0; side < 2; side++)
            contact.along[side] = mor_real_load(touch + 2, job->precision, 3 + side);
        job->search->found(job->search->context, &contact);
    }
}

static contact_job job_of(const mor_device_contacts *contacts, const mor_contact_search *search)
{
    const mor_precision precision = contacts->grid.device->precision;
    return (contact_job){contacts,
                         &contacts->grid,
                         search,
                         precision,
                         2 * sizeof(uint64_t) + ROD_REALS * mor_real_size(precision),
                         2 * sizeof(uint32_t) + TOUCH_REALS * mor_real_size(precision)};
}

static mor_status queue_search(mor_device_contacts *contacts, const contact_job *job)
{
    mor_device *device = job->grid->device;
    mor_device_array *arrays = contacts->arrays;
    MOR_TRY(mor_device_array_reserve(device, &arrays[TOUCHES], contacts->room * job->touch_bytes,
                                     true));
    mor_device_zero(device, &arrays[FOUND].on, arrays[FOUND].bytes);

    MOR_LAUNCH(device, MOR_KERNEL_find_contacts, job->grid->shape.agents,
               MOR_GRID_ARGUMENTS(*job->grid), MOR_MEMORY(arrays[RODS].on),
               MOR_MEMORY(arrays[TOUCHES].on), MOR_MEMORY(arrays[FOUND].on),
               MOR_VALUE(job->grid->shape), job->grid->frame_argument, MOR_VALUE(contacts->room));
    mor_device_array_download(device, &arrays[FOUND]);
    mor_device_array_download(device, &arrays[TOUCHES]);
    return mor_error_status(device->error);
}

mor_status mor_device_begin_contacts(mor_device_contacts *contacts,
                                     const mor_contact_search *search)
{
    mor_device *device = contacts->grid.device;
    mor_world *world = search->world;
    mor_device_array *arrays = contacts->arrays;
    contact_job job = job_of(contacts, search);
    MOR_TRY(mor_device_grid_plan(&contacts->grid, &world->space, &search->middles, search->edge,
                                 search->length_unit));
    MOR_TRY(mor_device_array_reserve(device, &arrays[RODS], search->middles.count * job.rod_bytes,
                                     true));
    MOR_TRY(mor_device_array_reserve(device, &arrays[FOUND], sizeof(uint32_t), true));
    mor_team_for(&world->team, search->middles.count, GRAIN, pack, &job);
    mor_device_array_upload(device, &arrays[RODS]);
    mor_device_grid_make(&contacts->grid);
    return queue_search(contacts, &job);
}

/* The kernel counts all contacts, but stores only those that there is room for. The room is half as
 * much again as the last search needed, and a search that overflows it is repeated. */
mor_status mor_device_find_contacts(mor_device_contacts *contacts, const mor_contact_search *search)
{
    mor_device *device = contacts->grid.device;
    contact_job job = job_of(contacts, search);
    MOR_TRY(mor_device_wait(device));
    const uint32_t found = *(const uint32_t *)contacts->arrays[FOUND].pinned.host;
    if (found > MOST_CONTACTS)
        return MOR_FAIL(device->error, MOR_ERR_MEMORY,
                        "neurites have more than 2^30 contacts, the limit of a device");
    const bool had_room = found <= contacts->room;
    contacts->room = found + found / 2 + LEAST_ROOM;
    if (!had_room) {
        MOR_TRY(queue_search(contacts, &job));
        MOR_TRY(mor_device_wait(device));
    }
    mor_team_for(&search->world->team, found, GRAIN, unpack, &job);
    return MOR_OK;
}
