#include "host/formats/text/terminal.h"

#include "core/base/format.h"

#include <string.h>
#include <utf8proc.h>

/* Returns the length of the character that a text starts with, or 0 if it must be escaped. */
static size_t printable_length(const char *text)
{
    utf8proc_int32_t code;
    const utf8proc_ssize_t length =
        utf8proc_iterate((const utf8proc_uint8_t *)text, (utf8proc_ssize_t)strnlen(text, 4), &code);
    if (length <= 0 || utf8proc_category(code) == UTF8PROC_CATEGORY_CC)
        return 0;
    /* These separate lines and paragraphs, or change the direction of the text after them. */
    const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return reorders ? 0 : (size_t)length;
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
