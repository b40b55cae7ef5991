/* Reads a user's text file line by line, and gives each line as UTF-8. The file may be gzipped,
 * and may have any line ends. Tables, configs, XML and SWC files are read through it.
 *
 * choose_encoding() in text.c has the one rule for a file's encoding, and iconv converts it. */
#ifndef MOR_HOST_FORMATS_TEXT_TEXT_H
#define MOR_HOST_FORMATS_TEXT_TEXT_H

#include "core/base/words.h"

#include <iconv.h>
#include <string.h>
#include <zlib.h>

enum { MOR_LONGEST_LINE = 1 << 20, MOR_MOST_BLANK_LINES = 1 << 22 };

/* Real tables shrink by 3 to 30 times. A small file may have shrunk by any factor. */
enum { MOR_MOST_EXPANSION = 200, MOR_FREE_EXPANSION = 16 << 20 };

/* A key's value may have this many bytes. */
enum { MOR_LONGEST_VALUE = 4096 };

/* Says how to read a file that has no byte-order mark. With all zero, it is guessed in silence. */
typedef struct mor_decoding {
    const char *encoding; /* a name that iconv knows, or NULL to guess */
    const char *remedy;   /* tells the user how to name an encoding; or NULL if there is no way */
    /* If the guess is not UTF-8, this is called once, with a notice that names the file. */
    void (*on_guess)(void *context, const char *notice);
    void *context;
} mor_decoding;

typedef struct mor_text {
    const char *path;
    size_t line; /* the number of the last line given, from 1 */
    mor_error *error;
    gzFile file;
    mor_decoding decoding;
    const char *encoding; /* the name of the encoding that `converter` reads */
    iconv_t converter;    /* NULL until it is needed */
    bool converts_all;    /* if not, only the lines that are not valid UTF-8 are converted */
    mor_buffer raw;       /* bytes as they come from the file */
    mor_buffer pending;   /* text that has not been given as lines yet */
    mor_buffer converted; /* the last line, if it was converted alone */
    size_t raw_count;     /* the number of bytes in `raw` that are not converted yet */
    size_t begin, end;    /* the range of `pending` that is in use */
    size_t blank_lines;   /* the number of empty lines in a row, up to the last line */
    bool ended, after_cr;
} mor_text;

/* Opens a file. mor_text_close() is due even after a failure. */
mor_status mor_text_open_as(mor_text *text, const char *path, mor_decoding decoding,
                            mor_error *error);
void mor_text_close(mor_text *text);

static inline mor_status mor_text_open(mor_text *text, const char *path, mor_error *error)
{
    return mor_text_open_as(text, path, (mor_decoding){0}, error);
}

/* Returns the next line without its end, or NULL after the last or on failure. The caller may
 * change the line. */
char *mor_text_line(mor_text *text, size_t *length);

/* Fails as bad input, with the path and the line before the message. */
mor_status mor_text_fail(mor_text *text, const char *format, ...) MOR_PRINTF(2, 3);

/* Adds a whole file to `words` as one word. `kind` names it if it has more than `most` bytes. */
mor_status mor_text_load(const char *path, mor_decoding decoding, size_t most, const char *kind,
                         mor_words *words, mor_error *error);

/* Returns whether iconv knows an encoding by this name. */
bool mor_is_encoding(const char *name);

/* Cuts spaces, tabs, and no-break and zero-width spaces from both ends, in place. The text must end
 * in a NUL after `length` bytes. */
char *mor_trim_known(char *text, size_t length);

static inline char *mor_trim(char *text)
{
    return mor_trim_known(text, strlen(text));
}

bool mor_is_utf8(const char *text, size_t length);

/* Returns the index of `text` among `words`, as in "a|b", whatever its case; or -1. */
int mor_word_index(const char *words, const char *text, size_t length);

static inline bool mor_is_one_of(const char *words, const char *text)
{
    return mor_word_index(words, text, strlen(text)) >= 0;
}

/* Returns whether a name ends in one of the suffixes, as in ".a|.b", whatever its case. */
bool mor_has_suffix(const char *name, const char *suffixes);

#endif
