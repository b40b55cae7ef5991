#include "host/formats/text/csv_text.h"

#include "host/formats/text/number.h"
#include "host/formats/text/text.h"

#include <string.h>

bool mor_needs_guard(const char *text)
{
    double number;
    return *text && strchr("=+-@'\t\r", *text) && !mor_parse_real(text, '.', &number);
}

size_t mor_csv_format(char *out, const char *text)
{
    size_t length = 0;
    const bool quoted = strpbrk(text, ",;\"\t\r\n") != NULL;
    if (quoted)
        out[length++] = '"';
    if (mor_needs_guard(text))
        out[length++] = '\'';
    for (; *text; text++) {
        if (*text == '"')
            out[length++] = '"';
        out[length++] = *text;
    }
    if (quoted)
        out[length++] = '"';
    return length;
}

void mor_csv_write(FILE *file, const char *text)
{
    char cut[MOR_LONGEST_VALUE + 1], out[2 * sizeof cut + 3];
    snprintf(cut, sizeof cut, "%s", text);
    fwrite(out, 1, mor_csv_format(out, cut), file);
}
