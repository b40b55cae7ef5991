#include "core/agents/population.h"

#include "core/base/numbers.h"

#include <stdio.h>

static const mor_column_def built_in[] = {
    [MOR_ID] = {.name = "id", .kind = MOR_U64, .unit = ""},
    [MOR_TYPE] = {.name = "type", .kind = MOR_INT, .unit = ""},
    [MOR_X] = {.name = "x", .unit = "um"},
    [MOR_Y] = {.name = "y", .unit = "um"},
    [MOR_Z] = {.name = "z", .unit = "um"},
    [MOR_DIAMETER] = {.name = "diameter", .unit = "um"}};

void mor_population_append_column(mor_population *population, const mor_column_def *def)
{
    mor_column_data *column = &population->columns[population->column_count++];
    column->def = *def;
    column->heading = def->name;
    column->width = def->kind == MOR_INT ? sizeof(int32_t) : sizeof(double);
}

mor_population *mor_population_create(mor_world *world, const char *name)
{
    if (mor_world_check_name(world, "population", name) != MOR_OK)
        return NULL;
    for (size_t i = 0; i < world->populations.count; i++)
        if (strcmp(mor_world_population(world, i)->name, name) == 0) {
            mor_report(&world->error, MOR_ERR_ARGUMENT, "population '%s' is there already", name);
            return NULL;
        }
    const char *copy = mor_arena_copy(&world->arena, name, &world->error);
    mor_population *population =
        copy ? mor_world_new(world, &world->populations, sizeof *population) : NULL;
    if (!population)
        return NULL;
    population->world = world;
    population->name = copy;
    population->pending.births = mor_world_lists(world);
    population->pending.edits = mor_world_lists(world);
    population->changes.lists = mor_world_lists(world);
    population->rows.unchecked = true;
    for (size_t i = 0; i < MOR_COUNT_OF(built_in); i++)
        mor_population_append_column(population, &built_in[i]);
    population->columns[MOR_DIAMETER].affects_forces = true;
    const mor_pending *pending = &population->pending;
    return pending->births && pending->edits && population->changes.lists ? population : NULL;
}

void mor_population_free(mor_population *population)
{
    for (int i = 0; i < population->column_count; i++) {
        mor_column_data *column = &population->columns[i];
        mor_array_free(&column->values);
        mor_array_free(&column->next);
        mor_buffer_free(&column->texts.text);
    }
    for (int axis = 0; axis < 3; axis++)
        mor_array_free(&population->pending.moves[axis]);
    mor_buffer *buffers[] = {&population->types.items,     &population->behaviours.items,

                             &population->pending.batches, &population->pending.holes,
                             &population->pending.decoy,   &population->batch_statistics,
                             &population->index.slots,     &population->ghosts.homes};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    mor_dictionary_free(&population->type_numbers);
    mor_sorter_free(&population->order.sorter);
    mor_sorter_free(&population->pending.birth_order);
    mor_lists_free(population->pending.births, population->world->team.threads);
    mor_lists_free(population->pending.edits, population->world->team.threads);
    mor_lists_free(population->changes.lists, population->world->team.threads);
}

size_t mor_population_count(const mor_population *population)
{
    return !population                  ? 0
           : population->world->cluster ? population->global.count
                                        : population->count;
}

size_t mor_population_rows(const mor_population *population)
{
    return population ? population->count : 0;
}

mor_status mor_population_reserve(mor_population *population, size_t count)
{
    mor_error *error = &population->world->error;
    if (population->pending.batches.data && count <= population->capacity)
        return MOR_OK;
    const int moves = mor_population_is_spatial(population) ? 3 : 0;
    size_t row_bytes = (size_t)moves * sizeof(double);
    for (int i = 0; i < population->column_count; i++)
        row_bytes += population->columns[i].width;
    const size_t capacity = MOR_MAX(count, population->capacity + population->capacity / 8 + 1);
    char purpose[128];
    snprintf(purpose, sizeof purpose, "%zu %s", count, population->name);
    MOR_TRY(mor_memory_check((double)(capacity - population->count) * (double)row_bytes, purpose,
                             error));
    if (count > MOR_MAX_ROWS)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "%s are too many: the limit is %u", purpose,
                        MOR_MAX_ROWS);
    for (int i = 0; !population->grid && i < population->column_count; i++)
        MOR_TRY(mor_array_reserve(&population->columns[i].values, capacity,
                                  population->columns[i].width, false, error));
    for (int axis = 0; axis < moves; axis++)
        MOR_TRY(mor_array_reserve(&population->pending.moves[axis], capacity, sizeof(double), false,
                                  error));
    const size_t batches = mor_divide_up(capacity, MOR_BATCH_ROWS);
    MOR_TRY(
        mor_buffer_reserve(&population->batch_statistics, batches, sizeof(mor_statistics), error));
    MOR_TRY(mor_buffer_reserve(&population->pending.batches, batches, sizeof(mor_requests), error));
    population->capacity = capacity;
    return MOR_OK;
}

const mor_patch_grid *mor_first_grid(const mor_world *world)
{
    for (size_t i = 0; i < world->populations.count; i++)
        if (mor_world_population(world, i)->grid)
            return mor_world_population(world, i)->grid;
    return NULL;
}
