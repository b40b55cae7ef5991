/* These are the calls by which a behaviour reads, writes and makes requests. Each checks the
 * declaration of the pass. */
#include "core/step/batch.h"

#include "core/base/numbers.h"

static mor_error *error_of(const mor_batch_data *batch)
{
    return &batch->population->world->error;
}

double mor_batch_time(const mor_batch *batch)
{
    const mor_world *world = ((const mor_batch_data *)batch)->population->world;
    return batch->step > 0 ? mor_start_time(world, batch->step) : 0;
}

static bool may_write(const mor_batch_data *batch, const char *call)
{
    if (!batch->requests)
        mor_report(error_of(batch), MOR_ERR_ARGUMENT, "%s: a term of a reduction may only read",
                   call);
    return batch->requests != NULL;
}

bool mor_batch_refuse_request(mor_batch_data *batch, unsigned request, const char *call)
{
    static const char *const names[] = {"MOR_MAY_MOVE",     "MOR_MAY_SPAWN", "MOR_MAY_REMOVE",
                                        "MOR_MAY_EXCHANGE", "MOR_MAY_CLAIM", "MOR_MAY_PROPOSE"};
    static_assert(MOR_MAY_REQUEST_ANYTHING == (1 << MOR_COUNT_OF(names)) - 1, "each has a name");
    if (!mor_population_is_spatial(batch->population) && request != MOR_MAY_CLAIM)
        mor_report(error_of(batch), MOR_ERR_ARGUMENT, "%s: '%s' holds patches, not agents", call,
                   batch->population->name);
    else if (may_write(batch, call))
        mor_report(error_of(batch), MOR_ERR_ARGUMENT,
                   "%s: behaviour '%s' has not declared %s in its `requests`", call,
                   batch->pass->name, names[__builtin_ctz(request)]);
    return false;
}

bool mor_batch_refuse_query(mor_batch_data *batch, const char *call)
{
    mor_report(error_of(batch), MOR_ERR_ARGUMENT,
               "%s: behaviour '%s' has not declared this neighbourhood in its `neighbourhoods`",
               call, batch->pass->name);
    return false;
}

/* Says whether a column is in the pass's set, which the def calls `list`; if not, the run fails.
 * The column of fates need not be, since a key adds it after the model is defined. */
static bool is_declared(const mor_batch_data *batch, const mor_column_set *set, const char *list,
                        mor_column column, const char *call)
{
    if (mor_column_set_has(set, column) || (column && column == batch->population->fate))
        return true;
    mor_report(error_of(batch), MOR_ERR_ARGUMENT,
               "%s: behaviour '%s' has not declared column '%s' in its `%s`", call,
               batch->pass->name, batch->population->columns[column].def.name, list);
    return false;
}

bool mor_batch_shows(const mor_batch *batch, unsigned columns, const char *call)
{
    const mor_batch_data *data = (const mor_batch_data *)batch;
    const unsigned lacking = data->pass->hidden & columns;
    return !lacking || is_declared(data, &data->pass->reads, "reads", __builtin_ctz(lacking), call);
}

static const void *view(mor_batch *public, mor_column column, mor_kind kind, const char *call)
{
    const mor_batch_data *batch = mor_batch_data_of(public);
    const mor_population *population = batch->population;
    if (!mor_column_check(batch->population, column, kind, call) ||
        !is_declared(batch, &batch->pass->reads, "reads", column, call))
        return batch->worker->decoy;
    const bool written =
        batch->requests && mor_bit_is_set(batch->requests->written, (size_t)column);
    return (const char *)(written ? mor_column_read_next : mor_column_read)(population, column) +
           batch->row * population->columns[column].width;
}

static void *edit(mor_batch *public, mor_column column, mor_kind kind, const char *call)
{
    mor_batch_data *batch = mor_batch_data_of(public);
    mor_population *population = batch->population;
    if (!mor_column_check(population, column, kind, call))
        return batch->worker->decoy;
    if (!mor_batch_can_write(column)) {
        mor_report(&population->world->error, MOR_ERR_ARGUMENT,
                   "%s: a behaviour cannot write '%s'; positions change by mor_batch_move()", call,
                   population->columns[column].def.name);
        return batch->worker->decoy;
    }
    if (!may_write(batch, call) ||
        !is_declared(batch, &batch->pass->writes, "writes", column, call))
        return batch->worker->decoy;
    char *next = mor_column_write_next(population, column);
    if (!next)
        return batch->worker->decoy;
    const size_t width = population->columns[column].width;
    char *rows = next + batch->row * width;
    /* The second copy of a batch's rows starts as the first, when the step first writes them. */
    if (!mor_bit_is_set(batch->requests->written, (size_t)column))
        memcpy(rows, MOR_READ_AS(char, population, column) + batch->row * width,
               public->count * width);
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
    if (!batch->id && data->pass->hidden)
        mor_batch_shows(batch, 1U << MOR_ID, __func__);
    return mor_world_random(data->population->world, mor_batch_subject(batch, i), data->stream);
}

static mor_moves moves_of(mor_batch *batch, const char *call)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!mor_batch_may_request(data, MOR_MAY_MOVE, call))
        return (mor_moves){data->worker->decoy, data->worker->decoy, data->worker->decoy};
    data->requests->moved = true;
    return (mor_moves){mor_moves_along(data->population, 0) + batch->first,
                       mor_moves_along(data->population, 1) + batch->first,
                       mor_moves_along(data->population, 2) + batch->first};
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
    if (mor_batch_may_request(data, MOR_MAY_REMOVE, __func__))
        mor_row_remove(data->population, data->row + i);
}

void mor_batch_spawn(mor_batch *batch, size_t i, mor_birth_rule rule, const void *context)
{
    mor_batch_data *data = mor_batch_data_of(batch);
    if (!mor_batch_may_request(data, MOR_MAY_SPAWN, __func__))
        return;
    mor_birth_request *request = mor_list_push(&data->population->pending.births[data->thread],
                                               sizeof *request, &data->population->world->error);
    if (request)
        *request = (mor_birth_request){batch->first + i, rule, context, 0, 0};
}

void mor_batch_edit_daughter(mor_batch *batch, mor_edit change)
{
    const mor_batch_data *data = mor_batch_data_of(batch);
    const mor_list *births = &data->population->pending.births[data->thread];
    mor_list *edits = &data->population->pending.edits[data->thread];
    /* After a failure the birth may not be on the list. */
    if (mor_error_status(error_of(data)) != MOR_OK)
        return;
    mor_edit *added = mor_list_push(edits, sizeof *added, error_of(data));
    if (!added)
        return;
    assert(births->count > 0 && change.column < (uint32_t)data->population->column_count);
    *added = change;
    mor_birth_request *request = (mor_birth_request *)births->items.data + births->count - 1;
    if (request->edits++ == 0)
        request->first_edit = (uint32_t)(edits->count - 1);
}

mor_batch_data mor_batch_open(mor_population *population, size_t begin, int thread)
{
    const mor_world *world = population->world;
    assert(world->stage == MOR_IN_PASS && begin % MOR_BATCH_ROWS == 0);
    mor_batch_data batch = {.view = {.count = MOR_MIN(population->count - begin, MOR_BATCH_ROWS),
                                     .first = population->first_patch + begin,
                                     .step = world->step,
                                     .dt = world->dt,
                                     .dimensions = world->space.dimensions},
                            .population = population,
                            .pass = world->pass,
                            .worker = (mor_worker *)world->workers.data + thread,
                            .row = begin,
                            .thread = thread,
                            .stream = MOR_STREAM_TERM};
    const unsigned shown = mor_population_is_spatial(population) ? ~world->pass->hidden : 0;
    if (shown & 1U << MOR_ID)
        batch.view.id = mor_ids(population) + begin;
    if (shown & 1U << MOR_TYPE)
        batch.view.type = MOR_READ_AS(int32_t, population, MOR_TYPE) + begin;
    if (shown & MOR_POSITION_BITS) {
        batch.view.x = mor_positions(population, 0) + begin;
        batch.view.y = mor_positions(population, 1) + begin;
        batch.view.z = mor_positions(population, 2) + begin;
    }
    if (shown & 1U << MOR_DIAMETER)
        batch.view.diameter = mor_diameters(population) + begin;
    return batch;
}
