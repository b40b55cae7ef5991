#include "host/formats/text/heading.h"

#include "core/base/numbers.h"

#include "host/formats/text/text.h"

#include <ctype.h>
#include <stdio.h>

/* A word may also have a plural s. */
static const struct {
    const char *names;
    double um;
} lengths[] = {{"um|micron|micrometer|micrometre", 1},
               {"nm|nanometer|nanometre", 1e-3},
               {"mm|millimeter|millimetre", 1e3},
               {"cm|centimeter|centimetre", 1e4},
               {"m|meter|metre", 1e6},
               {"px|pix|pixel|vx|voxel", 0}};

/* Takes the power off a unit, where it stands as in um2, um_2, square_um or um_squared. */
static int take_power(const char **unit, size_t *length)
{
    static const struct {
        const char *before, *after;
        int power;
    } forms[] = {{"square_", "", 2},  {"sq_", "", 2},    {"cubic_", "", 3},
                 {"", "_squared", 2}, {"", "_cubed", 3}, {"", "_2", 2},
                 {"", "_3", 3},       {"", "2", 2},      {"", "3", 3}};
    for (size_t i = 0; i < MOR_COUNT_OF(forms); i++) {
        const size_t before = strlen(forms[i].before), after = strlen(forms[i].after);
        if (*length > before + after && strncmp(*unit, forms[i].before, before) == 0 &&
            strcmp(*unit + *length - after, forms[i].after) == 0) {
            *unit += before;
            *length -= before + after;
            return forms[i].power;
        }
    }
    return 1;
}

static double length_scale(const char *unit, int power)
{
    size_t length = strlen(unit);
    const int stated = take_power(&unit, &length);
    length -= length > 4 && unit[length - 1] == 's';
    for (size_t i = 0; i < MOR_COUNT_OF(lengths); i++)
        if (mor_word_index(lengths[i].names, unit, length) >= 0)
            return power && stated != power && lengths[i].um != 0
                       ? -1
                       : pow(lengths[i].um, MOR_MAX(power, 1));
    return -1;
}

/* A hyphen joins words after a letter, as in "IL-6", or stands between spaces. */
static bool is_minus(const char *text, size_t i, size_t length)
{
    const unsigned char before = i ? (unsigned char)text[i - 1] : '\0';
    const unsigned char after = i + 1 < length ? (unsigned char)text[i + 1] : '\0';
    return text[i] == '-' && !(before == ' ' && after == ' ') &&
           !((isalpha(before) || before >= 0x80) && (isalnum(after) || after >= 0x80));
}

static void normalise(const char *text, size_t length, char out[MOR_HEADING_SIZE])
{
    size_t count = 0;
    for (size_t i = 0; i < length && count + 1 < MOR_HEADING_SIZE; i++) {
        char letter = text[i];
        if (!strncmp(text + i, "\u00b5", 2) || !strncmp(text + i, "\u03bc", 2) ||
            !strncmp(text + i, "\u00b3", 2) || !strncmp(text + i, "\u00b2", 2) ||
            !strncmp(text + i, "\u00a0", 2))
            letter = *(text[++i] == '\xb3' ? "3"
                       : text[i] == '\xb2' ? "2"
                       : text[i] == '\xa0' ? " "
                                           : "u");
        if (letter >= 'A' && letter <= 'Z')
            letter = (char)(letter - 'A' + 'a');
        if (!strchr(" \t\n_.-#/^,:", letter) || is_minus(text, i, length))
            out[count++] = letter;
        else if (count > 0 && out[count - 1] != '_')
            out[count++] = '_';
    }
    out[count - (count > 0 && out[count - 1] == '_')] = '\0';
}

mor_heading mor_heading_parse(const char *text)
{
    mor_heading heading = {"", ""};
    const size_t before = strcspn(text, "([");
    normalise(text, before, heading.name);
    if (text[before]) {
        normalise(text + before + 1, strcspn(text + before + 1, ")]"), heading.unit);
        return heading;
    }
    for (char *gap = strchr(heading.name, '_'); gap; gap = strchr(gap + 1, '_'))
        if (length_scale(gap + 1, 0) >= 0) {
            snprintf(heading.unit, sizeof heading.unit, "%s", gap + 1);
            *(gap - heading.name > 3 && strncmp(gap - 3, "_in", 3) == 0 ? gap - 3 : gap) = '\0';
            break;
        }
    return heading;
}

void mor_name_normalise(const char *text, char name[MOR_HEADING_SIZE])
{
    normalise(text, strlen(text), name);
}

double mor_unit_scale(const char *text, int power)
{
    char unit[MOR_HEADING_SIZE];
    text += *text == '(' || *text == '[';
    normalise(text, strcspn(text, ")]"), unit);
    return length_scale(unit, power);
}

bool mor_same_name(const char *a, const char *b)
{
    char first[MOR_HEADING_SIZE], second[MOR_HEADING_SIZE];
    normalise(a, strlen(a), first);
    normalise(b, strlen(b), second);
    return strcmp(first, second) == 0 &&
           (strlen(first) + 2 < MOR_HEADING_SIZE || strcmp(a, b) == 0);
}

double mor_heading_scale(const mor_heading *heading, int power)
{
    return heading->unit[0] ? length_scale(heading->unit, power) : 1;
}
