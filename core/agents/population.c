#include "core/agents/population.h"

#include "core/base/numbers.h"
#include "core/domains/packed_rows.h"

#include <stdio.h>

static const mor_column_def built_in[] = {
    [MOR_ID] = {.name = "id", .kind = MOR_U64, .unit = ""},
    [MOR_TYPE] = {.name = "type", .kind = MOR_INT, .unit = ""},
    [MOR_X] = {.name = "x", .unit = "um"},
    [MOR_Y] = {.name = "y", .unit = "um"},
    [MOR_Z] = {.name = "z", .unit = "um"},
    [MOR_DIAMETER] = {.name = "diameter", .unit = "um"}};

static void append_column(mor_population *population, const mor_column_def *def)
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
    population->birth_lists = mor_world_lists(world);
    population->changes.lists = mor_world_lists(world);
    population->edited = true;
    for (size_t i = 0; i < MOR_COUNT_OF(built_in); i++)
        append_column(population, &built_in[i]);
    population->columns[MOR_DIAMETER].affects_forces = true;
    return population->birth_lists && population->changes.lists ? population : NULL;
}

void mor_population_free(mor_population *population)
{
    for (int i = 0; i < population->column_count; i++) {
        mor_column_data *column = &population->columns[i];
        mor_buffer_free(column->whole.data ? &column->whole : &column->now);
        mor_buffer_free(&population->columns[i].next);
        mor_buffer_free(&population->columns[i].texts.text);
        mor_buffer_free(&population->columns[i].link_rows);
    }
    mor_buffer *buffers[] = {
        &population->types.items, &population->type_table, &population->behaviours.items,
        &population->move[0],     &population->move[1],    &population->move[2],
        &population->requests,    &population->holes,      &population->batch_statistics,
        &population->index.slots, &population->homes};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    if (population->packing)
        mor_packing_free(population->packing, population->world);
    mor_sorter_free(&population->birth_order);
    mor_lists_free(population->birth_lists, population->world->team.threads);
    mor_lists_free(population->changes.lists, population->world->team.threads);
}

mor_column mor_column_find(const mor_population *population, const char *name)
{
    for (int i = 0; population && name && i < population->column_count; i++)
        if (population->columns[i].width && strcmp(population->columns[i].def.name, name) == 0)
            return i;
    return -1;
}

mor_column mor_column_add(mor_population *population, const mor_column_def *def)
{
    if (!population)
        return -1;
    mor_world *world = population->world;
    if (mor_world_expect(world, MOR_DEFINING, __func__) != MOR_OK ||
        mor_world_check_name(world, "column", def->name) != MOR_OK)
        return -1;
    const bool whole = def->initial == floor(def->initial);
    const bool fits = def->kind == MOR_REAL  ? isfinite(def->initial)
                      : def->kind == MOR_INT ? whole && fabs(def->initial) <= INT32_MAX
                                             : whole && def->initial >= 0 && def->initial < 0x1p64;
    const char *fault = mor_column_find(population, def->name) >= 0   ? "it is there already"
                        : population->column_count == MOR_MAX_COLUMNS ? "the limit is 256 columns"
                        : !fits ? "its initial value does not fit its kind"
                                : NULL;
    if (fault) {
        mor_report(&world->error, MOR_ERR_ARGUMENT, "column '%s' of '%s': %s", def->name,
                   population->name, fault);
        return -1;
    }
    mor_column_def copy = *def;
    copy.name = mor_arena_copy(&world->arena, def->name, &world->error);
    copy.unit = mor_arena_copy(&world->arena, def->unit ? def->unit : "", &world->error);
    if (!copy.name || !copy.unit)
        return -1;
    append_column(population, &copy);
    mor_column_data *added = &population->columns[population->column_count - 1];
    if (population->requests.data && mor_buffer_reserve(&added->now, population->capacity,
                                                        added->width, &world->error) != MOR_OK)
        return -1;
    mor_column_reset(added, 0, population->count);
    return population->column_count - 1;
}

mor_column mor_column_add_extra(mor_population *population, const char *heading, mor_extra extra)
{
    mor_world *world = population->world;
    const mor_stage stage = world->stage;
    char name[32];
    snprintf(name, sizeof name, "extra_%d", population->column_count);
    heading = mor_arena_copy(&world->arena, heading, &world->error);
    world->stage = MOR_DEFINING;
    const mor_column added = mor_column_add(
        population, &(mor_column_def){.name = name,
                                      .kind = extra == MOR_EXTRA_TEXT ? MOR_U64 : MOR_REAL,
                                      .initial = extra == MOR_EXTRA_OVERRIDE ? MOR_BLANK : 0});
    world->stage = stage;
    if (added < 0)
        return -1;
    mor_column_data *column = &population->columns[added];
    column->extra = extra;
    column->heading = heading;
    return extra != MOR_EXTRA_TEXT || mor_words_add(&column->texts, "", &world->error) == MOR_OK
               ? added
               : -1;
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

void mor_ghosts_drop(mor_population *population)
{
    population->layout += population->ghosts > 0;
    population->version += population->ghosts > 0;
    population->ghosts = 0;
}

mor_status mor_population_reserve(mor_population *population, size_t count)
{
    mor_error *error = &population->world->error;
    if (population->requests.data && count <= population->capacity)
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
    for (int i = 0; i < population->column_count; i++)
        if (!population->columns[i].whole.data)
            MOR_TRY(mor_buffer_reserve(&population->columns[i].now, capacity,
                                       population->columns[i].width, error));
    for (int axis = 0; axis < moves; axis++)
        MOR_TRY(mor_buffer_reserve(&population->move[axis], capacity, sizeof(double), error));
    const size_t batches = mor_divide_up(capacity, MOR_BATCH_ROWS);
    MOR_TRY(
        mor_buffer_reserve(&population->batch_statistics, batches, sizeof(mor_statistics), error));
    MOR_TRY(mor_buffer_reserve(&population->requests, batches, sizeof(mor_requests), error));
    population->capacity = capacity;
    return MOR_OK;
}

mor_status mor_population_take_ids(mor_population *population, size_t count, uint64_t *first)
{
    mor_world *world = population->world;
    if (count > UINT64_MAX - world->next_id)
        return MOR_FAIL(&world->error, MOR_ERR_NUMERIC, "all 2^64 ids are used");
    *first = world->next_id;
    world->next_id += count;
    population->global.count += count;
    return MOR_OK;
}

void mor_column_reset(mor_column_data *column, size_t begin, size_t end)
{
    const double initial = column->def.initial;
    for (size_t row = begin; column->width && row < end; row++) {
        if (column->def.kind == MOR_REAL)
            ((double *)column->now.data)[row] = initial;
        else if (column->def.kind == MOR_INT)
            ((int32_t *)column->now.data)[row] = (int32_t)initial;
        else
            ((uint64_t *)column->now.data)[row] = column->target ? MOR_NOBODY : (uint64_t)initial;
    }
}

void mor_population_copy_row(mor_population *population, size_t to, size_t from)
{
    for (int i = 0; i < population->column_count; i++) {
        char *data = population->columns[i].now.data;
        if (population->columns[i].width == 8)
            memcpy(data + to * 8, data + from * 8, 8);
        else
            memcpy(data + to * 4, data + from * 4, 4);
    }
}

void mor_column_gather(const mor_column_data *column, const uint32_t *rows, size_t count, void *to)
{
    const char *from = column->now.data;
    if (column->width == 8)
        for (size_t i = 0; i < count; i++)
            memcpy((char *)to + 8 * i, from + 8 * (size_t)rows[i], 8);
    else if (column->width == 4)
        for (size_t i = 0; i < count; i++)
            memcpy((char *)to + 4 * i, from + 4 * (size_t)rows[i], 4);
}
