#include "host/formats/charts/chart.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "host/formats/text/markup.h"

enum {
    WIDTH = 380,
    HEIGHT = 210,
    LEFT = 62,
    RIGHT = 16,
    TOP = 30,
    BOTTOM = 38,
    LINE = 15,
    MOST_TICKS = 5
};

typedef struct axis {
    double min, max, tick;
    double from, to; /* in the picture */
} axis;

static void include(axis *on, double value)
{
    if (isnan(value))
        return;
    on->min = fmin(on->min, fmax(value, -1e300));
    on->max = fmax(on->max, fmin(value, 1e300));
}

static void choose_ticks(axis *on, bool widen)
{
    if (!(on->max - on->min > fmax(fabs(on->max), 1e-290) * 1e-5)) {
        const double middle = isfinite(on->max) ? on->max : 0,
                     margin = fabs(middle) > 1e-290 ? fabs(middle) / 10 : 1;
        *on = (axis){middle == 0 ? 0 : middle - margin, middle + margin, 0, on->from, on->to};
    }
    const double least = (on->max - on->min) / MOST_TICKS, power = pow(10, floor(log10(least)));
    on->tick = power * (least > 5 * power ? 10 : least > 2 * power ? 5 : least > power ? 2 : 1);
    on->min = widen ? floor(on->min / on->tick) * on->tick : on->min;
    on->max = widen ? ceil(on->max / on->tick) * on->tick : on->max;
}

static double place(const axis *on, double value)
{
    return on->from + (on->to - on->from) * (fmin(fmax(value, on->min), on->max) - on->min) /
                          (on->max - on->min);
}

static void write_ticks(FILE *file, const axis *on, bool upright)
{
    const double first = ceil(on->min / on->tick - 1e-9);
    for (int k = 0; k <= 2 * MOST_TICKS && (first + k) * on->tick <= on->max + on->tick * 1e-9;
         k++) {
        const double value = (first + k) * on->tick + 0.0, at = place(on, value);
        if (upright)
            fprintf(file,
                    "<path d='M%d %.1fH%d' stroke='#e3e6eb'/><text x='%d' y='%.1f' "
                    "text-anchor='end'>%.6g</text>",
                    LEFT, at, WIDTH - RIGHT, LEFT - 6, at + 3.5, value);
        else
            fprintf(file, "<text x='%.1f' y='%d' text-anchor='middle'>%.6g</text>", at,
                    HEIGHT - BOTTOM + 15, value);
    }
}

static void write_points(FILE *file, const mor_curve *curve, const axis axes[2], double minutes,
                         int side)
{
    for (size_t k = 0; k < curve->count; k++) {
        const size_t i = (side < 0 ? curve->count - 1 - k : k) * curve->stride;
        if (isnan(curve->y[i]))
            continue;
        fprintf(file, "%.1f,%.1f ", place(&axes[0], curve->x[i] / minutes),
                place(&axes[1], curve->y[i] + (side ? side * curve->spread[i] : 0)));
    }
}

static void write_curve(FILE *file, const mor_curve *curve, const axis axes[2], double minutes)
{
    if (curve->spread) {
        fprintf(file, "<polygon fill='#%06x' opacity='.18' points='", curve->colour);
        write_points(file, curve, axes, minutes, 1);
        write_points(file, curve, axes, minutes, -1);
        fputs("'/>", file);
    }
    size_t points = 0; /* The line passes over blank values, which are NaN. */
    for (size_t k = 0; k < curve->count; k++)
        if (!isnan(curve->y[k * curve->stride]))
            points++;
    fprintf(file,
            "<polyline fill='none' stroke='#%06x' stroke-width='%d' stroke-linejoin='round' "
            "stroke-linecap='round' points='",
            curve->colour, points > 1 ? 2 : 7);
    for (int copy = 0; copy <= (points == 1); copy++)
        write_points(file, curve, axes, minutes, 0);
    fputs("'/>\n", file);
}

static void write_bars(FILE *file, const mor_curve *curve, const axis axes[2])
{
    for (size_t i = 0; i < curve->count * curve->stride; i += curve->stride) {
        const double x = place(&axes[0], curve->x[i]),
                     spread = curve->spread ? curve->spread[i] : 0;
        fprintf(file,
                "<path d='M%.1f %.1fV%.1f' stroke='#%06x' stroke-width='1.5'/>"
                "<circle cx='%.1f' cy='%.1f' r='3' fill='#%06x'/>",
                x, place(&axes[1], curve->y[i] - spread), place(&axes[1], curve->y[i] + spread),
                curve->colour, x, place(&axes[1], curve->y[i]), curve->colour);
    }
}

static void write_own_ticks(FILE *file, const axis *on, const mor_scale *scale)
{
    for (size_t k = 0; k < scale->ticks; k++) {
        fprintf(file, "<text x='%.1f' y='%d' text-anchor='middle'>", place(on, scale->places[k]),
                HEIGHT - BOTTOM + 15);
        mor_markup_write(file, scale->labels[k]);
        fputs("</text>", file);
    }
}

static void write_chart(FILE *file, const char *title, const mor_scale *scale,
                        const mor_curve *curves, size_t count)
{
    axis axes[2] = {{INFINITY, -INFINITY, 0, LEFT, WIDTH - RIGHT},
                    {INFINITY, -INFINITY, 0, HEIGHT - BOTTOM, TOP}};
    size_t labels = 0;
    double least = 0; /* a spread alone does not take the axis of a count below 0 */
    for (const mor_curve *curve = curves; curve < curves + count; labels += curve++->label != NULL)
        for (size_t i = 0; i < curve->count * curve->stride; i += curve->stride) {
            least = curve->y[i] < 0 ? -INFINITY : least;
            include(&axes[0], curve->x[i]);
            include(&axes[1], curve->y[i] - (curve->spread ? curve->spread[i] : 0));
            include(&axes[1], curve->y[i] + (curve->spread ? curve->spread[i] : 0));
        }
    axes[1].min = fmax(axes[1].min, least);
    for (size_t k = 0; scale && k < scale->ticks; k++)
        include(&axes[0], scale->places[k]);
    const mor_time_unit unit =
        scale ? (mor_time_unit){1, scale->title} : mor_time_unit_for(axes[0].max);
    axes[0].min /= unit.minutes;
    axes[0].max /= unit.minutes;
    choose_ticks(&axes[0], false);
    choose_ticks(&axes[1], true);
    fprintf(file,
            "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %zu' font-family='sans-serif' "
            "font-size='11' "
            "fill='#555c68' role='img'><rect width='100%%' height='100%%' fill='#fff'/>"
            "<text x='%d' y='18' font-size='13' font-weight='600' fill='#22262e'>",
            WIDTH, HEIGHT + labels * LINE, LEFT);
    mor_markup_write(file, title);
    fprintf(file, "</text><text x='%d' y='%d' text-anchor='middle'>%s", (LEFT + WIDTH - RIGHT) / 2,
            HEIGHT - 7, scale ? "" : "time, ");
    mor_markup_write(file, unit.name);
    fputs("</text>\n", file);
    if (scale && scale->ticks)
        write_own_ticks(file, &axes[0], scale);
    else
        write_ticks(file, &axes[0], false);
    write_ticks(file, &axes[1], true);
    for (size_t i = 0, y = HEIGHT + 8; i < count; i++) {
        mor_curve line = curves[i];
        line.spread = scale ? NULL : line.spread;
        write_curve(file, &line, axes, unit.minutes);
        if (scale)
            write_bars(file, &curves[i], axes);
        if (!curves[i].label)
            continue;
        fprintf(file, "<path d='M%d %zuh14' stroke='#%06x' stroke-width='3'/><text x='%d' y='%zu'>",
                LEFT, y - 4, curves[i].colour, LEFT + 20, y);
        mor_markup_write(file, curves[i].label);
        fputs("</text>\n", file);
        y += LINE;
    }
    fputs("</svg>\n", file);
}

void mor_chart_write_against(FILE *file, const char *title, const mor_scale *scale,
                             const mor_curve *curves, size_t count)
{
    const locale_t before = uselocale(mor_plain_locale());
    write_chart(file, title, scale, curves, count);
    uselocale(before);
}

void mor_chart_write(FILE *file, const char *title, const mor_curve *curves, size_t count)
{
    mor_chart_write_against(file, title, NULL, curves, count);
}
