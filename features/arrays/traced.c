/* The places for traces, and a trace's step on the host. */
#include "features/arrays/traced.h"

#include "core/formula/loop.h"
#include "core/step/batch.h"
#include "core/world/hooks.h"

#include <inttypes.h>

/* A thread's room has the frame, and then these, each for a whole batch. */
typedef struct room {
    double *frame, *inputs, *outputs;
    mor_lane_source *sources;
    double **results;
} room;

static size_t bytes_of_room(const mor_formula_program *program)
{
    const size_t inputs = program->inputs.count, outputs = program->outputs.count;
    return (mor_frame_size(program) + (inputs + outputs) * MOR_BATCH_ROWS) * sizeof(double) +
           inputs * sizeof(mor_lane_source) + outputs * sizeof(double *);
}

static room room_in(const mor_formula_program *program, const mor_buffer *buffer)
{
    room own = {.frame = buffer->data};
    own.inputs = own.frame + mor_frame_size(program);
    own.outputs = own.inputs + program->inputs.count * MOR_BATCH_ROWS;
    own.sources = (void *)(own.outputs + program->outputs.count * MOR_BATCH_ROWS);
    own.results = (void *)(own.sources + program->inputs.count);
    for (size_t i = 0; i < program->outputs.count; i++)
        own.results[i] = own.outputs + i * MOR_BATCH_ROWS;
    return own;
}

static double *read_column(mor_batch *batch, mor_column column, double *values)
{
    const mor_kind kind = mor_batch_data_of(batch)->population->columns[column].def.kind;
    if (kind == MOR_REAL)
        return (double *)mor_batch_real(batch, column);
    const int32_t *wholes = kind == MOR_INT ? mor_batch_int(batch, column) : NULL;
    const uint64_t *ids = kind == MOR_U64 ? mor_batch_u64(batch, column) : NULL;
    for (size_t i = 0; wholes && i < batch->count; i++)
        values[i] = wholes[i];
    for (size_t i = 0; ids && i < batch->count; i++)
        values[i] = (double)(int64_t)ids[i];
    return values;
}

static mor_lane_source read_input(const mor_traced *own, const mor_trace_node *input,
                                  mor_batch *batch, double *values)
{
    const int32_t subject = input->of[0];
    mor_sim *sim = own->kernel.sim;
    switch (input->kind) {
    case MOR_TRACE_NUMBER:
        return (mor_lane_source){NULL, own->numbers[subject]};
    case MOR_TRACE_TIME:
        return (mor_lane_source){NULL, mor_batch_time(batch)};
    case MOR_TRACE_DT:
        return (mor_lane_source){NULL, batch->dt};
    case MOR_TRACE_COLUMN:
        return (mor_lane_source){read_column(batch, subject, values), 0};
    case MOR_TRACE_OLD_REAL:
        memcpy(values, MOR_READ_AS(double, sim->cells, subject) + mor_batch_data_of(batch)->row,
               batch->count * sizeof *values);
        break;
    case MOR_TRACE_SAMPLE:
        mor_term_sample(batch, values, mor_field_get(sim, (size_t)subject));
        break;
    case MOR_TRACE_RANDOM:
        mor_term_random(batch, values, &(mor_draw_key){batch->step, (uint16_t)subject});
        break;
    case MOR_TRACE_TOUCHING_SUM:
    case MOR_TRACE_TOUCHING_MEAN:
        mor_term_touching(
            batch, values,
            &(mor_touch_sum){own->touching, subject, input->kind == MOR_TRACE_TOUCHING_MEAN});
        break;
    default:
        mor_term_gradient(batch, values,
                          &(mor_gradient_component){mor_field_get(sim, (size_t)subject),
                                                    (int)(input->kind - MOR_TRACE_GRADIENT_X)});
    }
    return (mor_lane_source){values, 0};
}

static void explain(const mor_traced *own, const mor_batch *batch, const mor_trace_request *request,
                    size_t entry, double value)
{
    static const char *const deeds[] = {[MOR_REQUEST_MOVE] = "a move",
                                        [MOR_REQUEST_SECRETE] = "a secretion",
                                        [MOR_REQUEST_TAKE_UP] = "an uptake",
                                        [MOR_REQUEST_CHECK_RATE] = "a rate"};
    mor_sim *sim = own->kernel.sim;
    mor_sim_fail(sim, MOR_ERR_NUMERIC,
                 "in the step from %g min, %s gives cell %" PRIu64
                 " %s = %g, which no cell can have",
                 mor_batch_time(batch), own->title, mor_batch_subject(batch, entry),
                 request->kind == MOR_REQUEST_WRITE ? sim->cells->columns[request->subject].heading
                                                    : deeds[request->kind],
                 value);
}

static void make_request(mor_batch *batch, const mor_trace_request *request, const double *values)
{
    const mor_population *cells = mor_batch_data_of(batch)->population;
    mor_bulk_request bulk = {request->kind, request->subject, values};
    int32_t wholes[MOR_BATCH_ROWS];
    bool flags[MOR_BATCH_ROWS];
    if (request->kind >= MOR_REQUEST_DIVIDE) {
        for (size_t i = 0; i < batch->count; i++)
            flags[i] = values[i] != 0;
        bulk.values = flags;
    } else if (request->kind == MOR_REQUEST_WRITE &&
               cells->columns[request->subject].def.kind == MOR_INT) {
        for (size_t i = 0; i < batch->count; i++)
            wholes[i] = (int32_t)values[i];
        bulk.values = wholes;
    }
    mor_batch_request(batch, &bulk);
}

/* This loop has no early end, so it is vectorised. */
MOR_WIDE static bool is_any_set(const double *values, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++)
        bits |= mor_bits_of(values[i]);
    return bits != 0;
}

static void behave(mor_batch *batch, const void *traced)
{
    const mor_traced *own = traced;
    if (!own->has_trace) {
        own->behaviour(batch, own->context);
        return;
    }
    const mor_formula_program *program = &own->program;
    const room mine = room_in(program, &own->rooms[mor_batch_data_of(batch)->thread]);
    for (size_t i = 0; i < program->inputs.count; i++)
        mine.sources[i] =
            read_input(own, mor_traced_input(own, i), batch, mine.inputs + i * MOR_BATCH_ROWS);
    mor_formula_map(program, mine.frame, mine.sources, mine.results, NULL, batch->count);
    const double *faults = mine.results[own->requests.count];
    const bool has_fault = is_any_set(faults, batch->count);
    for (size_t i = 0; has_fault && i < batch->count; i++)
        if (faults[i] != 0) {
            const size_t place = (size_t)faults[i] - 1;
            explain(own, batch, mor_traced_request(own, place), i, mine.results[place][i]);
            return;
        }
    for (size_t i = 0; i < own->requests.count; i++)
        make_request(batch, mor_traced_request(own, i), mine.results[i]);
}

static void forget_trace(mor_traced *own)
{
    mor_formula_free(&own->program);
    own->has_trace = false;
    own->inputs.count = own->requests.count = 0;
    own->touching = NULL;
    own->kernel.device = NULL;
    own->kernel.reason[0] = '\0';
}

/* The feature's state points to the first place. */
static mor_status release_lists(void *state)
{
    for (mor_traced *own = *(mor_traced **)state; own; own = own->next)
        mor_device_lists_release(&own->lists);
    return MOR_OK;
}

static void free_places(void *state)
{
    release_lists(state);
    for (mor_traced *own = *(mor_traced **)state; own; own = own->next) {
        forget_trace(own);
        mor_buffer_free(&own->inputs.items);
        mor_buffer_free(&own->requests.items);
        for (int thread = 0; own->rooms && thread < own->kernel.sim->world.team.threads; thread++)
            mor_buffer_free(&own->rooms[thread]);
    }
}

mor_traced *mor_traced_add(mor_sim *sim, mor_behaviour behaviour, const void *context,
                           const char *const *why_on_host)
{
    static const mor_hooks hooks = {.on_store = {[MOR_ON_STORE_CLOSED] = release_lists},
                                    .free = free_places};
    if (!sim || mor_world_expect(&sim->world, MOR_DEFINING, __func__) != MOR_OK)
        return NULL;
    if (!behaviour || !why_on_host) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "%s needs a behaviour and `why_on_host`", __func__);
        return NULL;
    }
    mor_traced **first = mor_feature_find(&sim->world, &hooks);
    first = first ? first : mor_feature_new(&sim->world, &hooks, sizeof(mor_traced *));
    mor_traced *own = first ? mor_sim_alloc(sim, sizeof *own) : NULL;
    if (!own || mor_behaviour_add_optional(sim->cells, behave, own, why_on_host) != MOR_OK)
        return NULL;
    mor_behaviour_set_launcher(sim->cells, &mor_traced_launcher);
    *own = (mor_traced){{sim, own->title, .context = own}, behaviour, context, .next = *first};
    *first = own;
    return own;
}

mor_status mor_traced_set(mor_traced *traced, const mor_trace_def *trace)
{
    if (!traced)
        return MOR_ERR_ARGUMENT;
    mor_sim *sim = traced->kernel.sim;
    MOR_TRY(mor_world_expect(&sim->world, MOR_BETWEEN_STEPS, __func__));
    forget_trace(traced);
    if (!trace) {
        traced->forms = 0;
        return MOR_OK;
    }
    snprintf(traced->title, sizeof traced->title, "behaviour '%.60s'",
             trace->name ? trace->name : "");
    MOR_TRY(mor_trace_compile(traced, trace));
    const size_t threads = (size_t)sim->world.team.threads;
    if (!traced->rooms && !(traced->rooms = mor_sim_alloc(sim, threads * sizeof *traced->rooms)))
        return MOR_ERR_MEMORY;
    for (mor_buffer *own = traced->rooms; own < traced->rooms + threads; own++) {
        MOR_TRY(mor_buffer_reserve(own, bytes_of_room(&traced->program), 1, &sim->world.error));
        mor_frame_prepare(&traced->program, own->data);
    }
    traced->has_trace = true;
    return MOR_OK;
}
