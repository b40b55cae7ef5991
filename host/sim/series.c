#include "host/sim/series.h"

#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/sim/notices.h"

#include <math.h>
#include <string.h>

enum { LONGEST_SESSION_NAME = 200 };

bool mor_series_has(const mor_sim *sim, const char *name)
{
    bool taken = mor_word_index("step|time|agents", name, strlen(name)) >= 0;
    for (size_t i = 0; i < sim->series.count; i++)
        taken |= strcmp(((const mor_series_data *)sim->series.items.data)[i].name, name) == 0;
    return taken;
}

mor_status mor_series_add(mor_sim *sim, const char *name, mor_measure measure, void *context)
{
    mor_world *world = &sim->world;
    MOR_TRY(mor_world_expect(world, MOR_DEFINING, __func__));
    MOR_TRY(mor_world_check_name(world, "series", name));
    const bool taken = mor_series_has(sim, name);
    if (taken || !measure || sim->series.count == MOR_MOST_SERIES)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "series '%s': %s", name,
                        taken     ? "it is there already"
                        : measure ? "the limit is 1024 series"
                                  : "its measure is NULL");
    name = mor_arena_copy(&world->arena, name, &world->error);
    mor_series_data *added =
        name ? mor_list_push(&sim->series, sizeof *added, &world->error) : NULL;
    if (added)
        *added = (mor_series_data){name, measure, context,
                                   measure == mor_measure_births || measure == mor_measure_deaths};
    return mor_error_status(&world->error);
}

mor_status mor_series_add_per_step(mor_sim *sim, const char *name, mor_measure measure,
                                   void *context)
{
    MOR_TRY(mor_series_add(sim, name, measure, context));
    ((mor_series_data *)sim->series.items.data)[sim->series.count - 1].per_step = true;
    return MOR_OK;
}

typedef struct session_series {
    const char *name;
    mor_measure measure;
    void *context;
    bool has_noticed;
} session_series;

static double measure_for_session(mor_sim *sim, void *context)
{
    session_series *own = context;
    if (own->measure)
        return own->measure(sim, own->context);
    if (!own->has_noticed)
        mor_notice(sim,
                   "the series '%s' is blank from step %llu on, as a checkpoint does not hold the "
                   "function that measured it; in Python, give that to sim.measure() again",
                   own->name, (unsigned long long)sim->world.step);
    own->has_noticed = true;
    return NAN;
}

bool mor_series_is_of_session(const mor_sim *sim, size_t column)
{
    const mor_series_data *all = sim->series.items.data;
    return column >= MOR_SERIES_OWN && column < mor_series_columns(sim) &&
           all[column - MOR_SERIES_OWN].measure == measure_for_session;
}

/* Returns why a new series of a session cannot have this name, or NULL. */
static const char *refusal_of(const mor_sim *sim, const char *name)
{
    if (!*name || strlen(name) > LONGEST_SESSION_NAME)
        return "a name has 1 to 200 bytes";
    for (const char *letter = name; *letter; letter++)
        if ((unsigned char)*letter < ' ' || *letter == '\x7f')
            return "a name has no control characters";
    if (mor_series_has(sim, name))
        return "the model has a series of that name; choose another";
    return sim->series.count == MOR_MOST_SERIES ? "the limit is 1024 series" : NULL;
}

mor_status mor_series_put_for_session(mor_sim *sim, const char *name, mor_measure measure,
                                      void *context)
{
    mor_error *error = &sim->world.error;
    const mor_series_data *all = sim->series.items.data;
    for (size_t i = 0; i < sim->series.count; i++)
        if (all[i].measure == measure_for_session && strcmp(all[i].name, name) == 0) {
            *(session_series *)all[i].context =
                (session_series){all[i].name, measure, context, false};
            return MOR_OK;
        }
    const char *refusal = refusal_of(sim, name);
    if (refusal)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "series '%.80s': %s", name, refusal);
    session_series *own = mor_sim_alloc(sim, sizeof *own);
    name = own ? mor_arena_copy(&sim->world.arena, name, error) : NULL;
    if (!name)
        return MOR_ERR_MEMORY;
    *own = (session_series){name, measure, context, false};
    const mor_series_data series = {name, measure_for_session, own, false};
    return mor_list_append(&sim->series, &series, 1, sizeof series, error);
}

typedef struct column_sum {
    mor_population *population;
    mor_column column;
} column_sum;

static double measure_sum(mor_sim *sim, void *context)
{
    const column_sum *sum = context;
    return mor_column_reduce(sum->population, sum->column).sum;
}

mor_status mor_series_add_sum(mor_sim *sim, mor_population *population, mor_column column)
{
    if (!population || column < 0 || column >= population->column_count)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s: there is no column %d", __func__,
                        column);
    column_sum *sum = mor_sim_alloc(sim, sizeof *sum);
    if (!sum)
        return MOR_ERR_MEMORY;
    *sum = (column_sum){population, column};
    return mor_series_add(sim, population->columns[column].def.name, measure_sum, sum);
}

typedef struct term_sum {
    mor_population *population;
    mor_term term;
    const void *context;
} term_sum;

static double measure_term(mor_sim *sim, void *context)
{
    const term_sum *sum = context;
    return mor_population_reduce(sum->population, sum->term, sum->context).sum;
}

mor_status mor_series_add_term(mor_sim *sim, const char *name, mor_population *population,
                               mor_term term, const void *context)
{
    term_sum *sum = mor_sim_alloc(sim, sizeof *sum);
    if (!sum)
        return MOR_ERR_MEMORY;
    *sum = (term_sum){population, term, context};
    return mor_series_add(sim, name, term ? measure_term : NULL, sum);
}

typedef struct type_count {
    mor_population *population;
    int32_t type;
} type_count;

static double measure_count(mor_sim *sim, void *context)
{
    const type_count *count = context;
    return (double)mor_column_count(count->population, MOR_TYPE, count->type);
}

mor_status mor_series_add_count(mor_sim *sim, mor_population *population, int32_t type)
{
    type_count *count = mor_sim_alloc(sim, sizeof *count);
    if (!count)
        return MOR_ERR_MEMORY;
    *count = (type_count){population, type};
    return mor_series_add(sim, mor_type_name(population, type), measure_count, count);
}

size_t mor_count_living(mor_population *cells)
{
    return cells->dead ? mor_column_count(cells, cells->dead, 0) : mor_population_count(cells);
}

const char *mor_series_name(const mor_sim *sim, size_t column)
{
    static const char *const names[] = {"step", "time", "agents"};
    return column < MOR_SERIES_OWN
               ? names[column]
               : ((const mor_series_data *)sim->series.items.data)[column - MOR_SERIES_OWN].name;
}

void mor_series_write_header(const mor_sim *sim, FILE *file)
{
    for (size_t i = 0; i < MOR_SERIES_OWN + sim->series.count; i++) {
        mor_csv_write(file, mor_series_name(sim, i));
        fputc(i + 1 < MOR_SERIES_OWN + sim->series.count ? ',' : '\n', file);
    }
}

mor_status mor_series_trace_line(mor_sim *sim, mor_trace *trace, const char *line, size_t length)
{
    double values[MOR_MOST_SERIES + MOR_SERIES_OWN];
    size_t count = 0;
    for (const char *end = line + length; line < end; line++) {
        char text[MOR_NUMBER_SIZE] = "";
        for (size_t i = 0; line < end && *line != ',' && i + 1 < sizeof text; i++)
            text[i] = *line++;
        if (count == MOR_COUNT_OF(values))
            return MOR_OK;
        if (!*text && count >= MOR_SERIES_OWN)
            values[count] = NAN;
        else if (!mor_parse_real(text, '.', &values[count]))
            return MOR_OK;
        count++;
    }
    while (mor_series_is_of_session(sim, count))
        values[count++] = NAN;
    if (count < MOR_SERIES_OWN || (trace->seen && count != trace->columns))
        return MOR_OK;
    return mor_trace_add(trace, values[MOR_SERIES_TIME], values, NULL, count, &sim->world.error);
}

mor_status mor_series_write_row(mor_sim *sim, FILE *file, mor_trace *trace)
{
    char row[(MOR_MOST_SERIES + MOR_SERIES_OWN) * MOR_NUMBER_SIZE];
    double values[MOR_MOST_SERIES + MOR_SERIES_OWN];
    values[MOR_SERIES_STEP] = (double)sim->world.step;
    values[MOR_SERIES_TIME] = mor_round_to_decimal(mor_sim_time(sim));
    values[MOR_SERIES_AGENTS] = (double)mor_sim_agent_count(sim);
    size_t length = mor_format_whole(row, sim->world.step);
    row[length++] = ',';
    length += mor_format_real(row + length, values[MOR_SERIES_TIME]);
    row[length++] = ',';
    length += mor_format_whole(row + length, mor_sim_agent_count(sim));
    for (size_t i = 0; i < sim->series.count; i++) {
        const mor_series_data *series = (const mor_series_data *)sim->series.items.data + i;
        const double value = values[MOR_SERIES_OWN + i] = series->measure(sim, series->context);
        const bool is_blank = isnan(value) && series->measure == measure_for_session;
        if (!isfinite(value) && !is_blank)
            mor_sim_fail(sim, MOR_ERR_NUMERIC, "step %llu: series '%s' is not finite",
                         (unsigned long long)sim->world.step, series->name);
        MOR_TRY(mor_error_status(&sim->world.error));
        row[length++] = ',';
        length += is_blank ? 0 : mor_format_real(row + length, value);
    }
    row[length++] = '\n';
    if (file)
        fwrite(row, 1, length, file);
    return mor_trace_add(trace, values[MOR_SERIES_TIME], values, NULL,
                         MOR_SERIES_OWN + sim->series.count, &sim->world.error);
}
