#include "device/store/store.h"

#include "core/agents/statistics.h"
#include "device/grid.h"
#include "device/space.h"
#include "kernels_common/lists/store.h"

static_assert((int)MOR_PLANE_TYPE == MOR_TYPE && (int)MOR_PLANE_X == MOR_X &&
                  (int)MOR_PLANE_DIAMETER == MOR_DIAMETER,
              "a column's plane has its number");

/* At first there is room for one birth in this many rows, with the edits of a plain division. */
enum { ROWS_FOR_BIRTH = 16, FIRST_EDITS = 3 };

/* The forces and the searches need about this many bytes for a cell, beside the store. */
enum { OTHER_BYTES = 300 };

enum { LEAST_STAGING = 1 << 16 }; /* bytes */

static size_t plane_count(const mor_store_shape *shape)
{
    return 2 * (size_t)shape->columns + MOR_AFTER_PLANES;
}

/* Gives the rows and a share of them more. Whole blocks keep every plane aligned. */
static size_t capacity_for(size_t rows, size_t share)
{
    return ((rows + rows / share) / MOR_SCAN_BLOCK + 1) * MOR_SCAN_BLOCK;
}

static bool has_room(const mor_device *device, size_t rows, double bytes)
{
    return bytes <= (double)device->info.largest_buffer &&
           bytes + OTHER_BYTES * (double)rows + device->field_bytes <= device->budget;
}

/* A device may accept more than it has, and then be slow or fail later, so this refuses for it. */
static mor_status check_room(mor_store *store, size_t rows, double bytes)
{
    mor_device *device = store->device;
    if (mor_device_check_count(device, rows) == MOR_OK && !has_room(device, rows, bytes))
        mor_report(device->error, MOR_ERR_MEMORY, "%zu cells need a buffer of %.0f MB", rows,
                   ceil(bytes / 1e6));
    device->was_refused = mor_error_status(device->error) == MOR_ERR_MEMORY;
    return mor_error_status(device->error);
}

static mor_status reserve_arrays(mor_store *store, size_t items)
{
    mor_device *device = store->device;
    MOR_TRY(mor_device_scan_reserve(device, store->arrays, items));
    for (int i = MOR_STORE_KEYS; i < MOR_STORE_ARRAYS; i++) {
        const size_t width = i == MOR_STORE_KEYS ? sizeof(uint64_t) : sizeof(uint32_t);
        MOR_TRY(mor_device_array_reserve(device, &store->arrays[i], items * width, false));
    }
    return MOR_OK;
}

/* Takes new planes, with a twin to match. The old ones stay in use until all memory is there, so
 * the cells can still be fetched after a refusal. The shape has the columns of the new planes. */
static mor_status replace_planes(mor_store *store, size_t rows, bool keeps_values)
{
    mor_device *device = store->device;
    /* A tissue that has outgrown its planes will go on growing, so it gets half as many rows again
     * if the device has plenty of room. Otherwise an eighth are spare. */
    const size_t planes_now = plane_count(&store->shape);
    const bool is_ample =
        keeps_values &&
        has_room(device, 2 * rows, 2.0 * (double)(rows * planes_now * sizeof(uint64_t)));
    const size_t capacity = capacity_for(rows, is_ample ? 2 : 8), words = capacity * planes_now;
    MOR_TRY(check_room(store, rows, (double)words * sizeof(uint64_t)));
    mor_device_memory planes = {0}, twin = {0};
    if (reserve_arrays(store, MOR_MAX(capacity, store->shape.birth_room)) == MOR_OK &&
        mor_device_reserve(device, &planes, words * sizeof(uint64_t), false) == MOR_OK &&
        mor_device_reserve(device, &twin, capacity * sizeof(uint64_t), true) == MOR_OK) {
        const uint32_t wider = (uint32_t)capacity;
        if (keeps_values)
            MOR_LAUNCH(device, MOR_KERNEL_widen_planes, store->shape.count,
                       MOR_MEMORY(store->planes), MOR_MEMORY(planes), MOR_VALUE(store->shape),
                       MOR_VALUE(wider));
        mor_device_wait(device);
        mor_device_swap(&planes, &store->planes);
        mor_device_swap(&twin, &store->plane_twin);
        store->shape.capacity = wider;
    }
    mor_device_release(device, &planes);
    mor_device_release(device, &twin);
    return mor_error_status(device->error);
}

mor_status mor_store_reserve(mor_store *store, size_t rows)
{
    MOR_TRY(mor_population_reserve(store->cells, rows));
    return rows > store->shape.capacity ? replace_planes(store, rows, true) : MOR_OK;
}

static uint64_t traits_of(const mor_column_data *column, mor_column index)
{
    return (column->width == sizeof(int32_t) ? MOR_IS_NARROW : 0) |
           (column->def.kind == MOR_REAL && !column->extra ? MOR_IS_CHECKED : 0) |
           (column->def.reset && index > MOR_DIAMETER ? MOR_IS_RESET : 0) |
           (column->at_division == MOR_HALVE_VALUE ? MOR_IS_HALVED : 0) |
           (column->at_division == MOR_RESET_VALUE ? MOR_IS_RESET_IN_BOTH : 0);
}

static void put_word(mor_store *store, uint64_t place, uint64_t value)
{
    uint64_t *word = (uint64_t *)store->head_twin.host + place;
    if (!store->has_head || *word != value) {
        *word = value;
        store->has_head = false;
    }
}

/* Makes room in the second buffer, and sends the words of columns and types if they have changed.
 */
static mor_status send_head(mor_store *store)
{
    mor_device *device = store->device;
    const mor_population *cells = store->cells;
    const mor_store_shape *shape = &store->shape;
    const size_t head = MOR_BIRTH_AT(*shape, 0) * sizeof(uint64_t);
    const size_t bytes = MOR_BIRTH_AT(*shape, shape->birth_room) * sizeof(uint64_t);
    store->has_head &= bytes <= store->requests.bytes && head <= store->head_twin.bytes;
    MOR_TRY(mor_device_reserve(device, &store->requests, bytes, false));
    MOR_TRY(mor_device_reserve(device, &store->head_twin, head, true));
    for (mor_column i = 0; i < cells->column_count; i++) {
        put_word(store, MOR_COLUMN_WORDS_AT(i), traits_of(&cells->columns[i], i));
        put_word(store, MOR_COLUMN_WORDS_AT(i) + 1, mor_column_initial_bits(&cells->columns[i]));
    }
    for (int32_t type = 0; (uint32_t)type < shape->types; type++)
        put_word(store, MOR_TYPE_WORD_AT(*shape, type), mor_type_at(cells, type)->fixed);
    const size_t first = MOR_REPORT_WORDS * sizeof(uint64_t);
    if (!store->has_head)
        mor_device_upload(device, &store->requests, first, (char *)store->head_twin.host + first,
                          head - first);
    store->has_head = true;
    return MOR_OK;
}

mor_status mor_store_reserve_births(mor_store *store, size_t births, size_t edits)
{
    mor_store_shape *shape = &store->shape;
    births = MOR_MAX(births, shape->birth_room);
    edits = MOR_MAX(edits, shape->edit_room);
    const double words = (double)births * (MOR_BIRTH_WORDS + 2 * (double)edits);
    MOR_TRY(check_room(store, births, words * sizeof(uint64_t)));
    shape->birth_room = (uint32_t)births;
    shape->edit_room = (uint32_t)edits;
    MOR_TRY(reserve_arrays(store, MOR_MAX(shape->capacity, births)));
    return send_head(store);
}

/* Brings down the column whose values lie at `values`. Any thread may call for it, hence the lock.
 * The host may have added or removed rows since, so the store's own count is the one to go by. */
static void fetch_column(void *context, void *values)
{
    mor_store *store = context;
    mor_device *device = store->device;
    mor_column column = 0;
    while (mor_array_peek(mor_column_array(store->cells, column)) != values) {
        column++;
        assert(column < store->cells->column_count);
    }
    const size_t bytes = store->shape.count * store->cells->columns[column].width;
    mor_device_lock(device);
    mor_device_download(device, store->plane_twin.host, &store->planes,
                        mor_store_plane_offset(store, (size_t)column), bytes);
    if (mor_device_wait(device) == MOR_OK && bytes)
        memcpy(values, store->plane_twin.host, bytes);
    mor_device_unlock(device);
}

static bool depends_on(const mor_store *store, mor_stock_term term, mor_column column)
{
    if (term.kind == MOR_TERM_SPREAD)
        return column >= MOR_X && column <= MOR_Z;
    return column == term.column ||
           (term.kind == MOR_TERM_TALLY && (column == MOR_TYPE || column == store->cells->dead));
}

static void forget_reductions(mor_store *store, mor_column column)
{
    for (size_t i = 0; i < store->term_count; i++)
        store->terms[i].is_current &= !depends_on(store, store->terms[i].term, column);
}

void mor_store_changed(mor_store *store, mor_column column)
{
    mor_array *array = mor_column_array(store->cells, column);
    mor_array_changed_on_device(array, fetch_column, store);
    store->versions[column] = mor_array_version(array);
    forget_reductions(store, column);
}

void mor_store_places_changed(mor_store *store)
{
    store->cells->rows.unmeasured = true;
    atomic_store(&store->cells->changes.listed, false);
}

void mor_store_all_changed(mor_store *store)
{
    mor_population *cells = store->cells;
    for (mor_column column = 0; column < cells->column_count; column++)
        mor_store_changed(store, column);
    store->shape.count = (uint32_t)cells->count;
    store->rows = cells->rows;
    mor_store_places_changed(store);
}

static bool has_rows(const mor_store *store)
{
    const mor_population *cells = store->cells;
    return store->planes.handle && store->rows.layout == cells->rows.layout &&
           store->shape.count == cells->count &&
           store->shape.columns == (uint32_t)cells->column_count;
}

/* After an edit, the host may have written to any column that it has, through a pointer that it
 * kept. */
static bool has_column(mor_store *store, mor_column column)
{
    const mor_population *cells = store->cells;
    if (store->rows.version != cells->rows.version && mor_column_is_on_host(cells, column))
        return false;
    return store->versions[column] == mor_array_version(mor_column_array(store->cells, column));
}

bool mor_store_is_current(mor_store *store)
{
    const mor_population *cells = store->cells;
    bool is_current =
        has_rows(store) && !cells->rows.unchecked && store->shape.types == cells->types.count;
    for (mor_column column = 0; is_current && column < cells->column_count; column++)
        is_current = has_column(store, column);
    return is_current;
}

static mor_status send_column(mor_store *store, mor_column column)
{
    mor_population *cells = store->cells;
    const size_t bytes = cells->count * cells->columns[column].width;
    mor_team_copy(&cells->world->team, store->plane_twin.host, mor_column_read(cells, column),
                  bytes);
    mor_device_upload(store->device, &store->planes, mor_store_plane_offset(store, (size_t)column),
                      store->plane_twin.host, bytes);
    store->versions[column] = mor_array_version(mor_column_array(cells, column));
    forget_reductions(store, column);
    return mor_device_wait(store->device);
}

static void fetch_all(mor_store *store)
{
    for (mor_column column = 0; column < store->cells->column_count; column++)
        mor_column_read(store->cells, column);
}

/* Takes the host's rows in place of the device's, whose columns must first come down. */
static mor_status lay_out(mor_store *store)
{
    const mor_population *cells = store->cells;
    mor_store_shape *shape = &store->shape;
    fetch_all(store);
    MOR_TRY(mor_error_status(store->device->error));
    const bool fits = store->planes.handle && cells->count <= shape->capacity &&
                      shape->columns == (uint32_t)cells->column_count;
    store->has_head = false;
    shape->columns = (uint32_t)cells->column_count;
    if (!fits)
        MOR_TRY(replace_planes(store, cells->count, false));
    shape->count = (uint32_t)cells->count;
    return MOR_OK;
}

static void describe_step(mor_store *store)
{
    const mor_population *cells = store->cells;
    const mor_world *world = cells->world;
    mor_store_shape *shape = &store->shape;
    const mor_random random = mor_world_random(world, 0, 0);
    shape->seed = random.seed;
    shape->step = random.step;
    shape->dt = world->dt;
    shape->time = world->step > 0 ? mor_start_time(world, world->step) : 0;
    shape->dimensions = (uint32_t)world->space.dimensions;
    shape->mother = (uint32_t)cells->mother;
    shape->fate = (uint32_t)cells->fate;
    shape->dead = (uint32_t)cells->dead;
    shape->fixed = (uint32_t)cells->fixed;
    shape->has_fixed = cells->has_fixed;
    if (shape->types != cells->types.count) {
        shape->types = (uint32_t)cells->types.count;
        store->has_head = false;
        forget_reductions(store, MOR_TYPE);
    }
}

mor_status mor_store_send(mor_store *store)
{
    const bool sends_all = !has_rows(store);
    if (sends_all)
        MOR_TRY(lay_out(store));
    describe_step(store);
    MOR_TRY(send_head(store));
    bool has_sent = false;
    for (mor_column column = 0; column < store->cells->column_count; column++)
        if (sends_all || !has_column(store, column)) {
            MOR_TRY(send_column(store, column));
            has_sent = true;
        }
    store->rows = store->cells->rows;
    store->sendings += has_sent;
    if (has_sent)
        mor_store_copy_columns(store, false);
    return mor_error_status(store->device->error);
}

mor_status mor_store_open(mor_store *store)
{
    mor_device *device = store->device;
    mor_population *cells = store->cells;
    store->claimed = MOR_MAX(store->claimed, (uint32_t)MOR_REPORT_OWN);
    store->shape = (mor_store_shape){.birth_room = (uint32_t)(cells->count / ROWS_FOR_BIRTH + 1),
                                     .edit_room = FIRST_EDITS};
    /* With this, what the cells have asked of fields can come down even from a full device. */
    MOR_TRY(mor_device_reserve(device, &device->staging, LEAST_STAGING, true));
    MOR_TRY(mor_device_space(device, &cells->world->space, &store->space));
    MOR_TRY(mor_store_send(store));
    cells->store = store;
    return MOR_OK;
}

void mor_store_close(mor_store *store, bool fetches)
{
    mor_population *cells = store->cells;
    if (fetches)
        fetch_all(store);
    for (mor_column column = 0; column < cells->column_count; column++)
        mor_array_forget_device(mor_column_array(cells, column), store);
    cells->store = NULL;
    cells->reducer = NULL;
    mor_device *device = store->device;
    mor_device_wait(device);
    mor_device_memory *all[] = {&store->planes, &store->requests, &store->plane_twin,
                                &store->head_twin};
    for (size_t i = 0; i < MOR_COUNT_OF(all); i++)
        mor_device_release(device, all[i]);
    mor_device_arrays_release(device, store->arrays, MOR_STORE_ARRAYS);
    mor_device_arrays_release(device, &store->results, 1);
    mor_device_arrays_release(device, &store->host_requests, 1);
}

mor_status mor_store_read_report(mor_store *store)
{
    const size_t bytes = store->claimed * sizeof(uint64_t);
    mor_device_download(store->device, store->head_twin.host, &store->requests, 0, bytes);
    MOR_TRY(mor_device_wait(store->device));
    memcpy(store->report, store->head_twin.host, bytes);
    return MOR_OK;
}

uint32_t mor_store_claim(mor_store *store, const void *owner, uint32_t words)
{
    for (uint32_t word = MOR_REPORT_OWN; word < store->claimed; word++)
        if (store->owners[word] == owner)
            return word;
    if (store->claimed + words > MOR_REPORT_WORDS) {
        mor_report(store->device->error, MOR_ERR_ARGUMENT,
                   "the model has too many behaviours for its cells to stay on a device; set "
                   "run.resident = false");
        return MOR_REPORT_OWN;
    }
    store->owners[store->claimed] = owner;
    store->claimed += words;
    return store->claimed - words;
}

void mor_store_copy_columns(mor_store *store, uint32_t is_back)
{
    MOR_LAUNCH(store->device, MOR_KERNEL_copy_columns, store->shape.count,
               MOR_STORE_ARGUMENTS(store), MOR_VALUE(is_back));
}
