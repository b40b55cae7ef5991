#include "device/store/neighbour_lists.h"

#include "device/queries.h"
#include "kernels_common/lists/base.h"
/* The host takes only the layout of the lists from their kernel text. */
#define MOR_SINGLE 0
#include "kernels_common/search/neighbours.h"

/* Cells are searched apart only if the largest is this many times as wide as the common ones. The
 * limit of the common diameter starts at this multiple of the mean, and rises by this factor
 * whenever too many cells are above it. */
#define FAR_LARGER 1.5

/* A box is at least this share of the radius, which bounds the boxes that one cell searches. */
#define FINEST_BOX (1.0 / 64)

/* Reads the last tally if it has come down, and makes up for what was lacking. */
static mor_status learn_from_tally(mor_device_lists *lists)
{
    mor_device *device = lists->grid.device;
    if (!lists->has_asked || lists->waits == device->traffic.waits)
        return MOR_OK;
    lists->has_asked = false;
    const mor_list_tally *tally = lists->memory.pinned.host;
    if (tally->large_members > MOR_MOST_LARGE_MEMBERS) {
        lists->common_diameter *= FAR_LARGER;
        return MOR_OK;
    }
    if (tally->is_too_many) {
        device->was_refused = true;
        return MOR_FAIL(device->error, MOR_ERR_MEMORY,
                        "the cells have too many neighbours for a device: the limit is 2^32 in "
                        "all; use a smaller radius, or run.backend = cpu");
    }
    lists->is_whole = tally->entries <= lists->room;
    /* The room grows before it is full, so that a growing tissue seldom repeats a step. */
    const size_t needed = tally->entries;
    if (needed + needed / 8 > lists->room)
        lists->room = MOR_MIN(needed + needed / 2, UINT32_MAX);
    return MOR_OK;
}

/* Gives the diameter above which cells are searched apart, which is the largest if none is. The
 * choice changes no list. */
static double choose_common_diameter(mor_device_lists *lists, const mor_population *cells)
{
    const double mean = cells->statistics.diameter_sum / (double)cells->count;
    const double largest = cells->statistics.largest;
    lists->common_diameter =
        fmax(lists->common_diameter, fmax(FAR_LARGER * mean, FINEST_BOX * largest));
    return largest > FAR_LARGER * lists->common_diameter ? lists->common_diameter : largest;
}

static mor_status plan_grid(mor_device_lists *lists, mor_store *store, double radius, double edge)
{
    const mor_population *cells = store->cells;
    const mor_space *space = &cells->world->space;
    const size_t plane = store->shape.capacity;
    const mor_points points = {.count = cells->count, .bounds = cells->statistics.bounds};
    MOR_TRY(mor_space_check_range(space, &points.bounds, radius, "the radius of a neighbourhood",
                                  store->device->error));
    lists->grid.device = store->device;
    lists->grid.columns = (mor_grid_columns){&store->planes, &store->planes, MOR_PLANE_X * plane,
                                             plane, MOR_PLANE_DIAMETER * plane};
    return mor_device_grid_plan(&lists->grid, space, &points, edge,
                                mor_power_above(edge) * 0x1p-12);
}

static mor_status reserve(mor_device_lists *lists, mor_device *device)
{
    const mor_grid_shape *grid = &lists->grid.shape;
    const size_t width = grid->period[0] || grid->period[1] || grid->period[2] ? 2 : 1;
    lists->room = MOR_MAX(lists->room, grid->agents);
    const size_t words = MOR_LIST_HEADER_WORDS + 2 * (size_t)grid->agents + width * lists->room;
    lists->memory.bytes = sizeof(mor_list_tally);
    MOR_TRY(mor_device_reserve(device, &lists->memory.on, words * sizeof(uint32_t), false));
    return mor_device_reserve(device, &lists->memory.pinned, lists->memory.bytes, true);
}

static void launch(const mor_device_lists *lists, mor_store *store, const mor_list_request *request,
                   double common_diameter)
{
    const mor_device_grid *grid = &lists->grid;
    const uint64_t plane = store->shape.capacity;
    const mor_listing_shape listing = {.x = MOR_PLANE_X * plane,
                                       .diameters = MOR_PLANE_DIAMETER * plane,
                                       .ids = MOR_PLANE_ID * plane,
                                       .filter = (uint64_t)request->filter * plane,
                                       .room = (uint32_t)lists->room,
                                       .only_contacts = request->only_contacts,
                                       .again = 2 * MOR_REPORT_AGAIN};
    const mor_query_shape shape = {.askers = grid->shape.agents,
                                   .member_pitch = store->shape.capacity,
                                   .is_own = true,
                                   .has_column = {request->filter != 0},
                                   .values = {request->filter ? request->wanted : 0}};
    const mor_device_query_frame exact =
        mor_device_query_frame_of(grid, &store->cells->world->space, request->radius, request->gap);
    if (common_diameter < store->cells->statistics.largest)
        MOR_LAUNCH(store->device, MOR_KERNEL_find_large_members, shape.askers,
                   MOR_MEMORY(store->planes), MOR_MEMORY(lists->memory.on), MOR_VALUE(listing),
                   MOR_VALUE(common_diameter), MOR_VALUE(shape.askers));
    MOR_LAUNCH(store->device, MOR_KERNEL_list_neighbours, shape.askers, MOR_GRID_ARGUMENTS(*grid),
               MOR_MEMORY(store->planes), MOR_MEMORY(store->requests), MOR_MEMORY(lists->memory.on),
               MOR_VALUE(grid->shape), grid->frame_argument, MOR_VALUE(exact), MOR_VALUE(shape),
               MOR_VALUE(listing), MOR_VALUE(common_diameter));
}

/* Sums the versions of all that the lists depend on, so the result rises when any of that changes.
 */
static uint64_t version_of(mor_population *cells, const mor_list_request *request)
{
    return mor_positions_version(cells) + mor_column_version(cells, MOR_ID) +
           mor_column_version(cells, MOR_DIAMETER) + mor_column_version(cells, request->filter);
}

static bool is_same_request(const mor_list_request *one, const mor_list_request *other)
{
    return one->radius == other->radius && one->filter == other->filter &&
           one->wanted == other->wanted && one->only_contacts == other->only_contacts &&
           one->gap == other->gap;
}

mor_status mor_device_lists_make(mor_device_lists *lists, mor_store *store,
                                 const mor_list_request *request)
{
    mor_device *device = store->device;
    const mor_population *cells = store->cells;
    assert(request->radius > 0 && cells->count > 0);
    MOR_TRY(learn_from_tally(lists));
    const uint64_t version = version_of(store->cells, request);
    if (lists->is_whole && lists->version == version && is_same_request(&lists->request, request))
        return MOR_OK;
    lists->is_whole = lists->has_asked = false;
    lists->version = version;
    lists->request = *request;

    double common_diameter = cells->statistics.largest, edge = request->radius;
    if (request->only_contacts) {
        common_diameter = choose_common_diameter(lists, cells);
        edge = fmin(edge, fmax(common_diameter + request->gap, FINEST_BOX * edge));
    }
    MOR_TRY(plan_grid(lists, store, request->radius, edge));
    MOR_TRY(reserve(lists, device));

    mor_device_grid_make(&lists->grid);
    mor_device_zero(device, &lists->memory.on, sizeof(mor_list_tally));
    launch(lists, store, request, common_diameter);
    mor_device_array_download(device, &lists->memory);
    MOR_TRY(mor_error_status(device->error));
    lists->waits = device->traffic.waits;
    lists->has_asked = true;
    device->has_done[MOR_JOB_NEIGHBOURS] = true;
    return MOR_OK;
}

mor_status mor_device_lists_check(mor_device_lists *lists, bool *is_whole)
{
    MOR_TRY(learn_from_tally(lists));
    *is_whole = lists->is_whole;
    return MOR_OK;
}

void mor_device_lists_release(mor_device_lists *lists)
{
    if (!lists->grid.device)
        return;
    mor_device_arrays_release(lists->grid.device, &lists->memory, 1);
    mor_device_arrays_release(lists->grid.device, lists->grid.arrays, MOR_GRID_ARRAYS);
    *lists = (mor_device_lists){0};
}
