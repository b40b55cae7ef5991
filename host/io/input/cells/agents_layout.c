#include "host/io/input/cells/agents_layout.h"

#include "core/base/numbers.h"
#include "host/io/input/cells/agents_columns.h"
#include "host/io/input/cells/agents_extras.h"
#include "host/io/input/cells/agents_units.h"
#include "host/sim/notices.h"

#include <stdio.h>

enum { MOST_TITLE_ROWS = 100 };

typedef struct search {
    mor_header header;
    mor_frames *frames;
    mor_words objects; /* the row above, in which CellProfiler names each column's object */
    size_t object_count;
} search;

static mor_status parse_headings(mor_header *in)
{
    const mor_table *table = in->table;
    MOR_TRY(mor_buffer_reserve(&in->headings, table->count, sizeof(mor_heading),
                               &in->sim->world.error));
    for (size_t field = 0; field < table->count; field++)
        ((mor_heading *)in->headings.data)[field] = mor_heading_parse(table->fields[field]);
    return MOR_OK;
}

/* Blanks the headings of all objects but the one that `input.object` names, and the image. */
static mor_status choose_object(search *job)
{
    mor_header *in = &job->header;
    const char *wanted = in->sim->input.object;
    in->has_objects = job->object_count == in->table->count;
    bool found = !*wanted || (in->layout->later && !in->has_objects);
    for (size_t field = 0, offset = 0; in->has_objects && *wanted && field < in->table->count;
         field++) {
        const char *object = mor_words_next(&job->objects, &offset);
        found |= mor_same_name(object, wanted);
        if (!mor_same_name(object, wanted) && !mor_same_name(object, "image"))
            ((mor_heading *)in->headings.data)[field] = (mor_heading){"", ""};
    }
    return found
               ? MOR_OK
               : mor_text_fail(&in->table->text,
                               "input.object is '%.80s', but no row above the header has that name",
                               wanted);
}

static void say_what_is_read(const mor_header *in)
{
    const mor_layout *layout = in->layout;
    char text[MOR_MEANINGS * 140] = "";
    for (mor_meaning meaning = 0; meaning < MOR_MEANINGS; meaning++) {
        const bool boxed = meaning <= MOR_MEANS_Z && layout->from.far_sides[meaning].present;
        if (layout->from.meanings[meaning].present)
            snprintf(text + strlen(text), sizeof text - strlen(text), "%s%s from %s'%.50s%s%.50s'",
                     meaning ? ", " : "", mor_meaning_name(meaning), boxed ? "the middle of " : "",
                     layout->from.meanings[meaning].heading, boxed ? "' and '" : "",
                     boxed ? layout->from.far_sides[meaning].heading : "");
    }
    const mor_dialect maker = layout->recognised ? layout->dialect : MOR_PLAIN;
    const bool may_be_pixels =
        maker == MOR_PLAIN || maker == MOR_IMAGEJ || maker == MOR_INFORM || maker == MOR_TRACKMATE;
    const bool is_silent =
        isnan(layout->from.meanings[MOR_MEANS_X].stated) && isnan(layout->calibration.unit) &&
        !layout->from.meanings[MOR_MEANS_UNIT].present && !mor_has_scale(&in->sim->input);
    mor_notice(in->sim, "%s is read as %s: %s%s%s", in->table->text.path, mor_makers[maker].title,
               text,
               layout->from.meanings[layout->size].present
                   ? ""
                   : "; no size is read, so the type's diameter is used",
               may_be_pixels && is_silent
                   ? "; positions are taken as um, so set input.scale if they are pixels"
                   : "");
}

/* A PhysiCell table begins with the columns x, y, z and type. */
static bool is_physicell(const mor_layout *layout, const mor_table *table)
{
    const mor_source *sources = layout->from.meanings;
    /* pandas and R write a first column of row numbers, whose heading is empty. */
    const size_t index_columns = table->fields[0][0] == '\0' ? 1 : 0;
    const bool x_comes_first = sources[MOR_MEANS_X].field <= index_columns;
    bool leading = layout->dialect == MOR_PLAIN && x_comes_first;
    for (size_t i = MOR_MEANS_X; i <= MOR_MEANS_TYPE; i++)
        leading &= sources[i].present && sources[i].field == sources[MOR_MEANS_X].field + i;
    return leading;
}

/* Passes over comments and further rows of the header, and takes in what they say. */
static mor_status find_first_row(mor_layout *layout, mor_table *table, size_t header_width)
{
    for (int row = 0; (layout->has_rows = mor_table_next(table)) && row < MOST_TITLE_ROWS; row++)
        if (mor_row_is_comment(layout, table))
            mor_remarks_add_row(&layout->remarks, table);
        else if (!mor_units_read_row(layout, table))
            break;
    if (layout->has_rows && mor_table_has_row_name(table, layout->width, header_width)) {
        for (size_t i = 0; i < MOR_COUNT_OF(layout->from.all); i++)
            layout->from.all[i].field++;
        layout->width++;
        layout->least_width++;
    }
    return mor_error_status(table->text.error);
}

/* Settles the units of the columns. An error in them is reported at the header's line. */
static mor_status calibrate(const mor_header *in, size_t header_line)
{
    mor_layout *layout = in->layout;
    mor_text *text = &in->table->text;
    const size_t line = text->line;
    text->line = header_line;
    MOR_TRY(mor_calibration_settle(&layout->calibration, in->sim, &layout->remarks, text));
    MOR_TRY(mor_units_apply(in->sim, layout, in->table, NAN));
    text->line = line;
    return MOR_OK;
}

static mor_status read_header(search *job)
{
    mor_header *in = &job->header;
    mor_table *table = in->table;
    mor_layout *layout = in->layout;
    /* "# x y z", split at spaces, starts with a field that heads no column. */
    if (table->separator == ' ' && strcmp(table->fields[0], "#") == 0) {
        table->fields++;
        table->count--;
        MOR_TRY(parse_headings(in));
    }
    const size_t line = table->text.line;
    layout->own_output =
        !strcmp(table->fields[0], "id") && !strcmp(mor_table_field(table, 1), "type");
    MOR_TRY(choose_object(job));
    MOR_TRY(mor_headings_assign(in));
    MOR_TRY(mor_units_read_headings(in));
    MOR_TRY(mor_frames_find(job->frames, in));
    MOR_TRY(mor_extras_assign(in));
    layout->physicell = is_physicell(layout, table);
    layout->width = table->count;
    layout->least_width =
        layout->physicell ? layout->from.meanings[MOR_MEANS_TYPE].field + 1 : table->count;
    MOR_TRY(find_first_row(layout, table, table->width));
    MOR_TRY(calibrate(in, line));
    if (layout->dialect != MOR_PLAIN)
        say_what_is_read(in);
    return mor_error_status(&in->sim->world.error);
}

static mor_status assume_first_version(const mor_header *in)
{
    mor_layout *layout = in->layout;
    mor_notice(in->sim, "%s has no header, so it is read as PhysiCell's x,y,z,typeID",
               in->table->text.path);
    for (mor_meaning meaning = MOR_MEANS_X; meaning <= MOR_MEANS_TYPE; meaning++)
        layout->from.meanings[meaning] =
            (mor_source){true, meaning, mor_meaning_name(meaning), NAN, 1};
    layout->width = layout->least_width = 4;
    layout->headerless = layout->has_rows = true;
    if (layout->later)
        in->sim->input.frame = "";
    if (*in->sim->input.frame)
        return mor_text_fail(&in->table->text,
                             "input.frame is set, but there is no column of frames");
    return calibrate(in, in->table->text.line);
}

static mor_status keep_title(search *job)
{
    const mor_table *table = job->header.table;
    mor_remarks_add_row(&job->header.layout->remarks, table);
    job->objects.bytes = 0;
    for (job->object_count = 0; job->object_count < table->count; job->object_count++)
        MOR_TRY(mor_words_add(&job->objects, table->fields[job->object_count], table->text.error));
    return MOR_OK;
}

static mor_status find_header(search *job)
{
    mor_header *in = &job->header;
    mor_table *table = in->table;
    char title[80] = "";
    size_t title_line = 0;
    for (int row = 0; row < MOST_TITLE_ROWS && mor_table_next(table); row++) {
        const bool settled = table->settled;
        table->settled = true;
        MOR_TRY(parse_headings(in));
        if (mor_names_positions(in))
            return read_header(job);
        const size_t numbers = mor_table_count_numbers(table);
        const bool comment = mor_table_is_comment(table);
        if (!comment && !title_line && table->count == 4 &&
            !mor_is_one_of("offset|origin|scale", table->fields[0]) &&
            numbers >= (table->separator == ' ' ? 3U : 2U))
            return assume_first_version(in);
        /* Passing over a row of numbers as a title could drop a cell. */
        if (!comment && numbers >= 2 && 2 * numbers >= table->count &&
            (table->separator != ' ' || numbers == table->count))
            break;
        if (!comment && table->count > 1 && table->separator != ' ') {
            snprintf(title, sizeof title, "%.30s%c%.30s...", table->fields[0], table->separator,
                     table->fields[1]);
            title_line = table->text.line;
        }
        table->settled = settled;
        MOR_TRY(keep_title(job));
    }
    MOR_TRY(mor_error_status(table->text.error));
    if (table->text.line == 0)
        return MOR_FAIL(table->text.error, MOR_ERR_ARGUMENT, "%s is empty", table->text.path);
    table->text.line = title_line ? title_line : table->text.line;
    if (title_line)
        return mor_text_fail(&table->text,
                             "the header '%s' has no columns named x and y; name them with "
                             "input.column.x and input.column.y",
                             title);
    return mor_text_fail(&table->text,
                         "expected a header with columns named x and y, or else the four numbers "
                         "x,y,z,typeID of a PhysiCell file");
}

mor_status mor_layout_read(mor_sim *sim, mor_table *table, mor_layout *layout, mor_frames *frames)
{
    layout->size = MOR_MEANS_DIAMETER;
    search job = {.header = {.sim = sim, .table = table, .layout = layout}, .frames = frames};
    const mor_status status = find_header(&job);
    mor_buffer_free(&job.objects.text);
    mor_buffer_free(&job.header.headings);
    return status;
}
