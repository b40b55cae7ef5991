/* Prints lines that may hold users' text. Every message for a terminal or a log goes through it. */
#ifndef MOR_HOST_FORMATS_TEXT_TERMINAL_H
#define MOR_HOST_FORMATS_TEXT_TERMINAL_H

#include "core/base/error.h"

#include <stdio.h>

/* Returns whether a text has a control character, one that reorders text, or bytes that are not
 * UTF-8. */
bool mor_has_controls(const char *text);

/* Prints one line and its end. Each byte of such a character is written as \xNN. */
void mor_print_line(FILE *file, const char *format, ...) MOR_PRINTF(2, 3);

#endif
