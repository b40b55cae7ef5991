#include "host/io/agents_layout.h"

#include "core/numbers.h"
#include "host/io/heading.h"

#include <stdio.h>
#include <strings.h>

enum { MOST_TITLE_ROWS = 100, MOST_NAMED = 12 };

static const struct {
    const char *name;
    mor_column column;
    mor_size_kind size_kind;
} known[] = {{"x", MOR_X, 0},
             {"y", MOR_Y, 0},
             {"z", MOR_Z, 0},
             {"position_x", MOR_X, 0},
             {"position_y", MOR_Y, 0},
             {"position_z", MOR_Z, 0},
             {"type", MOR_TYPE, 0},
             {"cell_type", MOR_TYPE, 0},
             {"celltype", MOR_TYPE, 0},
             {"diameter", MOR_DIAMETER, MOR_SIZE_DIAMETER},
             {"radius", MOR_DIAMETER, MOR_SIZE_RADIUS},
             {"volume", MOR_DIAMETER, MOR_SIZE_VOLUME}};

static int known_index(const mor_heading *heading)
{
    for (size_t i = 0; i < MOR_COUNT_OF(known); i++)
        if (strcmp(heading->name, known[i].name) == 0)
            return (int)i;
    return -1;
}

static bool is_header(const mor_table *table)
{
    bool has[MOR_DIAMETER + 1] = {false};
    for (size_t i = 0; i < table->count; i++) {
        const mor_heading heading = mor_heading_parse(table->fields[i]);
        const int index = known_index(&heading);
        if (index >= 0)
            has[known[index].column] = true;
    }
    return has[MOR_X] && has[MOR_Y];
}

static size_t numbers_in(const mor_table *table)
{
    size_t numbers = 0;
    for (size_t i = 0; i < table->count; i++)
        numbers += mor_table_is_number(table, i);
    return numbers;
}

static mor_status find_scale(mor_sim *sim, mor_table *table, const mor_heading *heading, int power,
                             mor_source *source)
{
    const double stated = mor_heading_scale(heading, power);
    const double given = sim->input_scale;
    if (stated < 0)
        return mor_text_fail(
            &table->text,
            "column '%s' has a unit that is not known for a %s; use um, nm, mm, cm, m or px%s",
            source->heading, power == 3 ? "volume" : "length", power == 3 ? ", cubed" : "");
    if (stated == 0 && isnan(given))
        return mor_text_fail(&table->text,
                             "column '%s' is in pixels; set input.scale to the um in a pixel",
                             source->heading);
    if (stated > 0 && heading->unit[0] && !isnan(given))
        return mor_text_fail(&table->text,
                             "column '%s' states its unit, so input.scale must not be set",
                             source->heading);
    source->scale = isnan(given) ? stated : pow(given, power);
    return MOR_OK;
}

static mor_column model_column(const mor_population *cells, const char *text,
                               const mor_heading *heading)
{
    for (int i = MOR_DIAMETER + 1; i < cells->column_count; i++) {
        const mor_column_def *def = &cells->columns[i].def;
        if (cells->columns[i].target)
            continue; /* cells get new ids, to which old links would not lead */
        const bool same_unit =
            !heading->unit[0] || strcmp(mor_heading_parse(def->unit).name, heading->unit) == 0;
        if (strcmp(def->name, text) == 0 ||
            (strcasecmp(def->name, heading->name) == 0 && same_unit))
            return i;
    }
    return -1;
}

/* Of several sizes, the diameter wins over the radius, and that over the volume. */
static mor_status assign(mor_sim *sim, mor_table *table, size_t field, mor_layout *layout)
{
    const mor_heading heading = mor_heading_parse(table->fields[field]);
    const mor_column own = model_column(sim->cells, table->fields[field], &heading);
    const int index = own < 0 ? known_index(&heading) : -1;
    const mor_column column = index >= 0 ? known[index].column : own;
    if (column < 0)
        return MOR_OK;
    mor_source *source = &layout->sources[column];
    const mor_size_kind kind = column == MOR_DIAMETER ? known[index].size_kind : layout->size_kind;
    if (source->present && kind == layout->size_kind)
        return mor_text_fail(&table->text, "columns '%s' and '%s' give the same thing; remove one",
                             source->heading, table->fields[field]);
    if (source->present && kind > layout->size_kind)
        return MOR_OK;
    layout->size_kind = kind;
    *source = (mor_source){
        true, field, mor_arena_copy(&sim->world.arena, table->fields[field], &sim->world.error), 1};
    if (!source->heading)
        return MOR_ERR_MEMORY;
    if (column < MOR_X || column > MOR_DIAMETER)
        return MOR_OK;
    return find_scale(sim, table, &heading,
                      column == MOR_DIAMETER && kind == MOR_SIZE_VOLUME ? 3 : 1, source);
}

static void name_unused(mor_sim *sim, const mor_table *table, const mor_layout *layout)
{
    char names[MOST_NAMED * 48] = "";
    size_t unused = 0;
    for (size_t field = 0; field < table->count; field++) {
        bool used = !table->fields[field][0];
        for (int i = 0; i < sim->cells->column_count; i++)
            used |= layout->sources[i].present && layout->sources[i].field == field;
        if (!used && unused++ < MOST_NAMED)
            snprintf(names + strlen(names), sizeof names - strlen(names), "%s'%.40s'",
                     unused > 1 ? ", " : "", table->fields[field]);
    }
    if (unused > MOST_NAMED)
        mor_notice(sim, "%s: ignoring the columns %s and %zu more", table->text.path, names,
                   unused - MOST_NAMED);
    else if (unused > 0)
        mor_notice(sim, "%s: ignoring the column%s %s", table->text.path, unused > 1 ? "s" : "",
                   names);
}

/* R's write.table gives rows a name, and the header no field for it. Its names are quoted text or
 * count from 1, which tells them from a stray separator in the first row. */
static bool has_row_names(const mor_table *table, const mor_layout *layout, size_t header_width)
{
    return table->width == header_width + 1 && table->count == layout->width + 1 &&
           table->was_quoted &&
           (strcmp(table->fields[0], "1") == 0 || !mor_table_is_number(table, 0));
}

static mor_status read_header(mor_sim *sim, mor_table *table, mor_layout *layout)
{
    /* "# x y z", split at spaces, starts with a field that heads no column. */
    if (table->separator == ' ' && strcmp(table->fields[0], "#") == 0) {
        table->fields++;
        table->count--;
    }
    for (size_t field = 0; field < table->count; field++)
        MOR_TRY(assign(sim, table, field, layout));
    name_unused(sim, table, layout);
    layout->physicell = layout->sources[MOR_Z].present;
    const mor_column leading[] = {MOR_X, MOR_Y, MOR_Z, MOR_TYPE};
    for (size_t i = 0; i < MOR_COUNT_OF(leading); i++)
        layout->physicell &= layout->sources[leading[i]].present &&
                             layout->sources[leading[i]].field == layout->sources[MOR_X].field + i;
    /* An index column may have been put before them, with an empty heading. */
    layout->physicell &= layout->sources[MOR_X].field <= !table->fields[0][0];
    layout->width = table->count;
    layout->least_width = layout->physicell ? layout->sources[MOR_TYPE].field + 1 : table->count;

    const size_t header_width = table->width;
    layout->has_rows = mor_table_next(table);
    if (layout->has_rows && has_row_names(table, layout, header_width)) {
        for (int i = 0; i < sim->cells->column_count; i++)
            layout->sources[i].field++;
        layout->width++;
        layout->least_width++;
    }
    return mor_error_status(&sim->world.error);
}

static void assume_first_version(mor_sim *sim, mor_layout *layout)
{
    const double scale = isnan(sim->input_scale) ? 1 : sim->input_scale;
    layout->sources[MOR_X] = (mor_source){true, 0, "x", scale};
    layout->sources[MOR_Y] = (mor_source){true, 1, "y", scale};
    layout->sources[MOR_Z] = (mor_source){true, 2, "z", scale};
    layout->sources[MOR_TYPE] = (mor_source){true, 3, "type", 1};
    layout->width = layout->least_width = 4;
    layout->headerless = layout->has_rows = true;
}

mor_status mor_layout_read(mor_sim *sim, mor_table *table, mor_layout *layout)
{
    *layout = (mor_layout){0};
    char title[80] = "";
    size_t title_line = 0;
    for (int row = 0; row < MOST_TITLE_ROWS && mor_table_next(table); row++) {
        const bool settled = table->settled;
        table->settled = true;
        if (is_header(table))
            return read_header(sim, table, layout);
        const size_t numbers = numbers_in(table);
        const bool comment = mor_table_is_comment(table);
        if (!comment && !title_line && table->count == 4 &&
            numbers >= (table->separator == ' ' ? 3U : 2U)) {
            mor_notice(sim, "%s has no header, so it is read as PhysiCell's x,y,z,typeID",
                       table->text.path);
            assume_first_version(sim, layout);
            return MOR_OK;
        }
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
    }
    MOR_TRY(mor_error_status(&sim->world.error));
    if (table->text.line == 0)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s is empty", table->text.path);
    table->text.line = title_line ? title_line : table->text.line;
    if (title_line)
        return mor_text_fail(&table->text, "the header '%s' has no columns named x and y", title);
    return mor_text_fail(&table->text,
                         "expected a header with columns named x and y, or else the four numbers "
                         "x,y,z,typeID of a PhysiCell file");
}
