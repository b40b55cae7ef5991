#include "diffusion/placement.h"

#include "diffusion/coupled.h"
#include "diffusion/device/batch.h"
#include "diffusion/methods.h"

/* The solver needs about this many doubles for each voxel: nine vectors on the finest level, and
 * four on each of the coarser ones, which together have at most a third as many voxels. */
enum { SOLVER_DOUBLES = 11 };

/* Says whether the device will take the field's coupled steps, and claims the memory if so. All
 * fields share the solver's vectors, so only what the largest needs is claimed. */
static bool claims_solver(mor_field *field)
{
    mor_diffusion *diffusion = field->diffusion;
    const mor_voxel_grid *grid = &field->grid;
    const bool may_have_resident_cells =
        field->step.maths == MOR_PORTABLE_MATHS && !field->world->cluster;
    if (!diffusion->device->info.doubles || (mor_field_is_small(field) && !may_have_resident_cells))
        return false;
    const mor_range own = mor_own_voxels(field->world, grid);
    double room = (double)(own.end - own.first);
    for (int axis = 0; axis < grid->dimensions; axis++)
        room *= 1 + 2.0 / (double)grid->size[axis];
    const double bytes = room * sizeof(double);
    field->solver_is_too_large =
        room > INT32_MAX / 2 ||
        !mor_device_claim(diffusion->device, bytes,
                          SOLVER_DOUBLES * fmax(bytes - diffusion->solver_bytes, 0));
    if (field->solver_is_too_large)
        return false;
    diffusion->solver_bytes = fmax(diffusion->solver_bytes, bytes);
    return true;
}

static bool has_own_precision(const mor_field *field)
{
    return field->step.precision != field->diffusion->device->precision;
}

static bool is_candidate(const mor_field *field)
{
    if (has_own_precision(field) && !field->diffusion->device->info.doubles)
        return false;
    return mor_field_may_move(field) &&
           (field->diffusion->takes_small_fields || mor_field_suits_device(field));
}

/* A device transforms only whole fields, and only in its own precision. It leaves any other FFT to
 * the CPU. */
static bool transforms_on_device(const mor_field *field)
{
    return field->method->on_device == MOR_BY_TRANSFORMS && !field->world->cluster &&
           !has_own_precision(field);
}

/* Sets a part of the device's budget aside for a field, or marks the field as too large. */
static mor_status claim(mor_field *field)
{
    mor_device *device = field->diffusion->device;
    const double claimed = device->field_bytes;
    field->is_too_large = !mor_resident_fits(field);
    if (!field->is_too_large && transforms_on_device(field))
        MOR_TRY(mor_device_batch_join(field->diffusion, field, &field->is_too_large));
    if (field->is_too_large)
        device->field_bytes = claimed;
    return MOR_OK;
}

static mor_status move(mor_field *field)
{
    const bool is_direct = field->method->on_device == MOR_BY_BANDS;
    MOR_TRY(mor_resident_open(field));
    field->resident->propagates = is_direct || transforms_on_device(field);
    field->resident->solves = claims_solver(field);
    if (!transforms_on_device(field))
        MOR_TRY(field->method->plan(field));
    if (!is_direct)
        return MOR_OK;
    return mor_device_direct_open(&field->resident->direct, &field->direct,
                                  field->diffusion->direct_scratch);
}

/* The plans of the FFT are tried before any field moves, since a failure changes its method. */
static mor_status move_all(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->fields.count; i++)
        if (is_candidate(mor_field_at(diffusion, i)))
            MOR_TRY(claim(mor_field_at(diffusion, i)));
    MOR_TRY(mor_device_batches_open(diffusion));
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        field->method = mor_method_choose(field);
        if (is_candidate(field) && !field->is_too_large)
            MOR_TRY(move(field));
    }
    return MOR_OK;
}

mor_status mor_fields_move_to_device(mor_diffusion *diffusion)
{
    mor_device *device = diffusion->device;
    MOR_TRY(mor_fields_fall_back(diffusion, move_all(diffusion)));
    /* Only ranks pass planes through this buffer again. */
    if (!diffusion->world->cluster)
        mor_device_release(device, &device->staging);
    /* The host needs its copy of the response only if it may yet step the field. */
    for (size_t i = 0; i < diffusion->fields.count && !device->may_fall_back; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (field->resident && field->resident->propagates)
            mor_buffer_free(&field->response);
    }
    return MOR_OK;
}

/* The direct method has the CPU's bytes if that fuses its products too, and if the field's sum is
 * the same. */
static bool propagates_as_cpu(const mor_field *field)
{
    const mor_diffusion *diffusion = field->diffusion;
    return field->resident->direct.plan && field->step.maths == MOR_PORTABLE_MATHS &&
           diffusion->device->info.doubles &&
           mor_cpu_resolve(diffusion->kernel) != MOR_CPU_PORTABLE;
}

/* Moves a field that has its values and its plan already. */
static mor_status move_late(mor_field *field)
{
    field->is_too_large = !mor_resident_fits(field);
    if (field->is_too_large)
        return MOR_OK;
    MOR_TRY(mor_resident_open(field));
    mor_resident *resident = field->resident;
    resident->solves = claims_solver(field);
    if (field->method->on_device == MOR_BY_BANDS)
        MOR_TRY(mor_device_direct_open(&resident->direct, &field->direct,
                                       field->diffusion->direct_scratch));
    resident->propagates = propagates_as_cpu(field);
    return MOR_OK;
}

mor_status mor_fields_follow_cells(mor_diffusion *diffusion, mor_device *device)
{
    if (diffusion->takes_small_fields || mor_error_status(&device->fields_refused) != MOR_OK)
        return MOR_OK;
    diffusion->device = diffusion->equations[1].levels->device = device;
    diffusion->direct_scratch->device = device;
    diffusion->takes_small_fields = true;
    mor_status status = MOR_OK;
    for (size_t i = 0; i < diffusion->fields.count && status == MOR_OK; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (!field->resident && is_candidate(field) && !field->is_too_large)
            status = move_late(field);
    }
    return mor_fields_fall_back(diffusion, status);
}

bool mor_fields_can_yield(const mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        const mor_field *field = mor_field_at(diffusion, i);
        if (field->resident &&
            ((field->resident->solves && diffusion->device->has_done[MOR_JOB_UPTAKE]) ||
             propagates_as_cpu(field)))
            return true;
    }
    return false;
}

void mor_fields_yield(mor_diffusion *diffusion, bool to_cpu)
{
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        const mor_field *field = mor_field_at(diffusion, i);
        if (!field->resident)
            continue;
        field->resident->yields = to_cpu;
        if (propagates_as_cpu(field))
            field->resident->propagates = !to_cpu;
    }
}

void mor_fields_release_device(mor_diffusion *diffusion)
{
    mor_device_batches_free(diffusion);
    mor_coupled_free(&diffusion->equations[1]);
    if (diffusion->direct_scratch)
        mor_direct_scratch_free(diffusion->direct_scratch);
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (field->resident)
            mor_resident_free(field->resident);
        field->resident = NULL;
        field->bricks = NULL;
    }
    if (diffusion->device)
        mor_device_copies_release(diffusion->device, MOR_FIELD_QUEUE);
}

/* A step that the device has taken but that was not yet accepted is dropped, and the CPU takes it
 * again from the same values. The response to the fixed faces is the same for every method. */
static mor_status bring_back(mor_field *field)
{
    if (mor_field_is_open(field))
        MOR_TRY(mor_array_take_back(&field->values,
                                    field->grid.voxels * mor_real_size(field->step.precision),
                                    &field->world->error));
    field->is_too_large = true;
    mor_field_drop_plan(field);
    field->method = mor_method_choose(field);
    /* A field that is not open yet is planned when it opens. */
    return mor_field_is_open(field) ? field->method->plan(field) : MOR_OK;
}

mor_status mor_fields_fall_back(mor_diffusion *diffusion, mor_status status)
{
    mor_device *device = diffusion->device;
    if (status == MOR_OK || !device || !mor_device_recover(device, &device->fields_refused))
        return status;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (is_candidate(field) && !field->is_too_large)
            MOR_TRY(bring_back(field));
    }
    mor_fields_release_device(diffusion);
    mor_device_release(device, &device->transform_work);
    device->field_bytes = 0;
    return mor_error_status(device->error);
}
