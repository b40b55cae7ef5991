#include "features/physicell/substrates/resident.h"

#include "features/physicell/substrates/exchange.h"
#include "kernels_common/splitting/view.h"
#include "kernels_cpu/lanes/denormals.h"

/* Each array starts at a multiple of this, so that a group's reads of it are aligned. */
enum { ALIGNMENT = 256 };

static mor_swept_view *view_of(const mor_pc_device_sweeps *own, size_t substrate)
{
    return (mor_swept_view *)own->fields.pinned.host + substrate;
}

static size_t bytes_of(const mor_field *field, size_t reals)
{
    return reals * mor_real_size(field->step.precision);
}

/* Returns the offset of the next array of a buffer that has `*used` bytes so far. */
static size_t lay_out(size_t *used, size_t bytes)
{
    const size_t start = mor_divide_up(*used, ALIGNMENT) * ALIGNMENT;
    *used = start + bytes;
    return start;
}

static mor_sweep_shape shape_of(const mor_pc_sweeps *sweeps)
{
    const mor_pc_project *project = sweeps->all->project;
    const mor_field *field = sweeps->all->fields[0];
    return (mor_sweep_shape){.dt = project->diffusion_step,
                             .voxel_volume = mor_field_voxel_volume(field),
                             .flushes = MOR_CAN_FLUSH_DENORMALS,
                             .fuses = mor_cpu_resolve(field->diffusion->kernel) < MOR_CPU_PORTABLE,
                             .substrates = (uint32_t)mor_pc_count(project, PC_OF_SUBSTRATE),
                             .voxels = (uint32_t)field->grid.voxels,
                             .slabs = (uint32_t)sweeps->splittings->slabs,
                             .used_faces = mor_pc_used_faces(project),
                             .has_stores = sweeps->all->stores != 0};
}

/* Takes the memory whose size depends only on the fields. The lists come last, and tell that the
 * rest is there. */
static mor_status reserve_fields(mor_pc_sweeps *sweeps)
{
    mor_pc_device_sweeps *own = sweeps->on_device;
    mor_device *device = own->device;
    const mor_sweep_shape shape = own->shape = shape_of(sweeps);
    const size_t *size = sweeps->splittings->size;
    size_t head = shape.substrates * sizeof(mor_swept_view);
    own->fields.bytes =
        head + (size_t)shape.substrates * 2 * (size[0] + size[1] + size[2]) * sizeof(double);
    MOR_TRY(mor_device_reserve(device, &own->fields.pinned, own->fields.bytes, true));
    size_t values = own->fields.bytes, terms = 0, largest = 0;
    for (size_t i = 0; i < shape.substrates; i++) {
        const mor_field *field = sweeps->all->fields[i];
        const size_t bytes = bytes_of(field, shape.voxels);
        mor_swept_view *view = view_of(own, i);
        *view = (mor_swept_view){.shape = field->shape,
                                 .noise = mor_field_noise_of(field),
                                 .values = lay_out(&values, bytes),
                                 .held_faces = mor_pc_held_faces(sweeps->all->project, i),
                                 .is_single = field->step.precision == MOR_FLOAT};
        view->losses = lay_out(&terms, bytes);
        view->gains = lay_out(&terms, bytes);
        view->exposures = lay_out(&terms, shape.has_stores ? bytes : 0);
        for (int axis = 0; axis < 3; axis++) {
            view->weights[axis] = head;
            view->couplings[axis] = head + size[axis] * sizeof(double);
            head += 2 * size[axis] * sizeof(double);
        }
        largest = MOR_MAX(largest, bytes);
    }
    MOR_TRY(mor_device_reserve(device, &own->fields.on, values, false));
    MOR_TRY(mor_device_reserve(device, &own->terms, terms, false));
    MOR_TRY(mor_device_reserve(device, &own->twin, largest, true));
    MOR_TRY(mor_device_array_reserve(device, &own->sums,
                                     sizeof(double) * shape.substrates * shape.slabs, true));
    MOR_TRY(mor_device_reserve(device, &own->firsts, shape.voxels * sizeof(uint32_t), false));
    mor_device_zero(device, &own->firsts, shape.voxels * sizeof(uint32_t));
    return MOR_OK;
}

/* Growing drops the lists and the parts, so the cells are composed again. */
static mor_status reserve_cells(mor_pc_device_sweeps *own, size_t capacity)
{
    const size_t links = capacity * sizeof(mor_occupant);
    const size_t parts = own->shape.has_stores ? capacity * own->shape.substrates : 1;
    if (own->capacity != capacity)
        own->cells = 0;
    own->capacity = capacity;
    MOR_TRY(mor_device_reserve(own->device, &own->links, links, false));
    return mor_device_reserve(own->device, &own->parts, parts * sizeof(mor_exchange_rates), false);
}

static void send_keys(mor_pc_sweeps *sweeps)
{
    mor_pc_device_sweeps *own = sweeps->on_device;
    char *head = own->fields.pinned.host;
    for (size_t i = 0; i < own->shape.substrates; i++) {
        mor_swept_view *view = view_of(own, i);
        memcpy(view->faces, sweeps->all->project->substrates[i].faces, sizeof view->faces);
        for (int axis = 0; axis < 3; axis++) {
            const mor_tridiagonal *matrix = &sweeps->splittings[i].matrices[axis];
            const size_t bytes = bytes_of(sweeps->all->fields[i], matrix->size);
            memcpy(head + view->weights[axis], matrix->weights, bytes);
            memcpy(head + view->couplings[axis], matrix->couplings, bytes);
        }
    }
    mor_device_array_upload(own->device, &own->fields);
    own->key_changes = sweeps->key_changes + 1;
}

static mor_status send_field(mor_pc_device_sweeps *own, mor_field *field, size_t substrate)
{
    const uint64_t version = mor_array_version(&field->values) + 1;
    if (own->versions[substrate] == version)
        return MOR_OK;
    const size_t bytes = bytes_of(field, own->shape.voxels);
    const void *values = mor_field_values(field);
    memcpy(own->twin.host, values, bytes);
    mor_device_upload(own->device, &own->fields.on, view_of(own, substrate)->values, own->twin.host,
                      bytes);
    own->versions[substrate] = version;
    return mor_device_wait(own->device);
}

mor_status mor_pc_sweeps_reserve(mor_pc_sweeps *sweeps, const mor_pc_tables *tables)
{
    if (!sweeps->on_device)
        sweeps->on_device =
            mor_sim_alloc(sweeps->all->project->document.sim, sizeof *sweeps->on_device);
    mor_pc_device_sweeps *own = sweeps->on_device;
    if (!own)
        return MOR_ERR_MEMORY;
    own->device = tables->store->device;
    if (!own->firsts.handle)
        MOR_TRY(reserve_fields(sweeps));
    MOR_TRY(reserve_cells(own, tables->store->shape.capacity));
    MOR_TRY(mor_pc_sweeps_follow_keys(sweeps));
    if (own->key_changes != sweeps->key_changes + 1)
        send_keys(sweeps);
    for (size_t i = 0; i < own->shape.substrates; i++)
        MOR_TRY(send_field(own, sweeps->all->fields[i], i));
    return mor_error_status(own->device->error);
}

/* A behaviour may call for a field while another thread feeds the device, hence the lock. */
static void fetch_field(void *context, void *values)
{
    const mor_pc_sweeps *sweeps = context;
    const mor_pc_device_sweeps *own = sweeps->on_device;
    size_t substrate = 0;
    while (mor_array_peek(&sweeps->all->fields[substrate]->values) != values)
        substrate++;
    const size_t bytes = bytes_of(sweeps->all->fields[substrate], own->shape.voxels);
    mor_device_lock(own->device);
    mor_device_download(own->device, own->twin.host, &own->fields.on,
                        view_of(own, substrate)->values, bytes);
    if (mor_device_wait(own->device) == MOR_OK)
        memcpy(values, own->twin.host, bytes);
    mor_device_unlock(own->device);
}

static void compose(const mor_pc_sweeps *sweeps, const mor_pc_tables *tables)
{
    mor_pc_device_sweeps *own = sweeps->on_device;
    const uint64_t cells = mor_pc_cells_version(sweeps->all) + 1;
    const uint64_t positions = mor_positions_version(sweeps->all->population) + 1;
    if (own->cells == cells && own->positions == positions)
        return;
    own->cells = cells;
    own->positions = positions;
    MOR_LAUNCH(own->device, MOR_KERNEL_enter_voxels, tables->store->shape.count,
               MOR_MEMORY(own->links), MOR_MEMORY(own->firsts), MOR_MEMORY(own->fields.on),
               MOR_PC_ARGUMENTS(tables));
    MOR_LAUNCH(own->device, MOR_KERNEL_compose_voxels, own->shape.voxels, MOR_MEMORY(own->terms),
               MOR_MEMORY(own->parts), MOR_MEMORY(own->links), MOR_MEMORY(own->firsts),
               MOR_MEMORY(own->fields.on), MOR_PC_ARGUMENTS(tables), MOR_VALUE(own->shape));
}

/* One group takes a plane if it has a thread for each of its lines. */
static void sweep(const mor_pc_device_sweeps *own, const mor_splitting *mesh, uint32_t steps)
{
    const size_t *size = mesh->size, substrates = own->shape.substrates;
    const bool by_planes = size[0] <= MOR_GROUP_SIZE && size[1] <= MOR_GROUP_SIZE;
    const uint32_t together = by_planes && mesh->dimensions == 2 ? steps : 1;
    for (uint32_t step = 0; step < steps; step += together) {
        const uint32_t end = step + together;
        if (by_planes)
            MOR_LAUNCH(own->device, MOR_KERNEL_sweep_planes, substrates * size[2] * MOR_GROUP_SIZE,
                       MOR_MEMORY(own->fields.on), MOR_MEMORY(own->terms), MOR_VALUE(own->shape),
                       MOR_VALUE(step), MOR_VALUE(end));
        for (uint32_t axis = by_planes ? 2 : 0; axis < (uint32_t)mesh->dimensions; axis++)
            MOR_LAUNCH(own->device, MOR_KERNEL_sweep_lines,
                       substrates * own->shape.voxels / size[axis], MOR_MEMORY(own->fields.on),
                       MOR_MEMORY(own->terms), MOR_VALUE(own->shape), MOR_VALUE(axis),
                       MOR_VALUE(step));
    }
}

mor_status mor_pc_sweeps_launch(mor_pc_sweeps *sweeps, const mor_pc_tables *tables, size_t steps,
                                bool last)
{
    mor_pc_device_sweeps *own = sweeps->on_device;
    const mor_pc_cells *all = sweeps->all;
    const uint32_t count = (uint32_t)steps;
    compose(sweeps, tables);
    sweep(own, sweeps->splittings, count);
    if (all->stores)
        MOR_LAUNCH(own->device, MOR_KERNEL_fill_stores, tables->store->shape.count,
                   MOR_MEMORY(own->terms), MOR_MEMORY(own->parts), MOR_MEMORY(own->links),
                   MOR_MEMORY(own->fields.on), MOR_PC_ARGUMENTS(tables), MOR_VALUE(own->shape),
                   MOR_VALUE(count));
    for (size_t i = 0; i < own->shape.substrates; i++) {
        mor_array *values = &all->fields[i]->values;
        mor_array_changed_on_device(values, fetch_field, sweeps);
        own->versions[i] = mor_array_version(values) + 1;
        if (all->stores)
            mor_store_changed(tables->store, all->stores + (int)i);
    }
    if (last) {
        MOR_LAUNCH(own->device, MOR_KERNEL_sum_slabs,
                   (size_t)own->shape.substrates * own->shape.slabs * MOR_GROUP_SIZE,
                   MOR_MEMORY(own->sums.on), MOR_MEMORY(own->fields.on), MOR_VALUE(own->shape));
        mor_device_array_download(own->device, &own->sums);
        own->sums_are_due = true;
    }
    own->device->has_done[MOR_JOB_DIFFUSION] = true;
    return mor_error_status(own->device->error);
}

mor_status mor_pc_sweeps_landed(mor_pc_sweeps *sweeps)
{
    mor_pc_device_sweeps *own = sweeps->on_device;
    if (!own || !own->sums_are_due)
        return MOR_OK;
    own->sums_are_due = false;
    const double *sums = own->sums.pinned.host;
    for (size_t i = 0, slabs = own->shape.slabs; i < own->shape.substrates; i++)
        MOR_TRY(mor_pc_sweeps_conclude(sweeps->all->fields[i],
                                       mor_split_total(sums + i * slabs, slabs)));
    return MOR_OK;
}

void mor_pc_sweeps_release(mor_pc_sweeps *sweeps)
{
    for (size_t i = 0; sweeps->on_device && i < sweeps->on_device->shape.substrates; i++)
        mor_field_values(sweeps->all->fields[i]);
    mor_pc_sweeps_drop_device(sweeps);
}

void mor_pc_sweeps_drop_device(mor_pc_sweeps *sweeps)
{
    mor_pc_device_sweeps *own = sweeps->on_device;
    if (!own || !own->device)
        return;
    for (size_t i = 0; i < own->shape.substrates; i++)
        mor_array_forget_device(&sweeps->all->fields[i]->values, sweeps);
    mor_device_arrays_release(own->device, &own->fields, 1);
    mor_device_arrays_release(own->device, &own->sums, 1);
    mor_device_memory *all[] = {&own->terms, &own->twin, &own->firsts, &own->links, &own->parts};
    for (size_t i = 0; i < MOR_COUNT_OF(all); i++)
        mor_device_release(own->device, all[i]);
    *own = (mor_pc_device_sweeps){0};
}
