#include "host/input/agents_read.h"

#include "core/agents/additions.h"
#include "core/base/numbers.h"
#include "core/domains/migration.h"
#include "host/input/agents_layout.h"
#include "host/sim/keys.h"
#include "host/text/number.h"

#include <strings.h>

enum { SHOWN_FRAMES = 3 };

typedef struct reader {
    mor_sim *sim;
    mor_table table;
    mor_layout layout;
    int32_t last_type;
    size_t flattened, outside;
    char frames[SHOWN_FRAMES][MOR_LONGEST_TEXT + 1]; /* the first that were seen */
    int frame_count;
    char unit[MOR_HEADING_SIZE]; /* of the last row */
    const char *legacy_name;     /* a type whose spelling rests on a guess at the code page */
} reader;

static bool keeps_default(const reader *in, const mor_source *source)
{
    if (!source->present)
        return true;
    const char *field = mor_table_field(&in->table, source->field);
    return !strcasecmp(field, "skip") ||
           (in->layout.physicell && (!*field || !strcasecmp(field, "s")));
}

static mor_status read_type(reader *in, int32_t *type)
{
    const mor_source *source = &in->layout.meanings[MOR_MEANS_TYPE];
    const char *name = source->present ? mor_table_field(&in->table, source->field) : "";
    char number[MOR_NUMBER_SIZE];
    double value;
    if (in->layout.headerless) {
        MOR_TRY(mor_table_number(&in->table, source->field, source->heading, &value));
        if (value < 0 || value != floor(value) || value > INT32_MAX)
            return mor_text_fail(
                &in->table.text,
                "the type '%.60s' is not a whole number from 0; if the columns are "
                "not x,y,z,typeID, give the file a header",
                name);
        mor_format_whole(number, (uint64_t)value);
        name = number;
    }
    name = !*name ? "cell" : mor_unguard(name);
    const char *last = mor_type_name(in->sim->cells, in->last_type);
    if (!last || strcmp(last, name) != 0)
        in->last_type = mor_type_add(in->sim->cells, name);
    *type = in->last_type;
    for (const char *at = name; in->table.text.from_1252 && !in->legacy_name && *at; at++)
        if ((unsigned char)*at >= 0x80)
            in->legacy_name = mor_type_name(in->sim->cells, *type);
    if (*type >= 0 || mor_error_status(&in->sim->world.error) != MOR_ERR_ARGUMENT)
        return mor_error_status(&in->sim->world.error);
    char reason[256];
    snprintf(reason, sizeof reason, "%.255s", in->sim->world.error.message);
    mor_error_clear(&in->sim->world.error);
    return mor_text_fail(&in->table.text, "%s", reason);
}

static mor_status read_real(reader *in, const mor_source *source, double *value)
{
    MOR_TRY(mor_table_number(&in->table, source->field, source->heading, value));
    *value *= source->scale;
    if (!isfinite(*value))
        return mor_text_fail(&in->table.text, "column '%s' holds '%.60s', which is too large",
                             source->heading, mor_table_field(&in->table, source->field));
    return MOR_OK;
}

static mor_status read_position(reader *in, size_t row)
{
    const mor_space *space = &in->sim->world.space;
    bool outside = false;
    for (int axis = 0; axis < 3; axis++) {
        const mor_source *source = &in->layout.meanings[MOR_MEANS_X + axis];
        double *at = &MOR_WRITE_AS(double, in->sim->cells, MOR_X + axis)[row];
        if (source->present)
            MOR_TRY(read_real(in, source, at));
        in->flattened += axis >= space->dimensions && *at != 0;
        outside |= space->boundary[axis] != MOR_OPEN &&
                   (*at < space->box.min[axis] || *at > space->box.max[axis]);
    }
    in->outside += outside;
    return MOR_OK;
}

static mor_status read_size(reader *in, size_t row)
{
    const mor_source *source = &in->layout.meanings[in->layout.size];
    double size;
    if (keeps_default(in, source))
        return MOR_OK;
    MOR_TRY(read_real(in, source, &size));
    if (size <= 0)
        return mor_text_fail(&in->table.text, "column '%s' holds '%.60s'; a size must be above 0",
                             source->heading, mor_table_field(&in->table, source->field));
    const mor_meaning kind = in->layout.size;
    MOR_WRITE_AS(double, in->sim->cells, MOR_DIAMETER)
    [row] = kind == MOR_MEANS_VOLUME   ? mor_sphere_diameter(size)
            : kind == MOR_MEANS_AREA   ? 2 * sqrt(size / MOR_PI)
            : kind == MOR_MEANS_RADIUS ? 2 * size
                                       : size;
    return MOR_OK;
}

static mor_status read_text(reader *in, const mor_source *source, mor_column index, size_t row)
{
    mor_column_data *column = &in->sim->cells->columns[index];
    const char *text = mor_unguard(mor_table_field(&in->table, source->field));
    if (strlen(text) > MOR_LONGEST_TEXT)
        return mor_text_fail(&in->table.text,
                             "column '%s' holds more than %d bytes, the limit for input.keep",
                             source->heading, MOR_LONGEST_TEXT);
    MOR_WRITE_AS(uint64_t, in->sim->cells, index)[row] = column->texts.bytes;
    return mor_words_add(&column->texts, text, &in->sim->world.error);
}

static mor_status read_own_column(reader *in, int index, size_t row)
{
    const mor_source *source = &in->layout.columns[index];
    mor_column_data *column = &in->sim->cells->columns[index];
    if (source->present && column->extra == MOR_EXTRA_TEXT)
        return read_text(in, source, index, row);
    if (keeps_default(in, source) ||
        (column->extra && !*mor_table_field(&in->table, source->field)))
        return MOR_OK;
    if (column->def.kind == MOR_REAL)
        return read_real(in, source, MOR_WRITE_AS(double, in->sim->cells, index) + row);
    const char *field = mor_table_field(&in->table, source->field);
    bool negative;
    uint64_t size;
    if (!mor_parse_whole(field, in->table.mark == ',' ? ',' : '.', &negative, &size) ||
        (column->def.kind == MOR_INT ? size > (uint64_t)INT32_MAX + negative : negative))
        return mor_text_fail(&in->table.text,
                             "column '%s' holds '%.60s', which is not a whole number that fits it",
                             source->heading, field);
    if (column->def.kind == MOR_INT)
        MOR_WRITE_AS(int32_t, in->sim->cells, index)
    [row] = (int32_t)(negative ? -(int64_t)size : (int64_t)size);
    else MOR_WRITE_AS(uint64_t, in->sim->cells, index)[row] = size;
    return MOR_OK;
}

static bool same_frame(const char *a, const char *b)
{
    double first, second;
    return strncmp(a, b, MOR_LONGEST_TEXT) == 0 ||
           (mor_parse_real(a, strchr(a, ',') ? ',' : '.', &first) &&
            mor_parse_real(b, strchr(b, ',') ? ',' : '.', &second) && first == second);
}

/* Loading several frames as one would count each cell several times. */
static mor_status check_frame(reader *in, bool *wanted)
{
    const mor_source *source = &in->layout.meanings[MOR_MEANS_FRAME];
    const char *frame = mor_table_field(&in->table, source->field), *chosen = in->sim->input.frame;
    bool seen = !source->present;
    for (int i = 0; i < in->frame_count; i++)
        seen = seen || same_frame(frame, in->frames[i]);
    if (!seen && in->frame_count < SHOWN_FRAMES)
        snprintf(in->frames[in->frame_count++], sizeof in->frames[0], "%s", frame);
    if (!*chosen && in->frame_count > 1)
        return mor_text_fail(&in->table.text,
                             "column '%s' holds several frames, such as '%.80s' and '%.80s'; set "
                             "input.frame to one, or input.column.frame to none",
                             source->heading, in->frames[0], frame);
    *wanted = !*chosen || same_frame(frame, chosen);
    return MOR_OK;
}

static mor_status read_unit(reader *in)
{
    const mor_source *source = &in->layout.meanings[MOR_MEANS_UNIT];
    const char *unit = mor_table_field(&in->table, source->field);
    if (!source->present || (*unit && strcmp(unit, in->unit) == 0))
        return MOR_OK;
    char text[MOR_HEADING_SIZE + 4];
    snprintf(text, sizeof text, "x(%.90s)", unit);
    const mor_heading heading = mor_heading_parse(text);
    const double scale = mor_heading_scale(&heading, 1);
    if (scale <= 0 || !*unit)
        return mor_text_fail(&in->table.text,
                             "column '%s' holds '%.60s', which is not um, nm, mm, cm or m",
                             source->heading, unit);
    snprintf(in->unit, sizeof in->unit, "%s", unit);
    for (int axis = 0; axis < 3; axis++)
        in->layout.meanings[MOR_MEANS_X + axis].scale = scale;
    in->layout.meanings[in->layout.size].scale = pow(scale, mor_power_of(in->layout.size));
    return MOR_OK;
}

static mor_status read_row(reader *in)
{
    mor_population *cells = in->sim->cells;
    const mor_table *table = &in->table;
    if (table->count > in->layout.width || table->width < in->layout.least_width)
        return mor_text_fail(&in->table.text, "the row has %zu fields, but %s %zu",
                             table->count > in->layout.width ? table->count : table->width,
                             in->layout.headerless ? "x,y,z,typeID are" : "the header has",
                             in->layout.width);
    bool wanted = false;
    MOR_TRY(check_frame(in, &wanted));
    if (!wanted)
        return MOR_OK;
    MOR_TRY(read_unit(in));
    int32_t type = 0;
    MOR_TRY(read_type(in, &type));
    MOR_TRY(mor_row_add_on_all_ranks(cells, type));
    const size_t row = cells->count - 1;
    MOR_TRY(read_position(in, row));
    MOR_TRY(read_size(in, row));
    for (int i = MOR_DIAMETER + 1; i < cells->column_count; i++)
        MOR_TRY(read_own_column(in, i, row));
    mor_rows_keep_share(cells, row);
    return MOR_OK;
}

/* A cell whose first column is text, such as a type, may well start like a comment. */
static bool is_comment(const reader *in)
{
    const size_t x = in->layout.meanings[MOR_MEANS_X].field;
    return mor_table_is_comment(&in->table) && (x == 0 || !mor_table_is_number(&in->table, x));
}

static mor_status read_table(reader *in, const char *path)
{
    MOR_TRY(mor_table_open(&in->table, path, &in->sim->world.error));
    MOR_TRY(mor_layout_read(in->sim, &in->table, &in->layout));
    const char *frame = in->sim->input.frame;
    if (*frame && !in->layout.meanings[MOR_MEANS_FRAME].present)
        mor_key_reject(in->sim, "input.frame",
                       "%s has no column of frames; name one with input.column.frame", path);
    MOR_TRY(mor_error_status(&in->sim->world.error));
    size_t comments = 0;
    for (bool more = in->layout.has_rows; more; more = mor_table_next(&in->table)) {
        if (is_comment(in))
            comments++;
        else
            MOR_TRY(read_row(in));
    }
    MOR_TRY(mor_error_status(&in->sim->world.error));
    if (*frame && mor_population_count(in->sim->cells) == 0) {
        mor_key_reject(in->sim, "input.frame", "%s has no such frame; it has '%.80s'%s", path,
                       in->frames[0], in->frame_count > 1 ? " and others" : "");
        return MOR_ERR_ARGUMENT;
    }
    mor_extras_finish(in->sim->cells, &in->table);
    if (in->legacy_name)
        mor_notice(in->sim,
                   "%s is not UTF-8, so it is read as Windows-1252, which gives the type '%s'; "
                   "if that is wrong, save it as UTF-8",
                   path, in->legacy_name);
    if (comments)
        mor_notice(in->sim, "%s: passing over %zu lines that start with #", path, comments);
    if (in->flattened)
        mor_notice(in->sim, "%s: space.dimensions is 2, so z is flattened to 0 for %zu cells", path,
                   in->flattened);
    if (in->outside)
        mor_notice(
            in->sim,
            "%s: %zu cells lie outside space.min to space.max, and are moved in by space.boundary",
            path, in->outside);
    return MOR_OK;
}

mor_status mor_agents_read(mor_sim *sim, const char *path)
{
    if (mor_has_suffix(path, MOR_SWC_SUFFIXES))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s holds neurons, but the model '%s' has no neurites; try 'neuron'", path,
                        sim->model.name);
    reader in = {.sim = sim, .last_type = -1};
    const mor_status status = read_table(&in, path);
    mor_table_close(&in.table);
    return status;
}
