#include "host/formats/text/table.h"

#include "core/base/numbers.h"
#include "host/formats/text/number.h"

#include <strings.h>

mor_status mor_table_open(mor_table *table, const char *path, mor_error *error)
{
    *table = (mor_table){0};
    csv_init(&table->parser, CSV_STRICT);
    return mor_text_open(&table->text, path, error);
}

void mor_table_close(mor_table *table)
{
    mor_text_close(&table->text);
    csv_free(&table->parser);
    mor_buffer_free(&table->offsets.items);
    mor_buffer_free(&table->pointers);
    mor_buffer_free(&table->unquoted);
}

/* Commas and spaces also occur within fields, so they come last. */
static char guess_separator(const char *line)
{
    size_t counts[256] = {0};
    bool quoted = false;
    for (; *line; line++) {
        quoted ^= *line == '"';
        counts[(unsigned char)*line] += !quoted;
    }
    for (const char *other = ";\t|"; *other; other++)
        if (counts[(int)*other] > 0 && 2 * counts[(int)*other] >= counts[','])
            return *other;
    return counts[','] || !counts[' '] ? ',' : ' ';
}

static void add_field(mor_table *table, size_t offset)
{
    if (table->offsets.count == MOR_MOST_FIELDS) {
        mor_text_fail(&table->text, "a row may have up to %d fields", MOR_MOST_FIELDS);
        return;
    }
    size_t *slot = mor_list_push(&table->offsets, sizeof *slot, table->text.error);
    if (slot)
        *slot = offset;
}

static void on_field(void *text, size_t length, void *context)
{
    mor_table *table = context;
    if ((table->separator == ' ' && length == 0) ||
        mor_buffer_reserve(&table->unquoted, table->unquoted_bytes + length + 1, 1,
                           table->text.error) != MOR_OK)
        return;
    char *copy = (char *)table->unquoted.data + table->unquoted_bytes;
    if (length)
        memcpy(copy, text, length);
    copy[length] = '\0';
    add_field(table, table->unquoted_bytes);
    table->unquoted_bytes += length + 1;
}

static void on_row(int last, void *context)
{
    ((mor_table *)context)->row_ended = true;
}

/* libcsv would take a separating tab or space for padding. */
static int is_space(unsigned char letter)
{
    return letter == ' ';
}

static int is_never(unsigned char letter)
{
    return 0;
}

/* A quoted field may go on over several lines. */
static mor_status split_quoted(mor_table *table, const char *line, size_t length)
{
    const size_t first_line = table->text.line;
    csv_set_delim(&table->parser, (unsigned char)table->separator);
    csv_set_space_func(&table->parser, table->separator == ' ' ? is_never : is_space);
    table->unquoted_bytes = 0;
    table->row_ended = false;
    for (size_t total = 0; line && total <= MOR_LONGEST_LINE; total += length + 1) {
        if (csv_parse(&table->parser, line, length, on_field, on_row, table) != length ||
            csv_parse(&table->parser, "\n", 1, on_field, on_row, table) != 1)
            return mor_text_fail(&table->text,
                                 "a stray quote in field %zu; within quotes, write \" as \"\"",
                                 table->offsets.count + 1);
        if (table->row_ended)
            return MOR_OK;
        line = mor_text_line(&table->text, &length);
    }
    table->text.line = first_line;
    return mor_text_fail(&table->text, "the quote that opens field %zu is never closed",
                         table->offsets.count + 1);
}

/* Most rows have no quoted field, and are split where they lie. */
static void split_plain(mor_table *table, char *line)
{
    const char separator = table->separator;
    for (char *start = line, *at = line;; at++) {
        if (*at && *at != separator)
            continue;
        if (separator != ' ' || at > start)
            add_field(table, (size_t)(start - line));
        if (!*at)
            return;
        *at = '\0';
        start = at + 1;
    }
}

static bool has_quoted_field(const char *line, char separator)
{
    for (const char *quote = strchr(line, '"'); quote; quote = strchr(quote + 1, '"')) {
        const char *start = quote;
        while (start > line && start[-1] == ' ' && separator != ' ')
            start--;
        if (start == line || start[-1] == separator)
            return true;
    }
    return false;
}

static mor_status split(mor_table *table, char *line, size_t length)
{
    table->offsets.count = 0;
    table->was_quoted = *line == '"';
    if (has_quoted_field(line, table->separator)) {
        MOR_TRY(split_quoted(table, line, length));
        line = table->unquoted.data;
    } else {
        split_plain(table, line);
    }
    MOR_TRY(mor_buffer_reserve(&table->pointers, table->offsets.count, sizeof(char *),
                               table->text.error));
    table->fields = table->pointers.data;
    table->width = table->offsets.count;
    table->count = 0;
    for (size_t i = 0; i < table->width; i++) {
        table->fields[i] = mor_trim(line + ((const size_t *)table->offsets.items.data)[i]);
        table->count = table->fields[i][0] ? i + 1 : table->count;
    }
    return mor_error_status(table->text.error);
}

bool mor_table_next(mor_table *table)
{
    size_t length;
    for (char *line; (line = mor_text_line(&table->text, &length));) {
        if (!table->settled && length >= 5 && strncasecmp(line + (*line == '"'), "sep=", 4) == 0) {
            table->separator = line[(*line == '"') + 4];
            table->settled = true;
            continue;
        }
        if (table->comment &&
            strncmp(line + strspn(line, " \t\""), table->comment, strlen(table->comment)) == 0)
            continue;
        if (!table->settled)
            table->separator = guess_separator(line);
        if (split(table, line, length) != MOR_OK)
            return false;
        if (table->count > 0)
            return true;
    }
    return false;
}

bool mor_table_is_number(const mor_table *table, size_t index)
{
    double value;
    const char *field = mor_table_field(table, index);
    return mor_parse_real(field, '.', &value) || mor_parse_real(field, ',', &value);
}

mor_status mor_table_number(mor_table *table, size_t index, const char *column, double *value)
{
    const char *field = mor_table_field(table, index);
    if (table->mark && mor_parse_real(field, table->mark, value))
        return MOR_OK;
    if (!*field)
        return mor_text_fail(&table->text, "column '%s' has no value", column);
    const char mark = strchr(field, ',') ? ',' : '.';
    if (!mor_parse_real(field, mark, value))
        return mor_text_fail(
            &table->text, "column '%s' holds '%.60s', which is not a finite number", column, field);
    if (table->mark)
        return mor_text_fail(
            &table->text,
            "column '%s' holds '%.60s', but line %zu has '%c' as its decimal mark; "
            "use one mark, and no thousands separator",
            column, field, table->mark_line, table->mark);
    if (mark == ',' && table->separator == ',' && mor_could_be_grouped(field))
        return mor_text_fail(&table->text,
                             "column '%s' holds '%.60s', whose comma may be a decimal mark or a "
                             "thousands separator; write it with a point, or without the comma",
                             column, field);
    if (strchr(field, mark)) {
        table->mark = mark;
        table->mark_line = table->text.line;
    }
    return MOR_OK;
}

size_t mor_table_count_numbers(const mor_table *table)
{
    size_t numbers = 0;
    for (size_t i = 0; i < table->count; i++)
        numbers += mor_table_is_number(table, i);
    return numbers;
}

/* The header has no field for the names. They are quoted text or count from 1, which tells them
 * from a stray separator in the first row. */
bool mor_table_has_row_name(const mor_table *table, size_t header_count, size_t header_width)
{
    return table->width == header_width + 1 && table->count == header_count + 1 &&
           table->was_quoted &&
           (strcmp(table->fields[0], "1") == 0 || !mor_table_is_number(table, 0));
}
