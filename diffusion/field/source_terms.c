#include "diffusion/field/source_terms.h"

#include "core/base/numbers.h"
#include "core/base/sum.h"
#include "core/step/batch.h"
#include "diffusion/field/voxel_sums.h"

#include <inttypes.h>

enum { GRAIN = 8192 };

typedef mor_voxel_request request;

/* The lists of one thread. */
typedef struct mor_term_list {
    mor_field *field;
    int thread;
} mor_term_list;

static inline void push(const mor_term_list *to, mor_source_terms *terms, size_t voxel,
                        double amount)
{
    request *added =
        mor_list_push(&terms->lists[to->thread], sizeof *added, &to->field->world->error);
    if (added)
        *added = (request){voxel, amount};
}

/* A surface conducts as well as the voxel beside it does. */
static void mor_term_add(mor_term_list *to, uint32_t kind, uint32_t voxel, double amount)
{
    if (kind != MOR_HOLDS)
        amount *= mor_field_local_share(to->field, voxel);
    push(to, mor_field_terms(to->field, kind), voxel, amount);
}

#include "kernels_common/fields/surface.h"

uint32_t mor_field_kinds(const mor_field *field)
{
    return MOR_SINKS + 1 + (field->saturations ? field->saturations->number : 0);
}

mor_saturation *mor_saturation_numbered(const mor_field *field, uint32_t number)
{
    mor_saturation *one = number ? field->saturations : NULL;
    while (one && one->number != number)
        one = one->next;
    return one;
}

mor_source_terms *mor_field_terms(mor_field *field, uint32_t kind)
{
    mor_source_terms *const own[] = {[MOR_DEPOSITS] = &field->deposits,
                                     [MOR_HOLDS] = &field->holds,
                                     [MOR_SINKS] = &field->sinks};
    return kind <= MOR_SINKS ? own[kind] : &mor_saturation_numbered(field, kind - MOR_SINKS)->sinks;
}

/* The weights are listed first, and become shares of the amount once their total is known. */
static void spread_amount(const mor_term_list *to, mor_source_terms *terms, mor_voxel_ball ball,
                          double amount)
{
    mor_field *field = to->field;
    if (!atomic_load_explicit(&field->is_asked, memory_order_relaxed))
        field->is_asked = true;
    const mor_list *list = &terms->lists[to->thread];
    const size_t first = list->count;
    mor_footprint footprint;
    mor_footprint_cut(&footprint, &field->shape, ball);
    double total = 0;
    mor_covered covered;
    MOR_FOR_COVERED (covered, footprint) {
        push(to, terms, mor_voxel_number(&field->shape, covered.place), covered.weight);
        total += covered.weight;
    }
    request *requests = list->items.data;
    for (size_t k = first; k < list->count; k++)
        requests[k].amount = mor_amount_share(amount, requests[k].amount, total);
}

static void spread_by_volume(mor_term_list *to, mor_source_terms *terms,
                             const mor_exchange_request *asked)
{
    const mor_field *field = to->field;
    const mor_voxel_ball ball = mor_voxel_ball_of(&field->shape, asked->at, asked->diameter);
    if (terms->kind != MOR_HOLDS) {
        spread_amount(to, terms, ball, asked->amount);
        return;
    }
    const mor_surface_hold hold = {ball, asked->amount, mor_surface_diffusion(field),
                                   field->world->dt};
    mor_hold_surface(to, &field->shape, &hold);
}

static void note_misfits(mor_field *field, uint32_t kind, double diameter, double amount)
{
    for (int misfit = 0; misfit < MOR_MISFITS; misfit++) {
        const double size = mor_misfit_of(field->step.maths, &field->shape, field->def.diffusion,
                                          kind, diameter, amount, misfit);
        if (size != 0)
            mor_raise_to(&field->seen_misfits[misfit], size);
    }
}

MOR_MATHS_FN void spread(mor_field *field, mor_source_terms *terms, uint32_t kind,
                         const mor_exchange_request *asked, int thread)
{
    const mor_voxel_lattice *shape = &field->shape;
    if (mor_request_may_misfit(shape, kind, asked->diameter))
        note_misfits(field, kind, asked->diameter, asked->amount);
    if (shape->by_volume)
        spread_by_volume(&(mor_term_list){field, thread}, terms, asked);
    else
        push(&(mor_term_list){field, thread}, terms,
             mor_voxel_number(shape, mor_voxel_holding(shape, asked->at)), asked->amount);
}

void mor_request_spread(mor_field *field, mor_source_terms *terms,
                        const mor_exchange_request *asked, int thread)
{
    spread(field, terms, terms->kind, asked, thread);
}

static const char *call_of(uint32_t kind)
{
    static const char *const calls[] = {[MOR_DEPOSITS] = "mor_batch_secrete",
                                        [MOR_HOLDS] = "mor_batch_hold",
                                        [MOR_SINKS] = "mor_batch_take_up"};
    return calls[MOR_MIN(kind, MOR_SINKS)];
}

mor_status mor_field_refuse_amount(const mor_field *field, uint32_t kind, uint64_t id, double given)
{
    return MOR_FAIL(&field->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": agent %" PRIu64
                    " gives %s %g for field '%s'; it takes a finite number, 0 or more",
                    field->world->step, id, call_of(kind), given, field->def.name);
}

/* Records an agent's request for its voxels. `given` is the number that the model has passed. Each
 * caller gets its own copy of this, built for its kind of terms. */
MOR_MATHS_FN void ask(mor_batch *batch, size_t i, mor_field *field, mor_source_terms *terms,
                      uint32_t kind, double given)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!mor_batch_may_request(data, MOR_MAY_EXCHANGE, call_of(kind)))
        return;
    const double diameter = batch->diameter[i];
    const double amount = mor_amount_of(kind, given, diameter, mor_field_voxel_volume(field));
    if (!mor_amount_is_valid(given, amount)) {
        mor_field_refuse_amount(field, kind, batch->id[i], given);
        return;
    }
    if (!mor_amount_counts(kind, amount))
        return;
    if (field->by_volume && !mor_radius_fits(mor_radius_in_voxels(diameter, field->def.spacing))) {
        mor_field_refuse_width(field, batch->id[i], diameter);
        return;
    }
    const mor_exchange_request asked = {{batch->x[i], batch->y[i], batch->z[i]}, diameter, amount};
    spread(field, terms, kind, &asked, data->thread);
}

void mor_batch_secrete(mor_batch *batch, size_t i, mor_field *field, double amount)
{
    if (field)
        ask(batch, i, field, &field->deposits, MOR_DEPOSITS, amount);
}

void mor_batch_take_up_to(mor_batch *batch, size_t i, mor_field *field, mor_saturation *saturation,
                          double rate)
{
    if (field)
        ask(batch, i, field, saturation ? &saturation->sinks : &field->sinks, MOR_SINKS, rate);
}

void mor_batch_take_up(mor_batch *batch, size_t i, mor_field *field, double rate)
{
    mor_batch_take_up_to(batch, i, field, NULL, rate);
}

mor_saturation *mor_saturation_add(mor_field *field)
{
    mor_world *world = field->world;
    mor_list *lists = mor_world_lists(world);
    mor_saturation *added =
        lists ? mor_arena_alloc(&world->arena, sizeof *added, &world->error) : NULL;
    if (!added)
        return NULL;
    const uint32_t kind = mor_field_kinds(field);
    *added = (mor_saturation){.sinks = {.lists = lists, .kind = kind},
                              .number = kind - MOR_SINKS,
                              .next = field->saturations};
    return field->saturations = added;
}

void mor_batch_hold(mor_batch *batch, size_t i, mor_field *field, double value)
{
    if (field)
        ask(batch, i, field, &field->holds, MOR_HOLDS, value);
}

void mor_field_hold_voxel(mor_field *field, size_t voxel, double value)
{
    mor_list_append(field->holds.lists, &(request){voxel, value}, 1, sizeof(request),
                    &field->world->error);
}

static void ask_of_set(mor_source_terms *terms, const mor_voxel_set *set, mor_term_factors factors)
{
    assert(!terms->set || terms->set == set);
    terms->set = set;
    terms->factors = factors;
}

void mor_field_hold_set(mor_field *field, const mor_voxel_set *set, double value)
{
    ask_of_set(&field->holds, set, (mor_term_factors){1, value, 1});
}

void mor_field_relax_set(mor_field *field, const mor_voxel_set *set, double rate, double value)
{
    ask_of_set(&field->sinks, set, (mor_term_factors){rate, 1, 1});
    if (value > 0)
        ask_of_set(&field->deposits, set, (mor_term_factors){rate, value, field->world->dt});
}

/* Lists the requests of a set with the others. */
static mor_status list_set(mor_field *field, mor_source_terms *terms)
{
    const mor_list *members = &terms->set->members;
    terms->set = NULL;
    if (members->count == 0)
        return MOR_OK;
    MOR_TRY(mor_list_append(terms->lists, members->items.data, members->count, sizeof(request),
                            &field->world->error));
    request *added = (request *)terms->lists->items.data + terms->lists->count - members->count;
    for (size_t i = 0; i < members->count; i++)
        added[i].amount = mor_amount_weighted(added[i].amount, terms->factors);
    return MOR_OK;
}

mor_status mor_source_terms_set_aside(mor_field *field)
{
    mor_source_terms *const all[] = {&field->deposits, &field->sinks, &field->holds};
    for (size_t k = 0; k < MOR_COUNT_OF(all); k++) {
        all[k]->standing.count = 0;
        for (int thread = 0; thread < field->world->team.threads; thread++) {
            mor_list *list = &all[k]->lists[thread];
            if (list->count)
                MOR_TRY(mor_list_append(&all[k]->standing, list->items.data, list->count,
                                        sizeof(request), &field->world->error));
            list->count = 0;
        }
    }
    return MOR_OK;
}

/* A deposit is an amount, so each part gets its share. */
mor_status mor_source_terms_repeat(mor_field *field)
{
    const double share = field->world->dt / mor_whole_step(field->world);
    mor_source_terms *const all[] = {&field->deposits, &field->sinks, &field->holds};
    for (size_t k = 0; k < MOR_COUNT_OF(all); k++) {
        const request *requests = all[k]->standing.items.data;
        for (size_t i = 0; i < all[k]->standing.count; i++)
            push(&(mor_term_list){.field = field}, all[k], requests[i].voxel,
                 requests[i].amount * (all[k] == &field->deposits ? share : 1));
    }
    return mor_error_status(&field->world->error);
}

static int owner_of_request(const void *item, const void *context)
{
    const mor_field *field = context;
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    return mor_plane_owner(field->world, shape.planes,
                           ((const request *)item)->voxel / shape.pitch);
}

size_t mor_source_terms_asked(const mor_field *field, const mor_source_terms *terms)
{
    size_t asked = 0;
    for (int thread = 0; thread < field->world->team.threads; thread++)
        asked += terms->lists[thread].count;
    return asked;
}

void mor_source_terms_conclude(mor_field *field, mor_source_terms *terms, double total,
                               const double misfits[MOR_MISFITS], bool was_asked)
{
    terms->total = total;
    memcpy(field->misfits, misfits, sizeof field->misfits);
    /* Under `by_volume` a hold makes sinks too, which are no exchange. */
    field->exchanges |= total > 0 && terms->kind != MOR_HOLDS && (!field->by_volume || was_asked);
}

mor_status mor_source_terms_gather(mor_field *field, mor_source_terms *terms,
                                   mor_source_scratch *scratch)
{
    terms->is_on_device = false;
    if (terms->set)
        MOR_TRY(list_set(field, terms));
    if (mor_source_terms_asked(field, terms) == 0 && !field->world->cluster) {
        terms->count = 0;
        terms->total = 0;
        return MOR_OK;
    }
    mor_reduction all = {.totals = {field->is_asked}};
    for (int misfit = 0; misfit < MOR_MISFITS; misfit++)
        all.highest[misfit] = mor_double_of(field->seen_misfits[misfit]);
    MOR_TRY(
        mor_lists_forward(field->world, terms->lists, sizeof(request), owner_of_request, field));
    MOR_TRY(mor_voxel_sums_make(field, terms, scratch, &all.sum));
    MOR_TRY(mor_allreduce(field->world, &all, "secretion and uptake"));
    mor_source_terms_conclude(field, terms, mor_sum_value(&all.sum), all.highest,
                              all.totals[0] > 0);
    return MOR_OK;
}

/* The sum of two floats, taken in double and then rounded, equals their sum in float. So the host
 * gets the same bits here as a device does. */
static void deposit_span(void *context, size_t begin, size_t end, int thread)
{
    mor_field *field = context;
    const mor_precision precision = field->step.precision;
    const uint32_t *voxels = field->deposits.voxels.data;
    void *values = mor_array_peek(&field->values);
    for (size_t i = begin; i < end; i++)
        mor_real_store(values, precision, voxels[i],
                       mor_real_load(values, precision, voxels[i]) +
                           mor_real_load(field->deposits.values.data, precision, i));
}

void mor_deposits_mirror(mor_field *field)
{
    mor_team_for(&field->world->team, field->deposits.count, GRAIN, deposit_span, field);
}

void mor_deposits_apply(mor_field *field)
{
    if (field->deposits.count)
        mor_field_values_write(field);
    mor_deposits_mirror(field);
}

static void hold_span(void *context, size_t begin, size_t end, int thread)
{
    mor_field *field = context;
    const mor_precision precision = field->step.precision;
    const uint32_t *voxels = field->holds.voxels.data;
    void *values = mor_field_values_write(field);
    for (size_t i = begin; i < end; i++)
        mor_real_store(values, precision, voxels[i],
                       mor_real_load(field->holds.values.data, precision, i));
}

void mor_holds_apply(mor_field *field)
{
    mor_team_for(&field->world->team, field->holds.count, GRAIN, hold_span, field);
}

void mor_source_terms_free(mor_source_terms *terms, int threads)
{
    mor_lists_free(terms->lists, threads);
    mor_buffer_free(&terms->voxels);
    mor_buffer_free(&terms->values);
    mor_buffer_free(&terms->standing.items);
}
