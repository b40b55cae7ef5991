#include "diffusion/diffusion.h"

#include "core/domains/halo.h"
#include "diffusion/coupled.h"
#include "diffusion/device/gathering.h"
#include "diffusion/device_step.h"
#include "diffusion/field/source_terms.h"
#include "diffusion/methods.h"
#include "diffusion/placement.h"
#include "diffusion/reactions.h"

#include <math.h>

/* An FFT's round-off, as a share of the field's peak, with a margin. */
#define FLOAT_FLOOR 1e-6
#define DOUBLE_FLOOR 1e-14

/* Rounding in float can gain or lose a little in every step. A field is scaled back to its known
 * total once it is off by this share. */
#define MOST_DRIFT 1e-6

mor_status mor_diffusion_prepare(mor_diffusion *diffusion)
{
    for (size_t i = 0; i < diffusion->fields.count; i++)
        MOR_TRY(mor_field_follow_keys(mor_field_at(diffusion, i)));
    return mor_fields_fall_back(diffusion, mor_device_step_prepare(diffusion));
}

void mor_diffusion_feed(mor_diffusion *diffusion)
{
    /* `auto` may have opened the device for the agents after the fields were placed. */
    if (!diffusion->device)
        return;
    mor_device_choose_queue(diffusion->device, MOR_FIELD_QUEUE);
    mor_device_step_feed(diffusion);
    mor_device_choose_queue(diffusion->device, MOR_AGENT_QUEUE);
}

/* The step adds deposits to the old values for a while. The cells' queue may still be copying
 * those, so the step must follow on that queue. */
mor_status mor_diffusion_launch(mor_diffusion *diffusion)
{
    return diffusion->device ? mor_device_step_feed(diffusion) : MOR_OK;
}

static mor_status step_on_cpu(mor_field *field, mor_extremes *found)
{
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        mor_deposits_apply(field);
    for (int64_t left = field->def.substeps; left > 0; left--)
        MOR_TRY(field->method->apply(field, left == 1 ? found : NULL));
    return MOR_OK;
}

/* In a closed box only decay and deposits change the total, so the ledger knows it. This scales the
 * field to that total if rounding has made it drift. */
static mor_status keep_total(mor_field *field, mor_resident *resident, mor_extremes *found)
{
    const bool known = field->lowest == 0 && mor_grid_is_closed(&field->grid);
    field->ledger *= mor_exp(field->step.maths, -field->step.decay * (double)field->def.substeps);
    const double drift = fabs(field->ledger - found->sum);
    /* Rounding cannot explain a drift of a thousandth. Such a field has faded past the range of its
     * precision, and the ledger follows it. */
    if (!known || !(drift < 1e-3 * found->sum)) {
        field->ledger = found->sum;
        return MOR_OK;
    }
    if (drift <= MOST_DRIFT * found->sum)
        return MOR_OK;
    const double scale = field->ledger / found->sum;
    if (resident)
        return mor_device_step_scale(resident, scale, found);
    return mor_field_measure(field, NULL, scale, found);
}

static mor_status propagate(mor_field *field, mor_extremes *found)
{
    mor_resident *resident =
        field->resident && field->resident->propagates ? field->resident : NULL;
    MOR_TRY(resident ? mor_device_step_finish(resident, found) : step_on_cpu(field, found));
    MOR_TRY(keep_total(field, resident, found));
    return resident ? mor_resident_accept(resident) : MOR_OK;
}

/* Secretion is solved with the step's diffusion, or else arrives after it. */
static bool comes_before_step(const mor_field *field, uint32_t kind)
{
    return kind != MOR_DEPOSITS || field->def.deposit == MOR_DEPOSIT_DURING;
}

static bool comes_after_step(const mor_field *field, uint32_t kind)
{
    return !comes_before_step(field, kind);
}

/* If the cells are resident, the gathering must have begun. */
static mor_status gather(mor_diffusion *diffusion, mor_terms_filter is_due)
{
    if (diffusion->cells_are_resident)
        MOR_TRY(mor_gathering_end(diffusion, is_due));
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        const uint32_t kinds = diffusion->cells_are_resident ? 0 : mor_field_kinds(field);
        for (uint32_t kind = 0; kind < kinds; kind++)
            if (is_due(field, kind))
                MOR_TRY(mor_source_terms_gather(field, mor_field_terms(field, kind),
                                                &diffusion->source_scratch));
        if (is_due(field, MOR_DEPOSITS))
            MOR_TRY(mor_field_check_finite(field, field->deposits.total));
    }
    return MOR_OK;
}

/* The CPU must call this before it reads a field's terms. */
static mor_status fetch_terms(mor_field *field)
{
    for (uint32_t kind = 0; field->diffusion->exchange && kind < mor_field_kinds(field); kind++)
        MOR_TRY(mor_device_terms_fetch(field, mor_field_terms(field, kind)));
    return MOR_OK;
}

static void forget(mor_source_terms *terms)
{
    terms->count = 0;
    terms->total = 0;
    terms->is_on_device = false;
}

static bool steps_on_device(const mor_field *field, bool coupled)
{
    if (coupled)
        return mor_coupled_resident(field) != NULL;
    return field->resident && field->resident->propagates;
}

/* All memory that a step needs on the device is taken before anything changes or any rank is waited
 * for, so that the CPU can take the step if that memory is refused. */
static mor_status stage_on_device(mor_field *field, bool coupled)
{
    mor_resident *resident = field->resident;
    if (!steps_on_device(field, coupled))
        return MOR_OK;
    mor_device_choose_queue(resident->device, MOR_FIELD_QUEUE);
    const mor_status status = coupled ? mor_coupled_stage(field) : mor_device_step_stage(resident);
    mor_device_choose_queue(resident->device, MOR_AGENT_QUEUE);
    return mor_fields_fall_back(field->diffusion, status);
}

/* Fields that react are stepped together, when it is the turn of the first. */
static mor_status react(mor_field *field, mor_extremes *found, double *error)
{
    mor_reactions *reactions = field->reactions;
    if (field == mor_reactant_at(&reactions->kinetics, 0)->field)
        MOR_TRY(mor_reactions_step(reactions));
    MOR_TRY(mor_field_measure(field, NULL, 1, found));
    field->ledger = found->sum;
    field->coupled_steps++;
    *error = field->least_difference;
    return MOR_OK;
}

static mor_status take_step(mor_field *field, bool coupled, mor_extremes *found, double *error)
{
    if (field->reactions)
        return react(field, found, error);
    return coupled ? mor_coupled_step(field, found, error) : propagate(field, found);
}

/* Takes a field's step, and records what its readers need to know about the new values. */
static mor_status advance(mor_field *field)
{
    const bool coupled = mor_field_is_coupled(field);
    mor_extremes found = {0};
    double error = 0;
    MOR_TRY(stage_on_device(field, coupled));
    if (!steps_on_device(field, coupled))
        MOR_TRY(fetch_terms(field));
    mor_field_drop_halo(field);
    if (field->def.deposit == MOR_DEPOSIT_NEXT)
        field->ledger += field->deposits.total;
    mor_device_choose_queue(field->diffusion->device, MOR_FIELD_QUEUE);
    const mor_status status = take_step(field, coupled, &found, &error);
    mor_device_choose_queue(field->diffusion->device, MOR_AGENT_QUEUE);
    if (field->resident)
        field->resident->is_due = false;
    MOR_TRY(status);
    /* The maximum can miss a NaN that the sum shows. Times 0, a finite sum adds nothing to it. */
    MOR_TRY(mor_field_check_finite(field, found.sum * 0 + found.max));
    field->sum = field->lowest == 0 ? fmax(found.sum, 0) : found.sum;
    const double rounding = fmax(found.max, -found.min) *
                            (field->step.precision == MOR_FLOAT ? FLOAT_FLOOR : DOUBLE_FLOOR);
    field->least_difference = fmax(rounding, error);
    field->floor = field->method->leaves_noise && !coupled ? rounding : 0;
    field->blank[0] = field->blank[1] = 0;
    if (field->floor > 0 && steps_on_device(field, coupled) && !field->world->cluster &&
        field->def.deposit != MOR_DEPOSIT_END)
        mor_resident_find_blank(field->resident);
    field->was_coupled = coupled;
    field->last_uptake = field->sinks.total;
    field->last_secretion = field->deposits.total / field->world->dt;
    for (mor_saturation *one = field->saturations; one; one = one->next) {
        field->last_uptake += one->sinks.total;
        forget(&one->sinks);
    }
    forget(&field->sinks);
    forget(&field->deposits);
    return MOR_OK;
}

mor_status mor_diffusion_finish(mor_diffusion *diffusion)
{
    if (diffusion->cells_are_resident)
        MOR_TRY(mor_gathering_begin(diffusion, comes_before_step));
    MOR_TRY(gather(diffusion, comes_before_step));
    for (size_t i = 0; i < diffusion->fields.count; i++)
        if (mor_field_at(diffusion, i)->reactions)
            MOR_TRY(fetch_terms(mor_field_at(diffusion, i)));
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        if (field->method->advance)
            MOR_TRY(fetch_terms(field));
        MOR_TRY(field->method->advance ? field->method->advance(field) : advance(field));
    }
    return MOR_OK;
}

static bool is_current_on_device(mor_field *field)
{
    return field->resident && mor_device_copy_is_current(field->resident->now);
}

static mor_status hold_again(mor_field *field, mor_extremes *found)
{
    if (!field->holds.is_on_device || !is_current_on_device(field)) {
        MOR_TRY(fetch_terms(field));
        mor_holds_apply(field);
        return mor_field_measure(field, NULL, 1, found);
    }
    mor_device_choose_queue(field->diffusion->device, MOR_FIELD_QUEUE);
    const mor_status status = mor_device_keep_held(field->resident, found);
    mor_device_choose_queue(field->diffusion->device, MOR_AGENT_QUEUE);
    return status;
}

/* A held voxel keeps its value, so whatever was secreted into it is removed again. */
static mor_status keep_held(mor_field *field)
{
    if (field->holds.total == 0 || field->deposits.total == 0)
        return MOR_OK;
    mor_extremes found;
    MOR_TRY(hold_again(field, &found));
    field->sum = field->ledger = found.sum;
    return MOR_OK;
}

/* Adds the deposits at the end of a step. A device whose copy is current adds them too, so that the
 * field need not be uploaded again. */
static mor_status deposit_now(mor_field *field)
{
    const bool is_on_device = is_current_on_device(field) && field->deposits.count;
    if (is_on_device)
        MOR_TRY(mor_fields_fall_back(field->diffusion,
                                     mor_resident_stage_terms(field->resident, &field->deposits)));
    /* A refusal of memory has just brought the field back to the CPU if `resident` is NULL. */
    if (!is_on_device || !field->resident) {
        MOR_TRY(mor_device_terms_fetch(field, &field->deposits));
        mor_deposits_apply(field);
        return MOR_OK;
    }
    if (field->deposits.is_on_device)
        mor_resident_changed(field->resident);
    else
        mor_deposits_mirror(field);
    mor_device_choose_queue(field->diffusion->device, MOR_FIELD_QUEUE);
    mor_device_deposit(field->resident);
    mor_device_choose_queue(field->diffusion->device, MOR_AGENT_QUEUE);
    return MOR_OK;
}

mor_status mor_diffusion_begin_commit(mor_diffusion *diffusion)
{
    return diffusion->cells_are_resident ? mor_gathering_begin(diffusion, comes_after_step)
                                         : MOR_OK;
}

mor_status mor_diffusion_commit(mor_diffusion *diffusion)
{
    MOR_TRY(gather(diffusion, comes_after_step));
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        mor_field_drop_halo(field);
        if (field->def.deposit == MOR_DEPOSIT_END) {
            MOR_TRY(deposit_now(field));
            field->sum += field->deposits.total;
            field->ledger += field->deposits.total;
            MOR_TRY(keep_held(field));
        }
        forget(&field->holds);
    }
    diffusion->cells_are_resident = false;
    return MOR_OK;
}
