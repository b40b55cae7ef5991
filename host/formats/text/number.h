/* Reads and writes numbers as text, whatever the locale. Keys, tables and results all go through
 * it. */
#ifndef MOR_HOST_FORMATS_TEXT_NUMBER_H
#define MOR_HOST_FORMATS_TEXT_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MOR_NUMBER_SIZE = 32 };

/* Reads the whole text as a finite decimal number whose decimal mark is `mark`.
 * A typographic minus is a minus. Words, hexadecimal and grouped digits are refused. */
bool mor_parse_real(const char *text, char mark, double *value);

/* Whether a number with a comma, such as "1,234", may be a little over one or over a thousand. */
bool mor_could_be_grouped(const char *text);

/* Whether the text is one or more decimal digits, and nothing else. */
bool mor_is_digits(const char *text);

/* Reads a whole number exactly. Forms such as 1e6 and 3.0 are taken up to 2^53. */
bool mor_parse_whole(const char *text, char mark, bool *negative, uint64_t *size);

/* These write a terminated text of under MOR_NUMBER_SIZE bytes, and return its length.
 * A real takes 15 digits if those read back exactly, and 17 otherwise. */
size_t mor_format_real(char *text, double value);
size_t mor_format_whole(char *text, uint64_t value);

/* The nearest number of 15 digits, which hides the rounding of a product such as 7 * 0.01. */
double mor_round_to_decimal(double value);

#endif
