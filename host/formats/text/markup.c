#include "host/formats/text/markup.h"

#include "host/formats/text/text.h"

#include <string.h>

/* Escapes the next character of a text, and moves past it. XML cannot hold most control characters
 * at all, nor U+FFFE and U+FFFF, nor bytes that are not UTF-8. */
static size_t escape_next(const char **text, bool is_utf8, char *markup)
{
    const char *at = (*text)++;
    const unsigned byte = (unsigned char)*at;
    if (strchr("&<>\"'\t\n\r", *at))
        return (size_t)snprintf(markup, MOR_MARKUP_GROWTH + 1, "&#%u;", byte);
    const bool is_barred =
        is_utf8 && (!strncmp(at, "\xef\xbf\xbf", 3) || !strncmp(at, "\xef\xbf\xbe", 3));
    *text += is_barred ? 2 : 0;
    *markup = (char)(is_barred || byte < ' ' || (byte > 0x7f && !is_utf8) ? '?' : *at);
    return 1;
}

/* Counts the printable ASCII at the start of a text that needs no escape. */
static size_t count_plain(const char *text)
{
    const unsigned char *at = (const unsigned char *)text;
    while (*at >= ' ' && *at < 0x7f && *at != '&' && *at != '<' && *at != '>' && *at != '"' &&
           *at != '\'')
        at++;
    return (size_t)((const char *)at - text);
}

void mor_markup_write(FILE *file, const char *text)
{
    char markup[MOR_MARKUP_GROWTH + 1];
    for (const bool is_utf8 = mor_is_utf8(text, strlen(text)); *text;) {
        const size_t plain = count_plain(text);
        fwrite(text, 1, plain, file);
        text += plain;
        if (*text)
            fwrite(markup, 1, escape_next(&text, is_utf8, markup), file);
    }
}

size_t mor_markup_format(char *markup, const char *text)
{
    size_t length = 0;
    for (const bool is_utf8 = mor_is_utf8(text, strlen(text)); *text;)
        length += escape_next(&text, is_utf8, markup + length);
    markup[length] = '\0';
    return length;
}
