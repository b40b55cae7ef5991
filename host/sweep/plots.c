/* A plot of each series of a sweep: for each setting, the mean and the standard deviation over its
 * seeds. */
#include "host/sweep/results.h"

#include "core/base/numbers.h"
#include "host/files/chart.h"
#include "host/picture/colours.h"
#include "host/sim/series.h"

#define PLOT_FOLDER "plots"

enum { CURVES = 8, MOST_PAGES = 32, ROWS = MOR_TRACE_ROWS + 1, LABEL_SIZE = 52 };

typedef struct page {
    mor_results *results;
    mor_buffer tables[CURVES]; /* of mor_moments, by row and column */
    char labels[CURVES][LABEL_SIZE];
    size_t curves, column;
} page;

static mor_status add_run(mor_results *results, size_t run, uint64_t last, mor_moments *table)
{
    const uint64_t stride = MOR_MAX(mor_divide_up(last, ROWS - 1), 1);
    double time = 0; /* of the row, whose second column it is */
    MOR_TRY(mor_results_open(results, run));
    for (uint64_t step = 0; step <= last && mor_results_next(results); step++)
        for (size_t i = 0; (step % stride == 0 || step == last) && i < results->width; i++) {
            mor_moments *sum =
                &table[mor_divide_up(step, stride) * results->count + results->columns[i]];
            double value;
            MOR_TRY(
                mor_table_number(&results->table, i, results->names[results->columns[i]], &value));
            mor_moments_add(sum, results->per_step[results->columns[i]] && time > 0
                                     ? value * (double)step / time
                                     : value);
            time = i == MOR_SERIES_TIME ? value : time;
        }
    return mor_error_status(&results->sweep->world.error);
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
    mor_buffer *table = &sheet->tables[sheet->curves];
    MOR_TRY(
        mor_buffer_reserve(table, ROWS * results->count, sizeof(mor_moments), &sweep->world.error));
    memset(table->data, 0, table->bytes);
    make_label(&sweep->plan, first, seeds, sheet->labels[sheet->curves++]);
    run = first;
    do {
        if (sweep->states[run] == MOR_RUN_DONE)
            MOR_TRY(add_run(results, run, last, table->data));
    } while ((run = runs[run].next));
    return MOR_OK;
}

static mor_status write_plot(void *context, FILE *file)
{
    const page *sheet = context;
    const size_t columns = sheet->results->count;
    double points[CURVES][ROWS][3];
    mor_curve curves[CURVES];
    size_t count = 0;
    for (size_t i = 0; i < sheet->curves; i++) {
        size_t rows = 0;
        for (const mor_moments *row = sheet->tables[i].data;
             rows < ROWS && row[sheet->column].count > 0; row += columns) {
            const mor_moments *sum = &row[sheet->column];
            double *point = points[i][rows++];
            point[0] = row[MOR_SERIES_TIME].mean;
            point[1] = sum->mean;
            point[2] = sqrt(fmax(sum->spread, 0) / fmax(sum->count - 1, 1));
        }
        if (rows)
            curves[count++] =
                (mor_curve){&points[i][0][0],   &points[i][0][1], &points[i][0][2], rows, 3,
                            mor_type_colour(i), sheet->labels[i]};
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
    mor_folder_make_within(folder, PLOT_FOLDER);
    for (sheet->column = MOR_SERIES_AGENTS; sheet->column < sheet->results->count;
         sheet->column++) {
        char name[MOR_POINT_NAME_SIZE], path[sizeof name + 32];
        mor_safe_name(name, sheet->results->names[sheet->column]);
        snprintf(path, sizeof path, number > 1 ? PLOT_FOLDER "/%s.%d.svg" : PLOT_FOLDER "/%s.svg",
                 name, number);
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
    page sheet = {.results = results};
    mor_folder_sweep(&results->sweep->folder, PLOT_FOLDER, "*.svg", NULL);
    const mor_status status = write_pages(&sheet);
    for (size_t i = 0; i < CURVES; i++)
        mor_buffer_free(&sheet.tables[i]);
    return status;
}
