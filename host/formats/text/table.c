#include "host/formats/text/table.h"

#include "core/base/numbers.h"
#include "host/formats/text/number.h"

#include <strings.h>

mor_status mor_table_open_as(mor_table *table, const char *path, mor_decoding decoding,
                             mor_error *error)
{
    *table = (mor_table){0};
    csv_init(&table->parser, CSV_STRICT | CSV_REPALL_NL);
    MOR_TRY(mor_buffer_reserve(&table->offsets, MOR_MOST_FIELDS, sizeof(size_t), error));
    return mor_text_open_as(&table->text, path, decoding, error);
}

void mor_table_close(mor_table *table)
{
    mor_text_close(&table->text);
    csv_free(&table->parser);
    mor_buffer_free(&table->offsets);
    mor_buffer_free(&table->pointers);
    mor_buffer_free(&table->unquoted);
}

/* Commas and spaces also occur within fields, so the other separators are tried first. */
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

/* Copies a field into `unquoted`, and trims it. With spaces as separators, a run of them counts as
 * one. */
static void on_field(void *text, size_t length, void *context)
{
    mor_table *table = context;
    if (table->separator == ' ' && length == 0)
        return;
    char *copy = (char *)table->unquoted.data + table->unquoted_bytes;
    memcpy(copy, text, length);
    copy[length] = '\0';
    table->unquoted_bytes += length + 1;
    if (table->width < MOR_MOST_FIELDS)
        ((size_t *)table->offsets.data)[table->width] =
            (size_t)(mor_trim_known(copy, length) - (char *)table->unquoted.data);
    table->width++;
}

static void on_row(int last, void *context)
{
    ((mor_table *)context)->row_ended = true;
}

static int is_space(unsigned char letter)
{
    return letter == ' ';
}

static int is_never(unsigned char letter)
{
    return 0;
}

/* libcsv takes spaces and tabs around a field for padding, even if one of them is the separator.
 * Its own test is much faster than a function that it calls for each byte. */
static void set_padding(mor_table *table)
{
    if (table->separator == ' ')
        csv_set_space_func(&table->parser, is_never);
    else
        csv_set_space_func(&table->parser, table->separator == '\t' ? is_space : NULL);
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

static mor_status fail_to_parse(mor_table *table)
{
    if (csv_error(&table->parser) != CSV_EPARSE)
        return MOR_FAIL(table->text.error, MOR_ERR_MEMORY, "not enough memory to read %s",
                        table->text.path);
    return mor_text_fail(&table->text,
                         "a stray quote in field %zu; within quotes, write \" as \"\"",
                         table->width + 1);
}

/* Gives libcsv lines until a row has ended, since a quoted field may go on over several. In a row
 * with no quoted field, a quote is a plain character, as in 5" dish. */
static mor_status parse_row(mor_table *table, const char *line, size_t length)
{
    const size_t first_line = table->text.line;
    csv_set_delim(&table->parser, (unsigned char)table->separator);
    csv_set_quote(&table->parser, has_quoted_field(line, table->separator) ? '"' : '\0');
    set_padding(table);
    table->unquoted_bytes = table->width = 0;
    table->row_ended = false;
    for (size_t total = 0; line && total <= MOR_LONGEST_LINE; total += length + 1) {
        /* The fields and their NULs take no more room than the lines and their ends. */
        MOR_TRY(mor_buffer_reserve(&table->unquoted, total + length + 1, 1, table->text.error));
        if (csv_parse(&table->parser, line, length, on_field, on_row, table) != length ||
            csv_parse(&table->parser, "\n", 1, on_field, on_row, table) != 1)
            return fail_to_parse(table);
        if (table->row_ended)
            return MOR_OK;
        line = mor_text_line(&table->text, &length);
    }
    table->text.line = first_line;
    return mor_text_fail(&table->text, "the quote that opens field %zu is never closed",
                         table->width + 1);
}

static mor_status split(mor_table *table, const char *line, size_t length)
{
    table->was_quoted = *line == '"';
    table->count = 0;
    MOR_TRY(parse_row(table, line, length));
    if (table->width > MOR_MOST_FIELDS)
        return mor_text_fail(&table->text, "a row may have up to %d fields", MOR_MOST_FIELDS);
    MOR_TRY(mor_buffer_reserve(&table->pointers, table->width, sizeof(char *), table->text.error));
    table->fields = table->pointers.data;
    for (size_t i = 0; i < table->width; i++) {
        table->fields[i] = (char *)table->unquoted.data + ((const size_t *)table->offsets.data)[i];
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

/* R writes no heading for the rows' names. The names are quoted, and are text or count from 1,
 * which tells them from a stray separator in the first row. */
bool mor_table_has_row_name(const mor_table *table, size_t header_count, size_t header_width)
{
    return table->width == header_width + 1 && table->count == header_count + 1 &&
           table->was_quoted &&
           (strcmp(table->fields[0], "1") == 0 || !mor_table_is_number(table, 0));
}
