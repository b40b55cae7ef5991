/* A plot of each series of a sweep: for each setting, the mean and the standard deviation over its
 * seeds. */
#include "host/tools/sweep/outcomes.h"

#include "core/base/numbers.h"
#include "host/formats/charts/trace.h"
#include "host/sim/series.h"
#include "host/view/picture/colours.h"

enum { CURVES = MOR_MOST_CURVES, MOST_PAGES = MOR_MOST_PLOTTED / CURVES, LABEL_SIZE = 52 };

/* Past this many values in a run, only evenly spaced rows are read. */
enum { MOST_VALUES = 1 << 24 };

typedef struct page {
    mor_results *results;
    mor_list table; /* of one setting: mor_moments, by row and column */
    mor_trace traces[CURVES];
    char labels[CURVES][LABEL_SIZE];
    size_t curves, column;
    mor_outcomes outcomes;
} page;

static mor_status add_run(mor_results *results, size_t run, uint64_t stride, mor_list *table)
{
    mor_error *error = &results->sweep->world.error;
    MOR_TRY(mor_results_open(results, run));
    for (uint64_t row = 0; mor_results_next(results); row++) {
        double step, time, value;
        MOR_TRY(mor_table_number(&results->table, MOR_SERIES_STEP, "step", &step));
        if (row % stride != 0 && step != (double)results->last_steps[run])
            continue;
        MOR_TRY(mor_table_number(&results->table, MOR_SERIES_TIME, "time", &time));
        const size_t first = mor_divide_up(row, stride) * results->count;
        while (table->count < first + results->count)
            MOR_TRY(mor_list_append(table, &(mor_moments){0}, 1, sizeof(mor_moments), error));
        mor_moments *sums = table->items.data;
        for (size_t i = 0; sums && i < results->width; i++) {
            const size_t column = results->columns[i];
            MOR_TRY(mor_table_number(&results->table, i, results->names[column], &value));
            mor_moments_add(sums + first + column,
                            results->per_step[column] && time > 0 ? value * step / time : value);
        }
    }
    return mor_error_status(error);
}

/* A series that these runs lack is NaN. */
static mor_status trace_table(page *sheet, mor_trace *trace)
{
    const size_t columns = sheet->results->count;
    mor_error *error = &sheet->results->sweep->world.error;
    const mor_moments *table = sheet->table.items.data;
    double means[MOR_MOST_RESULTS], spreads[MOR_MOST_RESULTS];
    trace->seen = 0;
    for (size_t first = 0; first < sheet->table.count; first += columns) {
        for (size_t i = 0; i < columns; i++) {
            means[i] = table[first + i].count > 0 ? table[first + i].mean : NAN;
            spreads[i] = mor_moments_deviation(&table[first + i]);
        }
        MOR_TRY(mor_trace_add(trace, table[first + MOR_SERIES_TIME].mean, means, spreads, columns,
                              error));
    }
    return mor_list_append(&sheet->outcomes.moments, table + sheet->table.count - columns, columns,
                           sizeof *table, error);
}

/* Keys are cut to their last part, to leave room for the values. */
static void make_label(const mor_plan *plan, size_t run, size_t seeds, char label[LABEL_SIZE])
{
    char text[4 * LABEL_SIZE];
    size_t length = 0;
    for (size_t key = 0; key < plan->keys && length < LABEL_SIZE; key++) {
        const char *name = plan->varied[key].key, *value = mor_plan_value(plan, run, key);
        if (key != plan->seed && *value)
            length += (size_t)snprintf(
                text + length, sizeof text - length, "%.40s %.40s, ",
                plan->keys > 2 && strchr(name, '.') ? strrchr(name, '.') + 1 : name, value);
    }
    snprintf(text + length, sizeof text - length, "%zu seed%s", seeds, seeds > 1 ? "s" : "");
    snprintf(label, LABEL_SIZE, "%.*s", LABEL_SIZE - 1, text);
}

static mor_status add_point(page *sheet, size_t first)
{
    mor_results *results = sheet->results;
    mor_sweep *sweep = results->sweep;
    const mor_planned_run *runs = sweep->plan.runs;
    uint64_t last = 0;
    size_t seeds = 0, run = first;
    do {
        seeds += sweep->states[run] == MOR_RUN_DONE;
        last = MOR_MAX(last, results->last_steps[run]);
    } while ((run = runs[run].next));
    if (!seeds)
        return MOR_OK;
    sheet->table.count = 0;
    run = first;
    do {
        if (sweep->states[run] == MOR_RUN_DONE)
            MOR_TRY(add_run(results, run, 1 + last * results->count / MOST_VALUES, &sheet->table));
    } while ((run = runs[run].next));
    if (!sheet->table.count)
        return MOR_OK;
    sheet->outcomes.runs[sheet->outcomes.count++] = first;
    make_label(&sweep->plan, first, seeds, sheet->labels[sheet->curves]);
    return trace_table(sheet, &sheet->traces[sheet->curves++]);
}

static mor_status write_plot(void *context, FILE *file)
{
    const page *sheet = context;
    mor_curve curves[CURVES];
    size_t count = 0;
    for (size_t i = 0; i < sheet->curves; i++) {
        if (isnan(mor_trace_last(&sheet->traces[i], sheet->column)))
            continue;
        curves[count] = mor_trace_curve(&sheet->traces[i], sheet->column, true);
        curves[count].colour = mor_type_colour(i);
        curves[count++].label = sheet->labels[i];
    }
    char title[2 * LABEL_SIZE];
    snprintf(title, sizeof title, "%.64s%s, mean \u00b1 SD", sheet->results->names[sheet->column],
             sheet->results->per_step[sheet->column] ? " a minute" : "");
    mor_chart_write(file, title, curves, count);
    return MOR_OK;
}

static mor_status write_page(page *sheet, int number)
{
    mor_folder *folder = &sheet->results->sweep->folder;
    mor_folder_make_within(folder, MOR_PLOT_FOLDER);
    for (sheet->column = MOR_SERIES_AGENTS; sheet->column < sheet->results->count;
         sheet->column++) {
        char name[MOR_POINT_NAME_SIZE], path[sizeof name + 32];
        mor_safe_name(name, sheet->results->names[sheet->column]);
        snprintf(path, sizeof path,
                 number > 1 ? MOR_PLOT_FOLDER "/%s.%d.svg" : MOR_PLOT_FOLDER "/%s.svg", name,
                 number);
        MOR_TRY(mor_folder_write(folder, path, write_plot, sheet));
    }
    sheet->curves = 0;
    return MOR_OK;
}

static mor_status write_pages(page *sheet)
{
    const mor_plan *plan = &sheet->results->sweep->plan;
    int pages = 0;
    for (size_t run = 0; run < plan->count; run++) {
        if (plan->runs[run].is_first && pages == MOST_PAGES) {
            fprintf(stderr, "The plots show only the first %d settings\n", CURVES * MOST_PAGES);
            break;
        }
        if (plan->runs[run].is_first)
            MOR_TRY(add_point(sheet, run));
        if (sheet->curves == CURVES)
            MOR_TRY(write_page(sheet, ++pages));
    }
    return sheet->curves ? write_page(sheet, ++pages) : MOR_OK;
}

mor_status mor_results_plot(mor_results *results)
{
    page sheet = {.results = results, .outcomes.results = results};
    mor_folder_sweep(&results->sweep->folder, MOR_PLOT_FOLDER, "*.svg", NULL);
    mor_status status = write_pages(&sheet);
    if (status == MOR_OK && !results->sweep->plots_rates)
        status = mor_outcomes_plot(&sheet.outcomes);
    for (size_t i = 0; i < CURVES; i++)
        mor_buffer_free(&sheet.traces[i].values);
    mor_buffer_free(&sheet.table.items);
    mor_buffer_free(&sheet.outcomes.moments.items);
    return status;
}
