/* Copies whole columns and fields out of a simulation and into it. */
#include "core/agents/fixed.h"
#include "core/agents/statistics.h"
#include "core/step/commit.h"
#include "features/arrays/biology.h"
#include "host/sim/file_hooks.h"
#include "host/sim/sim.h"

/* The ids of all ranks' agents, this rank's first, and their order. */
typedef struct roll {
    mor_list ids, values;
    mor_sorter sorter;
    const uint64_t *order;
} roll;

static mor_status share_column(mor_population *population, mor_column column, mor_list *all)
{
    mor_world *world = population->world;
    const size_t width = population->columns[column].width;
    all->count = 0;
    MOR_TRY(mor_list_append(all, mor_column_read(population, column), population->count, width,
                            &world->error));
    return mor_list_share(world, all, width, "a whole column");
}

static mor_status call_roll(mor_population *population, roll *all)
{
    mor_world *world = population->world;
    MOR_TRY(mor_world_synchronise(world));
    MOR_TRY(share_column(population, MOR_ID, &all->ids));
    uint64_t *keys = mor_sorter_keys(&all->sorter, all->ids.count, &world->error);
    if (!keys)
        return MOR_ERR_MEMORY;
    mor_team_copy(&world->team, keys, all->ids.items.data, all->ids.count * sizeof *keys);
    all->order = mor_sorter_order(&all->sorter, world, all->ids.count);
    return mor_error_status(&world->error);
}

static void free_roll(roll *all)
{
    mor_buffer_free(&all->ids.items);
    mor_buffer_free(&all->values.items);
    mor_sorter_free(&all->sorter);
}

static mor_status check_columns(mor_population *population, size_t count, const mor_column *columns,
                                const char *call)
{
    if (!population)
        return MOR_ERR_ARGUMENT;
    MOR_TRY(mor_world_expect(population->world, MOR_BETWEEN_STEPS, call));
    mor_column_check(population, MOR_ID, MOR_U64, call);
    for (const mor_column *column = columns; column < columns + count; column++)
        mor_column_check(population, *column,
                         *column >= 0 && *column < population->column_count
                             ? population->columns[*column].def.kind
                             : MOR_REAL,
                         call);
    return mor_error_status(&population->world->error);
}

static void copy_item(void *to, size_t place, const void *from, size_t source, size_t width)
{
    if (width == sizeof(uint64_t))
        memcpy((uint64_t *)to + place, (const uint64_t *)from + source, sizeof(uint64_t));
    else
        memcpy((uint32_t *)to + place, (const uint32_t *)from + source, sizeof(uint32_t));
}

mor_status mor_columns_copy(mor_population *population, size_t count, const mor_column *columns,
                            void *const *arrays)
{
    MOR_TRY(check_columns(population, count, columns, __func__));
    roll all = {0};
    mor_status status = call_roll(population, &all);
    for (size_t k = 0; k < count && status == MOR_OK; k++) {
        status = share_column(population, columns[k], &all.values);
        for (size_t i = 0; status == MOR_OK && i < all.ids.count; i++)
            copy_item(arrays[k], i, all.values.items.data, all.order[i],
                      population->columns[columns[k]].width);
    }
    free_roll(&all);
    return status;
}

static mor_status check_values(const mor_population *population, mor_column column,
                               const void *values, size_t count)
{
    const mor_column_data *data = &population->columns[column];
    mor_error *error = &population->world->error;
    if (column == MOR_ID || data->extra == MOR_EXTRA_TEXT || data->holds_ids)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "column '%s' cannot be changed", data->heading);
    for (size_t i = 0; i < count; i++)
        if (!mor_value_is_sound(population, column, values, i))
            return MOR_FAIL(
                error, MOR_ERR_ARGUMENT, "column '%s' cannot hold %g, at index %zu", data->heading,
                column == MOR_TYPE ? ((const int32_t *)values)[i] : ((const double *)values)[i], i);
    return MOR_OK;
}

static mor_status take_in_edits(mor_world *world)
{
    MOR_FOR_FILE_HOOKS (feature, world, take_in_edits)
        MOR_TRY(feature.hooks->files->take_in_edits(feature.state));
    return MOR_OK;
}

/* Takes their own values from the cells that are about to change their type. `types` has the new
 * ones of the last so many agents of the roll. */
static void drop_overrides(mor_population *cells, const roll *all, const int32_t *types,
                           size_t agents)
{
    const uint64_t *rows = all->order + (all->ids.count - agents);
    double start = 0;
    mor_column column;
    for (size_t place = 0; (column = mor_override_at(cells->world, place, &start)); place++) {
        const int32_t *old = MOR_READ_AS(int32_t, cells, MOR_TYPE);
        double *values = mor_column_edit(cells, column);
        for (size_t i = 0; i < agents; i++)
            if (rows[i] < cells->count && old[rows[i]] != types[i])
                values[rows[i]] = start;
    }
}

mor_status mor_columns_assign(mor_population *population, size_t agents, size_t count,
                              const mor_column *columns, const void *const *arrays)
{
    MOR_TRY(check_columns(population, count, columns, __func__));
    if (agents > mor_population_count(population))
        return MOR_FAIL(&population->world->error, MOR_ERR_ARGUMENT, "%s: '%s' has fewer than %zu",
                        __func__, population->name, agents);
    for (size_t k = 0; k < count; k++)
        MOR_TRY(check_values(population, columns[k], arrays[k], agents));
    MOR_TRY(take_in_edits(population->world));
    roll all = {0};
    const mor_status status = call_roll(population, &all);
    const size_t first = all.ids.count - agents;
    const bool are_cells = population == mor_sim_of(population->world)->cells;
    for (size_t k = 0; k < count && status == MOR_OK; k++)
        if (are_cells && columns[k] == MOR_TYPE && agents > 0)
            drop_overrides(population, &all, arrays[k], agents);
    for (size_t k = 0; k < count && status == MOR_OK; k++) {
        void *column = mor_column_edit(population, columns[k]);
        for (size_t i = 0; i < agents; i++)
            if (all.order[first + i] < population->count)
                copy_item(column, all.order[first + i], arrays[k], i,
                          population->columns[columns[k]].width);
    }
    free_roll(&all);
    return status == MOR_OK ? take_in_edits(population->world) : status;
}

mor_status mor_type_expect(mor_population *population, const char *name)
{
    const int32_t type = mor_type_add(population, name);
    if (type >= 0)
        mor_type_at(population, type)->is_expected = true;
    return type >= 0 ? MOR_OK : MOR_ERR_ARGUMENT;
}

bool mor_heading_overrides(mor_sim *sim, const char *heading)
{
    bool overrides = mor_names_fixed(heading);
    MOR_FOR_FILE_HOOKS (feature, &sim->world, use_of)
        overrides |= feature.hooks->files->use_of(feature.state, heading) == MOR_OVERRIDES;
    return overrides;
}

mor_column mor_column_add_override(mor_sim *sim, const char *heading, const mor_column_def *def)
{
    if (!heading || !def || def->kind != MOR_REAL || !mor_heading_overrides(sim, heading)) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "%s needs a column of reals, and a heading that acts",
                     __func__);
        return -1;
    }
    heading = mor_arena_copy(&sim->world.arena, heading, &sim->world.error);
    const mor_column added = heading ? mor_column_add(sim->cells, def) : -1;
    if (added >= 0) {
        sim->cells->columns[added].extra = MOR_EXTRA_OVERRIDE;
        sim->cells->columns[added].heading = heading;
    }
    return added;
}

mor_status mor_field_copy(mor_field *field, double *values)
{
    if (!field)
        return MOR_ERR_ARGUMENT;
    mor_world *world = field->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    const mor_range own = mor_own_voxels(world, &field->grid);
    mor_field_read_held(field, own.first, own.end - own.first, values + own.first);
    const mor_slabs shape = mor_grid_slabs(&field->grid);
    for (int rank = 0; world->cluster && rank < mor_ranks(world); rank++)
        mor_exchange_pack(world, rank, values + own.first, (own.end - own.first) * sizeof *values);
    if (world->cluster)
        MOR_TRY(mor_exchange_run(world, "a whole field"));
    for (int rank = 0; world->cluster && rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        if (in->count)
            memcpy(values + mor_slab_of(world, shape.planes, rank).first * shape.pitch,
                   in->items.data, in->count);
    }
    return mor_error_status(&world->error);
}

mor_status mor_field_assign(mor_field *field, const double *values)
{
    if (!field)
        return MOR_ERR_ARGUMENT;
    mor_world *world = field->world;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    /* The sum of all voxels must be finite too. */
    const double most = field->step.precision == MOR_FLOAT ? 1e30 : 1e290;
    for (size_t voxel = 0; voxel < field->grid.voxels; voxel++)
        if (!(fabs(values[voxel]) <= most))
            return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                            "field '%s' cannot hold %g, in voxel %zu", field->def.name,
                            values[voxel], voxel);
    const mor_range own = mor_own_voxels(world, &field->grid);
    for (size_t voxel = own.first; voxel < own.end; voxel++)
        mor_field_put(field, voxel, values[voxel]);
    return mor_field_adopt(field, "the array");
}
