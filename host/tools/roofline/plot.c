/* Draws the roofline as SVG, on logarithmic axes. */
#include "host/formats/text/markup.h"
#include "host/tools/roofline/roofline.h"

enum {
    WIDTH = 860,
    HEIGHT = 560,
    LEFT = 80,
    RIGHT = 30,
    TOP = 60,
    BOTTOM = 60,
    LEAST_X = -2,
    MOST_X = 3
};

typedef struct plot {
    FILE *file;
    int least_y, most_y; /* powers of ten, of GFLOP/s */
} plot;

static double x_of(double intensity)
{
    return LEFT + (log10(intensity) - LEAST_X) / (MOST_X - LEAST_X) * (WIDTH - LEFT - RIGHT);
}

static double y_of(const plot *on, double rate)
{
    return HEIGHT - BOTTOM -
           (log10(rate / 1e9) - on->least_y) / (on->most_y - on->least_y) * (HEIGHT - TOP - BOTTOM);
}

static void line(const plot *on, double x1, double y1, double x2, double y2, const char *style)
{
    fprintf(on->file, "<line x1='%.1f' y1='%.1f' x2='%.1f' y2='%.1f' %s/>\n", x1, y1, x2, y2,
            style);
}

static void label(const plot *on, double x, double y, double degrees, const char *style,
                  const char *format, ...) MOR_PRINTF(6, 7);

static void label(const plot *on, double x, double y, double degrees, const char *style,
                  const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(on->file, "<text transform='translate(%.1f %.1f) rotate(%.1f)' %s>", x, y, degrees,
            style);
    mor_markup_write(on->file, text);
    fputs("</text>\n", on->file);
}

static void draw_axes(const plot *on)
{
    for (int power = LEAST_X; power <= MOST_X; power++) {
        const double x = x_of(pow(10, power));
        line(on, x, TOP, x, HEIGHT - BOTTOM, "stroke='#e4e4e4'");
        label(on, x, HEIGHT - BOTTOM + 20, 0, "text-anchor='middle'", "%g", pow(10, power));
    }
    for (int power = on->least_y; power <= on->most_y; power++) {
        const double y = y_of(on, pow(10, power + 9));
        line(on, LEFT, y, WIDTH - RIGHT, y, "stroke='#e4e4e4'");
        label(on, LEFT - 8, y + 4, 0, "text-anchor='end'", "%g", pow(10, power));
    }
    label(on, (LEFT + WIDTH - RIGHT) / 2.0, HEIGHT - 16, 0, "text-anchor='middle'",
          "flops for each byte to or from memory");
    label(on, 22, HEIGHT / 2.0, -90, "text-anchor='middle'", "GFLOP/s");
}

static void draw_ceilings(const plot *on, const mor_roofline *roofline)
{
    const double peak = fmax(roofline->peaks[0], roofline->peaks[1]);
    double last_label = -INFINITY, last_y = -INFINITY;
    for (int i = 0; i < roofline->level_count; i++) {
        const mor_memory_level *level = &roofline->levels[i];
        const double from = fmax(pow(10, LEAST_X), pow(10, on->least_y + 9) / level->rate),
                     to = peak / level->rate;
        const double x = x_of(from), y = y_of(on, from * level->rate);
        const double angle = atan2(y_of(on, peak) - y, x_of(to) - x);
        line(on, x, y, x_of(to), y_of(on, peak),
             i + 1 < roofline->level_count ? "stroke='#999'" : "stroke='#222' stroke-width='2'");
        /* Levels of nearly one speed get their labels side by side. */
        const double along = fabs(y - last_y) < 18 ? last_label + 120 : 24;
        label(on, x + along * cos(angle), y + along * sin(angle) - 5, angle * 180 / MOR_PI,
              "fill='#444'", "%s %.3g GB/s", level->name, level->rate / 1e9);
        last_label = along;
        last_y = y;
    }
    for (int precision = 0; precision < 2; precision++) {
        const double rate = roofline->peaks[precision];
        if (rate == 0)
            continue;
        line(on, fmax(LEFT, x_of(rate / roofline->levels[0].rate)), y_of(on, rate), WIDTH - RIGHT,
             y_of(on, rate),
             precision == (int)roofline->precision ? "stroke='#222' stroke-width='2'"
                                                   : "stroke='#999'");
        label(on, WIDTH - RIGHT - 4, y_of(on, rate) + (precision == MOR_FLOAT ? -6 : 15), 0,
              "text-anchor='end' fill='#444'", "%s peak %.3g GFLOP/s",
              mor_precision_name((mor_precision)precision), rate / 1e9);
    }
}

static void draw_points(const plot *on, const mor_roofline *roofline)
{
    static const char *const colours[MOR_ROOF_KERNELS] = {"#0072b2", "#d55e00", "#009e73",
                                                          "#e69f00", "#cc79a7"};
    for (int i = 0; i < MOR_ROOF_KERNELS; i++) {
        const mor_point *point = &roofline->points[i];
        const double rate = point->flops / point->seconds, roof = mor_roof_over(roofline, point);
        const double x = x_of(point->flops / point->bytes),
                     key_y = HEIGHT - BOTTOM - 2 - 20 * (MOR_ROOF_KERNELS - i);
        char style[80];
        snprintf(style, sizeof style, "stroke='%s' stroke-dasharray='3 3'", colours[i]);
        line(on, x, y_of(on, rate), x, y_of(on, roof), style);
        fprintf(on->file, "<circle cx='%.1f' cy='%.1f' r='6' fill='%s'/>\n", x, y_of(on, rate),
                colours[i]);
        snprintf(style, sizeof style, "fill='%s' text-anchor='middle'", colours[i]);
        if (i < 3) /* The other densities lie too near the first to be labelled. */
            label(on, x, y_of(on, rate) + 21, 0, style, "%s", point->name);
        snprintf(style, sizeof style, "fill='%s' text-anchor='end'", colours[i]);
        label(on, WIDTH - RIGHT - 10, key_y, 0, style, "%s (%s): %.3g GFLOP/s, %.0f%% of its roof",
              point->name, point->method, rate / 1e9, 100 * rate / roof);
    }
}

mor_status mor_roofline_draw(void *context, FILE *file)
{
    const mor_roofline *roofline = context;
    double slowest = roofline->levels[roofline->level_count - 1].rate * pow(10, LEAST_X);
    for (int i = 0; i < MOR_ROOF_KERNELS; i++)
        slowest = fmin(slowest, roofline->points[i].flops / roofline->points[i].seconds / 2);
    const plot on = {file, (int)floor(log10(slowest / 1e9)),
                     (int)ceil(log10(1.3 * fmax(roofline->peaks[0], roofline->peaks[1]) / 1e9))};
    fprintf(file,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' "
            "font-family='sans-serif' font-size='13'>\n"
            "<rect width='100%%' height='100%%' fill='white'/>\n",
            WIDTH, HEIGHT);
    label(&on, LEFT, 34, 0, "font-size='16'", "Roofline: %s", roofline->title);
    draw_axes(&on);
    draw_ceilings(&on, roofline);
    draw_points(&on, roofline);
    fputs("</svg>\n", file);
    return MOR_OK;
}
