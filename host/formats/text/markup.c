#include "host/formats/text/markup.h"

#include "host/formats/text/text.h"

#include <string.h>

/* XML cannot hold most control characters at all, nor U+FFFE and U+FFFF, nor bytes that are not
 * UTF-8. */
void mor_markup_write(FILE *file, const char *text)
{
    const unsigned last = mor_is_utf8(text, strlen(text)) ? 0xff : 0x7f;
    for (; *text; text++)
        if (strchr("&<>\"'\t\n\r", *text))
            fprintf(file, "&#%d;", *text);
        else if (last == 0xff &&
                 (!strncmp(text, "\xef\xbf\xbf", 3) || !strncmp(text, "\xef\xbf\xbe", 3)))
            text += fputc('?', file) == EOF ? 0 : 2;
        else
            fputc((unsigned char)*text < ' ' || (unsigned char)*text > last ? '?' : *text, file);
}
