/* Checked access to whole columns. */
#include "core/agents/population.h"

mor_column_data *mor_column_check(mor_population *population, mor_column column, mor_kind kind,
                                  const char *call)
{
    static const char *const kinds[] = {"MOR_REAL", "MOR_INT", "MOR_U64"};
    if (!population)
        return NULL;
    mor_error *error = &population->world->error;
    if (column < 0 || column >= population->column_count || !population->columns[column].width) {
        mor_report(error, MOR_ERR_ARGUMENT, "%s: '%s' has no column %d", call, population->name,
                   column);
        return NULL;
    }
    mor_column_data *data = &population->columns[column];
    if (data->def.kind == kind)
        return data;
    mor_report(error, MOR_ERR_ARGUMENT, "%s: column '%s' is %s, not %s", call, data->def.name,
               kinds[data->def.kind], kinds[kind]);
    return NULL;
}

/* A patch's number indexes its columns on every rank. */
static void *whole_of(const mor_column_data *column)
{
    return column->whole.data ? column->whole.data : column->now.data;
}

static const void *view(mor_population *population, mor_column column, mor_kind kind,
                        const char *call)
{
    const mor_column_data *data = mor_column_check(population, column, kind, call);
    if (data && data->def.unseen && population->world->stage == MOR_IN_PASS)
        mor_report(&population->world->error, MOR_ERR_ARGUMENT,
                   "%s: column '%s' is `unseen`, so a behaviour reads it only through its batch",
                   call, data->def.name);
    return data ? whole_of(data) : NULL;
}

static void *edit(mor_population *population, mor_column column, mor_kind kind, const char *call)
{
    const mor_column_data *data = mor_column_check(population, column, kind, call);
    if (!data || mor_world_expect(population->world, MOR_BETWEEN_STEPS, call) != MOR_OK)
        return NULL;
    if (column == MOR_ID) {
        mor_report(&population->world->error, MOR_ERR_ARGUMENT, "%s: ids cannot be changed", call);
        return NULL;
    }
    population->edited = true;
    return whole_of(data);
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
