#include "device/store/handover.h"

#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/step/batch.h"
#include "core/step/births.h"
#include "kernels_common/lists/store.h"

enum { GRAIN = 16 }; /* batches */

static size_t batch_count(const mor_population *cells)
{
    return mor_divide_up(cells->count, MOR_BATCH_ROWS);
}

static mor_requests *batch_at(const mor_population *cells, size_t batch)
{
    return mor_requests_of(cells, batch * MOR_BATCH_ROWS);
}

static size_t plane_after_copies(const mor_store *store, int which)
{
    return 2 * (size_t)store->shape.columns + (size_t)which;
}

/* Brings `bytes` of a buffer into the store's twin. */
static mor_status download(mor_store *store, const mor_device_memory *from, size_t offset,
                           size_t bytes)
{
    mor_device_download(store->device, store->plane_twin.host, from, offset, bytes);
    return mor_device_wait(store->device);
}

/* The twin serves the next plane too, so this waits. */
static mor_status send_twin(mor_store *store, size_t plane, size_t width)
{
    mor_device_upload(store->device, &store->planes, mor_store_plane_offset(store, plane),
                      store->plane_twin.host, store->cells->count * width);
    return mor_device_wait(store->device);
}

typedef struct second_copy {
    mor_store *store;
    mor_column column;
} second_copy;

static void take_batches(void *context, size_t begin, size_t end, int thread)
{
    const second_copy *job = context;
    mor_population *cells = job->store->cells;
    const size_t width = cells->columns[job->column].width, row = begin * MOR_BATCH_ROWS;
    char *next = mor_column_write_next(cells, job->column);
    if (!next)
        return;
    memcpy(next + row * width, (const char *)job->store->plane_twin.host + row * width,
           (MOR_MIN(end * MOR_BATCH_ROWS, cells->count) - row) * width);
    for (size_t batch = begin; batch < end; batch++)
        mor_bit_set(batch_at(cells, batch)->written, (size_t)job->column);
}

static mor_status fetch_second_copy(mor_store *store, mor_column column)
{
    mor_population *cells = store->cells;
    MOR_TRY(download(store, &store->planes,
                     mor_store_plane_offset(store, store->shape.columns + (size_t)column),
                     cells->count * cells->columns[column].width));
    const mor_pass pass = {"handover", .writes = MOR_EVERY_COLUMN};
    mor_pass_run(cells->world, &pass, batch_count(cells), GRAIN, take_batches,
                 &(second_copy){store, column});
    return mor_error_status(&cells->world->error);
}

static mor_status fetch_moves(mor_store *store)
{
    mor_population *cells = store->cells;
    for (size_t batch = 0; batch < batch_count(cells); batch++)
        batch_at(cells, batch)->moved = true;
    const size_t bytes = cells->count * sizeof(double);
    for (int axis = 0; axis < 3; axis++) {
        MOR_TRY(download(
            store, &store->planes,
            mor_store_plane_offset(store, plane_after_copies(store, MOR_AFTER_MOVES + axis)),
            bytes));
        mor_team_copy(&cells->world->team, mor_moves_along(cells, axis), store->plane_twin.host,
                      bytes);
    }
    return MOR_OK;
}

static void note_removals(void *context, size_t begin, size_t end, int thread)
{
    const mor_store *store = context;
    const int32_t *flags = store->plane_twin.host;
    const size_t last = MOR_MIN(end * MOR_BATCH_ROWS, store->cells->count);
    for (size_t row = begin * MOR_BATCH_ROWS; row < last; row++)
        if (flags[row])
            mor_row_remove(store->cells, row);
}

static mor_status fetch_removals(mor_store *store)
{
    mor_population *cells = store->cells;
    MOR_TRY(download(store, &store->planes,
                     mor_store_plane_offset(store, plane_after_copies(store, MOR_AFTER_REMOVED)),
                     cells->count * sizeof(int32_t)));
    mor_team_for(&cells->world->team, batch_count(cells), GRAIN, note_removals, store);
    return MOR_OK;
}

static bool is_needed(const mor_earlier_results *needs, mor_column column)
{
    return mor_batch_can_write(column) && mor_column_set_has(&needs->columns, column);
}

mor_status mor_store_hand_down(mor_store *store, const mor_earlier_results *needs, bool *are_whole)
{
    const mor_population *cells = store->cells;
    bool needs_any = needs->moves || needs->removals;
    for (mor_column column = 0; column < cells->column_count; column++)
        needs_any |= is_needed(needs, column);
    *are_whole = true;
    if (!needs_any)
        return MOR_OK;
    /* The launchers still need the last attempt's report, so this reads one word beside it. */
    MOR_TRY(
        download(store, &store->requests, MOR_REPORT_AGAIN * sizeof(uint64_t), sizeof(uint64_t)));
    *are_whole = *(const uint64_t *)store->plane_twin.host == 0;
    if (!*are_whole)
        return MOR_OK;
    for (mor_column column = 0; column < cells->column_count; column++)
        if (is_needed(needs, column))
            MOR_TRY(fetch_second_copy(store, column));
    if (needs->moves)
        MOR_TRY(fetch_moves(store));
    return needs->removals ? fetch_removals(store) : MOR_OK;
}

bool mor_store_can_deliver(const mor_store *store)
{
    const mor_population *cells = store->cells;
    mor_division how;
    for (size_t batch = 0; batch < batch_count(cells); batch++)
        for (size_t i = 0; i < batch_at(cells, batch)->births; i++) {
            const mor_birth_request *birth = &mor_births_asked(cells, batch_at(cells, batch))[i];
            if (birth->edits || (birth->rule && !mor_birth_is_division(birth, &how)))
                return false;
        }
    return true;
}

/* A batch that has not written the column has no second copy of it. */
static void stage_batches(void *context, size_t begin, size_t end, int thread)
{
    const second_copy *job = context;
    const mor_population *cells = job->store->cells;
    const size_t width = cells->columns[job->column].width;
    for (size_t batch = begin; batch < end; batch++) {
        const size_t row = batch * MOR_BATCH_ROWS;
        const char *from = mor_bit_is_set(batch_at(cells, batch)->written, (size_t)job->column)
                               ? mor_column_read_next(cells, job->column)
                               : mor_column_read(cells, job->column);
        memcpy((char *)job->store->plane_twin.host + row * width, from + row * width,
               MOR_MIN(cells->count - row, (size_t)MOR_BATCH_ROWS) * width);
    }
}

static mor_status send_second_copy(mor_store *store, mor_column column)
{
    const mor_population *cells = store->cells;
    size_t writers = 0;
    for (size_t batch = 0; batch < batch_count(cells); batch++)
        writers += mor_bit_is_set(batch_at(cells, batch)->written, (size_t)column);
    if (writers == 0)
        return MOR_OK;
    /* Fetching the first copy takes the twin, and so must be over before that is filled. */
    if (writers < batch_count(cells))
        mor_column_read(cells, column);
    mor_team_for(&cells->world->team, batch_count(cells), GRAIN, stage_batches,
                 &(second_copy){store, column});
    return send_twin(store, store->shape.columns + (size_t)column, cells->columns[column].width);
}

static bool has_moves(const mor_population *cells)
{
    bool any = false;
    for (size_t batch = 0; !any && batch < batch_count(cells); batch++)
        any = batch_at(cells, batch)->moved;
    return any;
}

static mor_status send_moves(mor_store *store)
{
    const mor_population *cells = store->cells;
    for (int axis = 0; axis < 3; axis++) {
        mor_team_copy(&cells->world->team, store->plane_twin.host, mor_moves_along(cells, axis),
                      cells->count * sizeof(double));
        MOR_TRY(
            send_twin(store, plane_after_copies(store, MOR_AFTER_MOVES + axis), sizeof(double)));
    }
    return MOR_OK;
}

/* Lists a batch's births by their mothers' rows, keeping the order of each mother's own. They are
 * nearly in that order already, so this sorts by insertion. Then come its removals. */
static mor_host_request *list_requests(const mor_population *cells, size_t batch,
                                       mor_host_request *list)
{
    const mor_requests *requests = batch_at(cells, batch);
    for (size_t i = 0; i < requests->births; i++) {
        const mor_birth_request *birth = &mor_births_asked(cells, requests)[i];
        mor_division how = {0};
        const bool divides = mor_birth_is_division(birth, &how);
        size_t place = i;
        for (; place > 0 && list[place - 1].row > birth->mother; place--)
            list[place] = list[place - 1];
        list[place] =
            (mor_host_request){(uint32_t)birth->mother, divides ? MOR_ASKS_DIVISION : MOR_ASKS_COPY,
                               how.spread, how.share, how.square};
    }
    list += requests->births;
    for (size_t i = 0; requests->deaths && i < MOR_BATCH_ROWS; i++)
        if (mor_bit_is_set(requests->removed, i))
            *list++ = (mor_host_request){.row = (uint32_t)(batch * MOR_BATCH_ROWS + i),
                                         .kind = MOR_ASKS_REMOVAL};
    return list;
}

static mor_status send_turnover(mor_store *store)
{
    const mor_population *cells = store->cells;
    mor_device_array *array = &store->host_requests;
    size_t all = 0;
    for (size_t batch = 0; batch < batch_count(cells); batch++)
        all += batch_at(cells, batch)->births + batch_at(cells, batch)->deaths;
    if (all == 0)
        return MOR_OK;
    /* An earlier group's list may still be on its way from the twin. */
    if (store->requests_sent_at == store->device->traffic.waits + 1)
        MOR_TRY(mor_device_wait(store->device));
    store->requests_sent_at = store->device->traffic.waits + 1;
    MOR_TRY(mor_device_array_reserve(store->device, array, all * sizeof(mor_host_request), true));
    mor_host_request *list = array->pinned.host;
    for (size_t batch = 0; batch < batch_count(cells); batch++)
        list = list_requests(cells, batch, list);
    mor_device_array_upload(store->device, array);
    const uint64_t count = all;
    MOR_LAUNCH(store->device, MOR_KERNEL_take_host_requests, all, MOR_MEMORY(array->on),
               MOR_STORE_ARGUMENTS(store), MOR_VALUE(count));
    return mor_error_status(store->device->error);
}

mor_status mor_store_hand_up(mor_store *store, const mor_pass *declared)
{
    for (mor_column column = 0; column < store->cells->column_count; column++)
        if (mor_column_set_has(&declared->writes, column))
            MOR_TRY(send_second_copy(store, column));
    if (has_moves(store->cells))
        MOR_TRY(send_moves(store));
    return declared->requests & (MOR_MAY_SPAWN | MOR_MAY_REMOVE) ? send_turnover(store) : MOR_OK;
}

void mor_store_forget_handover(mor_store *store)
{
    mor_population *cells = store->cells;
    mor_team *team = &cells->world->team;
    const bool moved = has_moves(cells);
    for (int axis = 0; moved && axis < 3; axis++)
        mor_team_zero(team, mor_moves_along(cells, axis), cells->count * sizeof(double));
    mor_births_forget(cells);
    for (mor_column column = 0; column < cells->column_count; column++)
        cells->columns[column].next_ready = false;
    mor_requests_clear(cells, cells->count);
}
