/* Evaluates terms and makes requests for all rows at once, or for a whole batch, with a value for
 * each. */
#include "core/agents/statistics.h"
#include "core/step/batch.h"
#include "core/step/prepare.h"
#include "core/world/streams.h"
#include "features/arrays/biology.h"
#include "features/arrays/traced.h"

mor_status mor_rows_synchronise(mor_population *population)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    MOR_TRY(mor_world_expect(population->world, MOR_BETWEEN_STEPS, __func__));
    return mor_pass_prepare(population->world);
}

typedef struct evaluation {
    mor_population *population;
    mor_term term;
    const void *context;
    double *values;
} evaluation;

static void evaluate(void *context, size_t begin, size_t end, int thread)
{
    const evaluation *job = context;
    mor_batch_data batch = mor_batch_open(job->population, begin, thread);
    job->term(&batch.view, memset(job->values + begin, 0, (end - begin) * sizeof(double)),
              job->context);
}

mor_status mor_population_evaluate(mor_population *population, mor_term term, const void *context,
                                   double *values)
{
    MOR_TRY(mor_rows_synchronise(population));
    mor_world *world = population->world;
    const mor_pass pass = mor_pass_of_term("evaluation", (mor_pass_id)term);
    MOR_TRY(mor_pass_begin(world, &pass));
    mor_pass_run(world, &pass, population->count, MOR_BATCH_ROWS, evaluate,
                 &(evaluation){population, term, context, values});
    return mor_error_status(&world->error);
}

static mor_vec3 place_of(const mor_batch *batch, size_t i)
{
    return (mor_vec3){batch->x[i], batch->y[i], batch->z[i]};
}

void mor_term_sample(mor_batch *batch, double *values, const void *field)
{
    if (field && ((const mor_field *)field)->by_volume) {
        for (size_t i = 0; i < batch->count; i++)
            values[i] = mor_batch_sense(batch, i, field);
        return;
    }
    size_t voxels[MOR_BATCH_ROWS];
    for (size_t i = 0; i < batch->count; i++) {
        voxels[i] = batch->x ? mor_field_voxel_at(field, place_of(batch, i)) : batch->first + i;
        values[i] = 0;
    }
    mor_field_add_values(field, voxels, batch->count, values);
}

void mor_term_gradient(mor_batch *batch, double *values, const void *component)
{
    const mor_gradient_component *ask = component;
    for (size_t i = 0; batch->x && i < batch->count; i++) {
        const mor_vec3 gradient = mor_batch_sense_gradient(batch, i, ask->field);
        values[i] = ask->axis == 0 ? gradient.x : ask->axis == 1 ? gradient.y : gradient.z;
    }
}

const mor_stream_def mor_term_draws = {"arrays.draws", 13};

void mor_term_random(mor_batch *batch, double *values, const void *key)
{
    const mor_draw_key *ask = key;
    /* No call announces this term while the model is defined, so it claims its stream here. */
    mor_world *world = mor_batch_data_of(batch)->population->world;
    if (mor_stream_claim(world, &mor_term_draws, NULL) != MOR_OK)
        return;
    mor_random random = mor_world_random(world, 0, mor_term_draws.number);
    random.step = (uint32_t)ask->step;
    random.position += ask->number;
    for (size_t i = 0; i < batch->count; i++) {
        mor_random own = random;
        own.subject = mor_batch_subject(batch, i);
        values[i] = mor_random_uniform(&own, 0, 1);
    }
}

static void *edit_any(mor_batch *batch, mor_column column)
{
    const mor_population *population = mor_batch_data_of(batch)->population;
    const mor_kind kind = column >= 0 && column < population->column_count
                              ? population->columns[column].def.kind
                              : MOR_REAL;
    return kind == MOR_REAL  ? (void *)mor_batch_edit_real(batch, column)
           : kind == MOR_INT ? (void *)mor_batch_edit_int(batch, column)
                             : (void *)mor_batch_edit_u64(batch, column);
}

static size_t width_of(const mor_population *population, const mor_bulk_request *request)
{
    if (request->kind == MOR_REQUEST_DIRECTED_DIVISION)
        return sizeof(mor_directed_division);
    if (request->kind == MOR_REQUEST_DIRECTION)
        return sizeof(mor_vec3);
    if (request->kind != MOR_REQUEST_WRITE)
        return request->kind >= MOR_REQUEST_DIVIDE ? sizeof(bool) : sizeof(double);
    return request->subject >= 0 && request->subject < population->column_count
               ? population->columns[request->subject].width
               : 0;
}

static void move_along(mor_batch *batch, int axis, const double *lengths)
{
    const mor_moves moves = mor_batch_moves(batch);
    double *along = axis == 0 ? moves.x : axis == 1 ? moves.y : moves.z;
    for (size_t i = 0; axis < batch->dimensions && i < batch->count; i++)
        along[i] += lengths[i];
}

static void meet(mor_batch *batch, const mor_bulk_request *request, bool is_in_step)
{
    mor_population *population = mor_batch_data_of(batch)->population;
    const double *numbers = request->values;
    const bool *flags = request->values;
    if (request->kind == MOR_REQUEST_WRITE) {
        memcpy(edit_any(batch, request->subject), request->values,
               batch->count * width_of(population, request));
    } else if (request->kind == MOR_REQUEST_MOVE) {
        move_along(batch, request->subject, numbers);
    } else if (request->kind == MOR_REQUEST_DIVIDE) {
        mor_batch_divide_living(batch, flags, is_in_step);
    } else if (request->kind == MOR_REQUEST_KILL) {
        mor_batch_kill(batch, flags, request->subject);
    } else if (request->kind == MOR_REQUEST_DIRECTED_DIVISION) {
        mor_batch_divide_directed(batch, request->values, is_in_step);
    } else if (request->kind == MOR_REQUEST_DIRECTION) {
        mor_batch_steer(batch, request->values);
    } else if (request->kind == MOR_REQUEST_SET_TYPE) {
        mor_batch_set_type(batch, flags, request->subject);
    } else if (request->kind == MOR_REQUEST_REMOVE) {
        for (size_t i = 0; i < batch->count; i++)
            if (flags[i])
                mor_batch_remove(batch, i);
    } else if (request->kind != MOR_REQUEST_CHECK_RATE) {
        mor_field *field = mor_field_get(mor_sim_of(population->world), (size_t)request->subject);
        for (size_t i = 0; i < batch->count; i++)
            (request->kind == MOR_REQUEST_SECRETE ? mor_batch_secrete
                                                  : mor_batch_take_up)(batch, i, field, numbers[i]);
    }
}

void mor_batch_request(mor_batch *batch, const mor_bulk_request *request)
{
    meet(batch, request, true);
}

typedef struct request_list {
    const mor_bulk_request *requests;
    size_t count;
} request_list;

/* The list has values for all rows, so each request is first narrowed to the batch's own. */
static void request_all(mor_batch *batch, const void *context)
{
    const request_list *all = context;
    const mor_batch_data *data = mor_batch_data_of(batch);
    for (size_t k = 0; k < all->count; k++) {
        mor_bulk_request own = all->requests[k];
        own.values = (const char *)own.values + data->row * width_of(data->population, &own);
        meet(batch, &own, false);
    }
}

static bool asks_for_division(const mor_bulk_request *request, size_t rows)
{
    if (request->kind == MOR_REQUEST_DIVIDE)
        return rows > 0 && memchr(request->values, true, rows) != NULL;
    const mor_directed_division *divisions = request->values;
    for (size_t row = 0; request->kind == MOR_REQUEST_DIRECTED_DIVISION && row < rows; row++)
        if (divisions[row].divides)
            return true;
    return false;
}

/* Only a division draws random numbers. Without one the pass gives its stream back, so that the
 * model's later passes draw what they would have drawn without these requests. */
mor_status mor_population_request(mor_population *population, const mor_bulk_request *requests,
                                  size_t count)
{
    MOR_TRY(mor_rows_synchronise(population));
    mor_world *world = population->world;
    bool divides = false;
    for (size_t k = 0; world->substeps > 1 && k < count; k++)
        if (requests[k].kind == MOR_REQUEST_SECRETE || requests[k].kind == MOR_REQUEST_TAKE_UP)
            return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                            "a behaviour that runs once in a step cannot secrete or take up while "
                            "time.substeps cuts that step in %d; set time.substeps = 1 and lower "
                            "time.step, or use a type's keys",
                            (int)world->substeps);
    for (size_t k = 0; k < count; k++)
        divides |= asks_for_division(&requests[k], population->count);
    MOR_TRY(mor_allreduce_any(world, &divides, "a program's divisions"));
    const mor_model_link model = mor_biology_model_of(world);
    if (divides && model.calls && model.calls->expect_divisions)
        MOR_TRY(model.calls->expect_divisions(model.state));
    const uint32_t streams_taken = world->applied;
    MOR_TRY(mor_population_apply(population, request_all, &(request_list){requests, count}));
    if (!divides)
        world->applied = streams_taken;
    return MOR_OK;
}

/* A product with 0 is 0 only for a finite number. */
MOR_WIDE static bool are_plain(const double *values, size_t count, double least)
{
    int64_t faults = 0;
    for (size_t i = 0; i < count; i++)
        faults += (values[i] * 0 != 0) | (values[i] < least);
    return faults == 0;
}

size_t mor_batch_take_back_faults(mor_batch *batch, mor_column *column)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    mor_population *population = data->population;
    size_t first = MOR_NONE;
    for (mor_column k = 0; data->requests && k < population->column_count; k++) {
        const bool moves = k >= MOR_X && k <= MOR_Z;
        if (moves ? !data->requests->moved : !mor_bit_is_set(data->requests->written, (size_t)k))
            continue;
        const size_t width = population->columns[k].width;
        char *values = moves ? (void *)(mor_moves_along(population, k - MOR_X) + data->row)
                             : edit_any(batch, k);
        if (population->columns[k].def.kind == MOR_REAL &&
            are_plain((void *)values, batch->count, k == MOR_DIAMETER ? 0 : -INFINITY))
            continue;
        const char *old = MOR_READ_AS(char, population, k) + data->row * width;
        for (size_t i = 0; i < batch->count; i++) {
            if (mor_value_is_sound(population, k, values, i))
                continue;
            memcpy(values + i * width, moves ? (const void *)&(double){0} : old + i * width, width);
            *column = i < first ? k : *column;
            first = MOR_MIN(first, i);
        }
    }
    return first;
}
