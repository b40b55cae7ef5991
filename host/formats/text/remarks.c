#include "host/formats/text/remarks.h"

#include "host/formats/text/heading.h"
#include "host/formats/text/number.h"

#include <math.h>
#include <stdio.h>

enum { LONGEST_REMARK = 1000, MOST_WORDS = 100 };

#define UNIT_WORDS "unit|units"
#define SCALE_WORDS "scale|scaling|calibration|resolution"
#define LENGTH_WORDS                                                                          \
    "length|lengths|space|spatial|position|positions|coordinate|coordinates|coords|distance|" \
    "distances|xy|xyz|x|y|z"

typedef struct sentence {
    const char *text;
    size_t line, count;
    char letters[2 * LONGEST_REMARK + 2];
    const char *words[MOST_WORDS];
    double numbers[MOST_WORDS]; /* NAN for a word that is none */
} sentence;

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

/* A number is parted from a unit that follows it, as in "0.5um". */
static void split(sentence *said)
{
    char *to = said->letters;
    const char *at = said->text, *end = at + strnlen(at, LONGEST_REMARK);
    while (at < end && said->count < MOST_WORDS) {
        const size_t gap = strspn(at, " \t#:=,;/*()[]{}\"'_|");
        at += gap;
        if (gap || at >= end)
            continue;
        const bool numeric = is_digit(at[*at == '-' || *at == '+' || *at == '.']);
        size_t length =
            numeric ? strspn(at, "0123456789.+-eE") : strcspn(at, " \t#:=,;/*()[]{}\"'_|");
        length = length < (size_t)(end - at) ? length : (size_t)(end - at);
        memcpy(to, at, length);
        to[length - (to[length - 1] == '.')] = '\0';
        if (!mor_parse_real(to, '.', &said->numbers[said->count]))
            said->numbers[said->count] = NAN;
        said->words[said->count++] = to;
        to += length + 1;
        at += length;
    }
}

static bool word_is(const sentence *said, size_t i, const char *words)
{
    return i < said->count && mor_is_one_of(words, said->words[i]);
}

static bool is_number(const sentence *said, size_t i)
{
    return i < said->count && !isnan(said->numbers[i]);
}

static void quote(mor_remark *remark, const sentence *said)
{
    if (remark->line)
        return;
    remark->line = said->line;
    snprintf(remark->text, sizeof remark->text, "%s", said->text + strspn(said->text, "# \t"));
}

static void read_origin(mor_remarks *remarks, const sentence *said, size_t word)
{
    double numbers[3] = {0};
    size_t count = 0, i = word + 1;
    for (; count < 3 && (is_number(said, i) || word_is(said, i, "x|y|z|at|is|of")); i++)
        if (is_number(said, i))
            numbers[count++] = said->numbers[i];
    if (count < 2 || (numbers[0] == 0 && numbers[1] == 0 && numbers[2] == 0))
        return;
    const bool plain = word == 0 && i == said->count && count == 3 && word_is(said, 0, "offset");
    if (plain && !remarks->of_offset.line)
        memcpy(remarks->offset, numbers, sizeof numbers);
    quote(plain && !remarks->of_offset.line ? &remarks->of_offset : &remarks->unclear_origin, said);
}

/* What a sentence says of lengths. */
typedef struct claim {
    bool names_units, names_scale;
    size_t units; /* distinct ones, in a row */
    double unit;
    bool has_factor; /* a number other than 1 stands with a unit or a scale */
    bool is_direct;  /* as in "positions in mm" */
    bool has_pixels, has_stranger;
} claim;

static void read_word(claim *found, const sentence *said, size_t i)
{
    const bool of_lengths = i == 0 || word_is(said, i - 1, LENGTH_WORDS);
    if (word_is(said, i, UNIT_WORDS) && !word_is(said, i - 1, "time|intensity|arbitrary")) {
        const size_t next = i + 1 + word_is(said, i + 1, "are|is|in");
        found->names_units = true;
        found->has_stranger |= of_lengths && next < said->count && !is_number(said, next) &&
                               !word_is(said, next, LENGTH_WORDS "|of|for") &&
                               mor_unit_scale(said->words[next], 0) < 0;
    }
    if (word_is(said, i, SCALE_WORDS) && !word_is(said, i + 1, "bar") &&
        !word_is(said, i - 1, "time|grey|gray")) {
        found->names_scale = true;
        for (size_t next = i + 1; is_number(said, next) || word_is(said, next, "x|y|z|factor");
             next++)
            found->has_factor |= is_number(said, next) && said->numbers[next] != 1;
    }
    const double unit = mor_unit_scale(said->words[i], 1);
    if (unit < 0 || (word_is(said, i, "m") && !found->names_units && !word_is(said, i - 1, "in")))
        return;
    found->units += found->units == 0 || unit != found->unit;
    found->unit = unit;
    found->has_pixels |= unit == 0;
    found->has_factor |= is_number(said, i - 1) && said->numbers[i - 1] != 1;
    found->is_direct |= word_is(said, i - 1, "in|" LENGTH_WORDS);
}

/* A title such as "35 mm dish" has a unit, but says nothing of the file's. */
static void read_units(mor_remarks *remarks, const sentence *said)
{
    claim found = {0};
    for (size_t i = 0; i < said->count; i++)
        read_word(&found, said, i);
    if (!found.names_units && !found.names_scale && !found.is_direct &&
        !(found.has_pixels && found.units > 1))
        return;
    const bool conflicts = found.units && remarks->of_unit.line && found.unit != remarks->unit;
    if (found.has_factor || found.units > 1 || (found.has_stranger && !found.units) || conflicts) {
        quote(&remarks->unclear_scale, said);
    } else if (found.units) {
        remarks->unit = found.unit;
        quote(&remarks->of_unit, said);
    }
}

void mor_remarks_add(mor_remarks *remarks, const char *text, size_t line)
{
    sentence said = {.text = text, .line = line};
    split(&said);
    for (size_t i = 0; i < said.count; i++)
        if (word_is(&said, i, "offset|origin"))
            read_origin(remarks, &said, i);
    read_units(remarks, &said);
}

void mor_remarks_add_row(mor_remarks *remarks, const mor_table *table)
{
    char text[LONGEST_REMARK + 1] = "";
    for (size_t i = 0, length = 0; i < table->count && length < LONGEST_REMARK; i++)
        length += (size_t)snprintf(text + length, sizeof text - length, "%.*s%s", i > 0,
                                   &table->separator, table->fields[i]);
    mor_remarks_add(remarks, text, table->text.line);
}
