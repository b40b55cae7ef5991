#include "diffusion/diffusion.h"

#include "core/domains/halo.h"
#include "diffusion/device_batch.h"
#include "diffusion/methods.h"
#include "diffusion/source_terms.h"

#include <inttypes.h>
#include <math.h>

/* An FFT's round-off, as a share of the field's peak, with a margin. */
#define FLOAT_FLOOR 1e-6
#define DOUBLE_FLOOR 1e-14

/* Float rounding can gain or lose a little in every step. Past this share it is made good. */
#define MOST_DRIFT 1e-6

mor_status mor_diffusion_prepare(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->batches.count; i++)
        MOR_TRY(mor_device_batch_prepare(mor_device_batch_at(diffusion, i)));
    return MOR_OK;
}

void mor_diffusion_feed(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->batches.count; i++)
        mor_device_batch_feed(mor_device_batch_at(diffusion, i));
}

static mor_status step_on_cpu(mor_field *field, mor_extremes *found)
{
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        mor_source_terms_apply(field, &field->deposits);
    for (int64_t i = 0; i < field->def.substeps; i++) {
        MOR_TRY(field->method->apply(field, found));
        mor_source_terms_apply(field, &field->sinks);
    }
    return field->sinks.total > 0 ? mor_field_measure(field, NULL, 1, found) : MOR_OK;
}

/* In a closed box without uptake the total is known, and is held to. */
static mor_status keep_total(mor_field *field, mor_extremes *found)
{
    bool known = field->sinks.total == 0 && field->lowest == 0;
    for (int face = 0; face < 6; face++)
        known &= field->grid.signs[face / 2][face % 2] >= 0;
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        field->ledger += field->deposits.total;
    field->ledger *= exp(-field->step.decay * (double)field->def.substeps);
    const double drift = fabs(field->ledger - found->sum);
    /* More than rounding can explain is a field that has faded past the precision's range. */
    if (!known || !(drift < 1e-3 * found->sum)) {
        field->ledger = found->sum;
        return MOR_OK;
    }
    if (drift <= MOST_DRIFT * found->sum)
        return MOR_OK;
    return mor_field_measure(field, NULL, field->ledger / found->sum, found);
}

static mor_status check_finite(const mor_field *field, double value)
{
    if (isfinite(field->step.precision == MOR_FLOAT ? (float)value : value))
        return MOR_OK;
    return MOR_FAIL(&field->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": field '%s' has values that are not finite in this precision",
                    field->world->step, field->def.name);
}

mor_status mor_diffusion_finish(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->batches.count; i++)
        mor_device_batch_finish(mor_device_batch_at(diffusion, i));
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        mor_extremes found = {0};
        mor_field_drop_halo(field);
        MOR_TRY(field->on_device ? mor_field_measure(field, NULL, 1, &found)
                                 : step_on_cpu(field, &found));
        if (field->on_device)
            mor_array_copy_is_current(&field->values);
        MOR_TRY(check_finite(field, found.sum * 0 + found.max));
        MOR_TRY(keep_total(field, &found));
        field->sum = field->lowest == 0 ? fmax(found.sum, 0) : found.sum;
        field->least_difference = fmax(found.max, -found.min) *
                                  (field->step.precision == MOR_FLOAT ? FLOAT_FLOOR : DOUBLE_FLOOR);
        field->floor = field->method->leaves_noise ? field->least_difference : 0;
    }
    return MOR_OK;
}

mor_status mor_diffusion_commit(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        MOR_TRY(mor_source_terms_gather(field, &field->deposits, &diffusion->source_scratch));
        MOR_TRY(mor_source_terms_gather(field, &field->sinks, &diffusion->source_scratch));
        MOR_TRY(check_finite(field, field->deposits.total));
        mor_field_drop_halo(field);
        if (field->def.deposit == MOR_DEPOSIT_END) {
            /* A device adds the same deposits to its copy, so that need not be sent again. */
            const bool copied = !mor_array_copy_is_stale(&field->values);
            mor_source_terms_apply(field, &field->deposits);
            if (copied)
                mor_array_copy_is_current(&field->values);
            field->sum += field->deposits.total;
            field->ledger += field->deposits.total;
        }
    }
    return MOR_OK;
}
