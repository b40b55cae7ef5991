#include "host/tools/sweep/outcomes.h"

#include "core/base/numbers.h"
#include "host/sim/series.h"
#include "host/sim/settings/parse.h"
#include "host/sim/settings/units.h"
#include "host/view/picture/colours.h"

#include <stdlib.h>

enum { MOST_KEYS = 8, MOST_TICKS = 9, TICK_SIZE = 14, TEXT_SIZE = 120 };

/* Values that span less than this factor keep a linear axis. */
#define LEAST_LOG_SPAN 8

typedef struct dot {
    double x, y, spread;
} dot;

typedef struct plot {
    const mor_outcomes *all;
    const mor_plan *plan;
    size_t key, column;
    double places[MOR_MOST_PLOTTED]; /* of each setting along x */
    char title[TEXT_SIZE], texts[MOST_TICKS][TICK_SIZE];
    const char *labels[MOST_TICKS];
    double ticks[MOST_TICKS];
    mor_scale scale;
} plot;

static const char *value_at(const plot *job, size_t setting, size_t key)
{
    return mor_plan_value(job->plan, job->all->runs[setting], key);
}

static char *add_tick(plot *job, double place)
{
    const size_t tick = MOR_MIN(job->scale.ticks, MOST_TICKS - 1);
    job->scale.ticks = tick + 1;
    job->ticks[tick] = place;
    job->labels[tick] = job->texts[tick];
    return job->texts[tick];
}

/* Values that are no numbers stand in the order given. */
static void place_words(plot *job)
{
    double next = 0;
    for (size_t i = 0; i < job->all->count; i++) {
        size_t same = 0;
        while (strcmp(value_at(job, same, job->key), value_at(job, i, job->key)) != 0)
            same++;
        job->places[i] = same < i ? job->places[same] : next++;
        if (same == i)
            snprintf(add_tick(job, job->places[i]), TICK_SIZE, "%s",
                     *value_at(job, i, job->key) ? value_at(job, i, job->key) : "default");
    }
}

/* All in the unit of the last value, if that has one. */
static bool place_numbers(plot *job, const char **unit)
{
    *unit = mor_unit_in(value_at(job, job->all->count - 1, job->key));
    *unit += strspn(*unit, " ");
    for (size_t i = 0; i < job->all->count; i++) {
        const char *text = value_at(job, i, job->key);
        if (!mor_parse_typed_real(text, *unit, &job->places[i]) ||
            (**unit && !*mor_unit_in(text) && job->places[i] != 0))
            return false;
    }
    return true;
}

static int compare_firsts(const void *a, const void *b)
{
    const double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* A log axis suits if the widest gap between the values takes less of it than of a linear one. A
 * value of 0, which is the control, then stands apart at its left end. */
static bool take_logarithms(plot *job)
{
    double sorted[MOR_MOST_PLOTTED], gap = 0, ratio = 1;
    const size_t count = job->all->count;
    qsort(memcpy(sorted, job->places, count * sizeof *sorted), count, sizeof *sorted,
          compare_firsts);
    size_t first = 0;
    while (first + 1 < count && sorted[first] == 0)
        first++;
    const double low = sorted[first], high = sorted[count - 1];
    if (!(low > 0 && high >= LEAST_LOG_SPAN * low))
        return false;
    for (size_t i = first + 1; i < count; i++) {
        gap = fmax(gap, sorted[i] - sorted[i - 1]);
        ratio = fmax(ratio, sorted[i] / sorted[i - 1]);
    }
    if (!(log(ratio) / log(high / low) < gap / (high - low)))
        return false;
    const int bottom = (int)floor(log10(low) + 1e-9), top = (int)ceil(log10(high) - 1e-9);
    const double control = bottom - fmax((top - bottom) / 5.0, 0.3);
    if (first > 0)
        snprintf(add_tick(job, control), TICK_SIZE, "0");
    for (int power = bottom; power <= top; power += 1 + (top - bottom) / (MOST_TICKS - 2))
        snprintf(add_tick(job, power), TICK_SIZE, "%g", pow(10, power));
    for (size_t i = 0; i < count; i++)
        job->places[i] = job->places[i] > 0 ? log10(job->places[i]) : control;
    return true;
}

static void make_scale(plot *job)
{
    const char *unit;
    job->scale = (mor_scale){job->title, job->ticks, job->labels, 0};
    const bool numbers = place_numbers(job, &unit), logarithmic = numbers && take_logarithms(job);
    if (!numbers)
        place_words(job);
    snprintf(job->title, sizeof job->title, "%.60s%s%.20s%s", job->plan->varied[job->key].key,
             numbers && *unit ? ", " : "", numbers ? unit : "", logarithmic ? " (log scale)" : "");
}

/* Settings that differ in another list, range or table belong to different curves. */
static bool parts_curves(const plot *job, size_t key)
{
    return key != job->plan->seed &&
           job->plan->varied[key].factor != job->plan->varied[job->key].factor;
}

static bool share_curve(const plot *job, size_t a, size_t b)
{
    for (size_t key = 0; key < job->plan->keys; key++)
        if (parts_curves(job, key) && strcmp(value_at(job, a, key), value_at(job, b, key)) != 0)
            return false;
    return true;
}

static const char *name_curve(const plot *job, size_t setting, char label[TEXT_SIZE])
{
    *label = '\0';
    for (size_t key = 0; key < job->plan->keys; key++)
        if (parts_curves(job, key))
            snprintf(label + strlen(label), TEXT_SIZE - strlen(label), "%s%.40s %.30s",
                     *label ? ", " : "", job->plan->varied[key].key, value_at(job, setting, key));
    return *label ? label : NULL;
}

static mor_status write_plot(void *context, FILE *file)
{
    const plot *job = context;
    const mor_results *results = job->all->results;
    const mor_moments *moments = job->all->moments.items.data;
    dot dots[MOR_MOST_PLOTTED];
    bool drawn[MOR_MOST_PLOTTED] = {false}, all_drawn = true;
    mor_curve curves[MOR_MOST_CURVES];
    char labels[MOR_MOST_CURVES][TEXT_SIZE], title[TEXT_SIZE];
    size_t count = 0, used = 0;
    for (size_t first = 0; first < job->all->count; first++) {
        all_drawn &= drawn[first] || count < MOR_MOST_CURVES;
        if (drawn[first] || count == MOR_MOST_CURVES)
            continue;
        dot *own = dots + used;
        for (size_t i = first; i < job->all->count; i++) {
            const mor_moments *sum = &moments[i * results->count + job->column];
            if (!share_curve(job, first, i))
                continue;
            drawn[i] = true;
            if (sum->count > 0)
                dots[used++] = (dot){job->places[i], sum->mean, mor_moments_deviation(sum)};
        }
        qsort(own, (size_t)(dots + used - own), sizeof *own, compare_firsts);
        const double *numbers = (const double *)(const void *)own;
        curves[count] = (mor_curve){numbers,
                                    numbers + 1,
                                    numbers + 2,
                                    (size_t)(dots + used - own),
                                    3,
                                    mor_type_colour(count),
                                    name_curve(job, first, labels[count])};
        count++;
    }
    snprintf(title, sizeof title, "final %.64s, mean \u00b1 SD%s", results->names[job->column],
             all_drawn ? "" : " (first 8)");
    mor_chart_write_against(file, title, &job->scale, curves, count);
    return MOR_OK;
}

static bool takes_several_values(const plot *job)
{
    for (size_t i = 1; job->key != job->plan->seed && i < job->all->count; i++)
        if (strcmp(value_at(job, 0, job->key), value_at(job, i, job->key)) != 0)
            return true;
    return false;
}

mor_status mor_outcomes_plot(const mor_outcomes *outcomes)
{
    mor_results *results = outcomes->results;
    plot job = {.all = outcomes, .plan = &results->sweep->plan};
    for (size_t plotted = 0; job.key < job.plan->keys && plotted < MOST_KEYS; job.key++) {
        if (!takes_several_values(&job))
            continue;
        plotted++;
        make_scale(&job);
        for (job.column = MOR_SERIES_AGENTS; job.column < results->count; job.column++) {
            char name[MOR_POINT_NAME_SIZE], text[2 * MOR_LONGEST_KEY], path[sizeof name + 32];
            snprintf(text, sizeof text, "%.300s.by.%s", results->names[job.column],
                     job.plan->varied[job.key].key);
            mor_safe_name(name, text);
            snprintf(path, sizeof path, MOR_PLOT_FOLDER "/%s.svg", name);
            MOR_TRY(mor_folder_write(&results->sweep->folder, path, write_plot, &job));
        }
    }
    return MOR_OK;
}
