#include "host/io/input/cells/agents_read.h"

#include "core/agents/additions.h"
#include "core/agents/fixed.h"
#include "core/base/numbers.h"
#include "core/domains/migration.h"
#include "core/space/wall.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/number.h"
#include "host/io/input/cells/agents_extras.h"
#include "host/io/input/cells/agents_layout.h"
#include "host/io/input/cells/agents_units.h"
#include "host/io/input/cells/receipts.h"
#include "host/sim/decoding.h"
#include "host/sim/file_hooks.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

#include <strings.h>

typedef struct reader {
    mor_sim *sim;
    mor_table table;
    mor_layout layout;
    int32_t last_type;
    mor_frames frames;
    size_t flattened, outside, left_out, comments;
    double first_x, first_z;     /* the first row's values, as they are written */
    size_t counted;              /* the number of first rows whose x counts up by 1 */
    bool has_depth;              /* z is not the same in all rows */
    char unit[MOR_HEADING_SIZE]; /* the unit of the last row */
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
    const mor_source *source = &in->layout.from.meanings[MOR_MEANS_TYPE];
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

/* The um that are added to each position along an axis, after it has been scaled. */
static double shift_along(const mor_layout *layout, int axis)
{
    const mor_source *source = &layout->from.meanings[axis];
    return (source->present ? layout->calibration.offset[axis] * source->scale : 0) +
           layout->calibration.shift[axis];
}

static mor_status read_coordinate(reader *in, int axis, double *at)
{
    const mor_source *source = &in->layout.from.meanings[axis],
                     *far = &in->layout.from.far_sides[axis];
    double other = 0;
    if (source->present)
        MOR_TRY(read_real(in, source, at));
    if (far->present)
        MOR_TRY(read_real(in, far, &other));
    *at = far->present ? *at / 2 + other / 2 : *at;
    const double shift = shift_along(&in->layout, axis);
    *at = shift != 0 ? *at + shift : *at;
    if (!isfinite(*at))
        return mor_text_fail(&in->table.text, "the offset makes a position too large");
    return MOR_OK;
}

static void follow_positions(reader *in, size_t row)
{
    const size_t before = in->frames.taken - in->left_out - 1;
    const double z = mor_positions(in->sim->cells, 2)[row];
    double x = NAN;
    if (in->layout.x_may_be_index)
        mor_parse_real(mor_table_field(&in->table, in->layout.from.meanings[MOR_MEANS_X].field),
                       '.', &x);
    in->first_x = before ? in->first_x : x;
    in->first_z = before ? in->first_z : z;
    in->counted += x == in->first_x + (double)before;
    in->has_depth |= z != in->first_z;
}

static mor_status read_position(reader *in, size_t row)
{
    const mor_space *space = &in->sim->world.space;
    bool outside = false;
    for (int axis = 0; axis < 3; axis++) {
        double *at = &MOR_WRITE_AS(double, in->sim->cells, MOR_X + axis)[row];
        MOR_TRY(read_coordinate(in, axis, at));
        in->flattened += axis >= space->dimensions && *at != 0;
        outside |= space->boundary[axis] != MOR_OPEN &&
                   (*at < space->box.min[axis] || *at > space->box.max[axis]);
    }
    const mor_vec3 centre = mor_vec3_at(in->sim->cells, MOR_X, row);
    if (space->wall.shape && (outside || !mor_wall_admits(space, centre)))
        return mor_text_fail(&in->table.text,
                             "the cell at %g, %g, %g lies outside the wall of space.shape; remove "
                             "it, or change space.min, space.max or input.offset%s",
                             centre.x, centre.y, centre.z,
                             space->wall.shape == MOR_SHAPE_MASK
                                 ? ". If the mask is mirrored in y, set space.shape_origin: a "
                                   "table from the same image needs top"
                                 : "");
    in->outside += outside;
    follow_positions(in, row);
    return MOR_OK;
}

static mor_status read_size(reader *in, size_t row)
{
    const mor_source *source = &in->layout.from.meanings[in->layout.size];
    double size;
    if (keeps_default(in, source))
        return MOR_OK;
    MOR_TRY(read_real(in, source, &size));
    if (size <= 0)
        return mor_text_fail(&in->table.text, "column '%s' holds '%.60s'; a size must be above 0",
                             source->heading, mor_table_field(&in->table, source->field));
    const mor_meaning kind = in->layout.size;
    MOR_WRITE_AS(double, in->sim->cells, MOR_DIAMETER)
    [row] = kind == MOR_MEANS_VOLUME   ? mor_diameter_of(in->sim->world.maths, size)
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

/* Takes a whole number, or a word for true or false. */
static bool parse_count(const reader *in, const char *text, bool *negative, uint64_t *size)
{
    const int word = mor_word_index("false|true|no|yes|f|t|n|y", text, strlen(text));
    *negative = false;
    *size = word % 2 == 1;
    return word >= 0 || mor_parse_whole(text, in->table.mark == ',' ? ',' : '.', negative, size);
}

static mor_status read_flag(reader *in, const mor_source *source, double *value)
{
    const char *field = mor_table_field(&in->table, source->field);
    bool negative = false;
    uint64_t flag;
    if (!parse_count(in, field, &negative, &flag) || negative || flag > 1)
        return mor_text_fail(&in->table.text,
                             "column '%s' holds '%.60s', which is not true, false, 1 or 0",
                             source->heading, field);
    *value = (double)flag;
    return MOR_OK;
}

/* Reads a column of reals, where true and false stand for 1 and 0. */
static mor_status read_own_real(reader *in, mor_column index, double *value)
{
    const mor_source *source = &in->layout.from.columns[index];
    const char *field = mor_table_field(&in->table, source->field);
    const int truth = *field > '9' ? mor_word_index("false|true", field, strlen(field)) : -1;
    if (truth >= 0)
        *value = truth;
    else
        MOR_TRY(read_real(in, source, value));
    const mor_later_table *later = in->layout.later;
    if (in->sim->cells->columns[index].extra == MOR_EXTRA_NUMBER && mor_looks_like_id(field))
        return mor_text_fail(&in->table.text,
                             "column '%s' was kept as numbers, which would lose digits of '%.60s'",
                             source->heading, field);
    const char *range = later ? later->range_missed(later->context, index, *value) : NULL;
    if (range)
        return mor_text_fail(&in->table.text, "column '%s' holds '%.60s'; it takes values %s",
                             source->heading, field, range);
    return MOR_OK;
}

/* A value that would act on a cell must not be lost for want of a column. */
static mor_status refuse_homeless(reader *in, int32_t type)
{
    for (size_t i = 0; i < in->layout.homeless_count; i++) {
        const mor_source *source = &in->layout.from.homeless[i];
        if (keeps_default(in, source) || !*mor_table_field(&in->table, source->field))
            continue;
        double fixed = NAN;
        if (mor_names_fixed(source->heading))
            MOR_TRY(read_flag(in, source, &fixed));
        if (fixed != mor_type_at(in->sim->cells, type)->fixed)
            return mor_text_fail(&in->table.text,
                                 "column '%s' would override a type's value, but the run started "
                                 "with no such column; give it to a table before the first run, "
                                 "where it may be empty",
                                 source->heading);
    }
    return MOR_OK;
}

/* Takes a label, or else the number of one, as snapshots have it. There -1 stands for none. */
static mor_status read_label(reader *in, mor_column index, int32_t *value)
{
    const mor_source *source = &in->layout.from.columns[index];
    const mor_column_data *column = &in->sim->cells->columns[index];
    const char *field = mor_unguard(mor_table_field(&in->table, source->field));
    for (*value = 0; mor_label_of(column, *value); ++*value)
        if (mor_same_name(mor_label_of(column, *value), field))
            return MOR_OK;
    bool negative;
    uint64_t size;
    if (mor_parse_whole(field, in->table.mark == ',' ? ',' : '.', &negative, &size) &&
        (negative ? size == 1 : size < column->labels->count)) {
        *value = negative ? -1 : (int32_t)size;
        return MOR_OK;
    }
    mor_hint hint = {.typed = field};
    for (int32_t k = 0; mor_label_of(column, k); k++)
        mor_hint_offer(&hint, mor_label_of(column, k));
    return mor_text_fail(&in->table.text,
                         "column '%s' holds '%.60s', which is none of its names, such as '%s'%s",
                         source->heading, field, mor_label_of(column, 0), hint.text);
}

static bool gives_value(const reader *in, mor_column index)
{
    const mor_source *source = &in->layout.from.columns[index];
    const mor_column_data *column = &in->sim->cells->columns[index];
    if (!source->present)
        return false;
    const char *field = mor_table_field(&in->table, source->field);
    if (!*field && (column->may_be_empty || column->extra == MOR_EXTRA_OVERRIDE))
        return false;
    /* PhysiCell's tables may shorten `skip` to `s`, but among labels that is the phase S. */
    return !keeps_default(in, source) || (column->labels && !strcasecmp(field, "s"));
}

static mor_status read_own_column(reader *in, int index, size_t row)
{
    const mor_source *source = &in->layout.from.columns[index];
    mor_column_data *column = &in->sim->cells->columns[index];
    if (source->present && column->extra == MOR_EXTRA_TEXT)
        return read_text(in, source, index, row);
    if (!gives_value(in, index))
        return MOR_OK;
    if (column->labels)
        return read_label(in, index, MOR_WRITE_AS(int32_t, in->sim->cells, index) + row);
    if (mor_is_fixed_column(column))
        return read_flag(in, source, MOR_WRITE_AS(double, in->sim->cells, index) + row);
    if (column->def.kind == MOR_REAL)
        return read_own_real(in, index, MOR_WRITE_AS(double, in->sim->cells, index) + row);
    const char *field = mor_table_field(&in->table, source->field);
    bool negative;
    uint64_t size;
    if (!parse_count(in, field, &negative, &size) ||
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

/* Reads the row's unit. A column of units is sure to be about lengths only in the export of a known
 * program. */
static mor_status read_unit(reader *in)
{
    const mor_source *source = &in->layout.from.meanings[MOR_MEANS_UNIT];
    const char *unit = mor_table_field(&in->table, source->field);
    if (!source->present || (*unit && strcmp(unit, in->unit) == 0))
        return MOR_OK;
    const double scale = mor_unit_scale(unit, 1);
    if (scale < 0 && (in->layout.dialect == MOR_IMARIS || !mor_has_scale(&in->sim->input)))
        return mor_text_fail(&in->table.text,
                             "column '%s' holds '%.60s', which is not um, nm, mm, cm, m or px%s",
                             source->heading, unit,
                             in->layout.dialect == MOR_IMARIS
                                 ? ""
                                 : "; set input.scale to the um in one unit of the table");
    snprintf(in->unit, sizeof in->unit, "%s", unit);
    return mor_units_apply(in->sim, &in->layout, &in->table, scale < 0 ? NAN : scale);
}

/* Finds the steps that a dead cell's body has left: 0 for a living cell, and -1 if it leaves no
 * body. An agents.csv counts those steps. In other tables 1 is true, and the cell has just died. */
static mor_status read_death(reader *in, int32_t type, int32_t *steps, double *early)
{
    const mor_source *source = &in->layout.from.meanings[MOR_MEANS_DEAD];
    const char *text = mor_table_field(&in->table, source->field);
    const int word =
        mor_word_index("alive|dead|live|apoptotic|living|necrotic", text, strlen(text));
    bool negative = false;
    uint64_t count = word % 2 == 1;
    *steps = 0;
    if (keeps_default(in, source))
        return MOR_OK;
    if (word < 0 && (!parse_count(in, text, &negative, &count) || negative || count > INT32_MAX))
        return mor_text_fail(
            &in->table.text,
            "column '%s' holds '%.60s', which is not true, false or a number of steps; "
            "to pass over the column, set input.column.dead to none",
            source->heading, text);
    const int32_t whole = count == 1 && !in->layout.own_output
                              ? mor_type_body_steps(in->sim, type, early)
                              : (int32_t)count;
    *steps = count == 0 ? 0 : whole > 0 && in->sim->cells->dead ? whole : -1;
    return MOR_OK;
}

static void make_body(reader *in, size_t row, int32_t steps, double early)
{
    mor_population *cells = in->sim->cells;
    const mor_source *phase = &in->layout.from.meanings[MOR_MEANS_PHASE];
    const mor_column necrotic = mor_column_find(cells, "necrotic");
    MOR_WRITE_AS(int32_t, cells, cells->dead)[row] = steps;
    if (cells->goes_early)
        MOR_WRITE_AS(double, cells, cells->goes_early)[row] = early;
    if (phase->present && necrotic > 0 && cells->columns[necrotic].def.kind == MOR_INT &&
        strcasestr(mor_table_field(&in->table, phase->field), "necro"))
        MOR_WRITE_AS(int32_t, cells, necrotic)[row] = true;
}

/* Spreadsheets and ImageJ put rows of totals and means under a table, and name them in one of the
 * first two columns. */
static mor_status refuse_summary(reader *in)
{
    for (size_t field = 0; field < 2; field++) {
        const char *text = mor_table_field(&in->table, field);
        if (*text > '9' && !mor_field_is_read(&in->layout, field) &&
            mor_is_one_of("total|totals|sum|mean|average|median|sd|min|max", text))
            return mor_text_fail(&in->table.text,
                                 "the row '%s' sums up others, and is no cell; remove it", text);
    }
    return MOR_OK;
}

static mor_status finish_row(reader *in, size_t row)
{
    MOR_FOR_FILE_HOOKS (feature, &in->sim->world, finish_row) {
        bool given[MOR_MAX_COLUMNS];
        for (mor_column column = 0; column < in->sim->cells->column_count; column++)
            given[column] = gives_value(in, column);
        const char *fault = feature.hooks->files->finish_row(feature.state, row, given);
        if (fault)
            return mor_text_fail(&in->table.text, "%s", fault);
    }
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
    MOR_TRY(refuse_summary(in));
    bool wanted = false;
    MOR_TRY(mor_frames_check_row(&in->frames, in->sim, &in->layout, &in->table, &wanted));
    if (!wanted)
        return MOR_OK;
    MOR_TRY(read_unit(in));
    int32_t type = 0;
    MOR_TRY(read_type(in, &type));
    if (in->layout.later && in->layout.later->is_survey) {
        mor_type_at(cells, type)->is_expected = true;
        return MOR_OK;
    }
    MOR_TRY(refuse_homeless(in, type));
    int32_t body = 0;
    double early = 0;
    MOR_TRY(read_death(in, type, &body, &early));
    in->left_out += body < 0;
    if (body < 0)
        return MOR_OK;
    MOR_TRY(mor_row_add_on_all_ranks(cells, type));
    const size_t row = cells->count - 1;
    MOR_TRY(read_position(in, row));
    MOR_TRY(read_size(in, row));
    for (int i = MOR_DIAMETER + 1; i < cells->column_count; i++)
        MOR_TRY(read_own_column(in, i, row));
    if (body)
        make_body(in, row, body, early);
    MOR_TRY(finish_row(in, row));
    mor_rows_keep_share(cells, row);
    return MOR_OK;
}

/* Reads a comment among the rows. Some cells have been read already, so a remark that would change
 * them is an error. */
static mor_status read_comment(reader *in)
{
    mor_remarks later = {0};
    const mor_remarks *earlier = &in->layout.remarks;
    const mor_input *input = &in->sim->input;
    mor_remarks_add_row(&later, &in->table);
    in->comments++;
    const bool rescales =
        later.unclear_scale.line ||
        (later.of_unit.line && later.unit != (earlier->of_unit.line ? earlier->unit : 1));
    const bool moves = later.unclear_origin.line || later.of_offset.line;
    if (rescales && !mor_has_scale(input))
        return mor_text_fail(&in->table.text, "it says '%s' after the first cell; set input.scale",
                             later.unclear_scale.line ? later.unclear_scale.text
                                                      : later.of_unit.text);
    if (moves && isnan(input->offset[0]))
        return mor_text_fail(&in->table.text, "it says '%s' after the first cell; set input.offset",
                             later.unclear_origin.line ? later.unclear_origin.text
                                                       : later.of_offset.text);
    return MOR_OK;
}

static void say_what_was_met(const reader *in, const char *path)
{
    if (in->left_out)
        mor_notice(in->sim, "%s: %zu dead cells are left out, as their type's dead_duration is 0",
                   path, in->left_out);
    if (in->layout.scales_depth && (in->has_depth || in->layout.size == MOR_MEANS_VOLUME))
        mor_notice_cubes(in->sim, path);
    if (in->layout.later && in->sim->agents_path && in->layout.is_scaled)
        mor_notice(in->sim,
                   "%s: input.scale applies to it as to the first table; give lengths that are in "
                   "um already headings such as 'x (um)'",
                   path);
    if (in->layout.later && in->sim->agents_path && !isnan(in->sim->input.offset[0]))
        mor_notice(in->sim, "%s: input.offset is added to it as to the first table", path);
    if (in->comments)
        mor_notice(in->sim, "%s: passing over %zu lines that start with #", path, in->comments);
    if (in->flattened)
        mor_notice(in->sim, "%s: space.dimensions is 2, so z is flattened to 0 for %zu cells", path,
                   in->flattened);
    if (in->outside)
        mor_notice(
            in->sim,
            "%s: %zu cells lie outside space.min to space.max, and are moved in by space.boundary",
            path, in->outside);
}

/* The signs are the headings of a program that measures images, or a scale. */
static bool is_from_image(const reader *in)
{
    const mor_dialect dialect = in->layout.dialect;
    return (dialect != MOR_PLAIN && dialect != MOR_PCDL) || mor_has_scale(&in->sim->input);
}

static mor_status note_source(const reader *in, const mor_source *source, const char *target,
                              double shift)
{
    if (!source->present)
        return MOR_OK;
    return mor_receipt_add_source(
        &in->sim->world,
        (mor_table_source){mor_unguard(source->heading), target, source->scale, shift});
}

static mor_status note_sources(const reader *in)
{
    const mor_sources *from = &in->layout.from;
    const mor_population *cells = in->sim->cells;
    for (mor_meaning meaning = 0; meaning < MOR_KEYED_MEANINGS; meaning++)
        if (meaning != MOR_MEANS_FRAME)
            MOR_TRY(
                note_source(in, &from->meanings[meaning], mor_meaning_name(meaning),
                            meaning <= MOR_MEANS_Z ? shift_along(&in->layout, (int)meaning) : 0));
    for (mor_column column = 0; column < cells->column_count; column++)
        MOR_TRY(note_source(in, &from->columns[column], cells->columns[column].heading, 0));
    return MOR_OK;
}

static mor_status read_rows(reader *in)
{
    mor_world *world = &in->sim->world;
    /* A survey follows the first table, whose receipt must outlast it. */
    const bool is_noted = !in->layout.later || !in->layout.later->is_survey;
    if (is_noted)
        mor_receipt_begin(world);
    for (bool more = in->layout.has_rows; more; more = mor_table_next(&in->table)) {
        const uint64_t next_id = world->next_id;
        MOR_TRY(mor_row_is_comment(&in->layout, &in->table) ? read_comment(in) : read_row(in));
        if (is_noted)
            MOR_TRY(mor_receipt_add_row(world, next_id));
    }
    MOR_TRY(mor_error_status(&world->error));
    return is_noted ? note_sources(in) : MOR_OK;
}

static mor_status read_table(reader *in, const char *path)
{
    MOR_TRY(
        mor_table_open_as(&in->table, path, mor_input_decoding(in->sim), &in->sim->world.error));
    if (in->layout.later)
        path = in->table.text.path = in->layout.later->name;
    MOR_TRY(mor_layout_read(in->sim, &in->table, &in->layout, &in->frames));
    MOR_TRY(read_rows(in));
    MOR_TRY(mor_frames_finish(&in->frames, in->sim, &in->layout, &in->table));
    if (in->counted > 1 && in->counted == in->frames.taken - in->left_out)
        return MOR_FAIL(&in->sim->world.error, MOR_ERR_ARGUMENT,
                        "%s: column 'X' counts the rows, as the index that R adds does; name the "
                        "column of x with input.column.x, even if it is X",
                        path);
    in->sim->input.is_from_image |= is_from_image(in);
    if (!in->layout.later)
        mor_extras_finish(in->sim->cells, &in->table);
    say_what_was_met(in, path);
    return mor_error_status(&in->sim->world.error);
}

static mor_status read_file(mor_sim *sim, const char *path, const mor_later_table *later)
{
    reader in = {.sim = sim, .layout.later = later, .last_type = -1};
    const mor_status status = read_table(&in, path);
    mor_table_close(&in.table);
    mor_map_free(&in.frames.seen);
    return status;
}

mor_status mor_agents_read(mor_sim *sim, const char *path)
{
    if (mor_has_suffix(path, MOR_SWC_SUFFIXES))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s holds neurons, but the model '%s' has no neurites; try 'neuron'", path,
                        sim->model.name);
    return read_file(sim, path, NULL);
}

mor_status mor_agents_read_later(mor_sim *sim, const char *path, const mor_later_table *later)
{
    if (mor_has_suffix(path, MOR_SWC_SUFFIXES))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s holds neurons, which only the first table can bring", later->name);
    /* The reader clears the keys that do not apply to this table. */
    const mor_input keys = sim->input;
    for (int axis = 0; later->is_result && axis < 3; axis++)
        sim->input.scale[axis] = sim->input.offset[axis] = NAN;
    const mor_status status = read_file(sim, path, later);
    sim->input = keys;
    return status;
}
