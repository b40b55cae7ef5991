#include "features/rules/reader.h"

#include "core/base/numbers.h"
#include "host/formats/text/number.h"
#include "host/formats/text/table.h"
#include "host/sim/settings/settings.h"

enum { TYPE, SIGNAL, DIRECTION, BEHAVIOUR, SATURATION, HALF_MAX, POWER, DEAD, FIELDS };
enum { BASE = FIELDS, LEAST, MEANINGS };

static const char *const field_names[MEANINGS] = {
    "cell type", "signal",     "direction",       "behaviour",  "saturation value",
    "half-max",  "Hill power", "applies to dead", "base value", "least value"};

/* Gives the column of each meaning, in one version of the file. A decreasing rule saturates at the
 * least value. */
typedef struct layout {
    size_t count, columns[MEANINGS];
    const char *about;
} layout;

static const layout layouts[] = {
    {10,
     {0, 5, 6, 1, 4, 7, 8, 9, 3, 2},
     "cell type, behaviour, least, base and greatest value, signal, increases or decreases"},
    {9,
     {0, 1, 2, 3, 5, 6, 7, 8, 4, 5},
     "cell type, signal, increases or decreases, behaviour, base value, saturation value"},
    {FIELDS,
     {0, 1, 2, 3, 4, 5, 6, 7, 0, 4},
     "cell type, signal, increases or decreases, behaviour, saturation value"}};

static int word_in(const mor_table *table, size_t field, const char *words)
{
    const char *text = mor_table_field(table, field);
    return mor_word_index(words, text, strlen(text));
}

/* A title or a header has no direction, and no numbers but a pandas header's 0 to 7. */
static bool is_title(const mor_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        if (word_in(table, i, "increases|decreases") >= 0)
            return false;
    const size_t numbers = mor_table_count_numbers(table);
    return numbers < 2 || table->separator == ' ' ||
           (numbers == FIELDS && table->count <= FIELDS + 1);
}

static mor_status read_field(mor_table *table, size_t column, size_t index, mor_words *words)
{
    const char *text = mor_table_field(table, column);
    char number[MOR_NUMBER_SIZE];
    double value;
    if (index >= SATURATION && index != DEAD) {
        MOR_TRY(mor_table_number(table, column, field_names[index], &value));
        if ((index == HALF_MAX || index == POWER) && value <= 0)
            return mor_text_fail(&table->text, "the %s '%.60s' must be above 0", field_names[index],
                                 text);
        mor_format_real(number, value);
        return mor_words_add(words, number, table->text.error);
    }
    const int word =
        word_in(table, column,
                index == DIRECTION ? "decreases|increases" : "0|1|false|true|0.0|1.0|0,0|1,0");
    if (!*text || ((index == DIRECTION || index == DEAD) && word < 0))
        return mor_text_fail(&table->text, "the %s is '%.60s'; expected %s", field_names[index],
                             text,
                             index == DIRECTION ? "increases or decreases"
                             : index == DEAD    ? "0 or 1"
                                                : "a name");
    return mor_words_add(words,
                         index == DIRECTION ? (word ? "increases" : "decreases")
                         : index == DEAD    ? (word % 2 ? "1" : "0")
                                            : text,
                         table->text.error);
}

static mor_status read_rule(mor_table *table, const layout *form, size_t first, mor_words *words)
{
    const bool falls = word_in(table, first + form->columns[DIRECTION], "decreases") == 0;
    char line[MOR_NUMBER_SIZE];
    mor_format_whole(line, table->text.line);
    MOR_TRY(mor_words_add(words, line, table->text.error));
    for (size_t index = 0; index < FIELDS; index++)
        MOR_TRY(read_field(table,
                           first + form->columns[index == SATURATION && falls ? LEAST : index],
                           index, words));
    return MOR_OK;
}

static bool is_whole(const mor_table *table, size_t first, size_t count)
{
    bool whole = table->count == first + count;
    for (size_t i = first; whole && i < table->count; i++)
        whole = *table->fields[i];
    return whole;
}

static mor_status fail_count(mor_table *table, const layout *form, size_t first)
{
    return mor_text_fail(
        &table->text,
        "the row has %zu fields, but a rule has %zu: %s, half-max, Hill power, applies to dead",
        table->count - first, form->count, form->about);
}

static mor_status read_rules(mor_table *table, mor_rules_dialect *dialect, mor_words *words)
{
    const layout *form = &layouts[dialect ? MOR_MIN(dialect->version, 2) : 2];
    size_t count = 0, first = 0;
    while (mor_table_next(table)) {
        if (mor_table_is_comment(table) || (count == 0 && is_title(table)))
            continue;
        /* pandas and R may have written a column of row numbers before the rule. */
        if (count == 0)
            first = table->count == form->count + 1 &&
                    word_in(table, form->columns[DIRECTION] + 1, "increases|decreases") >= 0 &&
                    mor_table_is_number(table, 0);
        table->settled = true;
        if (first && strncmp(mor_table_field(table, 1), "//", 2) == 0)
            continue;
        /* A file of another version has no row that fits, and that must not pass for no rules. */
        const bool is_other_version =
            count == 0 && table->count >= FIELDS && is_whole(table, 0, table->count);
        if (table->count != first + form->count && (!dialect || is_other_version))
            return fail_count(table, form, first);
        if (dialect && !is_whole(table, first, form->count)) {
            dialect->first_skipped = dialect->skipped++ ? dialect->first_skipped : table->text.line;
            continue;
        }
        if (++count > MOR_MOST_RULES)
            return mor_text_fail(&table->text, "there can be %d rules", MOR_MOST_RULES);
        MOR_TRY(read_rule(table, form, first, words));
        if (dialect)
            MOR_TRY(form->count > FIELDS
                        ? read_field(table, first + form->columns[BASE], BASE, words)
                        : mor_words_add(words, "", table->text.error));
    }
    return mor_error_status(table->text.error);
}

mor_status mor_rules_read(const char *path, mor_decoding decoding, mor_rules_dialect *dialect,
                          mor_words *words, mor_error *error)
{
    mor_table table;
    mor_status status = mor_table_open_as(&table, path, decoding, error);
    table.comment = "//";
    if (status == MOR_OK)
        status = read_rules(&table, dialect, words);
    mor_table_close(&table);
    return status;
}

static double next_number(const mor_words *words, size_t *offset)
{
    double value = 1;
    mor_parse_real(mor_words_next(words, offset), '.', &value);
    return value;
}

bool mor_rules_next(const mor_words *words, const char *path, size_t *offset,
                    mor_written_rule *next)
{
    if (*offset >= words->bytes)
        return false;
    *next = (mor_written_rule){.rule = {.path = path, .line = (size_t)next_number(words, offset)}};
    next->type = mor_words_next(words, offset);
    next->signal = mor_words_next(words, offset);
    next->rule.curve.increases = *mor_words_next(words, offset) == 'i';
    next->behaviour = mor_words_next(words, offset);
    next->rule.curve.saturation = next_number(words, offset);
    next->rule.curve.half_max = next_number(words, offset);
    next->rule.curve.power = next_number(words, offset);
    next->rule.curve.applies_to_dead = next_number(words, offset) != 0;
    return true;
}
