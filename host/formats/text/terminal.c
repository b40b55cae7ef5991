#include "host/formats/text/terminal.h"

#include "core/base/format.h"
#include "host/formats/text/text.h"

/* The bytes of the character at `text`, or 0 if it must be escaped. */
static size_t printable_length(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    const size_t length = *bytes < 0x80 ? 1 : *bytes < 0xe0 ? 2 : *bytes < 0xf0 ? 3 : 4;
    if (strnlen(text, length) < length || !mor_is_utf8(text, length) || *bytes < ' ' ||
        *bytes == 0x7f)
        return 0;
    const unsigned code =
        length == 2   ? (bytes[0] & 0x1fU) << 6 | (bytes[1] & 0x3fU)
        : length == 3 ? (bytes[0] & 0xfU) << 12 | (bytes[1] & 0x3fU) << 6 | (bytes[2] & 0x3fU)
                      : 'a';
    const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return (length == 2 && code < 0xa0) || reorders ? 0 : length;
}

bool mor_has_controls(const char *text)
{
    for (size_t length; (length = printable_length(text));)
        text += length;
    return *text;
}

/* The line goes out in one piece, so that those of several processes do not mix. */
void mor_print_line(FILE *file, const char *format, ...)
{
    char text[2 * MOR_MESSAGE_SIZE], safe[4 * sizeof text], *to = safe;
    va_list arguments;
    va_start(arguments, format);
    mor_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    for (const char *at = text; *at;) {
        const size_t length = printable_length(at);
        to = length ? mempcpy(to, at, length) : to + snprintf(to, 5, "\\x%02x", (unsigned char)*at);
        at += length ? length : 1;
    }
    *to++ = '\n';
    fwrite(safe, 1, (size_t)(to - safe), file);
}
