#include "diffusion/device/gathering.h"

#include "diffusion/device/exchange.h"
#include "diffusion/device/terms.h"
#include "diffusion/field/source_terms.h"
#include "kernels_common/exchange/arguments.h"
#include "kernels_common/maths/limbs.h"

/* Says whether the requests of cells can have made terms of this kind. */
static bool comes_from_cells(const mor_field *field, uint32_t kind)
{
    const bool has_surfaces = field->by_volume && mor_surface_diffusion(field) > 0 &&
                              mor_cells_have_asked(field, MOR_HOLDS);
    return mor_cells_have_asked(field, kind) || (has_surfaces && kind <= MOR_SINKS);
}

/* The host's requests alone are summed on the device too if the field stays there, since they then
 * need not be sent again until they change. */
static bool is_for_device(mor_field *field, uint32_t kind, mor_terms_filter is_due)
{
    const mor_source_terms *terms = mor_field_terms(field, kind);
    return is_due(field, kind) &&
           (comes_from_cells(field, kind) ||
            (field->resident && (terms->set || mor_source_terms_asked(field, terms) > 0)));
}

static uint32_t kinds_taken(mor_field *field, uint32_t first_kind, mor_terms_filter is_due)
{
    uint32_t taken = 0;
    for (uint32_t k = 0; k < MOR_ROUND_KINDS && first_kind + k < mor_field_kinds(field); k++)
        taken |= (uint32_t)is_for_device(field, first_kind + k, is_due) << k;
    return taken;
}

/* Makes room for sums that must be all zero. */
static mor_status reserve_clear(mor_device *device, mor_device_memory *memory, size_t bytes)
{
    if (memory->handle && bytes <= memory->bytes)
        return MOR_OK;
    MOR_TRY(mor_device_reserve(device, memory, bytes, false));
    mor_device_zero(device, memory, memory->bytes / sizeof(uint32_t) * sizeof(uint32_t));
    return MOR_OK;
}

/* Sends the requests that the host has made, unless the device has the same from an earlier step.
 */
static mor_status send_requests(const mor_field *field, const mor_source_terms *terms)
{
    mor_device *device = terms->on_device->device;
    mor_device_array *sent = &terms->on_device->requests;
    const size_t bytes = mor_source_terms_asked(field, terms) * sizeof(mor_voxel_request);
    bool differs = bytes != sent->bytes;
    sent->bytes = 0;
    if (bytes == 0)
        return MOR_OK;
    MOR_TRY(mor_device_reserve(device, &sent->on, bytes, false));
    MOR_TRY(mor_device_reserve(device, &sent->pinned, bytes, true));
    for (int thread = 0; thread < field->world->team.threads; thread++) {
        const mor_list *list = &terms->lists[thread];
        char *twin = (char *)sent->pinned.host + sent->bytes;
        const size_t size = list->count * sizeof(mor_voxel_request);
        if (size > 0 && (differs || memcmp(twin, list->items.data, size) != 0)) {
            memcpy(twin, list->items.data, size);
            differs = true;
        }
        sent->bytes += size;
    }
    if (differs)
        mor_device_array_upload(device, sent);
    return MOR_OK;
}

static mor_status send_set(mor_field *field, const mor_source_terms *terms)
{
    mor_device_terms *own = terms->on_device;
    const mor_voxel_set *set = terms->set;
    if (!set || own->set_version == set->version + 1)
        return MOR_OK;
    MOR_TRY(mor_device_array_fill(own->device, &field->world->team, &own->set,
                                  set->members.items.data,
                                  set->members.count * sizeof(mor_voxel_request)));
    mor_device_array_upload(own->device, &own->set);
    own->set_version = set->version + 1;
    return MOR_OK;
}

/* Every voxel may get a term. */
static mor_status reserve_terms(mor_device *device, mor_field *field, mor_source_terms *terms)
{
    const size_t voxels = field->grid.voxels;
    MOR_TRY(mor_device_terms_open(device, field, terms));
    mor_device_terms *own = terms->on_device;
    MOR_TRY(mor_device_reserve(device, &own->voxels.on, voxels * sizeof(uint32_t), false));
    MOR_TRY(mor_device_reserve(device, &own->values.on,
                               voxels * mor_real_size(field->step.precision), false));
    MOR_TRY(send_set(field, terms));
    return send_requests(field, terms);
}

/* Takes all the memory, and counts the kinds of terms that the device will sum. */
static mor_status reserve(mor_diffusion *diffusion, mor_terms_filter is_due, size_t *outcomes)
{
    mor_field_exchange *self = diffusion->exchange;
    mor_device *device = self->device;
    size_t entries = 0;
    *outcomes = 0;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        size_t kinds = 0;
        for (uint32_t kind = 0; kind < mor_field_kinds(field); kind++)
            if (is_for_device(field, kind, is_due)) {
                MOR_TRY(reserve_terms(device, field, mor_field_terms(field, kind)));
                kinds++;
            }
        entries = MOR_MAX(entries, MOR_MIN(kinds, (size_t)MOR_ROUND_KINDS) * field->grid.voxels);
        *outcomes += kinds;
    }
    if (*outcomes == 0)
        return MOR_OK;
    MOR_TRY(reserve_clear(device, &self->counts, entries * sizeof(uint32_t)));
    MOR_TRY(reserve_clear(device, &self->sums, entries * MOR_VOXEL_SUM_WORDS * sizeof(uint64_t)));
    MOR_TRY(
        mor_device_reserve(device, &self->limbs, *outcomes * MOR_LIMBS * sizeof(uint64_t), false));
    return mor_device_array_reserve(device, &self->outcomes, *outcomes * sizeof(mor_terms_outcome),
                                    true);
}

static bool takes(const mor_round_shape *round, uint32_t kind)
{
    return round->taken >> (kind - round->first_kind) & 1;
}

static void launch_tally(mor_field_exchange *self, const mor_round_shape *round, uint32_t kind,
                         const mor_device_array *sent, mor_term_factors factors, uint32_t adds)
{
    const uint32_t count = (uint32_t)(sent->bytes / sizeof(mor_voxel_request));
    MOR_LAUNCH(self->device, MOR_KERNEL_tally_requests, count, MOR_MEMORY(sent->on),
               MOR_MEMORY(self->counts), MOR_MEMORY(self->sums), MOR_VALUE(*round),
               MOR_VALUE(factors), MOR_VALUE(kind), MOR_VALUE(count), MOR_VALUE(adds));
}

static void launch_pass(mor_field *field, const mor_round_shape *round, uint32_t adds)
{
    mor_field_exchange *self = field->diffusion->exchange;
    uint32_t of_cells = 0;
    for (uint32_t kind = round->first_kind; kind < round->first_kind + MOR_ROUND_KINDS; kind++) {
        if (!takes(round, kind))
            continue;
        const mor_source_terms *terms = mor_field_terms(field, kind);
        launch_tally(self, round, kind, &terms->on_device->requests, (mor_term_factors){1, 1, 1},
                     adds);
        if (terms->set)
            launch_tally(self, round, kind, &terms->on_device->set, terms->factors, adds);
        if (mor_cells_have_asked(field, kind))
            of_cells = mor_exchange_found(self)->count;
    }
    MOR_LAUNCH(self->device, MOR_KERNEL_spread_requests, of_cells, MOR_MEMORY(self->list.on),
               MOR_MEMORY(self->counts), MOR_MEMORY(self->sums), MOR_MEMORY(self->outcomes.on),
               MOR_VALUE(*round), MOR_VALUE(of_cells), MOR_VALUE(adds));
}

/* Queues the rounds of a field. `outcome` is the place of its first outcome, and moves past them.
 */
static void launch_rounds(mor_field *field, mor_terms_filter is_due, uint32_t *outcome)
{
    mor_field_exchange *self = field->diffusion->exchange;
    for (uint32_t first = 0; first < mor_field_kinds(field); first += MOR_ROUND_KINDS) {
        const mor_round_shape round = {.shape = field->shape,
                                       .layout = self->layout,
                                       .diffusion = field->def.diffusion,
                                       .surface_diffusion = mor_surface_diffusion(field),
                                       .dt = field->world->dt,
                                       .voxels = (uint32_t)field->grid.voxels,
                                       .is_single = field->step.precision == MOR_FLOAT,
                                       .first_kind = first,
                                       .first_target = mor_exchange_view(field)->first_target,
                                       .taken = kinds_taken(field, first, is_due),
                                       .first_outcome = *outcome};
        launch_pass(field, &round, false);
        launch_pass(field, &round, true);
        for (uint32_t kind = first; kind < first + MOR_ROUND_KINDS; kind++) {
            if (!takes(&round, kind))
                continue;
            const mor_device_terms *to = mor_field_terms(field, kind)->on_device;
            MOR_LAUNCH(self->device, MOR_KERNEL_collect_terms, round.voxels,
                       MOR_MEMORY(self->counts), MOR_MEMORY(self->sums), MOR_MEMORY(to->voxels.on),
                       MOR_MEMORY(to->values.on), MOR_MEMORY(self->outcomes.on),
                       MOR_MEMORY(self->limbs), MOR_VALUE(round), MOR_VALUE(kind));
            ++*outcome;
        }
    }
}

static void launch_all(mor_diffusion *diffusion, mor_terms_filter is_due, size_t outcomes)
{
    mor_field_exchange *self = diffusion->exchange;
    mor_device *device = self->device;
    mor_device_zero(device, &self->outcomes.on, self->outcomes.bytes);
    mor_device_zero(device, &self->limbs, outcomes * MOR_LIMBS * sizeof(uint64_t));
    uint32_t outcome = 0;
    for (size_t i = 0; i < diffusion->fields.count; i++)
        launch_rounds(mor_field_at(diffusion, i), is_due, &outcome);
    MOR_LAUNCH(device, MOR_KERNEL_round_totals, outcomes * MOR_GROUP_SIZE,
               MOR_MEMORY(self->outcomes.on), MOR_MEMORY(self->limbs));
    mor_device_array_download(device, &self->outcomes);
}

static void accept(mor_field *field, mor_source_terms *terms, const mor_terms_outcome *outcome)
{
    double misfits[MOR_MISFITS];
    for (int misfit = 0; misfit < MOR_MISFITS; misfit++) {
        mor_raise_to(&field->seen_misfits[misfit], mor_double_of(outcome->misfits[misfit]));
        misfits[misfit] = mor_double_of(field->seen_misfits[misfit]);
    }
    if (field->by_volume && terms->kind != MOR_HOLDS && mor_cells_have_asked(field, terms->kind))
        field->is_asked = true;
    for (int thread = 0; thread < field->world->team.threads; thread++)
        terms->lists[thread].count = 0;
    terms->set = NULL;
    terms->count = terms->on_device->count = (uint32_t)outcome->count;
    terms->is_on_device = terms->count > 0;
    mor_source_terms_conclude(field, terms, outcome->total, misfits, field->is_asked);
}

/* Brings the cells' requests down, and lists those that are due as the host's own are. */
static mor_status spread_on_host(mor_diffusion *diffusion, mor_terms_filter is_due)
{
    mor_field_exchange *self = diffusion->exchange;
    mor_buffer *copy = &diffusion->source_scratch.amounts;
    const size_t count = mor_exchange_found(self)->count;
    const size_t bytes = self->layout.requests + count * sizeof(mor_exchange_request);
    MOR_TRY(mor_buffer_reserve(copy, bytes, 1, self->device->error));
    MOR_TRY(mor_device_fetch_in_pieces(self->device, copy->data, &self->list.on, bytes));
    const uint32_t *targets = (void *)((char *)copy->data + self->layout.targets);
    const mor_exchange_request *requests = (void *)((char *)copy->data + self->layout.requests);
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        for (size_t k = 0; k < count; k++) {
            const uint32_t kind = targets[k] - mor_exchange_view(field)->first_target;
            if (kind < mor_field_kinds(field) && is_due(field, kind))
                mor_request_spread(field, mor_field_terms(field, kind), &requests[k], 0);
        }
    }
    return mor_error_status(self->device->error);
}

mor_status mor_gathering_begin(mor_diffusion *diffusion, mor_terms_filter is_due)
{
    mor_field_exchange *self = diffusion->exchange;
    size_t outcomes;
    const mor_status status = reserve(diffusion, is_due, &outcomes);
    self->sums_on_host = status != MOR_OK;
    if (self->sums_on_host && !mor_device_recover(self->device, &self->device->agents_refused))
        return status;
    if (self->sums_on_host)
        return spread_on_host(diffusion, is_due);
    self->is_gathering = outcomes > 0;
    self->gathered_at = self->device->traffic.waits;
    if (self->is_gathering)
        launch_all(diffusion, is_due, outcomes);
    return mor_error_status(self->device->error);
}

mor_status mor_gathering_end(mor_diffusion *diffusion, mor_terms_filter is_due)
{
    mor_field_exchange *self = diffusion->exchange;
    if (self->is_gathering && self->gathered_at == self->device->traffic.waits)
        MOR_TRY(mor_device_wait(self->device));
    self->is_gathering = false;
    const mor_terms_outcome *outcome = self->outcomes.pinned.host;
    for (size_t i = 0; i < diffusion->fields.count; i++) {
        mor_field *field = mor_field_at(diffusion, i);
        for (uint32_t kind = 0; kind < mor_field_kinds(field); kind++) {
            mor_source_terms *terms = mor_field_terms(field, kind);
            if (!self->sums_on_host && is_for_device(field, kind, is_due))
                accept(field, terms, outcome++);
            else if (is_due(field, kind))
                MOR_TRY(mor_source_terms_gather(field, terms, &diffusion->source_scratch));
        }
    }
    return MOR_OK;
}
