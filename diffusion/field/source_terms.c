#include "diffusion/field/source_terms.h"

#include "core/base/numbers.h"
#include "core/base/sum.h"
#include "core/step/batch.h"
#include "diffusion/field/footprint.h"

#include <inttypes.h>

enum { GRAIN = 8192 };

#define MOST_SINK 1e37 /* A sink is capped at this, so that it fits a float. */

typedef struct request {
    uint64_t voxel;
    double amount;
} request;

/* One agent's requests, on their way into a thread's lists. */
typedef struct spreading {
    mor_field *field;
    mor_source_terms *terms;
    int thread;
    double amount;
} spreading;

static void push(const spreading *job, mor_source_terms *terms, size_t voxel, double amount)
{
    request *added =
        mor_list_push(&terms->lists[job->thread], sizeof *added, &job->field->world->error);
    if (added)
        *added = (request){voxel, amount};
}

static void push_weight(void *context, size_t voxel, double weight)
{
    const spreading *job = context;
    push(job, job->terms, voxel, weight);
}

static void push_hold(void *context, size_t voxel, double weight)
{
    const spreading *job = context;
    push(job, job->terms, voxel, job->amount);
}

/* A conductance to a held value is a sink and a source, which only act as one if both are solved
 * with the diffusion. */
static void push_conductance(void *context, size_t voxel, double weight)
{
    const spreading *job = context;
    mor_field *field = job->field;
    const double rate = weight * field->def.diffusion / (field->def.spacing * field->def.spacing);
    if (field->def.deposit != MOR_DEPOSIT_DURING || !(rate > 0))
        return;
    push(job, &field->sinks, voxel, rate);
    if (job->amount > 0)
        push(job, &field->deposits, voxel, rate * job->amount * field->world->dt);
}

static void spread(spreading job, const mor_batch *batch, size_t i)
{
    if (job.terms == &job.field->holds) {
        mor_surface_visit(job.field, batch, i, push_hold, push_conductance, &job);
        return;
    }
    if (!atomic_load_explicit(&job.field->is_asked, memory_order_relaxed))
        job.field->is_asked = true;
    const mor_list *list = &job.terms->lists[job.thread];
    const size_t first = list->count;
    const double total = mor_footprint_visit(job.field, batch, i, push_weight, &job);
    request *requests = list->items.data;
    for (size_t k = first; k < list->count; k++)
        requests[k].amount = job.amount * (requests[k].amount / total);
}

/* Notes how badly the voxels fit an agent that holds them, or that is wide and takes up from one.
 */
static void note_misfit(mor_field *field, const mor_source_terms *terms, double diameter,
                        double amount)
{
    const double spacing = field->def.spacing, width = diameter / spacing;
    if (terms == &field->holds) {
        mor_raise_to(&field->seen_misfits[MOR_WIDE_HOLDER], field->by_volume ? 0 : width);
        mor_raise_to(&field->seen_misfits[MOR_NARROW_HOLDER], width > 0 ? 1 / width : 0);
        return;
    }
    if (field->by_volume || terms == &field->deposits)
        return;
    /* A sink lowers the level by its strength times a resistance, which comes from the Green's
     * function: at the one voxel, and on average over a ball or a disc of the agent's size. */
    const int dimensions = field->grid.dimensions;
    const double one = mor_voxel_radius(dimensions);
    const double resistance = dimensions == 2
                                  ? mor_log(field->step.maths, 0.39 * width / one) / (2 * MOR_PI)
                                  : (1 / one - 2.4 / width) / (4 * MOR_PI);
    const double drop = amount * spacing * spacing * resistance;
    mor_raise_to(&field->seen_misfits[MOR_STARVATION], drop / (drop + field->def.diffusion));
}

/* Records an agent's request for its voxels. `given` is the number that the model passed to `call`,
 * and `amount` is that number in the field's units. */
static void ask(mor_batch *batch, size_t i, mor_field *field, mor_source_terms *terms, double given,
                double amount, const char *call)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!(given >= 0) || !isfinite(amount)) {
        mor_report(&field->world->error, MOR_ERR_NUMERIC,
                   "step %" PRIu64 ": agent %" PRIu64
                   " gives %s %g for field '%s'; it takes a finite number, 0 or more",
                   batch->step, batch->id[i], call, given, field->def.name);
        return;
    }
    /* An amount of 0 changes nothing, but a voxel can be held at 0. */
    if (!(amount > 0) && terms != &field->holds)
        return;
    if (terms == &field->holds || batch->diameter[i] > 1.5 * field->def.spacing)
        note_misfit(field, terms, batch->diameter[i], amount);
    const spreading job = {field, terms, data->thread, amount};
    if (field->by_volume)
        spread(job, batch, i);
    else
        push(&job, terms,
             mor_field_voxel_at(field, (mor_vec3){batch->x[i], batch->y[i], batch->z[i]}), amount);
}

void mor_batch_secrete(mor_batch *batch, size_t i, mor_field *field, double amount)
{
    if (field && mor_batch_may_request(mor_batch_data_of(batch), MOR_MAY_EXCHANGE, __func__))
        ask(batch, i, field, &field->deposits, amount, amount / mor_field_voxel_volume(field),
            __func__);
}

void mor_batch_take_up_to(mor_batch *batch, size_t i, mor_field *field, mor_saturation *saturation,
                          double rate)
{
    const char *call = "mor_batch_take_up";
    if (field && mor_batch_may_request(mor_batch_data_of(batch), MOR_MAY_EXCHANGE, call))
        ask(batch, i, field, saturation ? &saturation->sinks : &field->sinks, rate,
            rate * mor_sphere_volume(batch->diameter[i]) / mor_field_voxel_volume(field), call);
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
    *added = (mor_saturation){.sinks = {.lists = lists}, .next = field->saturations};
    return field->saturations = added;
}

void mor_batch_hold(mor_batch *batch, size_t i, mor_field *field, double value)
{
    if (field && mor_batch_may_request(mor_batch_data_of(batch), MOR_MAY_EXCHANGE, __func__))
        ask(batch, i, field, &field->holds, value, value, __func__);
}

void mor_field_hold_voxel(mor_field *field, size_t voxel, double value)
{
    mor_list_append(field->holds.lists, &(request){voxel, value}, 1, sizeof(request),
                    &field->world->error);
}

void mor_field_relax_voxel(mor_field *field, size_t voxel, double rate, double value)
{
    mor_error *error = &field->world->error;
    mor_list_append(field->sinks.lists, &(request){voxel, rate}, 1, sizeof(request), error);
    if (value > 0)
        mor_list_append(field->deposits.lists, &(request){voxel, rate * value * field->world->dt},
                        1, sizeof(request), error);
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
            push(&(spreading){.field = field}, all[k], requests[i].voxel,
                 requests[i].amount * (all[k] == &field->deposits ? share : 1));
    }
    return mor_error_status(&field->world->error);
}

/* The requests are sorted by voxel, and cut into spans for the threads. A span sums each voxel
 * whose first request lies in it, even if the others lie beyond its end. */
typedef struct span {
    size_t before; /* This counts the span's own voxels, and then those of all earlier spans. */
    mor_sum total;
} span;

typedef struct gathering {
    mor_field *field;
    mor_source_terms *terms;
    size_t count, offsets[MOR_MAX_THREADS + 1];
    uint64_t *voxels;
    double *amounts;
    const uint64_t *order;
    span *spans;
} gathering;

static void join_lists(void *context, size_t list, size_t end, int thread)
{
    const gathering *job = context;
    const request *requests = job->terms->lists[list].items.data;
    for (size_t i = 0; i < job->terms->lists[list].count; i++) {
        job->voxels[job->offsets[list] + i] = requests[i].voxel;
        job->amounts[job->offsets[list] + i] = requests[i].amount;
    }
    job->terms->lists[list].count = 0;
}

static bool starts_voxel(const gathering *job, size_t i)
{
    return i == 0 || i == job->count ||
           job->voxels[job->order[i]] != job->voxels[job->order[i - 1]];
}

static void count_voxels(void *context, size_t begin, size_t end, int thread)
{
    const gathering *job = context;
    size_t voxels = 0;
    for (size_t i = begin; i < end; i++)
        voxels += starts_voxel(job, i);
    job->spans[begin / GRAIN] = (span){.before = voxels};
}

/* Sums the requests for one voxel, so that their order cannot matter. Two terms commute as they
 * are. More are added in 128-bit fixed point, with 94 bits below the leading bit of the largest.
 * Each term is converted in two parts, of 46 and 48 bits. */
static double sum_run(const gathering *job, size_t begin, size_t end)
{
    __extension__ typedef unsigned __int128 wide;
    if (end - begin <= 2)
        return job->amounts[job->order[begin]] +
               (end - begin == 2 ? job->amounts[job->order[begin + 1]] : 0);
    double largest = 0x1p-900;
    for (size_t i = begin; i < end; i++)
        largest = MOR_MAX(largest, job->amounts[job->order[i]]);
    const double unit = mor_double_of(mor_bits_of(largest) >> 52 << 52) * 0x1p-46,
                 per_unit = 1 / unit;
    wide sum = 0;
    for (size_t i = begin; i < end; i++) {
        const double units = job->amounts[job->order[i]] * per_unit;
        const int64_t whole = (int64_t)units;
        sum += ((wide)whole << 48) + (wide)(int64_t)((units - (double)whole) * 0x1p48);
    }
    return (double)sum * 0x1p-48 * unit;
}

/* A voxel that several agents hold gets the highest of their values. */
static double highest_of_run(const gathering *job, size_t begin, size_t end)
{
    double highest = 0;
    for (size_t i = begin; i < end; i++)
        highest = MOR_MAX(job->amounts[job->order[i]], highest);
    return highest + 0.0; /* Adding 0 turns -0 into 0. */
}

static void sum_voxels(void *context, size_t begin, size_t end, int thread)
{
    const gathering *job = context;
    const mor_field *field = job->field;
    span *own = &job->spans[begin / GRAIN];

    for (size_t next = own->before; begin < end;) {
        size_t past = begin + 1;
        if (starts_voxel(job, begin)) {
            while (!starts_voxel(job, past))
                past++;
            const bool held = job->terms == &field->holds;
            const bool is_sink = !held && job->terms != &field->deposits;
            /* The cap keeps the total over all voxels finite. */
            const double sum =
                fmin(held ? highest_of_run(job, begin, past) : sum_run(job, begin, past), 1e300);
            mor_sum_add(&own->total, &(double){held ? 1 : sum}, 1);
            ((uint32_t *)job->terms->voxels.data)[next] = (uint32_t)job->voxels[job->order[begin]];
            mor_real_store(job->terms->values.data, field->step.precision, next++,
                           is_sink ? fmin(sum * field->world->dt, MOST_SINK) : sum);
        }
        begin = past;
    }
}

static int owner_of_request(const void *item, const void *context)
{
    const mor_field *field = context;
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    return mor_plane_owner(field->world, shape.planes,
                           ((const request *)item)->voxel / shape.pitch);
}

static mor_status gather_own(mor_field *field, mor_source_terms *terms, mor_source_scratch *scratch,
                             mor_sum *total)
{
    mor_world *world = field->world;
    const size_t threads = (size_t)world->team.threads;
    gathering job;
    job.field = field;
    job.terms = terms;
    job.offsets[0] = 0;
    for (size_t thread = 0; thread < threads; thread++)
        job.offsets[thread + 1] = job.offsets[thread] + terms->lists[thread].count;
    job.count = job.offsets[threads];
    terms->count = 0;
    if (job.count == 0)
        return MOR_OK;

    const size_t spans = mor_divide_up(job.count, GRAIN);
    MOR_TRY(mor_buffer_reserve(&scratch->amounts, job.count, sizeof(double), &world->error));
    MOR_TRY(mor_buffer_reserve(&scratch->spans, spans, sizeof(span), &world->error));
    job.amounts = scratch->amounts.data;
    job.spans = scratch->spans.data;
    job.voxels = mor_sorter_keys(&scratch->sorter, job.count, &world->error);
    if (!job.voxels)
        return MOR_ERR_MEMORY;
    mor_team_for_lists(&world->team, job.count, join_lists, &job);
    job.order = mor_sorter_order(&scratch->sorter, world, job.count);
    if (!job.order)
        return MOR_ERR_MEMORY;
    mor_team_for(&world->team, job.count, GRAIN, count_voxels, &job);
    for (size_t i = 0; i < spans; i++) {
        const size_t voxels = job.spans[i].before;
        job.spans[i].before = terms->count;
        terms->count += voxels;
    }
    MOR_TRY(mor_buffer_reserve(&terms->voxels, terms->count, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&terms->values, terms->count, mor_real_size(field->step.precision),
                               &world->error));
    mor_team_for(&world->team, job.count, GRAIN, sum_voxels, &job);
    for (size_t i = 0; i < spans; i++)
        mor_sum_merge(total, &job.spans[i].total);
    return MOR_OK;
}

mor_status mor_source_terms_gather(mor_field *field, mor_source_terms *terms,
                                   mor_source_scratch *scratch)
{
    size_t asked = 0;
    for (int thread = 0; thread < field->world->team.threads; thread++)
        asked += terms->lists[thread].count;
    if (asked == 0 && !field->world->cluster) {
        terms->count = 0;
        terms->total = 0;
        return MOR_OK;
    }
    mor_reduction all = {.totals = {field->is_asked}};
    for (int misfit = 0; misfit < MOR_MISFITS; misfit++)
        all.highest[misfit] = mor_double_of(field->seen_misfits[misfit]);
    MOR_TRY(
        mor_lists_forward(field->world, terms->lists, sizeof(request), owner_of_request, field));
    MOR_TRY(gather_own(field, terms, scratch, &all.sum));
    MOR_TRY(mor_allreduce(field->world, &all, "secretion and uptake"));
    terms->total = mor_sum_value(&all.sum);
    memcpy(field->misfits, all.highest, sizeof field->misfits);
    /* Under `by_volume` a hold makes sinks too, which are no exchange. */
    field->exchanges |=
        terms->total > 0 && terms != &field->holds && (!field->by_volume || all.totals[0] > 0);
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
