#include "diffusion/device_step.h"

#include "diffusion/device/batch.h"

static bool deposits_first(const mor_resident *self)
{
    return self->field->def.deposit == MOR_DEPOSIT_NEXT;
}

mor_status mor_device_step_stage(mor_resident *self)
{
    if (self->is_due)
        return MOR_OK;
    MOR_TRY(mor_resident_borrow(self));
    if (!deposits_first(self))
        return MOR_OK;
    mor_source_terms *deposits = &self->field->deposits;
    MOR_TRY(mor_resident_stage_terms(self, deposits));
    return mor_device_reserve(self->device, &self->replaced, deposits->on_device->values.on.bytes,
                              false);
}

mor_status mor_device_step_prepare(mor_diffusion *diffusion)
{
    if (diffusion->world->cluster)
        return MOR_OK;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (!field->resident || !field->resident->propagates || field->was_coupled)
            continue;
        /* Beside resident cells the step goes on their queue, where an FFT cannot run. */
        if (diffusion->cells_are_resident && !field->resident->direct.plan)
            continue;
        MOR_TRY(mor_device_step_stage(field->resident));
        field->resident->is_due = true;
    }
    return MOR_OK;
}

static mor_status propagate_directly(mor_resident *self)
{
    for (int64_t i = 0; i < self->field->def.substeps; i++)
        MOR_TRY(mor_device_direct_apply(&self->direct, self->field->diffusion->direct_scratch,
                                        i ? &self->next : &self->now->memory.on, &self->next,
                                        self->has_response ? &self->response : NULL));
    return MOR_OK;
}

/* Queues the step of these fields. The deposits are taken out of the old values again, since
 * behaviours may yet fetch those. */
static mor_status propagate(mor_diffusion *diffusion, mor_resident *const *due, size_t count)
{
    mor_device_copies_send(diffusion->device, MOR_FIELD_QUEUE);
    for (size_t i = 0; i < count; i++) {
        if (deposits_first(due[i])) {
            mor_resident_send_terms(due[i], &due[i]->field->deposits);
            mor_resident_try_deposits(due[i]);
        }
    }
    for (size_t i = 0; i < diffusion->batches.count; i++)
        mor_device_batch_propagate(mor_device_batch_at(diffusion, i), due, count);
    for (size_t i = 0; i < count; i++) {
        if (due[i]->direct.plan)
            MOR_TRY(propagate_directly(due[i]));
        if (deposits_first(due[i]))
            mor_resident_undo_deposits(due[i]);
        mor_resident_conclude_method(due[i]);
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
    if (!self->is_due)
        MOR_TRY(propagate(self->field->diffusion, &self, 1));
    self->device->has_done[MOR_JOB_DIFFUSION] = true;
    /* The measure has then come down with the behaviours' report, and the forces can run on. */
    if (self->is_due && self->field->diffusion->cells_are_resident)
        return mor_resident_read_measure(self, found);
    return mor_resident_collect(self, found);
}

mor_status mor_device_step_scale(mor_resident *self, double scale, mor_extremes *found)
{
    mor_resident_conclude(self, scale);
    return mor_resident_collect(self, found);
}

void mor_device_deposit(mor_resident *self)
{
    self->has_backfill = false; /* An earlier download lacks these deposits. */
    mor_resident_send_terms(self, &self->field->deposits);
    mor_resident_exchange(self, &self->field->deposits, true);
}

mor_status mor_device_keep_held(mor_resident *self, mor_extremes *found)
{
    mor_resident_exchange(self, &self->field->holds, false);
    mor_resident_changed(self);
    mor_resident_measure(self);
    return mor_resident_collect(self, found);
}
