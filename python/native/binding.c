#include "binding.h"

#include <lz4.h>
#include <pthread.h>
#include <stdlib.h>

typedef struct column_of {
    mor_population *cells;
    mor_column column;
} column_of;

static void read_column(mor_batch *batch, double *values, const void *context)
{
    const column_of *ask = context;
    mor_column_info info;
    const bool is_whole =
        mor_column_describe(ask->cells, ask->column, &info) && info.kind == MOR_INT;
    const int32_t *wholes = is_whole ? mor_batch_int(batch, ask->column) : NULL;
    const double *reals = is_whole ? NULL : mor_batch_real(batch, ask->column);
    for (size_t i = 0; i < batch->count; i++)
        values[i] = is_whole ? wholes[i] : reals[i];
}

typedef struct deaths_of {
    mor_column dead;
    const bool *killed;
} deaths_of;

static void read_deaths(mor_batch *batch, double *values, const void *context)
{
    const deaths_of *ask = context;
    const int32_t *dead = ask->dead ? mor_batch_int(batch, ask->dead) : NULL;
    for (size_t i = 0; i < batch->count; i++)
        values[i] = (dead && dead[i]) || (ask->killed && ask->killed[i]);
}

bool mor_py_perceive(mor_py_call *call, int sense, int subject, double *values)
{
    const mor_py_behaviour *own = call->behaviour;
    const mor_gradient_component component = {mor_field_get(own->sim, (size_t)subject),
                                              sense - MOR_PY_GRADIENT_X};
    const mor_draw_key key = {call->step, (uint16_t)(own->first_draw + call->draws)};
    const mor_touch_sum sum = {own->touching, subject, sense == MOR_PY_TOUCH_MEAN};
    const column_of column = {mor_sim_cells(own->sim), subject};
    const deaths_of deaths = {subject, call->killed};
    const mor_direction_component direction = {own->biology, subject};
    const struct {
        mor_term term;
        const void *context;
    } senses[] = {{mor_term_sample, component.field},
                  {mor_term_gradient, &component},
                  {mor_term_gradient, &component},
                  {mor_term_gradient, &component},
                  {mor_term_random, &key},
                  {read_column, &column},
                  {read_deaths, &deaths},
                  {mor_term_pressure, own->biology},
                  {mor_term_direction, &direction},
                  {mor_term_touching, &sum},
                  {mor_term_touching, &sum}};
    if (sense == MOR_PY_RANDOM && call->draws++ >= MOR_PY_MOST_DRAWS)
        return false;
    if (call->sums)
        return true;
    if (!call->batch)
        return mor_population_evaluate(mor_sim_cells(own->sim), senses[sense].term,
                                       senses[sense].context, values) == MOR_OK;
    senses[sense].term(call->batch, values, senses[sense].context);
    return true;
}

static bool are_finite(const mor_vec3 *vectors, int64_t count)
{
    for (int64_t i = 0; i < count; i++)
        if (!isfinite(vectors[i].x) || !isfinite(vectors[i].y) || !isfinite(vectors[i].z))
            return false;
    return true;
}

bool mor_py_request(mor_py_call *call, int kind, int subject, const void *values)
{
    const double *amounts = values;
    for (int64_t i = 0;
         (kind == MOR_REQUEST_SECRETE || kind == MOR_REQUEST_TAKE_UP) && i < call->count; i++)
        if (!(amounts[i] >= 0 && isfinite(amounts[i])))
            return false;
    if (kind == MOR_REQUEST_DIRECTION && !are_finite(values, call->count))
        return false;
    for (int64_t i = 0; kind == MOR_REQUEST_KILL && call->killed && i < call->count; i++)
        call->killed[i] |= ((const bool *)values)[i];
    if (call->batch)
        mor_batch_request(call->batch,
                          &(mor_bulk_request){(mor_request_kind)kind, subject, values});
    return true;
}

bool mor_py_divide(mor_py_call *call, const bool *chosen, const mor_vec3 *axes, int type)
{
    mor_directed_division divisions[MOR_BATCH_ROWS];
    for (int64_t i = 0; i < call->count; i++) {
        if (chosen[i] && !are_finite(&axes[i], 1))
            return false;
        divisions[i] = (mor_directed_division){axes[i], type, chosen[i]};
    }
    if (call->batch)
        mor_batch_request(call->batch,
                          &(mor_bulk_request){MOR_REQUEST_DIRECTED_DIVISION, 0, divisions});
    return true;
}

static pthread_mutex_t faults = PTHREAD_MUTEX_INITIALIZER;

bool mor_py_sum(mor_py_call *call, double radius, int summand, mor_column column, int type,
                bool only_living, bool is_mean, mor_vec3 *sums)
{
    const mor_neighbour_sum sum = {radius, (mor_summand)summand, column,
                                   type,   only_living,          is_mean};
    if (call->sums) {
        if (call->sums->count < MOR_PY_MOST_SUMS)
            call->sums->at[call->sums->count++] = sum;
        return true;
    }
    if (mor_batch_sum_neighbours(call->batch, call->behaviour->biology, &sum, sums))
        return true;
    pthread_mutex_lock(&faults);
    call->behaviour->unexpected_radius = radius;
    pthread_mutex_unlock(&faults);
    return false;
}

/* The behaviour may well raise for want of cells. It has then listed the sums up to there. */
void mor_py_list_sums(mor_py_behaviour *behaviour, double dt, mor_py_sums *sums)
{
    mor_py_call call = {.time = mor_sim_time(behaviour->sim),
                        .dt = dt,
                        .step = mor_sim_step(behaviour->sim) + 1,
                        .behaviour = behaviour,
                        .sums = sums};
    behaviour->compiled(&call, dt);
}

void *mor_py_column(mor_py_call *call, mor_column column, int kind)
{
    mor_batch *batch = call->batch;
    if (!batch)
        return call; /* No value is read from an array of no cells. */
    if (kind == MOR_U64)
        return (void *)mor_batch_u64(batch, column);
    if (column >= MOR_X && column <= MOR_Z)
        return (void *)mor_batch_real(batch, column);
    return kind == MOR_INT ? (void *)mor_batch_edit_int(batch, column)
                           : (void *)mor_batch_edit_real(batch, column);
}

void mor_py_behave(mor_batch *batch, const void *behaviour)
{
    mor_py_behaviour *own = (mor_py_behaviour *)behaviour;
    bool killed[MOR_BATCH_ROWS] = {0};
    mor_py_call call = {.count = (int64_t)batch->count,
                        .time = mor_batch_time(batch),
                        .dt = batch->dt,
                        .step = batch->step,
                        .batch = batch,
                        .behaviour = own,
                        .killed = killed};
    const bool has_raised = own->compiled(&call, batch->dt) != 0;
    mor_column column = 0;
    const size_t entry = mor_batch_take_back_faults(batch, &column);
    if (!has_raised && entry == MOR_NONE)
        return;
    pthread_mutex_lock(&faults);
    own->has_raised |= has_raised;
    if (entry != MOR_NONE && batch->id[entry] < own->culprit) {
        own->culprit = batch->id[entry];
        own->column = column;
    }
    pthread_mutex_unlock(&faults);
}

void mor_py_follow(mor_sim *sim, void *agenda)
{
    mor_py_agenda *own = agenda;
    if (own->is_due)
        mor_population_request(mor_sim_cells(sim), own->requests, own->count);
    own->is_due = false;
}

int mor_py_unpack(const char *packed, char *plain, int bytes, int room)
{
    return LZ4_decompress_safe(packed, plain, bytes, room);
}

void mor_py_free(void *memory)
{
    free(memory);
}
