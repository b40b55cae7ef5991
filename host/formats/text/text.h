/* Reads a user's text file line by line, as UTF-8, however it was saved: gzipped or not; in
 * UTF-8, UTF-16 or Windows-1252; with or without a byte-order mark; with any line ends. Tables,
 * configs and SWC files are read through it. */
#ifndef MOR_HOST_FORMATS_TEXT_TEXT_H
#define MOR_HOST_FORMATS_TEXT_TEXT_H

#include "core/base/memory.h"

#include <iconv.h>
#include <string.h>
#include <zlib.h>

enum { MOR_LONGEST_LINE = 1 << 20, MOR_MOST_BLANK_LINES = 1 << 22 };

/* Real tables shrink by 3 to 30 times. A small file may have shrunk by any factor. */
enum { MOR_MOST_EXPANSION = 200, MOR_FREE_EXPANSION = 16 << 20 };

/* The most bytes of a key's value. */
enum { MOR_LONGEST_VALUE = 4096 };

typedef struct mor_text {
    const char *path;
    size_t line; /* the number of the last line given, from 1 */
    mor_error *error;
    gzFile file;
    iconv_t from_utf16, from_1252; /* NULL until needed */
    mor_buffer raw, pending, converted;
    size_t raw_count;   /* bytes of UTF-16 that wait for the rest of their character */
    size_t begin, end;  /* of what is pending */
    size_t blank_lines; /* in a row */
    bool ended, after_cr;
} mor_text;

/* mor_text_close() is due even after a failure. */
mor_status mor_text_open(mor_text *text, const char *path, mor_error *error);
void mor_text_close(mor_text *text);

/* The next line without its end, which the caller may change; NULL at the end or on failure. */
char *mor_text_line(mor_text *text, size_t *length);

/* Fails as bad input, with the path and the line before the message. */
mor_status mor_text_fail(mor_text *text, const char *format, ...) MOR_PRINTF(2, 3);

/* Cuts spaces, tabs, and no-break and zero-width spaces from both ends, in place. */
char *mor_trim(char *text);

bool mor_is_utf8(const char *text, size_t length);

/* The index of `text` among `words`, whatever its case; or -1. */
int mor_word_index(const char *words, const char *text, size_t length);

static inline bool mor_is_one_of(const char *words, const char *text)
{
    return mor_word_index(words, text, strlen(text)) >= 0;
}

/* Whether a name ends in one of the suffixes, as in ".a|.b", whatever its case. */
bool mor_has_suffix(const char *name, const char *suffixes);

#endif
