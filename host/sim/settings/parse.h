/* The parsers that many kinds of key share. Whatever declares a key names one of these, or its own.
 */
#ifndef MOR_HOST_SIM_SETTINGS_PARSE_H
#define MOR_HOST_SIM_SETTINGS_PARSE_H

#include "host/sim/settings/settings.h"

const char *mor_parse_real_key(const mor_setting *key, const char *text);

const char *mor_parse_integer_key(const mor_setting *key, const char *text);

/* Its target is three doubles, of which z is NAN if only x and y are given. */
const char *mor_parse_point_key(const mor_setting *key, const char *text);

/* The same for a vector in any unit. */
const char *mor_parse_vector(const char *text, const char *unit, double vector[3]);

const char *mor_parse_any_key(const mor_setting *key, const char *text);

/* A number as people type it: with a decimal comma where that is clear, and with any unit of the
 * same dimension as `unit`. NULL takes every unit of lengths and times, and gives um and minutes.
 */
bool mor_parse_typed_real(const char *text, const char *unit, double *value);

/* Reads true or false, in any of their spellings; or returns false and changes nothing. */
bool mor_parse_flag(const char *text, bool *flag);

/* Where the unit starts in such a text; at its end if it has none. */
const char *mor_unit_in(const char *text);

enum { MOR_MOST_VALUE_PARTS = 6 };

typedef struct mor_parts {
    char text[MOR_LONGEST_VALUE + 1];
    char *at[MOR_MOST_VALUE_PARTS];
    int count; /* 0 if there are too many */
} mor_parts;

/* Splits at commas, and trims. */
void mor_parts_split(mor_parts *parts, const char *text);

#endif
