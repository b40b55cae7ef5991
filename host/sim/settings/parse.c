#include "host/sim/settings/parse.h"

#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/sim/settings/units.h"
#include <ctype.h>
#include <morula/keys.h>
#include <stdio.h>
#include <string.h>

bool mor_parse_flag(const char *text, bool *flag)
{
    const int index = mor_word_index("false|true|no|yes|off|on|0|1", text, strlen(text));
    if (index >= 0)
        *flag = index % 2;
    return index >= 0;
}

const char *mor_unit_in(const char *text)
{
    const char *end = text + (strncmp(text, "\u2212", 3) == 0 ? 3 : 0);
    end += strspn(end, "+-0123456789.,");
    const size_t sign = strncmp(end + (*end != '\0'), "\u2212", 3) == 0
                            ? 3
                            : *end && end[1] && strchr("+-", end[1]);
    if ((*end == 'e' || *end == 'E') && isdigit((unsigned char)end[1 + sign]))
        end += 1 + sign + strspn(end + 1 + sign, "0123456789");
    return end;
}

bool mor_parse_typed_real(const char *text, const char *unit, double *value)
{
    char number[MOR_LONGEST_VALUE + 1], after[MOR_LONGEST_VALUE + 1];
    snprintf(number, sizeof number, "%.*s", (int)(mor_unit_in(text) - text), text);
    snprintf(after, sizeof after, "%s", mor_unit_in(text));
    const char *typed = mor_trim(after);
    const bool comma = strchr(number, ',');
    double parsed;
    if ((comma && mor_could_be_grouped(number)) ||
        !mor_parse_real(number, comma ? ',' : '.', &parsed))
        return false;
    if (*typed &&
        !(unit ? mor_unit_convert(typed, unit, &parsed) : mor_unit_to_base(typed, &parsed)))
        return false;
    if (isfinite(parsed))
        *value = parsed;
    return isfinite(parsed);
}

/* What a key takes, if all that is wrong with a text is its unit; else NULL. */
static const char *unit_fault(const char *text, const char *unit)
{
    static _Thread_local char wanted[200];
    const char *typed = mor_unit_in(text);
    double value = 1;
    if (typed == text || !*typed || mor_parse_typed_real(text, unit, &value))
        return NULL;
    typed += strspn(typed, " ");
    if (mor_unit_convert(typed, unit, &value))
        return NULL;
    snprintf(wanted, sizeof wanted,
             *unit
                 ? "a finite number in %.60s, or in a unit of that dimension, which '%.60s' is not"
                 : "%.0sa finite number without a unit such as '%.60s'",
             unit, typed);
    return wanted;
}

static bool in_range(double value, unsigned flags)
{
    return (value > 0 || !(flags & MOR_KEY_POSITIVE)) &&
           (value >= 0 || !(flags & MOR_KEY_NON_NEGATIVE)) &&
           (fabs(value) <= 1 || !(flags & MOR_KEY_UNIT));
}

const char *mor_parse_real_key(const mor_setting *key, const char *text)
{
    double value;
    if (mor_parse_typed_real(text, key->unit, &value) && in_range(value, key->flags)) {
        *(double *)key->target = value;
        return NULL;
    }
    if (strchr(text, ',') && mor_parse_real(text, ',', &value) && mor_could_be_grouped(text))
        return "a number with a point as its decimal mark, and no comma";
    if (unit_fault(text, key->unit))
        return unit_fault(text, key->unit);
    if (key->flags & MOR_KEY_UNIT)
        return key->flags & MOR_KEY_POSITIVE       ? "a number above 0 and up to 1"
               : key->flags & MOR_KEY_NON_NEGATIVE ? "a number from 0 to 1"
                                                   : "a number from -1 to 1";
    return key->flags & MOR_KEY_POSITIVE       ? "a finite number above 0"
           : key->flags & MOR_KEY_NON_NEGATIVE ? "a finite number, 0 or more"
                                               : "a finite number";
}

const char *mor_parse_integer_key(const mor_setting *key, const char *text)
{
    bool negative;
    uint64_t size;
    if (mor_parse_whole(text, '.', &negative, &size) && size <= INT64_MAX &&
        in_range(negative ? -(double)size : (double)size, key->flags)) {
        *(int64_t *)key->target = negative ? -(int64_t)size : (int64_t)size;
        return NULL;
    }
    return key->flags & MOR_KEY_POSITIVE       ? "a whole number, 1 or more"
           : key->flags & MOR_KEY_NON_NEGATIVE ? "a whole number, 0 or more"
                                               : "a whole number";
}

void mor_parts_split(mor_parts *parts, const char *text)
{
    snprintf(parts->text, sizeof parts->text, "%s", text);
    parts->count = 0;
    for (char *rest = parts->text; rest; parts->count++) {
        if (parts->count == MOR_MOST_VALUE_PARTS) {
            parts->count = 0;
            return;
        }
        parts->at[parts->count] = mor_trim(strsep(&rest, ","));
    }
}

const char *mor_parse_any_key(const mor_setting *key, const char *text)
{
    return NULL;
}

const char *mor_parse_vector(const char *text, const char *unit, double vector[3])
{
    mor_parts parts;
    mor_parts_split(&parts, text);
    double point[3] = {NAN, NAN, NAN};
    bool valid = parts.count == 2 || parts.count == 3;
    bool bare = false, with_unit = false;
    for (int axis = 0; valid && axis < parts.count; axis++) {
        valid = mor_parse_typed_real(parts.at[axis], unit, &point[axis]);
        with_unit |= *mor_unit_in(parts.at[axis]) != '\0';
        bare |= !*mor_unit_in(parts.at[axis]) && point[axis] != 0;
    }
    if (valid && bare && with_unit)
        return "a unit after each of x,y,z, or after none";
    if (valid)
        memcpy(vector, point, sizeof point);
    return valid ? NULL : "x,y,z as finite numbers";
}

const char *mor_parse_point_key(const mor_setting *key, const char *text)
{
    return mor_parse_vector(text, "um", key->target);
}
