/* What a behaviour can do with its batch. */
#include "core/step/batch.h"

#include "core/base/numbers.h"

bool mor_batch_may_write(mor_batch_data *batch, const char *call)
{
    if (!batch->requests)
        mor_report(&batch->population->world->error, MOR_ERR_ARGUMENT,
                   "%s: a term of a reduction may only read", call);
    return batch->requests != NULL;
}

bool mor_batch_may_change_agents(mor_batch_data *batch, const char *call)
{
    if (!batch->view.id)
        mor_report(&batch->population->world->error, MOR_ERR_ARGUMENT,
                   "%s: '%s' holds patches, not agents", call, batch->population->name);
    return batch->view.id && mor_batch_may_write(batch, call);
}

static const void *view(mor_batch *public, mor_column column, mor_kind kind, const char *call)
{
    const mor_batch_data *batch = mor_batch_data_of(public);
    const mor_column_data *data = mor_column_check(batch->population, column, kind, call);
    if (!data)
        return batch->worker->decoy;
    const bool written =
        batch->requests && mor_bit_is_set(batch->requests->written, (size_t)column);
    return (const char *)(written ? data->next : data->now).data + batch->row * data->width;
}

/* Only columns that some behaviour writes get a second copy. */
static bool ready_next(mor_population *population, mor_column_data *column)
{
    if (atomic_load_explicit(&column->next_ready, memory_order_acquire))
        return true;
#pragma omp critical(mor_next_column)
    if (!column->next_ready &&
        mor_buffer_reserve(&column->next, population->capacity, column->width,
                           &population->world->error) == MOR_OK)
        atomic_store_explicit(&column->next_ready, true, memory_order_release);
    return column->next_ready;
}

static void *edit(mor_batch *public, mor_column column, mor_kind kind, const char *call)
{
    mor_batch_data *batch = mor_batch_data_of(public);
    mor_column_data *data = mor_column_check(batch->population, column, kind, call);
    if (data && (column == MOR_ID || (column >= MOR_X && column <= MOR_Z))) {
        mor_report(&batch->population->world->error, MOR_ERR_ARGUMENT,
                   "%s: a behaviour cannot write '%s'; positions change by mor_batch_move()", call,
                   data->def.name);
        data = NULL;
    }
    if (!data || !mor_batch_may_write(batch, call) || !ready_next(batch->population, data))
        return batch->worker->decoy;
    const size_t offset = batch->row * data->width;
    char *rows = (char *)data->next.data + offset;
    if (!mor_bit_is_set(batch->requests->written, (size_t)column))
        memcpy(rows, (const char *)data->now.data + offset, public->count * data->width);
    mor_bit_set(batch->requests->written, (size_t)column);
    return rows;
}

const double *mor_batch_real(mor_batch *batch, mor_column column)
{
    return view(batch, column, MOR_REAL, __func__);
}

double *mor_batch_edit_real(mor_batch *batch, mor_column column)
{
    return edit(batch, column, MOR_REAL, __func__);
}

const int32_t *mor_batch_int(mor_batch *batch, mor_column column)
{
    return view(batch, column, MOR_INT, __func__);
}

int32_t *mor_batch_edit_int(mor_batch *batch, mor_column column)
{
    return edit(batch, column, MOR_INT, __func__);
}

const uint64_t *mor_batch_u64(mor_batch *batch, mor_column column)
{
    return view(batch, column, MOR_U64, __func__);
}

uint64_t *mor_batch_edit_u64(mor_batch *batch, mor_column column)
{
    return edit(batch, column, MOR_U64, __func__);
}

mor_random mor_batch_random(const mor_batch *batch, size_t i)
{
    const mor_batch_data *data = (const mor_batch_data *)batch;
    return mor_world_random(data->population->world, mor_batch_subject(batch, i), data->stream);
}

static mor_moves moves_of(mor_batch *batch, const char *call)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!(batch->id && data->requests) && !mor_batch_may_change_agents(data, call))
        return (mor_moves){data->worker->decoy, data->worker->decoy, data->worker->decoy};
    const mor_buffer *moves = data->population->move;
    data->requests->moved = true;
    return (mor_moves){(double *)moves[0].data + batch->first,
                       (double *)moves[1].data + batch->first,
                       (double *)moves[2].data + batch->first};
}

mor_moves mor_batch_moves(mor_batch *batch)
{
    return moves_of(batch, __func__);
}

void mor_batch_move(mor_batch *batch, size_t i, mor_vec3 move)
{
    const mor_moves moves = moves_of(batch, __func__);
    moves.x[i] += move.x;
    moves.y[i] += move.y;
    moves.z[i] += move.z;
}

void mor_batch_remove(mor_batch *batch, size_t i)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!mor_batch_may_change_agents(data, __func__) || mor_bit_is_set(data->requests->removed, i))
        return;
    mor_bit_set(data->requests->removed, i);
    data->requests->deaths++;
}

void mor_batch_spawn(mor_batch *batch, size_t i, mor_birth_rule rule, const void *context)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!mor_batch_may_change_agents(data, __func__))
        return;
    mor_birth_request *request = mor_list_push(&data->population->birth_lists[data->thread],
                                               sizeof *request, &data->population->world->error);
    if (request)
        *request = (mor_birth_request){batch->first + i, rule, context};
}
