#include "device/store/commit.h"

#include "core/agents/additions.h"
#include "core/agents/rows.h"
#include "core/agents/statistics.h"
#include "core/agents/zorder.h"
#include "device/grid.h"
#include "device/store/reductions.h"
#include "kernels_common/lists/store.h"

#include <inttypes.h>

/* Ranking a slot takes the square of its items. Rows need no exact order, so their sort leaves a
 * slot with more than this many as it is. */
enum { MOST_RANKED_ROWS = 256 };

#define ARRAY(name) MOR_MEMORY(store->arrays[MOR_STORE_##name].on)

mor_status mor_store_begin(mor_store *store, int attempt)
{
    store->attempt = attempt;
    MOR_TRY(mor_store_send(store));
    if (attempt > 0)
        mor_store_copy_columns(store, false);
    mor_device_zero(store->device, &store->requests, sizeof store->report);
    MOR_LAUNCH(store->device, MOR_KERNEL_clear_requests, store->shape.count,
               MOR_STORE_ARGUMENTS(store));
    return mor_error_status(store->device->error);
}

mor_status mor_store_count_requests(mor_store *store, bool *again)
{
    const mor_store_shape *shape = &store->shape;
    MOR_LAUNCH(store->device, MOR_KERNEL_count_requests, MOR_MAX(shape->count, shape->birth_room),
               MOR_STORE_ARGUMENTS(store));
    MOR_TRY(mor_store_read_report(store));
    const uint64_t *report = store->report;
    const uint64_t asked = report[MOR_REPORT_ASKED];
    *again = report[MOR_REPORT_AGAIN] > 0;
    if (asked <= shape->birth_room && report[MOR_REPORT_EDITS] == 0)
        return *again ? MOR_OK : mor_store_reserve(store, shape->count + report[MOR_REPORT_BIRTHS]);
    *again = true;
    /* A daughter seldom has more edits than there are columns, so room for those is the last. */
    const uint64_t edits = report[MOR_REPORT_EDITS];
    return mor_store_reserve_births(store, asked > shape->birth_room ? asked + asked / 2 : 0,
                                    edits ? MOR_MAX(edits, shape->columns) : 0);
}

static void apply(mor_store *store, bool moves)
{
    assert(mor_store_is_current(store));
    mor_pending *pending = &store->cells->pending;
    const uint32_t has_moves = moves, is_pushed = moves && pending->pushed;
    MOR_LAUNCH(store->device, MOR_KERNEL_apply_values, store->shape.count,
               MOR_MEMORY(*store->space), MOR_STORE_ARGUMENTS(store), MOR_VALUE(has_moves),
               MOR_VALUE(is_pushed));
    pending->pushed &= !moves;
    store->moved = store->shape.count;
}

void mor_store_apply(mor_store *store, bool moves)
{
    apply(store, moves);
    mor_store_all_changed(store);
    store->rewritings++;
}

void mor_store_apply_to(mor_store *store, const mor_column_set *written)
{
    apply(store, true);
    for (mor_column column = 0; column < store->cells->column_count; column++)
        if (mor_column_set_has(written, column) || (column >= MOR_X && column <= MOR_Z))
            mor_store_changed(store, column);
    mor_store_places_changed(store);
}

/* The tables have room for the capacity, so this only sets the length of the prefix sum. */
static void choose_slots(mor_store *store, size_t slots)
{
    assert(slots <= store->shape.capacity);
    mor_device_scan_reserve(store->device, store->arrays, slots);
}

/* Lists the items in order of their keys, which span `range` above the shape's first. It takes
 * about `wanted` slots, if there is room for them. */
static void order_by_keys(mor_store *store, mor_bucket_shape shape, uint64_t range, size_t wanted)
{
    mor_device *device = store->device;
    const int bits = mor_bit_width(MOR_MIN(MOR_MAX(wanted, 2), store->shape.capacity)) - 1;
    shape.shift = (uint32_t)MOR_MAX(mor_bit_width(range) - bits, 0);
    choose_slots(store, (size_t)(range >> shape.shift) + 1);
    const mor_device_array *starts = &store->arrays[MOR_STORE_STARTS];
    mor_device_zero(device, &starts->on, starts->bytes);
    MOR_LAUNCH(device, MOR_KERNEL_count_items, shape.items, ARRAY(KEYS), ARRAY(STARTS),
               ARRAY(TICKETS), MOR_VALUE(shape));
    mor_device_scan(device, starts);
    MOR_LAUNCH(device, MOR_KERNEL_place_items, shape.items, ARRAY(KEYS), ARRAY(STARTS),
               ARRAY(TOTALS), ARRAY(TICKETS), ARRAY(PLACED), MOR_VALUE(shape));
    MOR_LAUNCH(device, MOR_KERNEL_rank_items, shape.items, ARRAY(KEYS), ARRAY(STARTS),
               ARRAY(TOTALS), ARRAY(TICKETS), ARRAY(PLACED), ARRAY(ORDER), MOR_VALUE(shape));
}

static mor_status deliver(mor_store *store, uint32_t births)
{
    uint64_t first_id;
    MOR_TRY(mor_population_take_ids(store->cells, births, &first_id));
    const uint32_t asked = (uint32_t)store->report[MOR_REPORT_ASKED], stream = MOR_STREAM_BIRTH;
    const uint64_t first = ~store->report[MOR_REPORT_FIRST_MOTHER];
    MOR_LAUNCH(store->device, MOR_KERNEL_key_births, asked, ARRAY(KEYS), MOR_STORE_ARGUMENTS(store),
               MOR_VALUE(asked));
    order_by_keys(store,
                  (mor_bucket_shape){.first = first, .items = asked, .most_ranked = UINT32_MAX},
                  store->report[MOR_REPORT_LAST_MOTHER] - first, 8 * (size_t)births);
    MOR_LAUNCH(store->device, MOR_KERNEL_deliver_births, births, MOR_MEMORY(*store->space),
               ARRAY(ORDER), MOR_STORE_ARGUMENTS(store), MOR_VALUE(first_id), MOR_VALUE(births),
               MOR_VALUE(stream));
    return MOR_OK;
}

static void remove_dead(mor_store *store, uint32_t survivors, uint32_t deaths)
{
    mor_device *device = store->device;
    choose_slots(store, (size_t)survivors + deaths);
    MOR_LAUNCH(device, MOR_KERNEL_flag_removed,
               store->arrays[MOR_STORE_STARTS].bytes / sizeof(uint32_t), ARRAY(STARTS),
               MOR_STORE_ARGUMENTS(store));
    mor_device_scan(device, store->arrays);
    MOR_LAUNCH(device, MOR_KERNEL_list_holes, store->shape.count, ARRAY(STARTS), ARRAY(TOTALS),
               ARRAY(PLACED), MOR_STORE_ARGUMENTS(store));
    MOR_LAUNCH(device, MOR_KERNEL_fill_holes, deaths, ARRAY(STARTS), ARRAY(TOTALS), ARRAY(PLACED),
               MOR_STORE_ARGUMENTS(store), MOR_VALUE(survivors), MOR_VALUE(deaths));
}

static void take_statistics(mor_store *store, double substeps)
{
    mor_population *cells = store->cells;
    const uint64_t *report = store->report;
    mor_statistics *all = &cells->statistics;
    *all = (mor_statistics){.bounds = mor_box_empty()};
    if (cells->count == 0)
        return;
    for (int axis = 0; axis < 3; axis++) {
        all->bounds.min[axis] = -mor_value_of_key(report[MOR_REPORT_MIN + axis]);
        all->bounds.max[axis] = mor_value_of_key(report[MOR_REPORT_MAX + axis]);
    }
    all->largest = mor_value_of_key(report[MOR_REPORT_LARGEST]) + 0.0;
    all->diameter_sum = (double)report[MOR_REPORT_SIZES] * MOR_REPORT_UNIT;
    all->travel_sum = substeps * (double)report[MOR_REPORT_TRAVEL] * MOR_REPORT_UNIT;
    cells->order.travel += all->travel_sum / (double)cells->count;
}

/* The host fetches the first `rows`, and names the cell at fault as it would in its own commit. */
static mor_status report_fault(mor_store *store, size_t rows)
{
    mor_population *cells = store->cells;
    mor_rows_resize(cells, rows, 0);
    mor_store_all_changed(store);
    MOR_TRY(mor_statistics_update(cells));
    return MOR_FAIL(&cells->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": an agent of '%s' had a value that is not finite",
                    cells->world->step, cells->name);
}

mor_status mor_store_turn_over(mor_store *store)
{
    mor_population *cells = store->cells;
    const uint32_t births = (uint32_t)store->report[MOR_REPORT_BIRTHS];
    const uint32_t deaths = (uint32_t)store->report[MOR_REPORT_DEATHS];
    const uint32_t after = store->shape.count + births - deaths;
    if (births)
        MOR_TRY(deliver(store, births));
    if (deaths) {
        remove_dead(store, after, deaths);
        mor_rows_moved(cells);
    }
    mor_rows_resize(cells, after, 0);
    cells->global.count -= deaths;
    cells->births += births;
    cells->deaths += deaths;
    cells->order.misplaced += (size_t)births + deaths;
    mor_store_all_changed(store);
    return MOR_OK;
}

mor_status mor_store_measure(mor_store *store, double substeps)
{
    const uint32_t before = store->moved, after = store->shape.count;
    MOR_LAUNCH(store->device, MOR_KERNEL_measure_cells,
               mor_divide_up(after, MOR_REDUCED_BLOCK) * MOR_GROUP_SIZE, MOR_STORE_ARGUMENTS(store),
               MOR_VALUE(before));
    mor_store_queue_reductions(store);
    MOR_TRY(mor_store_read_report(store));
    if (store->report[MOR_REPORT_EARLY_FAULTS])
        return report_fault(store, before);
    if (store->report[MOR_REPORT_FAULTS])
        return report_fault(store, after);
    take_statistics(store, substeps);
    store->device->has_done[MOR_JOB_CELLS] = true;
    return MOR_OK;
}

void mor_store_pass_over(mor_store *store)
{
    memset(store->report, 0, sizeof store->report);
    store->device->has_done[MOR_JOB_CELLS] = true;
}

void mor_store_sort(mor_store *store)
{
    mor_population *cells = store->cells;
    const mor_box *bounds = &cells->statistics.bounds;
    mor_zorder_shape boxes;
    double widest = 1e-100;
    for (int axis = 0; axis < 3; axis++) {
        boxes.corner[axis] = bounds->min[axis];
        widest = fmax(widest, bounds->max[axis] - bounds->min[axis]);
    }
    boxes.per_box = (1 << MOR_ZORDER_BITS) / widest;
    const uint32_t count = store->shape.count;
    MOR_LAUNCH(store->device, MOR_KERNEL_key_places, count, ARRAY(KEYS), MOR_STORE_ARGUMENTS(store),
               MOR_VALUE(boxes));
    order_by_keys(store, (mor_bucket_shape){.items = count, .most_ranked = MOST_RANKED_ROWS},
                  (UINT64_C(1) << (MOR_ZORDER_BITS * store->shape.dimensions)) - 1, count);
    MOR_LAUNCH(store->device, MOR_KERNEL_gather_rows, count, ARRAY(ORDER),
               MOR_STORE_ARGUMENTS(store));
    mor_store_copy_columns(store, true);
    mor_zorder_record_sort(cells);
    /* No reduction depends on the order of the rows, so their results stand. */
    mor_store_term terms[MOR_MOST_STORE_TERMS];
    memcpy(terms, store->terms, sizeof terms);
    mor_store_all_changed(store);
    memcpy(store->terms, terms, sizeof terms);
}
