#include "host/input/agents_layout.h"

#include "host/sim/file_hooks.h"

#include <stdio.h>
#include <strings.h>

enum { MOST_TITLE_ROWS = 100 };

typedef struct header {
    mor_sim *sim;
    mor_table *table;
    mor_layout *layout;
    mor_words objects; /* the row above, in which CellProfiler names each column's object */
    size_t object_count;
    const void
        *ranks[MOR_MEANINGS]; /* the known names that won; NULL for a column named by a key */
} header;

mor_source mor_source_at(mor_sim *sim, const mor_table *table, size_t field)
{
    const char *heading =
        mor_arena_copy(&sim->world.arena, table->fields[field], &sim->world.error);
    return (mor_source){true, field, heading ? heading : "", 1};
}

static bool has_name(const char *text, const char *name)
{
    return mor_same_name(text, name) || mor_same_name(mor_heading_parse(text).name, name);
}

static bool names_axis(const header *in, mor_meaning axis, mor_dialect dialect, const char *given)
{
    for (size_t i = 0; i < in->table->count; i++) {
        const mor_heading heading = mor_heading_parse(in->table->fields[i]);
        const mor_known_name *known = mor_known_name_of(&heading, dialect);
        if (*given ? has_name(in->table->fields[i], given) : known && known->meaning == axis)
            return true;
    }
    return false;
}

/* Whether the row names x and y, in a dialect or as the keys say. */
static bool is_header(header *in)
{
    for (mor_dialect dialect = MOR_PLAIN; dialect < MOR_DIALECTS; dialect++)
        if (names_axis(in, MOR_MEANS_X, dialect, "") && names_axis(in, MOR_MEANS_Y, dialect, "")) {
            in->layout->dialect = dialect;
            return true;
        }
    const char *const *given = in->sim->input.columns;
    return (*given[0] && names_axis(in, MOR_MEANS_X, MOR_PLAIN, given[0])) ||
           (*given[1] && names_axis(in, MOR_MEANS_Y, MOR_PLAIN, given[1]));
}

static mor_status find_scale(const header *in, mor_meaning meaning)
{
    mor_source *source = &in->layout->meanings[meaning];
    mor_text *text = &in->table->text;
    const mor_heading heading = mor_heading_parse(source->heading);
    const int power = mor_power_of(meaning);
    const bool pixels = in->layout->dialect == MOR_CELLPROFILER && !heading.unit[0];
    const double stated = pixels ? 0 : mor_heading_scale(&heading, power);
    const double given = in->sim->input.scale;
    if (stated < 0)
        return mor_text_fail(
            text, "column '%s' has a unit that is not known for %s; use um, nm, mm, cm, m or px%s",
            source->heading,
            power == 3   ? "a volume"
            : power == 2 ? "an area"
                         : "a length",
            power == 3   ? ", cubed"
            : power == 2 ? ", squared"
                         : "");
    if (stated == 0 && isnan(given))
        return mor_text_fail(text, "column '%s' is in pixels; set input.scale to the um in a pixel",
                             source->heading);
    if (stated > 0 && (heading.unit[0] || in->layout->meanings[MOR_MEANS_UNIT].present) &&
        !isnan(given))
        return mor_text_fail(text, "column '%s' states its unit, so input.scale must not be set",
                             source->heading);
    source->scale = isnan(given) ? stated : pow(given, power);
    return MOR_OK;
}

static mor_column model_column(const mor_population *cells, const char *text,
                               const mor_heading *heading)
{
    for (int i = MOR_DIAMETER + 1; i < cells->column_count; i++) {
        const mor_column_def *def = &cells->columns[i].def;
        if (cells->columns[i].holds_ids || def->hidden)
            continue; /* links would not lead to the cells' new ids */
        const bool same_unit =
            !heading->unit[0] || strcmp(mor_heading_parse(def->unit).name, heading->unit) == 0;
        if (strcmp(def->name, text) == 0 ||
            (strcasecmp(def->name, heading->name) == 0 && same_unit))
            return i;
    }
    return -1;
}

static mor_status refuse_twins(const header *in, const mor_source *source, size_t field)
{
    return mor_text_fail(&in->table->text, "columns '%s' and '%s' give the same thing; %s",
                         source->heading, in->table->fields[field],
                         in->object_count ? "set input.object to one of the names above them"
                                          : "remove one, or choose with the input.column keys");
}

static mor_status assign(header *in, size_t field)
{
    mor_sim *sim = in->sim;
    const char *text = in->table->fields[field];
    bool by_hand = false;
    for (mor_meaning meaning = 0; meaning < MOR_MEANS_UNIT; meaning++) {
        mor_source *source = &in->layout->meanings[meaning];
        if (!*sim->input.columns[meaning] || !has_name(text, sim->input.columns[meaning]))
            continue;
        if (source->present)
            return refuse_twins(in, source, field);
        *source = mor_source_at(sim, in->table, field);
        by_hand = true;
    }
    const mor_heading heading = mor_heading_parse(text);
    MOR_FOR_FILE_HOOKS (feature, &sim->world, claim_column)
        if (!by_hand)
            feature.hooks->files->claim_column(feature.state, text);
    const mor_column own = by_hand ? -1 : model_column(sim->cells, text, &heading);
    const mor_known_name *known =
        by_hand || own >= 0 ? NULL : mor_known_name_of(&heading, in->layout->dialect);
    if (own < 0 && (!known || *sim->input.columns[known->meaning]))
        return MOR_OK;
    mor_source *source =
        own >= 0 ? &in->layout->columns[own] : &in->layout->meanings[known->meaning];
    /* Two plain names for the type leave no way to tell which is meant. */
    if (source->present && (own >= 0 || in->ranks[known->meaning] == known ||
                            (known->meaning == MOR_MEANS_TYPE && in->layout->dialect == MOR_PLAIN)))
        return refuse_twins(in, source, field);
    if (own < 0 && source->present && (const mor_known_name *)in->ranks[known->meaning] < known)
        return MOR_OK;
    *source = mor_source_at(sim, in->table, field);
    if (own < 0)
        in->ranks[known->meaning] = known;
    return MOR_OK;
}

static mor_status assign_all(header *in)
{
    const mor_table *table = in->table;
    const char *wanted = in->sim->input.object;
    in->object_count = in->object_count == table->count ? in->object_count : 0;
    bool found = !*wanted;
    for (size_t field = 0, offset = 0; field < table->count; field++) {
        const char *object = in->object_count ? mor_words_next(&in->objects, &offset) : "";
        found |= mor_same_name(object, wanted);
        if (!*wanted || mor_same_name(object, wanted) || mor_same_name(object, "image"))
            MOR_TRY(assign(in, field));
    }
    if (!found)
        return mor_text_fail(&in->table->text,
                             "input.object is '%.80s', but no row above the header has that name",
                             wanted);
    for (mor_meaning meaning = 0; meaning < MOR_MEANS_UNIT; meaning++) {
        const char *given = in->sim->input.columns[meaning];
        if (!in->layout->meanings[meaning].present &&
            (meaning <= MOR_MEANS_Y || (*given && strcasecmp(given, "none") != 0)))
            return mor_text_fail(&in->table->text, "there is no column '%.80s' for input.column.%s",
                                 *given ? given : mor_meaning_name(meaning),
                                 mor_meaning_name(meaning));
    }
    return MOR_OK;
}

/* One that a key names wins. */
static void choose_size(header *in)
{
    mor_layout *layout = in->layout;
    layout->size = MOR_MEANS_DIAMETER;
    for (int by_hand = 0; by_hand < 2; by_hand++)
        for (mor_meaning size = MOR_MEANS_AREA; size >= MOR_MEANS_DIAMETER; size--)
            if (layout->meanings[size].present && (!by_hand || !in->ranks[size]))
                layout->size = size;
    for (mor_meaning size = MOR_MEANS_DIAMETER; size <= MOR_MEANS_AREA; size++)
        layout->meanings[size].present &= size == layout->size;
}

static void say_what_is_read(const header *in)
{
    char text[MOR_MEANINGS * 80] = "";
    for (mor_meaning meaning = 0; meaning < MOR_MEANINGS; meaning++)
        if (in->layout->meanings[meaning].present)
            snprintf(text + strlen(text), sizeof text - strlen(text), "%s%s from '%.50s'",
                     meaning ? ", " : "", mor_meaning_name(meaning),
                     in->layout->meanings[meaning].heading);
    mor_notice(in->sim, "%s is read as %s: %s%s", in->table->text.path,
               mor_dialect_name(in->layout->dialect), text,
               in->layout->meanings[in->layout->size].present
                   ? ""
                   : "; it has no sizes, so the type's diameter is used");
}

/* PhysiCell's begins with x, y, z and type, perhaps behind an index with an empty heading. */
static bool is_physicell(const mor_layout *layout, const mor_table *table)
{
    const mor_source *sources = layout->meanings;
    bool leading =
        layout->dialect == MOR_PLAIN && sources[MOR_MEANS_X].field <= !table->fields[0][0];
    for (size_t i = MOR_MEANS_X; i <= MOR_MEANS_TYPE; i++)
        leading &= sources[i].present && sources[i].field == sources[MOR_MEANS_X].field + i;
    return leading;
}

static mor_status read_header(header *in)
{
    mor_table *table = in->table;
    mor_layout *layout = in->layout;
    /* "# x y z", split at spaces, starts with a field that heads no column. */
    if (table->separator == ' ' && strcmp(table->fields[0], "#") == 0) {
        table->fields++;
        table->count--;
    }
    MOR_TRY(assign_all(in));
    choose_size(in);
    const mor_meaning lengths[] = {MOR_MEANS_X, MOR_MEANS_Y, MOR_MEANS_Z, layout->size};
    for (size_t i = 0; i < MOR_COUNT_OF(lengths); i++)
        if (layout->meanings[lengths[i]].present)
            MOR_TRY(find_scale(in, lengths[i]));
    if (layout->dialect != MOR_PLAIN)
        say_what_is_read(in);
    MOR_TRY(mor_layout_extras(in->sim, table, layout));
    layout->physicell = is_physicell(layout, table);
    layout->width = table->count;
    layout->least_width =
        layout->physicell ? layout->meanings[MOR_MEANS_TYPE].field + 1 : table->count;

    const size_t header_width = table->width;
    layout->has_rows = mor_table_next(table);
    if (layout->has_rows && mor_table_has_row_name(table, layout->width, header_width)) {
        for (int i = 0; i < MOR_MAX_COLUMNS; i++)
            layout->columns[i].field++;
        for (int i = 0; i < MOR_MEANINGS; i++)
            layout->meanings[i].field++;
        layout->width++;
        layout->least_width++;
    }
    return mor_error_status(&in->sim->world.error);
}

static void assume_first_version(mor_sim *sim, mor_layout *layout)
{
    const double scale = isnan(sim->input.scale) ? 1 : sim->input.scale;
    layout->meanings[MOR_MEANS_X] = (mor_source){true, 0, "x", scale};
    layout->meanings[MOR_MEANS_Y] = (mor_source){true, 1, "y", scale};
    layout->meanings[MOR_MEANS_Z] = (mor_source){true, 2, "z", scale};
    layout->meanings[MOR_MEANS_TYPE] = (mor_source){true, 3, "type", 1};
    layout->width = layout->least_width = 4;
    layout->headerless = layout->has_rows = true;
}

static mor_status find_header(header *in)
{
    mor_sim *sim = in->sim;
    mor_table *table = in->table;
    mor_layout *layout = in->layout;
    char title[80] = "";
    size_t title_line = 0;
    for (int row = 0; row < MOST_TITLE_ROWS && mor_table_next(table); row++) {
        const bool settled = table->settled;
        table->settled = true;
        if (is_header(in))
            return read_header(in);
        const size_t numbers = mor_table_count_numbers(table);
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
        in->objects.bytes = 0;
        for (in->object_count = 0; in->object_count < table->count; in->object_count++)
            MOR_TRY(
                mor_words_add(&in->objects, table->fields[in->object_count], &sim->world.error));
    }
    MOR_TRY(mor_error_status(&sim->world.error));
    if (table->text.line == 0)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s is empty", table->text.path);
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

mor_status mor_layout_read(mor_sim *sim, mor_table *table, mor_layout *layout)
{
    *layout = (mor_layout){.size = MOR_MEANS_DIAMETER};
    header in = {.sim = sim, .table = table, .layout = layout};
    const mor_status status = find_header(&in);
    mor_buffer_free(&in.objects.text);
    return status;
}
