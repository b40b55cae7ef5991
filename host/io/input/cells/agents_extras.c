#include "host/io/input/cells/agents_extras.h"

#include "core/agents/fixed.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/io/input/cells/agents_columns.h"
#include "host/sim/file_hooks.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"

#include <strings.h>

enum { MOST_NAMED = 12, SAFE_DIGITS = 15 };

/* Returns the column that an earlier table or the program made for this heading, if no other field
 * fills it; or -1. A kept column may have gained a prefix. */
static mor_column earlier_extra(const mor_header *in, const char *heading, mor_extra extra)
{
    const mor_population *cells = in->sim->cells;
    const bool overrides = extra == MOR_EXTRA_OVERRIDE;
    for (int i = 0; i < cells->column_count; i++) {
        const mor_column_data *column = &cells->columns[i];
        if (!column->extra || (column->extra == MOR_EXTRA_OVERRIDE) != overrides ||
            in->layout->from.columns[i].present)
            continue;
        const bool has_prefix = !overrides && strncmp(column->heading, "input_", 6) == 0;
        if (mor_same_name(column->heading, heading) ||
            (has_prefix && mor_same_name(column->heading + 6, heading)))
            return i;
    }
    return -1;
}

static mor_status note_homeless(const mor_header *in, size_t field)
{
    mor_layout *layout = in->layout;
    if (layout->homeless_count == MOR_MOST_HOMELESS)
        return mor_text_fail(&in->table->text, "up to %d columns can override a type's values",
                             MOR_MOST_HOMELESS);
    layout->from.homeless[layout->homeless_count++] = mor_source_at(in, field);
    return MOR_OK;
}

static mor_status add_extra(const mor_header *in, size_t field, mor_extra extra)
{
    mor_sim *sim = in->sim;
    mor_population *cells = sim->cells;
    const char *heading = mor_unguard(in->table->fields[field]);
    heading = *heading ? heading : mor_key_name(sim, "column_%zu", field + 1);
    if (heading && (in->layout->later || extra == MOR_EXTRA_OVERRIDE)) {
        const mor_column earlier = earlier_extra(in, heading, extra);
        if (earlier >= 0)
            in->layout->from.columns[earlier] = mor_source_at(in, field);
        if (earlier >= 0)
            return MOR_OK;
        if (in->layout->later && !mor_may_add_columns(in->layout))
            return extra == MOR_EXTRA_OVERRIDE ? note_homeless(in, field) : MOR_OK;
    }
    for (int i = 0; heading && i < cells->column_count; i++)
        if (strcasecmp(cells->columns[i].heading, heading) == 0) {
            if (extra == MOR_EXTRA_OVERRIDE)
                return mor_text_fail(&in->table->text, "there are two columns '%.80s'; remove one",
                                     heading);
            heading = mor_key_name(sim, "input_%s", heading);
            i = -1;
        }
    if (!heading)
        return MOR_ERR_MEMORY;
    int extras = 0;
    for (int i = 0; i < cells->column_count; i++)
        extras += cells->columns[i].extra != MOR_DECLARED;
    if (strlen(heading) > MOR_LONGEST_TEXT || extras == MOR_MOST_EXTRA_COLUMNS)
        return mor_text_fail(&in->table->text,
                             "column '%.80s': cells can keep %d columns, with headings of %d "
                             "bytes; name fewer in input.keep",
                             heading, MOR_MOST_EXTRA_COLUMNS, MOR_LONGEST_TEXT);
    const mor_column column = mor_column_add_extra(cells, heading, extra);
    if (column >= 0)
        in->layout->from.columns[column] = mor_source_at(in, field);
    return mor_error_status(&sim->world.error);
}

static mor_status keep_named(const mor_header *in, const char *name)
{
    char *const *fields = in->table->fields;
    for (int exact = 1; exact >= 0; exact--)
        for (size_t field = 0; field < in->table->count; field++) {
            char unnamed[32];
            snprintf(unnamed, sizeof unnamed, "column_%zu", field + 1);
            const char *text = *fields[field] ? mor_unguard(fields[field]) : unnamed;
            if (exact ? strcmp(text, name) == 0 : mor_same_name(text, name))
                return add_extra(in, field, MOR_EXTRA_TEXT);
        }
    return in->layout->later ? MOR_OK : mor_refuse_missing(in, name, "input.keep");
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

/* Words a list of columns as the subject of a notice. */
static const char *as_subject(char subject[MOR_MESSAGE_SIZE], const mor_header *in,
                              const name_list *list)
{
    snprintf(subject, MOR_MESSAGE_SIZE, "%.1000s: %s %.1000s", in->table->text.path,
             list->count > 1 ? "each of the columns" : "the column", list->text);
    return subject;
}

static mor_heading_use use_of(mor_sim *sim, const char *heading)
{
    mor_heading_use found = MOR_NOT_MINE;
    MOR_FOR_FILE_HOOKS (feature, &sim->world, use_of)
        found = found ? found : feature.hooks->files->use_of(feature.state, heading);
    return found;
}

/* What an unread field would add to the cells, if a key named it; or MOR_MEANINGS. */
static mor_meaning meaning_missed(const mor_header *in, size_t field)
{
    const mor_layout *layout = in->layout;
    const mor_heading *heading = mor_heading_at(in, field);
    const mor_meaning hinted = mor_meaning_hinted(heading);
    for (const mor_family_of_axes *axes = mor_axes_families;
         axes->names[0] && layout->dialect == MOR_PLAIN; axes++)
        if (strcmp(heading->name, axes->names[0]) == 0 && axes != mor_axes_families &&
            !axes->far_names[0])
            return *in->sim->input.columns[MOR_MEANS_X] ? MOR_MEANINGS : MOR_MEANS_X;
    if (hinted == MOR_MEANINGS || *in->sim->input.columns[hinted])
        return MOR_MEANINGS;
    const bool is_size = hinted >= MOR_MEANS_DIAMETER && hinted <= MOR_MEANS_AREA;
    return layout->from.meanings[is_size ? layout->size : hinted].present ? MOR_MEANINGS : hinted;
}

static bool tells_frames(const mor_layout *layout, size_t field)
{
    for (size_t i = 0; i < MOR_MOST_FRAME_COLUMNS; i++)
        if (layout->from.frames[i].present && layout->from.frames[i].field == field)
            return true;
    return false;
}

static bool is_only_kept(const mor_header *in, size_t field)
{
    for (int i = 0; i < in->sim->cells->column_count; i++)
        if (in->layout->from.columns[i].present && in->layout->from.columns[i].field == field)
            return in->sim->cells->columns[i].extra == MOR_EXTRA_TEXT;
    return false;
}

static void say_what_is_missed(const mor_header *in, const name_list *missed)
{
    static const char *const outcomes[MOR_KEYED_MEANINGS] = {
        [MOR_MEANS_X] = "positions come from other columns",
        [MOR_MEANS_Z] = "every z is 0",
        [MOR_MEANS_TYPE] = "every cell has the type 'cell'",
        [MOR_MEANS_DIAMETER] = "cells have their type's diameter",
        [MOR_MEANS_DEAD] = "every cell is alive"};
    char subject[MOR_MESSAGE_SIZE];
    for (mor_meaning meaning = 0; meaning < MOR_KEYED_MEANINGS; meaning++) {
        if (!missed[meaning].count)
            continue;
        const char *ending = "to a heading, or to none";
        if (meaning == MOR_MEANS_X)
            ending = "and .y to headings";
        else if (meaning == MOR_MEANS_DEAD)
            ending = "to a heading whose values are true for the dead, or to none";
        mor_notice_idle(in->sim, as_subject(subject, in, &missed[meaning]),
                        "it is not read, so %s; set input.column.%s %s",
                        outcomes[outcomes[meaning] ? meaning : MOR_MEANS_DIAMETER],
                        mor_meaning_name(meaning), ending);
    }
}

static void say_what_is_done(const mor_header *in)
{
    mor_sim *sim = in->sim;
    const char *path = in->table->text.path;
    name_list unused = {0}, overrides = {0}, lacking = {0}, missed[MOR_KEYED_MEANINGS] = {0};
    for (size_t field = 0; field < in->table->count; field++) {
        const char *text = in->table->fields[field];
        const bool is_read = mor_field_is_read(in->layout, field);
        if (!*text || (is_read && !is_only_kept(in, field)) || tells_frames(in->layout, field))
            continue;
        /* A later table is often some of a run's own cells, whose ids were never to be kept. */
        if (in->layout->later && strcmp(text, "id") == 0)
            continue;
        const mor_meaning meaning = meaning_missed(in, field);
        if (use_of(sim, text) == MOR_UNSUPPORTED && !is_read)
            list_name(&lacking, text);
        else if (meaning != MOR_MEANINGS)
            list_name(&missed[meaning], text);
        else if (!is_read)
            list_name(&unused, text);
    }
    for (int i = 0; i < sim->cells->column_count; i++)
        if (sim->cells->columns[i].extra == MOR_EXTRA_OVERRIDE &&
            in->layout->from.columns[i].present)
            list_name(&overrides, sim->cells->columns[i].heading);
    say_what_is_missed(in, missed);
    if (overrides.count)
        mor_notice(sim, "%s: values under %s override those of each cell's type", path,
                   overrides.text);
    char subject[MOR_MESSAGE_SIZE];
    if (lacking.count)
        mor_notice_idle(sim, as_subject(subject, in, &lacking),
                        "this model does not support it, though PhysiCell would act on it");
    if (unused.count)
        mor_notice_idle(sim, as_subject(subject, in, &unused),
                        "nothing reads it; input.keep carries columns along%s",
                        in->layout->later ? ", if a table has them before the run" : "");
}

mor_status mor_extras_assign(const mor_header *header)
{
    mor_sim *sim = header->sim;
    const mor_layout *layout = header->layout;
    const bool all = strcasecmp(sim->input.keep, "all") == 0;
    for (size_t field = 0; field < header->table->count; field++) {
        if (mor_field_is_read(layout, field) ||
            (tells_frames(layout, field) && mor_frame_rank(mor_heading_at(header, field)) > 1))
            continue;
        const char *text = header->table->fields[field];
        if (mor_names_fixed(text) || (!layout->recognised && use_of(sim, text) == MOR_OVERRIDES))
            MOR_TRY(add_extra(header, field, MOR_EXTRA_OVERRIDE));
        else if (all && !(field == 0 && layout->own_output)) /* cells get new ids */
            MOR_TRY(add_extra(header, field, MOR_EXTRA_TEXT));
    }
    char names[MOR_LONGEST_VALUE + 1];
    snprintf(names, sizeof names, "%s", all ? "" : sim->input.keep);
    for (char *rest = names; rest;) {
        const char *name = mor_trim(strsep(&rest, ","));
        if (*name)
            MOR_TRY(keep_named(header, name));
    }
    say_what_is_done(header);
    return MOR_OK;
}

bool mor_looks_like_id(const char *text)
{
    const char *digits = text + (*text == '-');
    const size_t length = strspn(digits, "0123456789");
    return length > SAFE_DIGITS || (length > 1 && *digits == '0');
}

/* `sure` is whether the table's own columns have shown the mark. */
static void try_as_numbers(mor_population *cells, mor_column index, char mark, bool sure)
{
    mor_column_data *column = &cells->columns[index];
    uint64_t *words = mor_column_edit(cells, index);
    double value = 0;
    for (size_t offset = 1; offset < column->texts.bytes;) {
        const char *text = mor_words_next(&column->texts, &offset);
        if (!mor_parse_real(text, mark, &value) || mor_looks_like_id(text) ||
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
