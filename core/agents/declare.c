/* Adds columns to a population, and finds them by name. */
#include "core/agents/columns.h"
#include <stdio.h>

mor_column mor_column_find(const mor_population *population, const char *name)
{
    for (int i = 0; population && name && i < population->column_count; i++)
        if (population->columns[i].width && strcmp(population->columns[i].def.name, name) == 0)
            return i;
    return -1;
}

/* This is how a model declares the column that marks its dead; see mor_dead_column(). */
static bool declares_the_dead(const mor_column_def *def)
{
    return strcmp(def->name, "dead") == 0 && def->kind == MOR_INT &&
           strcmp(def->unit, "steps") == 0;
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
                        : population->column_count == MOR_MAX_COLUMNS ? "the limit is 320 columns"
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
    mor_population_append_column(population, &copy);
    mor_column_data *added = &population->columns[population->column_count - 1];
    if (population->pending.batches.data &&
        mor_array_reserve(&added->values, population->capacity, added->width, false,
                          &world->error) != MOR_OK)
        return -1;
    mor_column_reset(population, population->column_count - 1, 0, population->count);
    if (!population->dead && declares_the_dead(&copy))
        population->dead = population->column_count - 1;
    return population->column_count - 1;
}

mor_column mor_column_add_extra(mor_population *population, const char *heading, mor_extra extra)
{
    mor_world *world = population->world;
    const mor_stage stage = world->stage;
    char name[32];
    int number = 0;
    for (int i = 0; i < population->column_count; i++)
        number += !population->columns[i].uncounted;
    snprintf(name, sizeof name, "extra_%d", number);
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
