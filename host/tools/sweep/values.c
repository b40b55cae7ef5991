/* Reads what a sweep varies: lists, ranges and tables. */
#include "host/tools/sweep/plan.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/formats/text/table.h"
#include "host/sim/settings/parse.h"
#include "host/sim/settings/units.h"

/* A range's values are cut to 12 digits, which hides their rounding. */
static mor_status add_range(mor_plan *plan, mor_varied *varied, char *text, bool logarithmic)
{
    double numbers[3];
    const char *units[3] = {"", "", ""};
    for (int i = 0; i < 3; i++) {
        char *part = strsep(&text, ":");
        part = part ? mor_trim(part) : NULL;
        char number[MOR_LONGEST_VALUE + 1];
        const char *unit = part ? mor_unit_in(part) : "";
        snprintf(number, sizeof number, "%.*s", part ? (int)(unit - part) : 0, part ? part : "");
        units[i] = unit + strspn(unit, " ");
        if (!mor_parse_real(number, '.', &numbers[i]))
            numbers[i] = NAN;
    }
    if (*units[2] ||
        (strcmp(units[0], units[1]) != 0 && !mor_unit_convert(units[0], units[1], &numbers[0])))
        return MOR_FAIL(
            plan->error, MOR_ERR_ARGUMENT,
            "--vary %s: the ends of a range need units of one dimension, and COUNT has none",
            varied->key);
    const double from = numbers[0], to = numbers[1], last = numbers[2] - 1;
    if (text || isnan(from) || isnan(to) || !(last >= 1 && last == floor(last)) ||
        (logarithmic && !(from > 0 && to > 0)))
        return MOR_FAIL(plan->error, MOR_ERR_ARGUMENT,
                        "--vary %s: a range is %s:FROM:TO:COUNT, with %sa COUNT of 2 or more",
                        varied->key, logarithmic ? "log" : "lin",
                        logarithmic ? "both ends above 0 and " : "");
    for (size_t i = 0; (double)i <= last; i++) {
        const double share = (double)i / last;
        double value = logarithmic ? exp(log(from) * (1 - share) + log(to) * share)
                                   : from * (1 - share) + to * share;
        if (!logarithmic && from * to < 0 && fabs(value) < 1e-14 * fmin(fabs(from), fabs(to)))
            value = 0;
        char number[2 * MOR_NUMBER_SIZE];
        mor_format(number, sizeof number, "%.12g%s%.40s", value, *units[1] ? " " : "", units[1]);
        MOR_TRY(mor_plan_add_value(plan, varied, number));
    }
    return MOR_OK;
}

/* A value in double quotes may hold commas. */
static mor_status add_list(mor_plan *plan, mor_varied *varied, char *text)
{
    while (text) {
        text += strspn(text, " ");
        char *value = text, *close = *text == '"' ? strchr(text + 1, '"') : NULL;
        if (close) {
            *close = '\0';
            value++;
            text = close + 1;
        }
        char *rest = mor_trim(strsep(&text, ","));
        value = close ? value : rest;
        if (!*value || (close ? *rest != '\0' : *value == '"'))
            return MOR_FAIL(plan->error, MOR_ERR_ARGUMENT, "--vary %s: value %zu %s", varied->key,
                            varied->values.count + 1,
                            *value ? "must end with its closing quote" : "is empty");
        MOR_TRY(mor_plan_add_value(plan, varied, value));
    }
    return MOR_OK;
}

mor_status mor_plan_vary(mor_plan *plan, char *text)
{
    if (!strchr(text, '='))
        return MOR_FAIL(plan->error, MOR_ERR_ARGUMENT, "--vary '%.80s': expected KEY=A,B,...",
                        text);
    plan->factors++;
    mor_varied *varied = mor_plan_add_key(plan, mor_trim(strsep(&text, "=")), "--vary");
    if (!varied)
        return mor_error_status(plan->error);
    text = mor_trim(text);
    const int range = mor_word_index("lin:|log:", text, strnlen(text, 4));
    return range >= 0 ? add_range(plan, varied, text + 4, range == 1)
                      : add_list(plan, varied, text);
}

/* Whether a row that was split at its spaces is really one key, as type.T cell.count is. */
static bool is_one_key(const mor_table *table)
{
    const char *first = table->fields[0];
    if (strncmp(first, "type.", 5) != 0 || (table->separator != ' ' && table->count > 1))
        return false;
    bool split = table->count == 1 || !strchr(first + 5, '.');
    for (size_t i = 1; i < table->count; i++)
        split |= !strpbrk(table->fields[i], "._") && !mor_is_one_of("seed", table->fields[i]);
    return split;
}

/* The fields of such a row lie in one line, with a NUL for the first space after each. */
static void join_fields(mor_table *table)
{
    for (size_t i = table->count - 1; i > 0; i--)
        table->fields[i - 1][strlen(table->fields[i - 1])] = ' ';
    table->count = table->width = 1;
    table->separator = ',';
}

/* A title is a comment, or a lone field of several words. */
static bool next_header(mor_table *table)
{
    while (mor_table_next(table)) {
        if (is_one_key(table)) {
            if (table->separator == ' ')
                join_fields(table);
            return true;
        }
        bool has_words = false;
        for (size_t i = 0; i < table->count; i++)
            has_words |= table->separator == ' ' && !strpbrk(table->fields[i], "._") &&
                         !mor_is_one_of("seed", table->fields[i]);
        if (!mor_table_is_comment(table) && !has_words &&
            !(table->count == 1 && strchr(table->fields[0], ' ')))
            return true;
    }
    return false;
}

static mor_status read_settings(mor_plan *plan, mor_table *table, const char *path)
{
    MOR_TRY(mor_table_open(table, path, plan->error));
    if (!next_header(table) || mor_table_count_numbers(table) > 0)
        return mor_text_fail(&table->text, "expected a header that names a key in each column");
    table->settled = true;
    const size_t count = table->count, width = table->width, first_key = plan->keys;
    /* The index of pandas, and the row names of R, have no heading. */
    const size_t first = !*table->fields[0] || strcmp(table->fields[0], "Unnamed: 0") == 0;
    plan->factors++;
    for (size_t i = first; i < count; i++)
        if (!mor_plan_add_key(plan, table->fields[i], path))
            return mor_error_status(plan->error);
    size_t rows = 0, shift = 0;
    while (mor_table_next(table)) {
        if (mor_table_is_comment(table))
            continue;
        shift = rows++ ? shift : mor_table_has_row_name(table, count, width);
        if (table->count > count + shift || table->width < count + shift)
            return mor_text_fail(&table->text, "this row has %zu fields, but the header has %zu",
                                 table->width, count);
        for (size_t i = first; i < count; i++)
            MOR_TRY(mor_plan_add_value(plan, &plan->varied[first_key + i - first],
                                       mor_unguard(mor_table_field(table, i + shift))));
    }
    return rows && first < count ? mor_error_status(plan->error)
                                 : mor_text_fail(&table->text, "there is no row of settings");
}

mor_status mor_plan_read(mor_plan *plan, const char *path)
{
    mor_table table;
    const mor_status status = read_settings(plan, &table, path);
    mor_table_close(&table);
    return status;
}
