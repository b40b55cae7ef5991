#include "diffusion/device_step.h"

#include "diffusion/device/batch.h"
#include "diffusion/methods.h"

/* The doubles for each voxel of a solver's vectors: nine, and four on each coarser level. */
enum { SOLVER_DOUBLES = 11 };

static bool claims_solver(mor_field *field)
{
    mor_diffusion *diffusion = field->diffusion;
    const mor_voxel_grid *grid = &field->grid;
    if (!diffusion->device->info.doubles ||
        (grid->voxels < MOR_LEAST_DEVICE_VOXELS && field->def.method == MOR_METHOD_AUTO))
        return false;
    const mor_range own = mor_own_voxels(field->world, grid);
    double room = (double)(own.end - own.first);
    for (int axis = 0; axis < grid->dimensions; axis++)
        room *= 1 + 2.0 / (double)grid->size[axis];
    const double bytes = room * sizeof(double);
    if (room > INT32_MAX / 2 ||
        !mor_device_claim(diffusion->device, bytes,
                          SOLVER_DOUBLES * fmax(bytes - diffusion->solver_bytes, 0)))
        return false;
    diffusion->solver_bytes = fmax(diffusion->solver_bytes, bytes);
    return true;
}

mor_status mor_device_field_open(mor_field *field, bool *too_large)
{
    mor_diffusion *diffusion = field->diffusion;
    const bool transforms = field->method->on_device == MOR_BY_TRANSFORMS;
    const bool propagates = !transforms || !field->world->cluster;
    const double claimed = diffusion->device->field_bytes;
    *too_large = !mor_resident_fits(field);
    if (!*too_large && transforms && propagates)
        MOR_TRY(mor_device_batch_join(diffusion, field, too_large));
    if (*too_large) {
        diffusion->device->field_bytes = claimed;
        return MOR_OK;
    }
    MOR_TRY(mor_resident_open(field));
    field->resident->propagates = propagates;
    field->resident->solves = claims_solver(field);
    if (propagates)
        mor_buffer_free(&field->response);
    if (!transforms || !propagates)
        MOR_TRY(field->method->plan(field));
    return transforms ? MOR_OK
                      : mor_device_direct_open(&field->resident->direct, &field->direct,
                                               diffusion->direct_scratch);
}

static bool deposits_first(const mor_resident *self)
{
    return self->field->def.deposit == MOR_DEPOSIT_NEXT;
}

static mor_status stage(mor_resident *self)
{
    self->is_due = true;
    MOR_TRY(mor_resident_stage(self));
    return deposits_first(self)
               ? mor_resident_stage_terms(self, &self->deposits, &self->field->deposits)
               : MOR_OK;
}

mor_status mor_device_step_prepare(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->fields.count && !diffusion->world->cluster; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (field->resident && !field->was_coupled)
            MOR_TRY(stage(field->resident));
    }
    return MOR_OK;
}

static mor_status propagate_directly(mor_resident *self)
{
    for (int64_t i = 0; i < self->field->def.substeps; i++)
        MOR_TRY(mor_device_direct_apply(&self->direct, self->field->diffusion->direct_scratch,
                                        i ? &self->next : &self->now, &self->next,
                                        self->has_response ? &self->response : NULL));
    return MOR_OK;
}

/* The deposits are taken out of the old values again, since behaviours may yet fetch those. */
static mor_status propagate(mor_diffusion *diffusion, mor_resident *const *due, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        mor_resident_send(due[i]);
        if (deposits_first(due[i])) {
            mor_resident_send_terms(due[i], &due[i]->deposits);
            mor_resident_exchange(due[i], &due[i]->deposits, true);
        }
    }
    for (size_t i = 0; i < diffusion->batches.count; i++)
        mor_device_batch_propagate(mor_device_batch_at(diffusion, i), due, count);
    for (size_t i = 0; i < count; i++) {
        if (due[i]->direct.plan)
            MOR_TRY(propagate_directly(due[i]));
        if (deposits_first(due[i]))
            mor_resident_exchange(due[i], &due[i]->deposits, false);
        mor_resident_conclude(due[i], 1);
    }
    return MOR_OK;
}

mor_status mor_device_step_feed(mor_diffusion *diffusion)
{
    mor_resident *due[MOR_MAX_FIELDS];
    size_t count = 0;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_resident *self = mor_field_at(diffusion, i)->resident;
        if (self && self->is_due)
            due[count++] = self;
    }
    return propagate(diffusion, due, count);
}

mor_status mor_device_step_finish(mor_resident *self, mor_extremes *found)
{
    if (!self->is_due) {
        MOR_TRY(stage(self));
        MOR_TRY(propagate(self->field->diffusion, &self, 1));
    }
    self->device->has_done[MOR_JOB_DIFFUSION] = true;
    return mor_resident_collect(self, found);
}

mor_status mor_device_step_scale(mor_resident *self, double scale, mor_extremes *found)
{
    mor_resident_conclude(self, scale);
    return mor_resident_collect(self, found);
}

mor_status mor_device_deposit(mor_resident *self)
{
    self->has_rest = false;
    MOR_TRY(mor_resident_stage_terms(self, &self->deposits, &self->field->deposits));
    mor_resident_send_terms(self, &self->deposits);
    mor_resident_exchange(self, &self->deposits, true);
    return MOR_OK;
}
