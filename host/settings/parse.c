#include "host/settings/parse.h"

#include "host/text/heading.h"
#include "host/text/number.h"
#include "host/text/text.h"
#include <morula/keys.h>
#include <stdio.h>
#include <string.h>

/* What one `typed` unit is in the key's; 0 if they do not convert. */
static double factor_of(const char *typed, const char *unit)
{
    static const double minutes[] = {1, 1.0 / 60, 60, 1440};
    const int time = mor_word_index("min|s|h|d", typed, strlen(typed));
    char text[MOR_HEADING_SIZE];
    snprintf(text, sizeof text, "x(%.80s)", typed);
    const mor_heading heading = mor_heading_parse(text);
    return strcmp(typed, unit) == 0                   ? 1
           : strcmp(unit, "um") == 0 && *heading.unit ? fmax(mor_heading_scale(&heading, 1), 0)
           : strcmp(unit, "min") == 0 && time >= 0    ? minutes[time]
                                                      : 0;
}

bool mor_parse_typed_real(const char *text, const char *unit, double *value)
{
    char number[MOR_LONGEST_VALUE + 1];
    snprintf(number, sizeof number, "%s", text);
    char *space = strchr(number, ' ');
    if (space)
        *space = '\0';
    const double factor = space ? factor_of(mor_trim(space + 1), unit) : 1;
    const bool comma = strchr(number, ',');
    double parsed;
    if (factor == 0 || (comma && mor_could_be_grouped(number)) ||
        !mor_parse_real(number, comma ? ',' : '.', &parsed) || !isfinite(parsed * factor))
        return false;
    *value = parsed * factor;
    return true;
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
        if (parts->count == MOR_MOST_PARTS) {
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

const char *mor_parse_point_key(const mor_setting *key, const char *text)
{
    mor_parts parts;
    mor_parts_split(&parts, text);
    double point[3] = {NAN, NAN, NAN};
    bool valid = parts.count == 2 || parts.count == 3;
    for (int axis = 0; valid && axis < parts.count; axis++)
        valid = mor_parse_real(parts.at[axis], '.', &point[axis]);
    if (valid)
        memcpy(key->target, point, sizeof point);
    return valid ? NULL : "x,y,z as finite numbers";
}
