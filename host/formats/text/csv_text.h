/* Quotes users' text for the tables that morula writes, so that no spreadsheet takes it for a
 * formula. Readers undo that through it too. */
#ifndef MOR_HOST_FORMATS_TEXT_CSV_TEXT_H
#define MOR_HOST_FORMATS_TEXT_CSV_TEXT_H

#include <stdbool.h>
#include <stdio.h>

/* A spreadsheet would run text that starts like a formula, so that is written behind a '.
 * So is text that starts with a ' itself, which makes reading it back unambiguous. */
bool mor_needs_guard(const char *text);

static inline const char *mor_unguard(const char *text)
{
    return text + (*text == '\'' && mor_needs_guard(text + 1));
}

/* Quotes and guards a text as needed. That takes up to twice its length and 3 bytes more. */
size_t mor_csv_format(char *out, const char *text);

/* The same for a key's name or value. */
void mor_csv_write(FILE *file, const char *text);

#endif
