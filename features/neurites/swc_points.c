#include "features/neurites/swc_points.h"

#include "host/formats/text/number.h"
#include "host/io/input/cells/calibration.h"
#include "host/sim/decoding.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { ID, TYPE, X, Y, Z, RADIUS, PARENT, FIELDS };
enum { UNSEEN, ON_PATH, DONE };
static const char *const field_names[FIELDS] = {"id", "type", "x", "y", "z", "radius", "parent"};

typedef struct reader {
    mor_text text;
    mor_list *points;
    char mark; /* the decimal mark, once a number has shown it */
    mor_remarks remarks;
    mor_sorter ids;
    const uint64_t *order;
} reader;

/* Commas separate fields only where blanks and semicolons do not. */
static size_t split(char *line, char *fields[FIELDS])
{
    size_t count = 0, words = 0;
    for (char *at = line; (at = strstr(at, "\xc2\xa0"));)
        at[0] = at[1] = ' ';
    for (const char *at = line; *(at += strspn(at, " \t;")); at += strcspn(at, " \t;"))
        words++;
    const char *separators = words < FIELDS || strstr(line, ", ") ? " \t;,\"" : " \t;\"";
    char *rest = NULL;
    for (char *field = strtok_r(line, separators, &rest); field;
         field = strtok_r(NULL, separators, &rest), count++)
        if (count < FIELDS)
            fields[count] = field;
    return count;
}

static mor_status read_real(reader *in, char *fields[FIELDS], int index, double *value)
{
    const char *mark = strpbrk(fields[index], ".,");
    if (mark && in->mark && *mark != in->mark)
        return mor_text_fail(
            &in->text, "the %s '%.60s' has '%c' where earlier numbers have the decimal mark '%c'",
            field_names[index], fields[index], *mark, in->mark);
    if (mark)
        in->mark = *mark;
    if (!mor_parse_real(fields[index], in->mark == ',' ? ',' : '.', value) ||
        (index == RADIUS && *value < 0))
        return mor_text_fail(&in->text, "the %s '%.60s' is not a finite number%s",
                             field_names[index], fields[index],
                             index == RADIUS ? ", 0 or more" : "");
    return MOR_OK;
}

static mor_status read_whole(reader *in, char *fields[FIELDS], int index, uint64_t *value)
{
    bool negative;
    if (!mor_parse_whole(fields[index], in->mark == ',' ? ',' : '.', &negative, value) ||
        (negative && (index != PARENT || *value != 1)) ||
        *value > (index == TYPE ? MOR_MOST_SWC_TYPE : INT64_MAX))
        return mor_text_fail(&in->text, "the %s '%.60s' is not a whole number from %s",
                             field_names[index], fields[index],
                             index == TYPE     ? "0 to 999"
                             : index == PARENT ? "-1"
                                               : "0");
    *value = negative ? UINT64_MAX : *value;
    return MOR_OK;
}

static mor_status read_line(reader *in, char *line)
{
    char *fields[FIELDS];
    char *comment = line + strcspn(line, "#");
    if (*comment)
        mor_remarks_add(&in->remarks, comment, in->text.line);
    *comment = '\0';
    const size_t count = split(mor_trim(line), fields);
    if (count == 0)
        return MOR_OK;
    if (count != FIELDS)
        return mor_text_fail(&in->text,
                             "the line has %zu fields, but SWC has 7: id type x y z radius parent",
                             count);
    if (in->points->count == 0 && !strcasecmp(fields[X], "x") && !strcasecmp(fields[Y], "y") &&
        !strcasecmp(fields[Z], "z") && strchr("rR", *fields[RADIUS]))
        return MOR_OK;
    mor_swc_point point = {.line = in->text.line};
    double *reals[] = {&point.at.x, &point.at.y, &point.at.z, &point.radius};
    uint64_t type;
    for (int index = X; index <= RADIUS; index++)
        MOR_TRY(read_real(in, fields, index, reals[index - X]));
    MOR_TRY(read_whole(in, fields, ID, &point.id));
    MOR_TRY(read_whole(in, fields, TYPE, &type));
    MOR_TRY(read_whole(in, fields, PARENT, &point.parent_id));
    point.type = (int32_t)type;
    mor_swc_point *added = mor_list_push(in->points, sizeof point, in->text.error);
    if (added)
        *added = point;
    return mor_error_status(in->text.error);
}

static mor_text *at_line(reader *in, const mor_swc_point *point)
{
    in->text.line = point->line;
    return &in->text;
}

static mor_status find_parent(reader *in, mor_swc_point *point)
{
    const mor_swc_point *points = in->points->items.data;
    size_t low = 0;
    for (size_t high = in->points->count - 1; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (points[in->order[middle]].id < point->parent_id)
            low = middle + 1;
        else
            high = middle;
    }
    point->parent = point->parent_id == UINT64_MAX ? (size_t)(point - points) : in->order[low];
    if (point->parent_id != UINT64_MAX && points[point->parent].id != point->parent_id)
        return mor_text_fail(at_line(in, point),
                             "the parent %" PRIu64 " of point %" PRIu64
                             " is not in the file; a root has the parent -1",
                             point->parent_id, point->id);
    return MOR_OK;
}

/* Climbs to a point that is done, leaving a trail in `root`, and finishes the points on the way
 * back. */
static const mor_swc_point *find_root(mor_swc_point *points, size_t first)
{
    size_t index = first, below = first;
    for (; points[index].visit == UNSEEN && points[index].parent != index;
         below = index, index = points[index].parent) {
        points[index].visit = ON_PATH;
        points[index].root = below;
    }
    mor_swc_point *top = &points[index];
    if (top->visit == ON_PATH)
        return top;
    if (top->visit == UNSEEN) {
        top->root = index;
        top->in_soma = true;
        top->visit = DONE;
    }
    while (points[below].visit == ON_PATH) {
        mor_swc_point *point = &points[below];
        const mor_swc_point *parent = &points[point->parent];
        below = point->root;
        point->root = parent->root;
        point->in_soma = parent->in_soma && parent->type == 1 && point->type == 1;
        point->visit = DONE;
    }
    return NULL;
}

const mor_swc_point *mor_swc_find_roots(const mor_list *points)
{
    const mor_swc_point *cycle = NULL;
    for (size_t i = 0; i < points->count; i++)
        ((mor_swc_point *)points->items.data)[i].visit = UNSEEN;
    for (size_t i = 0; i < points->count && !cycle; i++)
        cycle = find_root(points->items.data, i);
    return cycle;
}

static mor_status refuse_cycle(reader *in, const mor_swc_point *point)
{
    return mor_text_fail(at_line(in, point),
                         "point %" PRIu64 " is its own ancestor, so its parents form a cycle",
                         point->id);
}

static mor_status calibrate(reader *in, mor_sim *sim)
{
    const mor_input *input = &sim->input;
    mor_calibration by;
    MOR_TRY(mor_calibration_settle(&by, sim, &in->remarks, &in->text));
    if (by.unit == 0) {
        in->text.line = in->remarks.of_unit.line;
        return mor_text_fail(&in->text, "it says '%s'; set input.scale to the um in a pixel",
                             in->remarks.of_unit.text);
    }
    const double unit = isnan(by.unit) ? 1 : by.unit;
    mor_swc_point *points = in->points->items.data;
    for (mor_swc_point *point = points; point < points + in->points->count; point++) {
        double *at[] = {&point->at.x, &point->at.y, &point->at.z};
        for (int axis = 0; axis < 3; axis++)
            *at[axis] = (*at[axis] + by.offset[axis]) *
                            (mor_has_scale(input) ? mor_scale_along(input, axis) : unit) +
                        by.shift[axis];
        point->radius *= mor_has_scale(input) ? mor_scale_across(input) : unit;
        if (!isfinite(point->at.x + point->at.y + point->at.z + point->radius))
            return mor_text_fail(at_line(in, point), "the point's lengths are too large in um");
    }
    return MOR_OK;
}

static mor_status read_points(reader *in, mor_sim *sim, const char *path)
{
    mor_world *world = &sim->world;
    MOR_TRY(mor_text_open_as(&in->text, path, mor_input_decoding(sim), &world->error));
    size_t length;
    for (char *line; (line = mor_text_line(&in->text, &length));)
        MOR_TRY(read_line(in, line));
    MOR_TRY(mor_error_status(&world->error));
    const size_t count = in->points->count;
    if (count == 0)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "%s holds no points", path);
    mor_swc_point *points = in->points->items.data;
    uint64_t *ids = mor_sorter_keys(&in->ids, count, &world->error);
    for (size_t i = 0; ids && i < count; i++)
        ids[i] = points[i].id;
    in->order = ids ? mor_sorter_order(&in->ids, world, count) : NULL;
    if (!in->order)
        return MOR_ERR_MEMORY;
    for (size_t k = 1; k < count; k++)
        if (ids[in->order[k]] == ids[in->order[k - 1]])
            return mor_text_fail(at_line(in, &points[in->order[k]]),
                                 "the id %" PRIu64 " is already that of line %zu",
                                 ids[in->order[k]], points[in->order[k - 1]].line);
    for (size_t i = 0; i < count; i++)
        MOR_TRY(points[i].parent_id == points[i].id ? refuse_cycle(in, &points[i])
                                                    : find_parent(in, &points[i]));
    const mor_swc_point *cycle = mor_swc_find_roots(in->points);
    return cycle ? refuse_cycle(in, cycle) : calibrate(in, sim);
}

mor_status mor_swc_points_read(mor_list *points, mor_sim *sim, const char *path)
{
    reader in = {.points = points};
    const mor_status status = read_points(&in, sim, path);
    mor_text_close(&in.text);
    mor_sorter_free(&in.ids);
    return status;
}
