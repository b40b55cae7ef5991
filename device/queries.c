#include "device/queries.h"

enum { GRAIN = 8192 };

/* Queries that cannot share the forces' grid get one of these. It serves all radii that round up to
 * the same power of 2, which is `scale`. */
typedef struct own_grid {
    mor_population *members;
    double scale;
    uint64_t version; /* This is the positions' version, plus 1, when the grid was planned. */
    mor_points points;
    mor_device_grid grid;
} own_grid;

/* The answers to a query are kept until a column that the query reads changes. */
typedef struct kept_answers {
    mor_population *members;
    mor_neighbour_query query;
    double radius;
    uint64_t version;
    mor_device_array array;
} kept_answers;

static void *item_at(const mor_list *pointers, size_t index)
{
    return ((void **)pointers->items.data)[index];
}

static void pack(void *context, size_t begin, size_t end, int thread)
{
    const own_grid *own = context;
    mor_device_grid_pack(&own->grid, &own->points, NULL, begin, end);
}

static mor_status grid_for(mor_device_queries *self, mor_population *members, double radius,
                           mor_device_grid **out)
{
    mor_world *world = members->world;
    const double scale = mor_power_above(radius);
    own_grid *own = NULL;
    for (size_t i = 0; i < self->grids.count && !own; i++) {
        own_grid *other = item_at(&self->grids, i);
        if (other->members == members && other->scale == scale)
            own = other;
    }
    if (!own && !(own = mor_world_new(world, &self->grids, sizeof *own)))
        return MOR_ERR_MEMORY;
    *out = &own->grid;
    const uint64_t version = 1 + mor_positions_version(members);
    if (own->version == version && own->points.count == mor_rows_seen(members))
        return MOR_OK;
    own->members = members;
    own->scale = scale;
    own->points = mor_points_seen(members);
    own->grid.device = self->device;
    MOR_TRY(mor_device_grid_borrow(&own->grid, members, false));
    MOR_TRY(mor_device_grid_plan(&own->grid, &world->space, &own->points, radius, scale * 0x1p-12));
    mor_team_for(&world->team, own->points.count, GRAIN, pack, own);
    own->version = version;
    return MOR_OK;
}

/* Sums the versions of all that a query may read, so the result rises when any of that changes. */
static uint64_t version_of(mor_population *members, const mor_neighbour_query *query)
{
    uint64_t version = 1 + mor_positions_version(members) + mor_positions_version(query->askers);
    if (query->kind >= MOR_ASK_CONTACTS)
        version += mor_column_version(members, MOR_DIAMETER);
    for (int i = 0; i < 2; i++)
        version += mor_column_version(members, query->tests[i].column);
    return version + mor_column_version(members, MOR_ID);
}

/* Finds or makes the place for the answers to a query. Neighbourhoods with other radii may ask the
 * same query, so their place is taken over only if its answers are stale. */
static kept_answers *answers_for(mor_device_queries *self, mor_population *members, double radius,
                                 const mor_neighbour_query *query)
{
    kept_answers *spare = NULL;
    for (size_t i = 0; i < self->answers.count; i++) {
        kept_answers *kept = item_at(&self->answers, i);
        if (kept->members != members || !mor_is_same_query(&kept->query, query))
            continue;
        if (kept->radius == radius)
            return kept;
        if (kept->version != version_of(members, query))
            spare = kept;
    }
    return spare ? spare : mor_world_new(members->world, &self->answers, sizeof *spare);
}

enum { ASKERS, MEMBERS, DIAMETERS, IDS, FIRST_TEST, SECOND_TEST, COLUMNS };

/* A column that the query does not read gets the askers' positions in its place. */
static mor_status borrow_columns(mor_device *device, mor_population *members,
                                 const mor_neighbour_query *query,
                                 const mor_device_memory *columns[COLUMNS])
{
    MOR_TRY(mor_device_read_column(device, query->askers, MOR_X, false, &columns[ASKERS]));
    const struct {
        mor_column column;
        bool is_read;
    } needs[COLUMNS] = {
        [MEMBERS] = {MOR_X, true},
        [DIAMETERS] = {MOR_DIAMETER, query->kind >= MOR_ASK_CONTACTS},
        [IDS] = {MOR_ID, query->kind == MOR_ASK_NEAREST || query->kind == MOR_ASK_PRESSURE},
        [FIRST_TEST] = {query->tests[0].column, query->tests[0].column != 0},
        [SECOND_TEST] = {query->tests[1].column, query->tests[1].column != 0}};
    for (int i = MEMBERS; i < COLUMNS; i++) {
        columns[i] = columns[ASKERS];
        if (needs[i].is_read)
            MOR_TRY(mor_device_read_column(device, members, needs[i].column, false, &columns[i]));
    }
    return MOR_OK;
}

mor_device_query_frame mor_device_query_frame_of(const mor_device_grid *grid,
                                                 const mor_space *space, double radius, double gap)
{
    mor_device_query_frame frame = {.per_unit = 1 / grid->length_unit, radius, gap};
    for (int axis = 0; axis < 3; axis++) {
        frame.corner[axis] = grid->corner[axis];
        frame.period[axis] = mor_space_period(space, axis);
    }
    return frame;
}

static void launch(const mor_device_grid *grid, const kept_answers *kept,
                   const mor_device_memory *const columns[COLUMNS])
{
    const mor_neighbour_query *query = &kept->query;
    const mor_device_query_frame exact =
        mor_device_query_frame_of(grid, &kept->members->world->space, kept->radius, query->gap);
    mor_query_shape shape = {.askers = (uint32_t)query->askers->count,
                             .asker_pitch = (uint32_t)mor_rows_seen(query->askers),
                             .member_pitch = (uint32_t)mor_rows_seen(kept->members),
                             .is_own = query->askers == kept->members};
    for (int i = 0; i < 2; i++) {
        shape.has_column[i] = query->tests[i].column != 0;
        shape.values[i] = query->tests[i].value;
        shape.negates[i] = query->tests[i].negates;
    }
    static const mor_kernel_id kernels[] = {[MOR_ASK_COUNT] = MOR_KERNEL_count_neighbours,
                                            [MOR_ASK_NEAREST] = MOR_KERNEL_find_nearest,
                                            [MOR_ASK_CONTACTS] = MOR_KERNEL_count_contacts,
                                            [MOR_ASK_PRESSURE] = MOR_KERNEL_sum_pressures};
    MOR_LAUNCH(grid->device, kernels[query->kind], shape.askers, MOR_GRID_ARGUMENTS(*grid),
               MOR_MEMORY(*columns[ASKERS]), MOR_MEMORY(*columns[MEMBERS]),
               MOR_MEMORY(*columns[DIAMETERS]), MOR_MEMORY(*columns[IDS]),
               MOR_MEMORY(*columns[FIRST_TEST]), MOR_MEMORY(*columns[SECOND_TEST]),
               MOR_MEMORY(kept->array.on), MOR_VALUE(grid->shape), grid->frame_argument,
               MOR_VALUE(exact), MOR_VALUE(shape));
}

static size_t answer_bytes(const mor_neighbour_query *query)
{
    if (query->kind == MOR_ASK_NEAREST)
        return sizeof(mor_nearest_answer);
    return query->kind == MOR_ASK_PRESSURE ? sizeof(double) : sizeof(uint32_t);
}

mor_status mor_device_ask(mor_device_queries *self, mor_device_grid *shared,
                          mor_population *members, double radius, const mor_neighbour_query *query,
                          const void **answers)
{
    mor_device *device = self->device;
    if (query->askers->count == 0 || mor_rows_seen(members) == 0)
        return MOR_OK;
    kept_answers *kept = answers_for(self, members, radius, query);
    if (!kept)
        return MOR_ERR_MEMORY;
    const uint64_t version = version_of(members, query);
    if (kept->version != version) {
        *kept = (kept_answers){members, *query, radius, .array = kept->array};
        MOR_TRY(mor_device_array_reserve(device, &kept->array,
                                         query->askers->count * answer_bytes(query), true));
        const mor_device_memory *columns[COLUMNS];
        MOR_TRY(borrow_columns(device, members, query, columns));
        mor_device_grid *grid = shared;
        if (!grid)
            MOR_TRY(grid_for(self, members, radius, &grid));
        mor_device_copies_send(device, MOR_AGENT_QUEUE);
        mor_device_grid_make(grid);
        launch(grid, kept, columns);
        mor_device_array_download(device, &kept->array);
        kept->version = version;
        device->has_done[MOR_JOB_NEIGHBOURS] = true;
    }
    *answers = kept->array.pinned.host;
    return mor_error_status(device->error);
}

void mor_device_queries_free(mor_device_queries *self)
{
    for (size_t i = 0; i < self->grids.count; i++)
        mor_device_arrays_release(self->device, ((own_grid *)item_at(&self->grids, i))->grid.arrays,
                                  MOR_GRID_ARRAYS);
    for (size_t i = 0; i < self->answers.count; i++)
        mor_device_arrays_release(self->device,
                                  &((kept_answers *)item_at(&self->answers, i))->array, 1);
    mor_buffer_free(&self->grids.items);
    mor_buffer_free(&self->answers.items);
    self->grids.count = self->answers.count = 0;
}
