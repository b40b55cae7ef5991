#include "host/formats/charts/trace.h"

#include "core/base/numbers.h"

/* A column has its first point, two for each span in the order of x, and its last point. */
enum { SPANS = 256, POINTS = 2 * SPANS + 2 };

typedef struct point {
    double x, y, spread;
} point;

static point *points_of(const mor_trace *trace, size_t column)
{
    return (point *)trace->values.data + column * POINTS;
}

static size_t last_place(const mor_trace *trace)
{
    return 1 + 2 * mor_divide_up(trace->seen, trace->stride);
}

/* Widens a span by a later point. A blank value, which is NaN, gives way to any other. */
static void include(point span[2], point later)
{
    if (isnan(span[0].y))
        span[0] = span[1] = later;
    const bool rises = span[1].y >= span[0].y;
    const point low = span[!rises], high = span[rises];
    if (later.y >= high.y || later.y < low.y) {
        span[0] = later.y >= high.y ? low : high;
        span[1] = later;
    }
}

static void join_spans(point *spans)
{
    for (size_t i = 0; i < SPANS / 2; i++) {
        point joined[2] = {spans[4 * i], spans[4 * i + 1]};
        include(joined, spans[4 * i + 2]);
        include(joined, spans[4 * i + 3]);
        memcpy(spans + 2 * i, joined, sizeof joined);
    }
}

mor_status mor_trace_add(mor_trace *trace, double x, const double *row, const double *spreads,
                         size_t columns, mor_error *error)
{
    if (trace->all)
        MOR_TRY(mor_list_append(trace->all, row, columns, sizeof *row, error));
    MOR_TRY(mor_buffer_reserve(&trace->values, POINTS * columns, sizeof(point), error));
    trace->columns = columns;
    trace->stride = trace->seen ? trace->stride : 1;
    const bool is_full = trace->seen == SPANS * trace->stride;
    trace->stride *= is_full ? 2 : 1;
    const size_t place = 1 + 2 * (trace->seen / trace->stride);
    const bool opens = trace->seen % trace->stride == 0;
    for (size_t column = 0; column < columns; column++) {
        point *points = points_of(trace, column);
        const point added = {x, row[column], spreads ? spreads[column] : 0};
        if (is_full)
            join_spans(points + 1);
        if (trace->seen == 0)
            points[0] = added;
        if (opens)
            points[place] = points[place + 1] = added;
        else
            include(points + place, added);
        points[place + 2] = added;
    }
    trace->seen++;
    return MOR_OK;
}

double mor_trace_last(const mor_trace *trace, size_t column)
{
    return points_of(trace, column)[last_place(trace)].y;
}

mor_curve mor_trace_curve(const mor_trace *trace, size_t column, bool with_spread)
{
    const size_t doubles = sizeof(point) / sizeof(double);
    const double *first = (const double *)trace->values.data + column * POINTS * doubles;
    /* While a span is one row, either of its points will do. */
    const bool whole = trace->stride == 1;
    first += whole ? doubles : 0;
    return (mor_curve){.x = first,
                       .y = first + 1,
                       .spread = with_spread ? first + 2 : NULL,
                       .count = whole ? trace->seen : last_place(trace) + 1,
                       .stride = whole ? 2 * doubles : doubles};
}
