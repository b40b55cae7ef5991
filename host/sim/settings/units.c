#include "host/sim/settings/units.h"

#include "core/base/maths.h"
#include "core/base/numbers.h"
#include "host/formats/text/heading.h"
#include "host/formats/text/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

/* A unit is `over / under` of the base unit. Whole factors keep 0.04 /h at exactly 0.04 / 60. */
typedef struct unit {
    double over, under;
    int length, time;
    uint64_t others; /* the sum of the hashes of other words, times their powers */
} unit;

static const struct {
    const char *names;
    double over, under;
} times[] = {{"ms", 1, 60000},
             {"s|sec|secs|second|seconds", 1, 60},
             {"min|mins|minute|minutes", 1, 1},
             {"h|hr|hrs|hour|hours", 60, 1},
             {"d|day|days", 1440, 1},
             {"week|weeks", 10080, 1}};

static void scale(unit *whole, double over, double under, int power)
{
    /* Units are read before run.maths is known, and must be the same on every machine. */
    whole->over *= mor_pow(MOR_PORTABLE_MATHS, power > 0 ? over : under, abs(power));
    whole->under *= mor_pow(MOR_PORTABLE_MATHS, power > 0 ? under : over, abs(power));
}

static void add_word(unit *whole, const char *word, int power)
{
    for (size_t i = 0; i < MOR_COUNT_OF(times); i++)
        if (mor_is_one_of(times[i].names, word)) {
            scale(whole, times[i].over, times[i].under, power);
            whole->time += power;
            return;
        }
    /* With a capital M it is a molar concentration. */
    const double um = word[strlen(word) - 1] == 'M' ? -1 : mor_unit_scale(word, 1);
    if (um > 0) {
        scale(whole, um < 1 ? 1 : um, um < 1 ? round(1 / um) : 1, power);
        whole->length += power;
    } else if (strcmp(word, "amount") != 0) {
        whole->others += (uint64_t)(int64_t)power * mor_hash_text(0, word);
    }
}

static bool skip(const char **text, const char *start)
{
    const bool found = strncmp(*text, start, strlen(start)) == 0;
    *text += found ? strlen(start) : 0;
    return found;
}

/* As in ^2, **2, 2, -1 or in superscript; 1 if there is none, and 0 if it is broken. */
static int take_power(const char **text)
{
    const bool marked = skip(text, "^") || skip(text, "**");
    const int sign = skip(text, "-") || skip(text, "\u207b") ? -1 : 1;
    const int size = skip(text, "1") || skip(text, "\u00b9")   ? 1
                     : skip(text, "2") || skip(text, "\u00b2") ? 2
                     : skip(text, "3") || skip(text, "\u00b3") ? 3
                                                               : 0;
    return size || marked || sign < 0 ? sign * size : 1;
}

static bool parse(const char *text, unit *whole)
{
    *whole = (unit){.over = 1, .under = 1};
    text += strspn(text, " ");
    text += text[0] == '1' && text[1 + strspn(text + 1, " ")] == '/';
    for (int side = 1; *text;) {
        if (skip(&text, "/") || skip(&text, "per ")) {
            side = -1;
        } else if (!skip(&text, " ") && !skip(&text, "*") && !skip(&text, "\u00b7")) {
            char word[32] = "";
            size_t length = 0;
            if (skip(&text, "\u00b5") || skip(&text, "\u03bc"))
                word[length++] = 'u';
            while (isalpha((unsigned char)*text) && length + 1 < sizeof word)
                word[length++] = *text++;
            const int power = take_power(&text);
            if (!length || !power)
                return false;
            add_word(whole, word, side * power);
        }
    }
    return true;
}

static double convert(double value, unit from, unit to)
{
    const double over = from.over * to.under, under = from.under * to.over;
    return abs(from.length) + abs(from.time) == 1 && from.length + from.time == 1
               ? value * (over / under)
               : value * over / under;
}

bool mor_unit_convert(const char *typed, const char *wanted, double *value)
{
    unit from, to;
    if (strcmp(typed, wanted) == 0)
        return true;
    if (!*wanted || !parse(typed, &from) || !parse(wanted, &to) || from.length != to.length ||
        from.time != to.time || from.others != to.others)
        return false;
    *value = convert(*value, from, to);
    return true;
}

bool mor_unit_to_base(const char *typed, double *value)
{
    unit from;
    if (!parse(typed, &from) || from.others)
        return false;
    *value = convert(*value, from, (unit){.over = 1, .under = 1});
    return true;
}
