#include "core/agents/columns.h"

#include "core/agents/readable.h"
#include "core/base/numbers.h"
#include "core/base/scaling.h"

_Thread_local const mor_readable *mor_thread_may_read;

bool mor_column_check(mor_population *population, mor_column column, mor_kind kind,
                      const char *call)
{
    static const char *const kinds[] = {"MOR_REAL", "MOR_INT", "MOR_U64"};
    if (!population)
        return false;
    mor_error *error = &population->world->error;
    if (column < 0 || column >= population->column_count || !population->columns[column].width) {
        mor_report(error, MOR_ERR_ARGUMENT, "%s: '%s' has no column %d", call, population->name,
                   column);
        return false;
    }
    const mor_column_def *def = &population->columns[column].def;
    if (def->kind != kind)
        mor_report(error, MOR_ERR_ARGUMENT, "%s: column '%s' is %s, not %s", call, def->name,
                   kinds[def->kind], kinds[kind]);
    return def->kind == kind;
}

/* For a model, a patch's number indexes its columns on every rank. */
static const void *view(mor_population *population, mor_column column, mor_kind kind,
                        const char *call)
{
    if (!mor_column_check(population, column, kind, call))
        return NULL;
    const mor_column_data *data = &population->columns[column];
    if (data->def.unseen && population->world->stage == MOR_IN_PASS)
        mor_report(&population->world->error, MOR_ERR_ARGUMENT,
                   "%s: column '%s' is `unseen`, so a behaviour reads it only through its batch",
                   call, data->def.name);
    const mor_readable *limit = mor_thread_may_read;
    if (limit && limit->population == population && !mor_bit_is_set(limit->columns, (size_t)column))
        mor_report(&population->world->error, MOR_ERR_ARGUMENT,
                   "%s: behaviour '%s' has not declared column '%s' in its `reads`", call,
                   limit->behaviour, data->def.name);
    return mor_patches_read(population, column);
}

static void *edit(mor_population *population, mor_column column, mor_kind kind, const char *call)
{
    if (!mor_column_check(population, column, kind, call) ||
        mor_world_expect(population->world, MOR_BETWEEN_STEPS, call) != MOR_OK)
        return NULL;
    if (column == MOR_ID) {
        mor_report(&population->world->error, MOR_ERR_ARGUMENT, "%s: ids cannot be changed", call);
        return NULL;
    }
    mor_column_edit(population, column);
    return mor_patches_write(population, column);
}

const double *mor_column_real(mor_population *population, mor_column column)
{
    return view(population, column, MOR_REAL, __func__);
}

double *mor_column_edit_real(mor_population *population, mor_column column)
{
    return edit(population, column, MOR_REAL, __func__);
}

const int32_t *mor_column_int(mor_population *population, mor_column column)
{
    return view(population, column, MOR_INT, __func__);
}

int32_t *mor_column_edit_int(mor_population *population, mor_column column)
{
    return edit(population, column, MOR_INT, __func__);
}

const uint64_t *mor_column_u64(mor_population *population, mor_column column)
{
    return view(population, column, MOR_U64, __func__);
}

uint64_t *mor_column_edit_u64(mor_population *population, mor_column column)
{
    return edit(population, column, MOR_U64, __func__);
}

uint64_t mor_column_version(mor_population *population, mor_column column)
{
    assert(population->world->stage != MOR_IN_PASS);
    return population->rows.version + mor_array_version(&population->columns[column].values);
}

static uint64_t version_of(mor_population *population, mor_column first, mor_column end)
{
    uint64_t version = 0;
    for (mor_column column = first; column < end; column++)
        version += mor_column_version(population, column);
    return version;
}

uint64_t mor_positions_version(mor_population *population)
{
    return version_of(population, MOR_X, MOR_Z + 1);
}

uint64_t mor_population_version(mor_population *population)
{
    return version_of(population, 0, population->column_count);
}

void *mor_column_write_next(mor_population *population, mor_column column)
{
    mor_column_data *data = &population->columns[column];
    assert(population->world->stage == MOR_IN_PASS);
    if (atomic_load_explicit(&data->next_ready, memory_order_acquire))
        return mor_array_write(&data->next);
    MOR_CRITICAL(mor_next_column, {
        if (!data->next_ready && mor_array_reserve(&data->next, population->capacity, data->width,
                                                   false, &population->world->error) == MOR_OK)
            atomic_store_explicit(&data->next_ready, true, memory_order_release);
    });
    return data->next_ready ? mor_array_write(&data->next) : NULL;
}

mor_status mor_column_span_grid(mor_population *patches, mor_column column, size_t count)
{
    mor_column_data *data = &patches->columns[column];
    mor_world *world = patches->world;
    mor_array_free(&data->values);
    data->offset = patches->first_patch * data->width;
    return mor_array_reserve(&data->values, count, data->width, world->cluster != NULL,
                             &world->error);
}

void mor_column_swap(mor_population *population, mor_column column, mor_buffer *buffer)
{
    assert(!population->grid &&
           buffer->bytes >= population->capacity * population->columns[column].width);
    mor_array_swap(&population->columns[column].values, buffer);
}

uint64_t mor_column_initial_bits(const mor_column_data *column)
{
    const double initial = column->def.initial;
    if (column->def.kind == MOR_REAL)
        return mor_bits_of(initial);
    if (column->def.kind == MOR_INT)
        return (uint32_t)(int32_t)initial;
    return column->holds_ids ? MOR_NOBODY : (uint64_t)initial;
}

void mor_column_reset(mor_population *population, mor_column index, size_t begin, size_t end)
{
    const mor_column_data *column = &population->columns[index];
    const size_t width = column->width;
    const uint64_t bits = mor_column_initial_bits(column);
    void *values = mor_column_write(population, index);
    for (size_t row = begin; width == sizeof(uint32_t) && row < end; row++)
        ((uint32_t *)values)[row] = (uint32_t)bits;
    for (size_t row = begin; width == sizeof bits && row < end; row++)
        memcpy((uint64_t *)values + row, &bits, sizeof bits);
}

void mor_items_gather(void *to, const void *from, size_t width, const uint32_t *rows, size_t count)
{
    if (width == 8)
        for (size_t i = 0; i < count; i++)
            memcpy((char *)to + 8 * i, (const char *)from + 8 * (size_t)rows[i], 8);
    else if (width == 4)
        for (size_t i = 0; i < count; i++)
            memcpy((char *)to + 4 * i, (const char *)from + 4 * (size_t)rows[i], 4);
}
