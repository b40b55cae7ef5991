/* summary.csv: a row for each run of a sweep. */
#include "host/tools/sweep/results.h"

#include "core/base/numbers.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/sim/settings/settings.h"

#include <jansson.h>
#include <stdlib.h>

#define OWN_COLUMNS "seed|status|folder|error"

static mor_status find_column(mor_results *results, const char *name, size_t *column)
{
    mor_world *world = &results->sweep->world;
    if (*column < results->count && strcmp(results->names[*column], name) == 0)
        return MOR_OK;
    for (*column = 0; *column < results->count; ++*column)
        if (strcmp(results->names[*column], name) == 0)
            return MOR_OK;
    if (results->count == MOR_MOST_RESULTS)
        return mor_text_fail(&results->table.text, "a sweep may have %d series", MOR_MOST_RESULTS);
    name = mor_arena_copy(&world->arena, name, &world->error);
    results->names[results->count] = name;
    results->count += name != NULL;
    return mor_error_status(&world->error);
}

mor_status mor_results_open(mor_results *results, size_t run)
{
    mor_table *table = &results->table;
    mor_table_close(table);
    MOR_TRY(mor_table_open(table, mor_sweep_path(results->sweep, run, "series.csv", results->path),
                           &results->sweep->world.error));
    if (!mor_table_next(table) || table->count < 3 || table->count > MOR_MOST_RESULTS ||
        strcmp(table->fields[0], "step") != 0 || strcmp(table->fields[1], "time") != 0)
        return mor_text_fail(&table->text, "this is not a run's series; remove its folder");
    table->settled = true;
    results->width = table->count;
    for (size_t i = 0; i < results->width; i++)
        MOR_TRY(find_column(results, table->fields[i], &results->columns[i]));
    return MOR_OK;
}

bool mor_results_next(mor_results *results)
{
    mor_table *table = &results->table;
    return mor_table_next(table) &&
           (table->count == results->width ||
            mor_text_fail(&table->text, "this row is cut short; remove the run's folder") ==
                MOR_OK);
}

static void write_header(const mor_results *results, FILE *file)
{
    const mor_plan *plan = &results->sweep->plan;
    for (size_t key = 0; key < plan->keys; key++)
        if (key != plan->seed) {
            mor_csv_write(file, plan->varied[key].key);
            fputc(',', file);
        }
    fputs("seed,", file);
    for (size_t i = 0; i < results->count; i++) {
        const char *name = results->names[i];
        bool taken = mor_word_index(OWN_COLUMNS, name, strlen(name)) >= 0;
        for (size_t key = 0; key < plan->keys; key++)
            taken |= strcmp(plan->varied[key].key, name) == 0;
        char heading[MOR_LONGEST_KEY];
        snprintf(heading, sizeof heading, "%s%s", taken ? "series." : "", name);
        mor_csv_write(file, heading);
        fputc(',', file);
    }
    fputs("status,folder,error\n", file);
}

typedef char cell[MOR_NUMBER_SIZE];

static mor_status read_last_row(mor_results *results, size_t run, cell *cells)
{
    MOR_TRY(mor_results_open(results, run));
    while (mor_results_next(results))
        for (size_t i = 0; i < results->width; i++)
            strncpy(cells[results->columns[i]], results->table.fields[i], sizeof(cell) - 1);
    results->last_steps[run] = strtoull(cells[0], NULL, 10);
    return mor_error_status(&results->sweep->world.error);
}

static mor_status write_row(mor_results *results, size_t run, cell *cells, FILE *file)
{
    static const char *const states[] = {"waiting", "stopped", "failed", "done"};
    const mor_sweep *sweep = results->sweep;
    const mor_plan *plan = &sweep->plan;
    char reason[MOR_FAILURE_SIZE] = "";
    memset(cells, 0, results->count * sizeof *cells);
    if (sweep->states[run] == MOR_RUN_DONE)
        MOR_TRY(read_last_row(results, run, cells));
    if (sweep->states[run] == MOR_RUN_FAILED)
        mor_sweep_read_reason(sweep, run, reason);
    for (size_t key = 0; key <= plan->keys; key++)
        if (key != plan->seed) {
            mor_csv_write(file, mor_plan_value(plan, run, key < plan->keys ? key : plan->seed));
            fputc(',', file);
        }
    for (size_t i = 0; i < results->count; i++) {
        mor_csv_write(file, cells[i]);
        fputc(',', file);
    }
    fprintf(file, "%s,", states[sweep->states[run]]);
    mor_csv_write(file, plan->runs[run].folder);
    fputc(',', file);
    mor_csv_write(file, reason);
    fputc('\n', file);
    return MOR_OK;
}

static mor_status write_summary(void *context, FILE *file)
{
    mor_results *results = context;
    mor_sweep *sweep = results->sweep;
    for (size_t run = 0; run < sweep->plan.count; run++)
        if (sweep->states[run] == MOR_RUN_DONE)
            MOR_TRY(mor_results_open(results, run));
    cell *cells =
        mor_arena_alloc(&sweep->world.arena, MOR_MOST_RESULTS * sizeof *cells, &sweep->world.error);
    if (!cells)
        return MOR_ERR_MEMORY;
    write_header(results, file);
    for (size_t run = 0; run < sweep->plan.count; run++)
        MOR_TRY(write_row(results, run, cells, file));
    return MOR_OK;
}

/* Each run lists its counts for each step in run.json. */
static void find_rates(mor_results *results)
{
    char path[PATH_MAX];
    json_t *record = json_load_file(mor_sweep_path(results->sweep, 0, "run.json", path), 0, NULL);
    const json_t *names = json_object_get(record, "series_per_step");
    for (size_t k = 0; k < json_array_size(names); k++) {
        const char *name = json_string_value(json_array_get(names, k));
        for (size_t i = 0; name && i < results->count; i++)
            results->per_step[i] |= strcmp(results->names[i], name) == 0;
    }
    json_decref(record);
}

mor_status mor_sweep_summarise(mor_sweep *sweep)
{
    mor_world *world = &sweep->world;
    mor_results *results = mor_arena_alloc(&world->arena, sizeof *results, &world->error);
    uint64_t *steps =
        mor_arena_alloc(&world->arena, sweep->plan.count * sizeof *steps, &world->error);
    if (!results || !steps)
        return MOR_ERR_MEMORY;
    results->sweep = sweep;
    results->last_steps = steps;
    sweep->results = results;
    if (mor_folder_write(&sweep->folder, "summary.csv", write_summary, results) == MOR_OK) {
        if (sweep->plots_rates)
            find_rates(results);
        mor_results_plot(results);
    }
    mor_table_close(&results->table);
    return mor_error_status(&world->error);
}
