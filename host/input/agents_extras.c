/* The columns of a cell table that the model does not declare. */
#include "host/input/agents_layout.h"

#include "host/sim/file_hooks.h"
#include "host/text/csv_text.h"
#include "host/text/number.h"

#include <strings.h>

enum { MOST_NAMED = 12, SAFE_DIGITS = 15 };

static bool is_used(const mor_layout *layout, int column_count, size_t field)
{
    bool used = false;
    for (int i = 0; i < column_count; i++)
        used |= layout->columns[i].present && layout->columns[i].field == field;
    for (int i = 0; i < MOR_MEANINGS; i++)
        used |= layout->meanings[i].present && layout->meanings[i].field == field;
    return used;
}

static mor_status add_extra(mor_sim *sim, mor_table *table, mor_layout *layout, size_t field,
                            mor_extra extra)
{
    mor_population *cells = sim->cells;
    const char *heading = mor_unguard(table->fields[field]);
    heading = *heading ? heading : mor_key_name(sim, "column_%zu", field + 1);
    for (int i = 0; heading && i < cells->column_count; i++)
        if (strcasecmp(cells->columns[i].heading, heading) == 0) {
            if (extra == MOR_EXTRA_OVERRIDE)
                return mor_text_fail(&table->text, "there are two columns '%.80s'; remove one",
                                     heading);
            heading = mor_key_name(sim, "input_%s", heading);
            i = -1;
        }
    if (!heading)
        return MOR_ERR_MEMORY;
    if (strlen(heading) > MOR_LONGEST_TEXT ||
        cells->column_count >= MOR_MAX_COLUMNS - MOR_RESERVED_COLUMNS)
        return mor_text_fail(&table->text,
                             "column '%.80s': cells can have %d columns, with headings of %d "
                             "bytes; name fewer in input.keep",
                             heading, MOR_MAX_COLUMNS - MOR_RESERVED_COLUMNS, MOR_LONGEST_TEXT);
    const mor_column column = mor_column_add_extra(cells, heading, extra);
    if (column >= 0)
        layout->columns[column] = mor_source_at(sim, table, field);
    return mor_error_status(&sim->world.error);
}

static mor_status keep_named(mor_sim *sim, mor_table *table, mor_layout *layout, const char *name)
{
    size_t nearest = 0;
    for (size_t field = 0; field < table->count; field++) {
        char unnamed[32];
        snprintf(unnamed, sizeof unnamed, "column_%zu", field + 1);
        if (mor_same_name(*table->fields[field] ? table->fields[field] : unnamed, name))
            return add_extra(sim, table, layout, field, MOR_EXTRA_TEXT);
        if (mor_edit_distance(name, table->fields[field]) <
            mor_edit_distance(name, table->fields[nearest]))
            nearest = field;
    }
    return mor_text_fail(
        &table->text,
        "input.keep names '%.80s', but there is no such column; did you mean '%.80s'?", name,
        table->fields[nearest]);
}

typedef struct name_list {
    char text[MOST_NAMED * 48];
    size_t count;
} name_list;

static void list_name(name_list *list, const char *name)
{
    const size_t length = strlen(list->text);
    if (list->count++ <= MOST_NAMED)
        snprintf(list->text + length, sizeof list->text - length,
                 list->count > MOST_NAMED ? "%s... and more%.0s" : "%s'%.40s'", length ? ", " : "",
                 name);
}

static void say_what_is_done(mor_sim *sim, const mor_table *table, const mor_layout *layout)
{
    name_list unused = {0}, overrides = {0};
    for (size_t field = 0; field < table->count; field++)
        if (table->fields[field][0] && !is_used(layout, sim->cells->column_count, field))
            list_name(&unused, table->fields[field]);
    for (int i = 0; i < sim->cells->column_count; i++)
        if (sim->cells->columns[i].extra == MOR_EXTRA_OVERRIDE)
            list_name(&overrides, sim->cells->columns[i].heading);
    if (overrides.count)
        mor_notice(sim, "%s: values under %s override those of each cell's type", table->text.path,
                   overrides.text);
    if (unused.count)
        mor_notice(sim, "%s: ignoring the column%s %s; input.keep carries columns along",
                   table->text.path, unused.count > 1 ? "s" : "", unused.text);
}

static bool is_override(mor_sim *sim, const char *heading)
{
    bool found = false;
    MOR_FOR_FILE_HOOKS (feature, &sim->world, overrides)
        found |= feature.hooks->files->overrides(feature.state, heading);
    return found;
}

mor_status mor_layout_extras(mor_sim *sim, mor_table *table, mor_layout *layout)
{
    /* Cells get new ids, so those in an agents.csv are not worth keeping. */
    const bool is_own_output =
        !strcmp(table->fields[0], "id") && !strcmp(mor_table_field(table, 1), "type");
    const bool all = strcasecmp(sim->input.keep, "all") == 0;
    for (size_t field = 0; field < table->count; field++) {
        if (is_used(layout, sim->cells->column_count, field))
            continue;
        if (layout->dialect == MOR_PLAIN && is_override(sim, table->fields[field]))
            MOR_TRY(add_extra(sim, table, layout, field, MOR_EXTRA_OVERRIDE));
        else if (all && !(field == 0 && is_own_output))
            MOR_TRY(add_extra(sim, table, layout, field, MOR_EXTRA_TEXT));
    }
    char names[MOR_LONGEST_VALUE + 1];
    snprintf(names, sizeof names, "%s", all ? "" : sim->input.keep);
    for (char *rest = names; rest;) {
        const char *name = mor_trim(strsep(&rest, ","));
        if (*name)
            MOR_TRY(keep_named(sim, table, layout, name));
    }
    say_what_is_done(sim, table, layout);
    return MOR_OK;
}

/* A long whole number is an id, and so is one with a leading zero. */
static bool is_plain_number(const char *text, char mark, double *value)
{
    const char *digits = text + (*text == '-');
    const size_t length = strspn(digits, "0123456789");
    return mor_parse_real(text, mark, value) && length <= SAFE_DIGITS &&
           !(length > 1 && *digits == '0');
}

/* `sure` is whether the table's own columns have shown the mark. */
static void try_as_numbers(mor_population *cells, mor_column index, char mark, bool sure)
{
    mor_column_data *column = &cells->columns[index];
    uint64_t *words = mor_column_edit(cells, index);
    double value = 0;
    for (size_t offset = 1; offset < column->texts.bytes;) {
        const char *text = mor_words_next(&column->texts, &offset);
        if (!is_plain_number(text, mark, &value) ||
            (!sure && strchr(text, ',') && mor_could_be_grouped(text)))
            return;
    }
    for (size_t row = 0; row < cells->count; row++) {
        mor_parse_real(mor_words_at(&column->texts, words[row]), mark, &value);
        words[row] = mor_bits_of(value);
    }
    column->extra = MOR_EXTRA_NUMBER;
    column->def.kind = MOR_REAL;
    column->texts.bytes = 0;
    mor_buffer_free(&column->texts.text);
}

void mor_extras_finish(mor_population *cells, const mor_table *table)
{
    for (int i = 0; i < cells->column_count; i++)
        for (const char *mark = ".,"; *mark; mark++)
            if (cells->columns[i].extra == MOR_EXTRA_TEXT && (!table->mark || table->mark == *mark))
                try_as_numbers(cells, i, *mark, table->mark);
}
